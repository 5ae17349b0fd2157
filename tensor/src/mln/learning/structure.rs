//! Structure learning: add the best candidate formula, refit all weights, and repeat.

use hashbrown::HashSet;
use rand::{Rng, RngExt};

use super::fit::without_evidence;
use crate::mln::error::invalid;
use crate::mln::formula::Formulas;
use crate::mln::knowledge_base::Part;
use crate::mln::network::{
    Budget, Core, Log, Network, Scaled, Var, argmax, contract, draw, each_assignment, log_total, normalised,
};
use crate::mln::selector::Space;
use crate::mln::{Error, Fit, Fitted, Formula, KnowledgeBase, Result, Rows};

/// The most candidates of one space that the exact search scores.
const MAX_CANDIDATES: f64 = 2e6;
/// A probability this near to 0 or 1 is that, but for rounding.
const CERTAIN: f64 = 1e-10;
/// Between two additions the weights need only be near their optimum.
const SWEEPS_BETWEEN_STEPS: usize = 30;
/// The annealed searches: their restarts, and β for each sweep, in units of the best score in view.
const RESTARTS: usize = 4;
const SCHEDULE: [f64; 5] = [2.0, 4.0, 8.0, 16.0, 64.0];

/// What makes a candidate the best. `a` is its frequency in the rows and `b` its probability in the model.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Score {
    /// `KL(a || b)`: the fall in the loss if the other weights stay as they are.
    Gain,
    /// `|a - b|`: the slope of the loss in the new weight (grafting).
    Gradient,
}

/// How the best candidate is found.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Search {
    /// Score all of them in one contraction.
    Exact,
    /// Anneal over the selectors, one open at a time. It may miss the best.
    Gibbs,
    /// Anneal a product distribution over the selectors, on the gradient. It may miss the best.
    MeanField,
}

/// Settings of structure learning.
#[derive(Debug, Clone, Copy)]
pub struct Learn {
    /// What makes a candidate the best.
    pub score: Score,
    /// How the best one is found.
    pub search: Search,
    /// If the model declares no candidates, they are the conjunctions of at most this many literals.
    pub term_size: usize,
    /// The most formulas to add.
    pub max_formulas: usize,
    /// Stop when the best gain is below this many nats a row. By default, the cost of describing one more formula:
    /// `(ln candidates + ln rows / 2) / rows`.
    pub min_gain: Option<f64>,
    /// At the end, drop the added formulas whose weight is smaller than this in size.
    pub prune: f64,
    /// For the weights.
    pub fit: Fit,
}

impl Default for Learn {
    fn default() -> Self {
        let (score, search) = (Score::Gain, Search::Exact);
        Self { score, search, term_size: 2, max_formulas: 50, min_gain: None, prune: 0.0, fit: Fit::default() }
    }
}

/// A formula that structure learning added.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct AddedFormula {
    /// The formula.
    pub formula: Formula,
    /// Its share of the rows.
    pub frequency: f64,
    /// Its probability before it was added.
    pub probability: f64,
    /// The fall in the loss that it brought before the other weights were refitted.
    pub gain: f64,
}

fn gain(a: f64, b: f64) -> f64 {
    let term = |p: f64, q: f64| if p > 0.0 { p * (p / q).ln() } else { 0.0 };
    term(a, b) + term(1.0 - a, 1.0 - b)
}

impl Learn {
    /// Adds formulas to a knowledge base, telling `added` of each, and fits all its weights.
    pub fn run(
        &self,
        base: &mut KnowledgeBase,
        rows: &Rows,
        rng: &mut impl Rng,
        mut added: impl FnMut(&KnowledgeBase, AddedFormula),
    ) -> Result<Fitted> {
        rows.check(base)?;
        if base.spaces.is_empty() && (base.atoms().is_empty() || !(1..=8).contains(&self.term_size)) {
            return invalid("terms need some atoms, and a size from 1 to 8");
        }
        let spaces =
            if base.spaces.is_empty() { vec![Space::terms(base.atoms(), self.term_size)] } else { base.spaces.clone() };
        let (candidates, total) = (spaces.iter().map(Space::candidates).sum::<f64>(), rows.total() as f64);
        let min_gain = self.min_gain.unwrap_or((candidates.ln() + total.ln() / 2.0) / total);
        let rough = Fit { max_sweeps: self.fit.max_sweeps.min(SWEEPS_BETWEEN_STEPS), ..self.fit };

        without_evidence(base, |base| {
            let given: HashSet<Formula> = base.weighted.iter().map(|weighted| weighted.0).collect();
            let mut hardened = rough.descend(base, rows, true)?.hardened;
            // Candidates are decoded into a store of their own, so that the model holds only those that are added.
            let mut scratch = base.formulas.clone();
            let mut present = given.clone();
            for _ in 0..self.max_formulas {
                let network = base.compile(Part::Whole, &[]).network;
                let log_partition = log_total(&contract(network.clone().sliced()?.scaled(), &[], self.fit.budget)?)?;
                let mut round = Round {
                    learn: self,
                    rows,
                    network,
                    log_partition,
                    scratch: &mut scratch,
                    present: &present,
                    best: None,
                };
                for space in &spaces {
                    round.search(space, rng)?;
                }
                let Some(Best { space, choices, step, .. }) = round.best.filter(|best| best.step.gain > min_gain)
                else {
                    break;
                };
                present.insert(step.formula);
                let (formula, a, b) = (space.decode(&choices, &mut base.formulas), step.frequency, step.probability);
                base.weighted.push((formula, (a * (1.0 - b) / ((1.0 - a) * b)).ln()));
                hardened.extend(rough.descend(base, rows, false)?.hardened);
                added(base, AddedFormula { formula, ..step });
            }
            let mut fitted = self.fit.descend(base, rows, false)?;
            let before = base.weighted.len();
            base.weighted.retain(|(formula, weight)| given.contains(formula) || weight.abs() >= self.prune);
            if base.weighted.len() < before {
                fitted = self.fit.descend(base, rows, false)?;
            }
            Ok(Fitted { hardened, ..fitted })
        })
    }
}

struct Best<'a> {
    score: f64,
    space: &'a Space,
    choices: Vec<u32>,
    step: AddedFormula,
}

/// One search for the formula to add next.
struct Round<'a, 's> {
    learn: &'a Learn,
    rows: &'a Rows,
    network: Network,
    log_partition: f64,
    scratch: &'a mut Formulas,
    present: &'a HashSet<Formula>,
    best: Option<Best<'s>>,
}

/// `<network, H, q>[open]`, where q is a distribution for each selector that is not open, if there is one.
fn select(
    mut network: Network,
    space: &Space,
    q: &[Vec<f64>],
    open: Option<usize>,
    budget: Budget,
) -> Result<Vec<f64>> {
    let selectors = space.attach(&mut network);
    for (index, (&selector, q)) in selectors.iter().zip(q).enumerate() {
        if Some(index) != open {
            network.add_unary(selector, &q.iter().map(|p| p.ln()).collect::<Vec<_>>());
        }
    }
    let open = open.map_or(&selectors[..], |index| &selectors[index..=index]);
    let table = network.sliced().and_then(|network| {
        let table: Scaled = contract(network.scaled(), &network.free(open), budget)?;
        Ok(network.expand(&table.logs().map(|value| value.0), open, f64::NEG_INFINITY))
    });
    match table {
        // No candidate is true in any world.
        Err(Error::Inconsistent) => Ok(vec![f64::NEG_INFINITY; open.iter().map(|var| var.size as usize).product()]),
        table => table,
    }
}

impl<'s> Round<'_, 's> {
    fn search(&mut self, space: &'s Space, rng: &mut impl Rng) -> Result<()> {
        match self.learn.search {
            Search::Exact => self.score_all(space),
            Search::Gibbs => (0..RESTARTS).try_for_each(|_| self.anneal(space, rng)),
            Search::MeanField => (0..RESTARTS).try_for_each(|restart| self.relax(space, [1.0, -1.0][restart % 2], rng)),
        }
    }

    /// `<P, H, q>[open]`.
    fn probabilities(&self, space: &Space, q: &[Vec<f64>], open: Option<usize>) -> Result<Vec<f64>> {
        let weights = select(self.network.clone(), space, q, open, self.learn.fit.budget)?;
        Ok(weights.iter().map(|weight| (weight - self.log_partition).exp()).collect())
    }

    /// Scores one candidate, and keeps it if it is the best so far.
    fn consider(&mut self, space: &'s Space, choices: &[u32], probability: f64) -> f64 {
        let formula = space.decode(choices, self.scratch);
        if self.present.contains(&formula) || !(CERTAIN..=1.0 - CERTAIN).contains(&probability) {
            return 0.0;
        }
        let frequency = self.rows.frequency(self.scratch, formula);
        let step = AddedFormula { formula, frequency, probability, gain: gain(frequency, probability) };
        let score = if self.learn.score == Score::Gain { step.gain } else { (frequency - probability).abs() };
        // Rounding must not decide between equivalent candidates.
        if self.best.as_ref().is_none_or(|best| score > best.score * (1.0 + 1e-9)) {
            self.best = Some(Best { score, space, choices: choices.to_vec(), step });
        }
        score
    }

    fn score_all(&mut self, space: &'s Space) -> Result<()> {
        if space.candidates() > MAX_CANDIDATES {
            return Err(Error::Limit(format!(
                "{:.2e} candidates are more than the {MAX_CANDIDATES} that the exact search scores",
                space.candidates()
            )));
        }
        let selectors: Vec<Var> =
            space.sizes().iter().zip(0..).map(|(&size, id)| Var { id, size: size as u32 }).collect();
        let mut probabilities = self.probabilities(space, &[], None)?.into_iter();
        each_assignment(&selectors, |choices| {
            self.consider(space, choices, probabilities.next().unwrap_or(0.0));
        });
        Ok(())
    }

    /// The scores of the candidates that differ from `choices` in one selector at most.
    fn score_line(&mut self, space: &'s Space, choices: &[u32], open: usize) -> Result<Vec<f64>> {
        let probabilities = self.probabilities(&space.narrowed(choices, open), &[], None)?;
        let mut choices = choices.to_vec();
        let score = |(probability, choice)| {
            choices[open] = choice;
            self.consider(space, &choices, probability)
        };
        Ok(probabilities.into_iter().zip(0..).map(score).collect())
    }

    fn anneal(&mut self, space: &'s Space, rng: &mut impl Rng) -> Result<()> {
        let sizes = space.sizes();
        let mut choices: Vec<u32> = sizes.iter().map(|&size| rng.random_range(0..size as u32)).collect();
        for beta in SCHEDULE {
            for open in (0..sizes.len()).filter(|&open| open == 0 || sizes[open] > 1) {
                choices[open] = draw(&tempered(&self.score_line(space, &choices, open)?, beta), rng) as u32;
            }
        }
        Ok(())
    }

    /// `P_D` as a network: a variable for the row, and the cores `[X_k = D_k(row)]`.
    fn data_network(&self) -> Network {
        let mut network = Network::with_booleans(self.network.variable_count());
        let shares: Vec<f64> = self.rows.shares().map(f64::ln).collect();
        let row = network.variable(shares.len());
        network.add_unary(row, &shares);
        for &atom in self.scratch.atoms() {
            let agrees = |v: &[u32]| Log::indicator((v[0] == 1) == self.rows.value(atom, v[1] as usize));
            network.cores.push(Core::from_fn(&[atom.head(), row], agrees));
        }
        network
    }

    /// Mean field on `exp(β sign G[L])`, where `G = <P_D, H> - <P, H>`.
    fn relax(&mut self, space: &'s Space, sign: f64, rng: &mut impl Rng) -> Result<()> {
        let data = self.data_network();
        let distribution = |logs: Vec<f64>| normalised(logs.into_iter()).expect("the logarithms are finite");
        let random = |&size: &usize| distribution((0..size).map(|_| rng.random_range(0.0..4.0)).collect());
        let mut q: Vec<Vec<f64>> = space.sizes().iter().map(random).collect();
        for beta in SCHEDULE {
            for open in 0..q.len() {
                if q[open].len() > 1 {
                    let frequencies = select(data.clone(), space, &q, Some(open), self.learn.fit.budget)?;
                    let probabilities = self.probabilities(space, &q, Some(open))?;
                    let gradient = frequencies.iter().zip(probabilities).map(|(a, b)| sign * (a.exp() - b));
                    q[open] = distribution(tempered(&gradient.collect::<Vec<_>>(), beta));
                }
            }
        }
        let choices: Vec<u32> = q.iter().map(|q| argmax(q) as u32).collect();
        (0..choices.len()).try_for_each(|open| self.score_line(space, &choices, open).map(drop))
    }
}

/// Scores as log weights. They shrink as the model improves, so β is taken relative to the largest.
fn tempered(scores: &[f64], beta: f64) -> Vec<f64> {
    let scale = scores.iter().fold(f64::MIN_POSITIVE, |scale, score| score.abs().max(scale));
    scores.iter().map(|score| beta * (score / scale)).collect()
}
