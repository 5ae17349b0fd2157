//! Weights over a graph's rules, as a policy for ground goals whose rules' bodies are matched with facts.
//!
//! The first step is a softmax over the rules and False, scored as [`RuleModel`] says. Lookahead leaves only proofs
//! below it, so there the actions are alike and False has no mass.

use std::sync::Arc;

use prooflog_datasets::Symbols;
use prooflog_env::{ActionSets, Policy, SetKind};
use prooflog_experiment::{Checkpoint, Result};
use prooflog_induction::mining::Edge;
use prooflog_kernels::Adagrad;
use prooflog_logic::Program;
use prooflog_ranking::RuleModel;
use rand_xoshiro::Xoshiro256PlusPlus as Rng;

use super::{ClauseScores, ClosedForm, Cost, Guide, Guiding, Objective, Outputs, Trainable, Update};

/// The score of an action that must be taken, and minus that of one that must not.
const CERTAIN: f64 = 40.0;
/// Keeps a rule that few goals have met from moving as far as a common one.
const DAMPING: f32 = 1.0;

/// One set of actions.
struct Set {
    actions: usize,
    /// The triple, if the set offers rules for a ground goal.
    edge: Option<Edge>,
    /// The triple again, if it is a training fact.
    hidden: Option<Edge>,
    /// Each rule that is offered, with the action that it leads to.
    rules: Vec<(usize, u32)>,
}

pub struct Batch(Vec<Set>);

/// The policy without its optimiser.
#[derive(Clone)]
struct Weights {
    model: Arc<RuleModel>,
    symbols: Arc<Symbols>,
    /// The rule of each clause group, unless it is of facts.
    rule_of: Arc<[Option<u32>]>,
    values: Vec<f32>,
}

impl Weights {
    fn set(&self, program: &Program, sets: &ActionSets, set: usize) -> Set {
        let mut rules = Vec::new();
        for (nth, action) in sets.actions(set).enumerate().filter(|_| sets.kind(set) == SetKind::Choice) {
            let groups = sets.clauses(action).flatten().map(|clause| program.clause(clause).group());
            rules.extend(groups.filter_map(|group| Some((nth, self.rule_of[group]?))));
        }
        let goal = sets.goals().get(sets.goal(set));
        let edge = goal.atoms().next().filter(|_| !rules.is_empty()).and_then(|atom| {
            let [head, tail] = [0, 1].map(|at| self.symbols.entity(atom.args()[at]));
            Some(Edge::forward(head?.0, self.symbols.relation(atom.functor())?.0, tail?.0))
        });
        let hidden = edge.filter(|&edge| self.model.knowledge().graph.contains(edge));
        Set { actions: sets.actions(set).len(), edge, hidden, rules }
    }

    fn batch(&self, program: &Program, sets: &ActionSets) -> Batch {
        Batch((0..sets.len()).map(|set| self.set(program, sets, set)).collect())
    }

    fn rule_mass(&self, set: &Set, rule: u32) -> f64 {
        f64::from(self.model.rule_score(&self.values, rule, set.hidden.is_some())).exp()
    }

    /// Numbers in proportion to the probability of each action, and last of False.
    fn masses(&self, set: &Set) -> Vec<f64> {
        let mut masses = vec![0.0; set.actions];
        set.rules.iter().for_each(|&(action, rule)| masses[action] += self.rule_mass(set, rule));
        // An action with no rule takes a fact or passes a test.
        masses.iter_mut().filter(|mass| **mass == 0.0).for_each(|mass| *mass = CERTAIN.exp());
        let of_false = set.edge.map_or(0.0, |edge| self.model.false_score(&self.values, edge, set.hidden));
        masses.push(f64::from(of_false).exp());
        masses
    }

    /// Under lookahead an episode fails only by taking False, so a goal's value needs no weights of its own.
    fn outputs(&self, Batch(sets): &Batch) -> Outputs {
        let mut outputs = Outputs::default();
        for set in sets {
            let masses = self.masses(set);
            let total: f64 = masses.iter().sum();
            outputs.actions.extend(masses[..set.actions].iter().map(|mass| (mass / total).ln()));
            outputs.falses.push((masses[set.actions] / total).ln());
            outputs.values.push(1.0 - masses[set.actions] / total);
        }
        outputs
    }

    /// Carries a gradient by the outputs back to the weights.
    fn gradient(&self, Batch(sets): &Batch, of_outputs: &Outputs) -> Vec<f32> {
        let mut gradient = vec![0.0; self.values.len()];
        let mut of_actions = &of_outputs.actions[..];
        for (nth, set) in sets.iter().enumerate() {
            let own = of_actions.split_off(..set.actions).unwrap_or_default();
            let Some(edge) = set.edge else { continue };
            let of_false = of_outputs.falses.get(nth).copied().unwrap_or(0.0);
            let masses = self.masses(set);
            let of_total = (of_false + own.iter().sum::<f64>()) / masses.iter().sum::<f64>();
            for &(action, rule) in &set.rules {
                let of_score = (self.rule_mass(set, rule) * (own[action] / masses[action] - of_total)) as f32;
                self.model.rule_terms(rule, set.hidden.is_some(), |at, factor| gradient[at] += of_score * factor);
            }
            let of_score = (of_false - masses[set.actions] * of_total) as f32;
            self.model.false_terms(edge, set.hidden, |at| gradient[at] += of_score);
        }
        gradient
    }
}

impl Policy for &Weights {
    fn log_probabilities(&mut self, program: &Program, sets: &ActionSets) -> prooflog_env::Result<Vec<f64>> {
        Ok(self.outputs(&self.batch(program, sets)).actions)
    }
}

impl Guide for Weights {
    fn policy(&self, _: &Program) -> Box<dyn Policy + '_> {
        Box::new(self)
    }
}

/// The policy, under Adagrad. It starts uniform.
pub struct RuleWeights {
    weights: Weights,
    squares: Vec<f32>,
    learning_rate: f64,
}

impl RuleWeights {
    /// The step size where a recipe names none.
    pub const LEARNING_RATE: f64 = 0.1;

    /// `program` has the model's facts and then its rules, and `symbols` are its own.
    pub fn new(model: Arc<RuleModel>, program: &Program, symbols: Arc<Symbols>, learning_rate: f64) -> Self {
        let mut rule_of = vec![None; program.group_count()];
        for (rule, clause) in (0..).zip(program.clauses().skip(model.knowledge().dataset.train.len())) {
            rule_of[clause.group()] = Some(rule);
        }
        let values = vec![0.0; model.size()];
        RuleWeights {
            squares: values.clone(),
            weights: Weights { model, symbols, rule_of: rule_of.into(), values },
            learning_rate,
        }
    }
}

impl Policy for RuleWeights {
    fn log_probabilities(&mut self, program: &Program, sets: &ActionSets) -> prooflog_env::Result<Vec<f64>> {
        super::log_probabilities(self, program, sets)
    }
}

impl Trainable for RuleWeights {
    type Batch = Batch;

    fn batch(&self, program: &Program, sets: &ActionSets) -> Result<Batch> {
        Ok(self.weights.batch(program, sets))
    }

    fn outputs(&mut self, batch: &Batch, _: bool) -> Result<Outputs> {
        Ok(self.weights.outputs(batch))
    }

    fn update(&mut self, batch: &Batch, update: Update, rng: &mut Rng, objective: &mut Objective) -> Result<Cost> {
        let gradient = self.weights.gradient(batch, &objective(&self.weights.outputs(batch), rng)?);
        // A loss is a mean, and the damping is meant for a sum over the goals.
        let goals = batch.0.iter().filter(|set| set.edge.is_some()).count() as f32;
        let adagrad = Adagrad { learning_rate: (update.rate * self.learning_rate) as f32, damping: DAMPING };
        for ((weight, squares), gradient) in self.weights.values.iter_mut().zip(&mut self.squares).zip(gradient) {
            adagrad.step(weight, squares, goals * gradient);
        }
        Ok(Cost::default())
    }

    fn checkpoint(&self, with_optimiser: bool) -> Result<Checkpoint> {
        let mut checkpoint = Checkpoint::default();
        checkpoint.arrays.insert("rules".into(), self.weights.values[..].into());
        if with_optimiser {
            checkpoint.arrays.insert("rules.adagrad".into(), self.squares[..].into());
        }
        Ok(checkpoint)
    }

    fn restore(&mut self, checkpoint: &Checkpoint) -> Result<()> {
        let shape = [self.squares.len()];
        self.weights.values.copy_from_slice(checkpoint.values("rules", &shape)?);
        if checkpoint.arrays.contains_key("rules.adagrad") {
            self.squares.copy_from_slice(checkpoint.values("rules.adagrad", &shape)?);
        }
        Ok(())
    }

    fn clause_scores(&self) -> Result<Option<ClauseScores>> {
        let Weights { model, rule_of, values, .. } = &self.weights;
        let score = |rule: &Option<u32>| rule.map_or(0.0, |rule| model.rule_score(values, rule, false).into());
        Ok(Some(ClauseScores { name: "score", by_group: rule_of.iter().map(score).collect() }))
    }

    fn closed_form(&self) -> Option<Box<ClosedForm>> {
        let Weights { model, values, .. } = self.weights.clone();
        let zeros = vec![0.0; values.len()];
        Some(Box::new(move |requests, uniform| model.prove(if uniform { &zeros } else { &values }, requests)))
    }
}

impl Guiding for RuleWeights {
    fn guide(&self) -> Arc<dyn Guide> {
        Arc::new(self.weights.clone())
    }
}
