//! Alternating least squares: a low-rank stand-in for the energy, from which a probable world is cheap to read.
//!
//! It minimises `Σ_x I(x) (<H, θ>[x] - Y(x))²`. Y is the energy with its penalties, as a CP network. I is uniform on
//! the values that knowledge propagation leaves. No sum is ever taken world by world.

use hashbrown::HashSet;
use rand::{Rng, RngExt};

use crate::mln::error::invalid;
use crate::mln::network::{Budget, Network, Scope, Table, Var, contract, entries};
use crate::mln::polynomial::Polynomial;
use crate::mln::selector::Space;
use crate::mln::{Error, Formula, KnowledgeBase, Map, Result};

/// A sweep takes time quadratic in the atoms.
const MAX_ATOMS: usize = 400;
/// The most entries of one core of θ, which are the unknowns of one linear system.
const MAX_UNKNOWNS: f64 = 1024.0;
/// The ridge, as a share of the mean diagonal of the normal matrix.
const RIDGE: f64 = 1e-10;
/// The partial worlds kept while the stand-in is read.
const BEAM: usize = 8;

type Signed = Table<f64>;

/// The form of the parameter network θ. Either has rank one as a special case.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Shape {
    /// A sum of `rank` products.
    Cp,
    /// A chain of cores joined by variables of size `rank`.
    TensorTrain,
}

/// Settings of the least-squares search for a probable world, which is approximate.
#[derive(Debug, Clone, Copy)]
pub struct LeastSquares {
    /// The form of θ.
    pub shape: Shape,
    /// Its rank.
    pub rank: usize,
    /// If given, θ weighs the conjunctions of this many literals. Otherwise it is indexed by the atoms themselves.
    pub terms: Option<usize>,
    /// The sweeps over the cores of θ.
    pub sweeps: usize,
    /// For the contractions.
    pub budget: Budget,
}

impl Default for LeastSquares {
    fn default() -> Self {
        Self { shape: Shape::TensorTrain, rank: 4, terms: None, sweeps: 6, budget: Budget::default() }
    }
}

/// The networks of one least-squares problem.
struct Problem {
    atoms: Vec<Var>,
    basis: Vec<Signed>,
    parameters: Vec<Signed>,
    importance: Vec<Signed>,
    target: Vec<Signed>,
    /// Above the number of every variable.
    fresh: u32,
    budget: Budget,
}

impl LeastSquares {
    /// The best world that the stand-in suggests, and the stand-in's root mean square error.
    pub fn map(&self, base: &KnowledgeBase, rng: &mut impl Rng) -> Result<(Map, f64)> {
        if base.atoms().len() > MAX_ATOMS {
            return Err(Error::Limit(format!("least squares takes at most {MAX_ATOMS} atoms")));
        }
        if base.atoms().is_empty() || self.rank == 0 || self.terms.is_some_and(|size| !(1..=4).contains(&size)) {
            return invalid("least squares needs some atoms, a rank of 1 or more, and terms of 1 to 4 literals");
        }
        let mut problem = self.problem(base, rng)?;
        for _ in 0..self.sweeps {
            (0..problem.parameters.len()).try_for_each(|core| problem.solve(core))?;
        }
        let scored =
            problem.best_worlds()?.into_iter().map(|values| Map { log_weight: base.log_weight(&values), values });
        match scored.max_by(|a, b| a.log_weight.total_cmp(&b.log_weight)) {
            Some(best) if best.log_weight.is_finite() => Ok((best, problem.error()?)),
            _ => Err(Error::Limit(format!(
                "a stand-in of rank {} suggests no world that meets the hard part",
                self.rank
            ))),
        }
    }

    fn problem(&self, base: &KnowledgeBase, rng: &mut impl Rng) -> Result<Problem> {
        let mut network = Network::with_booleans(base.formulas.len());
        let space = self.terms.map_or_else(|| Space::states(base.atoms()), |size| Space::terms(base.atoms(), size));
        let mut selectors = space.attach(&mut network);
        selectors.retain(|selector| selector.size > 1);
        let unknowns = |selector: &Var| {
            entries(&[*selector]) * (self.rank as f64).powi(if self.shape == Shape::Cp { 1 } else { 2 })
        };
        if selectors.iter().any(|selector| unknowns(selector) > MAX_UNKNOWNS) {
            return Err(Error::Limit(format!("a rank of {} gives a core more than {MAX_UNKNOWNS} entries", self.rank)));
        }
        // A product of many random cores is all but orthogonal to any target, so θ starts near a constant.
        let noise = 1.0 / (selectors.len() as f64).sqrt();
        let (mut parameters, mut left) = (Vec::new(), None);
        for (index, &selector) in selectors.iter().enumerate() {
            let right = match self.shape {
                Shape::Cp => left.is_none(),
                Shape::TensorTrain => index + 1 < selectors.len(),
            };
            let right = right.then(|| network.variable(self.rank));
            let scope: Scope = [Some(selector), left, right].into_iter().flatten().collect();
            let diagonal = |v: &[u32]| f64::from(v.len() < 3 || v[1] == v[2]);
            parameters.push(Signed::from_fn(&scope, |v| diagonal(v) + rng.random_range(-noise..noise)));
            left = right.or(left);
        }

        let known = base.propagate(base.atoms())?;
        let share = |(atom, known): (&Formula, &Option<bool>)| {
            Signed::from_fn(&[atom.head()], |v| known.map_or(0.5, |value| f64::from(value == (v[0] == 1))))
        };
        let objective = base.objective()?;
        // The square of the target, which the error needs, has a table over two terms.
        let pairs = (objective.terms().len() as f64).powi(2);
        self.budget.check(pairs, pairs * size_of::<f64>() as f64)?;
        Ok(Problem {
            atoms: base.atoms().iter().map(|atom| atom.head()).collect(),
            importance: base.atoms().iter().zip(&known).map(share).collect(),
            target: cp_network(&objective, base.atoms(), &mut network),
            basis: network.cores.iter().map(|core| core.map(|value| value.0.exp())).collect(),
            parameters,
            fresh: network.variable_count() as u32,
            budget: self.budget,
        })
    }
}

/// A polynomial as `Σ_i σ_i ⊗_k v_ik`: a variable for the term, and a core over it and each atom.
fn cp_network(polynomial: &Polynomial, atoms: &[Formula], network: &mut Network) -> Vec<Signed> {
    let terms: Vec<_> = polynomial.terms().chain([(&[][..], 0.0)]).collect();
    let term = network.variable(terms.len());
    let leg = |&atom: &Formula| {
        Signed::from_fn(&[term, atom.head()], |v| f64::from(!terms[v[0] as usize].0.contains(&(atom, v[1] == 0))))
    };
    atoms.iter().map(leg).chain([Signed::from_fn(&[term], |v| terms[v[0] as usize].1)]).collect()
}

impl Problem {
    /// The stand-in, without one core of θ if one is given.
    fn stand_in(&self, lacking: Option<usize>) -> Vec<Signed> {
        let parameters = self.parameters.iter().enumerate().filter(|(index, _)| Some(*index) != lacking);
        self.basis.iter().chain(parameters.map(|(_, core)| core)).cloned().collect()
    }

    fn twin(&self, var: Var) -> Var {
        Var { id: var.id + self.fresh, ..var }
    }

    /// `Σ_x I(x) left(x) right(x)`. All variables of `right` but the atoms are renamed to their twins.
    fn inner(&self, left: &[Signed], right: &[Signed], open: &[Var]) -> Result<Vec<f64>> {
        let atoms: HashSet<Var> = self.atoms.iter().copied().collect();
        let renamed = right.iter().cloned().map(|mut table| {
            table.scope.iter_mut().filter(|var| !atoms.contains(*var)).for_each(|var| *var = self.twin(*var));
            table
        });
        let tables = left.iter().chain(&self.importance).cloned().chain(renamed).collect();
        Ok(contract::<Signed>(tables, open, self.budget)?.values)
    }

    /// Sets one core to its optimum: with A the stand-in without it, `(AᵀIA + ε) t = AᵀIY`.
    fn solve(&mut self, core: usize) -> Result<()> {
        let (rest, scope) = (self.stand_in(Some(core)), &self.parameters[core].scope);
        let both: Vec<Var> = scope.iter().copied().chain(scope.iter().map(|&var| self.twin(var))).collect();
        let solution = solve_ridge(self.inner(&rest, &rest, &both)?, self.inner(&rest, &self.target, scope)?);
        self.parameters[core].values = solution;
        Ok(())
    }

    fn error(&self) -> Result<f64> {
        let (fit, target) = (self.stand_in(None), &self.target);
        let inner = |left, right| self.inner(left, right, &[]).map(|scalar| scalar[0]);
        Ok((inner(&fit, &fit)? - 2.0 * inner(&fit, target)? + inner(target, target)?).max(0.0).sqrt())
    }

    /// Beam search over the atoms in turn, by the stand-in's mean over the atoms that are left.
    fn best_worlds(&self) -> Result<Vec<Vec<bool>>> {
        let mut beam: Vec<(f64, Vec<bool>)> = vec![(0.0, Vec::new())];
        for (index, &atom) in self.atoms.iter().enumerate() {
            let mut next = Vec::new();
            for (_, prefix) in &beam {
                let mut tables = self.stand_in(None);
                let chosen = |(&atom, &value)| Signed::from_fn(&[atom], |v| f64::from(value == (v[0] == 1)));
                tables.extend(self.atoms.iter().zip(prefix).map(chosen));
                tables.extend_from_slice(&self.importance[index + 1..]);
                let means = contract(tables, &[atom], self.budget)?.values;
                let possible = (0..2).filter(|&value| self.importance[index].values[value] > 0.0);
                next.extend(possible.map(|value| (means[value], [&prefix[..], &[value == 1]].concat())));
            }
            next.sort_by(|a, b| b.0.total_cmp(&a.0));
            next.truncate(BEAM);
            beam = next;
        }
        Ok(beam.into_iter().map(|(_, world)| world).collect())
    }
}

/// Solves `(matrix + ε) x = vector` for a positive semidefinite matrix, which needs no pivoting.
fn solve_ridge(mut matrix: Vec<f64>, mut vector: Vec<f64>) -> Vec<f64> {
    let size = vector.len();
    let ridge = (RIDGE * matrix.iter().step_by(size + 1).sum::<f64>() / size as f64).max(f64::MIN_POSITIVE);
    matrix.iter_mut().step_by(size + 1).for_each(|diagonal| *diagonal += ridge);
    for pivot in 0..size {
        for row in pivot + 1..size {
            let factor = matrix[row * size + pivot] / matrix[pivot * size + pivot];
            (pivot..size).for_each(|column| matrix[row * size + column] -= factor * matrix[pivot * size + column]);
            vector[row] -= factor * vector[pivot];
        }
    }
    for row in (0..size).rev() {
        let known: f64 = (row + 1..size).map(|column| matrix[row * size + column] * vector[column]).sum();
        vector[row] = (vector[row] - known) / matrix[row * size + row];
    }
    vector
}
