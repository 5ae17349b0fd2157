//! Mean field: the distribution `q ∝ Π T_e` on a hypergraph that is nearest to the model in `KL(q || P)`.
//!
//! With each atom an edge of its own this is the naive method. The connected components of the hypergraph are
//! independent under q, so an update looks only at its own component and at the energy's terms that touch it.

use hashbrown::HashMap;
use petgraph::unionfind::UnionFind;

use crate::mln::error::invalid;
use crate::mln::network::{Budget, Core, Log, Scaled, Scope, Table, Var, contract, each_assignment, log_sum, value_in};
use crate::mln::polynomial::{Literals, Polynomial};
use crate::mln::{Approximation, Formula, KnowledgeBase, Result};

/// The most atoms on one edge.
const MAX_EDGE: usize = 12;

/// Settings of mean field, which is approximate and takes no hard formula that evidence leaves open.
#[derive(Debug, Clone)]
pub struct MeanField {
    /// Sets of atoms whose dependence is kept; they may overlap. Any other atom is independent of the rest.
    pub hyperedges: Vec<Vec<Formula>>,
    /// The most sweeps over all edges.
    pub max_sweeps: usize,
    /// The change in an edge's probabilities under which it counts as settled.
    pub tolerance: f64,
    /// For the contractions of overlapping edges.
    pub budget: Budget,
}

impl Default for MeanField {
    fn default() -> Self {
        Self { hyperedges: Vec::new(), max_sweeps: 1000, tolerance: 1e-9, budget: Budget::default() }
    }
}

/// The cores of q that share atoms, each summing to one.
#[derive(Default)]
struct Component {
    cores: Vec<Core>,
    /// The terms of the energy that touch it.
    terms: Vec<(Literals, f64)>,
}

struct Product {
    components: Vec<Component>,
    component_of: HashMap<Formula, usize>,
    budget: Budget,
}

fn holds(literals: &[(Formula, bool)], scope: &[Var], values: &[u32]) -> bool {
    literals.iter().all(|&(atom, value)| value_in(scope, values, atom.head()) == u32::from(value))
}

/// `<cores, literals>[open]`.
fn weigh(cores: &[Core], literals: &[(Formula, bool)], open: &[Var], budget: Budget) -> Result<Core> {
    let literal =
        |&(atom, value): &(Formula, bool)| Core::from_fn(&[atom.head()], |v| Log::indicator((v[0] == 1) == value));
    let tables = cores.iter().map(Scaled::new).chain(literals.iter().map(|l| Scaled::new(&literal(l))));
    Ok(contract(tables.collect(), open, budget)?.logs())
}

/// The mean of `ln table` under the product of `cores`, for each joint value of `given`.
fn mean_log(cores: &[Core], table: &Core, given: &[Var], budget: Budget) -> Result<Vec<f64>> {
    let open: Scope = given.iter().chain(table.scope.iter().filter(|var| !given.contains(var))).copied().collect();
    let weights = weigh(cores, &[], &open, budget)?.values;
    let logs = Table::from_fn(&open, |values| table.at(|var| value_in(&open, values, var)).0).values;
    let mean = |(weights, logs): (&[Log], &[f64])| {
        let total = log_sum(weights.iter().map(|weight| weight.0));
        weights.iter().zip(logs).map(|(weight, log)| (weight.0 - total).exp() * log).sum()
    };
    let slice = weights.len() >> given.len();
    Ok(weights.chunks(slice).zip(logs.chunks(slice)).map(mean).collect())
}

impl Component {
    fn probability(&self, literals: &[(Formula, bool)], budget: Budget) -> Result<f64> {
        if let [core] = &self.cores[..] {
            let (mut sum, mut entries) = (0.0, core.values.iter());
            each_assignment(&core.scope, |values| {
                sum += entries.next().filter(|_| holds(literals, &core.scope, values)).map_or(0.0, |p| p.0.exp());
            });
            return Ok(sum);
        }
        let total = |literals| weigh(&self.cores, literals, &[], budget).map(|scalar| scalar.values[0].0);
        Ok((total(literals)? - total(&[])?).exp())
    }

    /// With R the other cores, `ln T_e = <E - Σ ln T_g, R>[X_e] / <R>[X_e]`. Returns the largest change.
    fn update(&mut self, edge: usize, energy: &Polynomial, budget: Budget) -> Result<f64> {
        let old = self.cores.remove(edge);
        let mut logs = vec![0.0; old.values.len()];
        if self.cores.is_empty() {
            let value = |values: &[u32]| energy.value(|atom| value_in(&old.scope, values, atom.head()) == 1);
            logs = Table::from_fn(&old.scope, value).values;
        } else {
            let totals = weigh(&self.cores, &[], &old.scope, budget)?.values;
            for (literals, coefficient) in energy.terms() {
                let weights = weigh(&self.cores, literals, &old.scope, budget)?.values;
                (0..logs.len()).for_each(|i| logs[i] += coefficient * (weights[i].0 - totals[i].0).exp());
            }
            for other in &self.cores {
                let means = mean_log(&self.cores, other, &old.scope, budget)?;
                logs.iter_mut().zip(means).for_each(|(log, mean)| *log -= mean);
            }
        }
        let total = log_sum(logs.iter().copied());
        let values: Vec<Log> = logs.iter().map(|log| Log(log - total)).collect();
        let change =
            values.iter().zip(&old.values).map(|(new, old)| (new.0.exp() - old.0.exp()).abs()).fold(0.0, f64::max);
        self.cores.insert(edge, Core { scope: old.scope, values });
        Ok(change)
    }

    fn entropy(&self, budget: Budget) -> Result<f64> {
        let log_partition = weigh(&self.cores, &[], &[], budget)?.values[0].0;
        self.cores.iter().try_fold(log_partition, |sum, core| Ok(sum - mean_log(&self.cores, core, &[], budget)?[0]))
    }
}

impl Product {
    /// The uniform distribution.
    fn new(atoms: &[Formula], edges: &[Vec<Formula>], energy: &Polynomial, budget: Budget) -> Self {
        let mut sets = UnionFind::<usize>::new(atoms.last().map_or(0, |atom| atom.index() + 1));
        for pair in edges.iter().flat_map(|edge| edge.windows(2)) {
            sets.union(pair[0].index(), pair[1].index());
        }
        let mut product = Self { components: Vec::new(), component_of: HashMap::new(), budget };
        let mut numbers = HashMap::new();
        let mut add = |product: &mut Self, edge: &[Formula]| {
            let next = numbers.len();
            let number = *numbers.entry(sets.find_mut(edge[0].index())).or_insert(next);
            product.components.resize_with(numbers.len(), Component::default);
            let scope: Scope = edge.iter().map(|atom| atom.head()).collect();
            product.components[number].cores.push(Core::from_fn(&scope, |_| Log(-(edge.len() as f64) * 2f64.ln())));
            product.component_of.extend(edge.iter().map(|&atom| (atom, number)));
        };
        edges.iter().for_each(|edge| add(&mut product, edge));
        for &atom in atoms {
            if !product.component_of.contains_key(&atom) {
                add(&mut product, &[atom]);
            }
        }
        for (literals, coefficient) in energy.terms() {
            for (number, _) in product.split(literals) {
                product.components[number].terms.push((literals.to_vec(), coefficient));
            }
        }
        product
    }

    /// The literals by component.
    fn split(&self, literals: &[(Formula, bool)]) -> Vec<(usize, Literals)> {
        let mut sorted = literals.to_vec();
        sorted.sort_by_key(|(atom, _)| self.component_of[atom]);
        let groups = sorted.chunk_by(|a, b| self.component_of[&a.0] == self.component_of[&b.0]);
        groups.map(|group| (self.component_of[&group[0].0], group.to_vec())).collect()
    }

    /// A term with every component but `kept` averaged out.
    fn average(
        &self,
        literals: &[(Formula, bool)],
        mut coefficient: f64,
        kept: Option<usize>,
    ) -> Result<(Literals, f64)> {
        let mut rest = Vec::new();
        for (number, literals) in self.split(literals) {
            if Some(number) == kept {
                rest = literals;
            } else {
                coefficient *= self.components[number].probability(&literals, self.budget)?;
            }
        }
        Ok((rest, coefficient))
    }

    fn mean(&self, polynomial: &Polynomial) -> Result<f64> {
        polynomial.terms().map(|(literals, coefficient)| Ok(self.average(literals, coefficient, None)?.1)).sum()
    }

    fn sweep(&mut self) -> Result<f64> {
        let mut change: f64 = 0.0;
        for number in 0..self.components.len() {
            let mut energy = Polynomial::default();
            for (literals, coefficient) in &self.components[number].terms {
                let (literals, coefficient) = self.average(literals, *coefficient, Some(number))?;
                energy.add_term(literals, coefficient);
            }
            for edge in 0..self.components[number].cores.len() {
                change = change.max(self.components[number].update(edge, &energy, self.budget)?);
            }
        }
        Ok(change)
    }
}

impl MeanField {
    /// Approximates the probability of each formula, and bounds `ln Z` from below.
    pub fn marginals(&self, base: &KnowledgeBase, formulas: &[Formula]) -> Result<Approximation> {
        let known: HashMap<_, _> = base.atoms().iter().copied().zip(base.propagate(base.atoms())?).collect();
        let fixed = |atom| known[&atom];
        if base.violations()?.slice(fixed).terms().len() > 0 {
            return invalid(
                "mean field takes no hard formulas or categoricals that evidence leaves open; \
                 use Gibbs sampling or loopy propagation",
            );
        }
        let mut edges = self.hyperedges.clone();
        for edge in &mut edges {
            edge.sort_unstable();
            edge.dedup();
            if edge.len() > MAX_EDGE || !edge.iter().all(|&formula| base.formulas.is_atom(formula)) {
                return invalid(format!("a hyperedge is a list of at most {MAX_EDGE} atoms"));
            }
            edge.retain(|&atom| fixed(atom).is_none());
        }
        edges.retain(|edge| !edge.is_empty());
        let free: Vec<Formula> = base.atoms().iter().copied().filter(|&atom| fixed(atom).is_none()).collect();
        let energy = base.energy()?.slice(fixed);
        let mut product = Product::new(&free, &edges, &energy, self.budget);

        let (mut sweeps, mut converged) = (0, false);
        while sweeps < self.max_sweeps && !converged {
            (sweeps, converged) = (sweeps + 1, product.sweep()? < self.tolerance);
        }
        let probability = |&formula: &Formula| {
            Ok(product.mean(&Polynomial::of(&base.formulas, formula)?[1].slice(fixed))?.clamp(0.0, 1.0))
        };
        let entropy: Result<f64> = product.components.iter().map(|component| component.entropy(self.budget)).sum();
        Ok(Approximation {
            probabilities: formulas.iter().map(probability).collect::<Result<_>>()?,
            sweeps,
            converged,
            log_partition_bound: Some(product.mean(&energy)? + entropy?),
        })
    }
}
