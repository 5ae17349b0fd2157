//! Searching without the whole goal graph: best first, a beam, sampled episodes, and Prolog's depth-first order.

mod best_first;
mod replay;

use std::sync::Arc;

use prooflog_logic::{
    Derivation, DerivationStep, Goal, GoalBuf, Limit, Program, Proof, Query, Resolver, SolveError, Successors,
};
use rand::{Rng, RngExt};

pub use best_first::BestFirst;

use crate::episode::hidden_fact;
use crate::{ActionSets, Cutoffs, Episode, Example, Outcome, Policy, Result, Settings, log_add_exp};

/// How many failures a search keeps.
const FAILURES: usize = 64;
/// How many sampled episodes the policy scores together.
const SAMPLED_TOGETHER: usize = 512;

/// Where a derivation failed.
#[derive(Clone, Debug, PartialEq)]
pub struct Failure {
    /// Its last goal.
    pub goal: GoalBuf,
    /// Why it ended there.
    pub outcome: Outcome,
    /// The steps that it took.
    pub steps: usize,
    /// Their probability.
    pub probability: f64,
}

/// What a search found.
#[derive(Clone, Debug, PartialEq)]
pub struct Found {
    /// Distinct successful derivations, the most probable first.
    pub derivations: Vec<Derivation>,
    /// From a beam or best-first search, the log of a lower bound on the success probability. From
    /// sampling, that of the share proved.
    pub log_probability: f64,
    /// Whether nothing was left untried, so that the bound is the probability itself.
    pub complete: bool,
    /// How many goals were expanded.
    pub expanded: u64,
    /// How many had been when the first proof was found.
    pub first_proof: Option<u64>,
    /// The most probable failures, and one at least for each reason met.
    pub failures: Vec<Failure>,
}

fn log_probability(derivation: &[DerivationStep]) -> f64 {
    derivation.iter().map(|step| step.probability.ln()).sum()
}

impl Found {
    fn new(complete: bool) -> Self {
        let log_probability = f64::NEG_INFINITY;
        Found { derivations: vec![], log_probability, complete, expanded: 1, first_proof: None, failures: vec![] }
    }

    /// Takes note of an episode that has grown from `before` steps, and gives it back if it is still running.
    fn note(&mut self, episode: Episode, before: usize) -> Option<Episode> {
        let unexpanded = matches!(episode.outcome(), Some(Outcome::Proved | Outcome::MaxDepth));
        self.expanded += (episode.derivation().len() - before - usize::from(unexpanded)) as u64;
        match episode.outcome() {
            None => return Some(episode),
            Some(Outcome::Proved) => {
                self.first_proof.get_or_insert(self.expanded);
                self.derivations.push(episode.derivation().to_vec());
            }
            Some(outcome) => self.fail(&episode, outcome),
        }
        None
    }

    fn fail(&mut self, episode: &Episode, outcome: Outcome) {
        let derivation = episode.derivation();
        self.fail_at(episode.goal(), outcome, derivation.len(), log_probability(derivation).exp());
    }

    fn fail_at(&mut self, goal: Goal, outcome: Outcome, steps: usize, probability: f64) {
        let at = self.failures.partition_point(|failure| failure.probability >= probability);
        if at < FAILURES || self.failures.iter().all(|failure| failure.outcome != outcome) {
            self.failures.insert(at, Failure { goal: goal.into(), outcome, steps, probability });
            let repeated = |at: &usize| self.failures[..*at].iter().any(|f| f.outcome == self.failures[*at].outcome);
            if let Some(spare) = (FAILURES..self.failures.len()).rev().find(repeated) {
                self.failures.remove(spare);
            }
        }
    }

    fn sorted(mut self) -> Self {
        let ordinals = |steps: &Derivation| steps.iter().map(|step| step.ordinal).collect::<Vec<_>>();
        self.derivations.sort_by_cached_key(ordinals);
        self.derivations.dedup_by_key(|steps| ordinals(steps));
        self.derivations.sort_by(|a, b| log_probability(b).total_cmp(&log_probability(a)));
        self
    }
}

/// Searches for proofs in one program.
#[derive(Clone)]
pub struct Searcher {
    resolver: Resolver,
    settings: Settings,
    sets: ActionSets,
    /// For each step of the derivation being counted: the successors, and how many of their ways have been taken.
    levels: Vec<(Successors, usize)>,
    cutoffs: Cutoffs,
}

impl Searcher {
    /// A searcher that follows these settings, lookahead aside.
    pub fn new(program: Arc<Program>, settings: Settings) -> Self {
        Searcher {
            resolver: settings.resolver(program),
            settings,
            sets: ActionSets::default(),
            levels: Vec::new(),
            cutoffs: Cutoffs::default(),
        }
    }

    /// The bounds that cut off a derivation which the latest search tried.
    pub fn cutoffs(&self) -> Cutoffs {
        self.cutoffs
    }

    /// The tree of a derivation of this query, with the fact hidden that the latest example hid.
    pub fn proof(&mut self, query: &Query, derivation: &[DerivationStep]) -> Result<Proof> {
        Ok(self.resolver.proof(query, derivation)?)
    }

    fn root(&mut self, mut root: Episode, example: &Example, found: &mut Found) -> Result<Episode> {
        root.begin(&mut self.resolver, &self.settings, example)?;
        self.cutoffs = root.cutoffs();
        if root.action_count() == 1 {
            found.fail(&root, root.obstacle(&self.settings));
        }
        Ok(root)
    }

    fn child(&mut self, parent: &Episode, action: usize, probability: f64) -> Result<Episode> {
        let child = parent.child(&mut self.resolver, &self.settings, action, probability)?;
        self.cutoffs |= child.cutoffs();
        Ok(child)
    }

    fn score<'a>(&mut self, episodes: impl Iterator<Item = &'a Episode>, policy: &mut dyn Policy) -> Result<Vec<f64>> {
        self.sets.clear();
        episodes.for_each(|episode| self.sets.push_episode(self.resolver.program(), episode));
        policy.log_probabilities(self.resolver.program(), &self.sets)
    }

    /// Keeps at each step the `width` most probable derivations that have not ended. A derivation that
    /// fails at once takes no place in the beam, up to `width` of them for each place.
    pub fn beam(&mut self, example: &Example, policy: &mut dyn Policy, width: usize) -> Result<Found> {
        let mut found = Found::new(true);
        let mut beam = vec![(self.root(Episode::default(), example, &mut found)?, 0.0)];
        while !beam.is_empty() {
            let scores = self.score(beam.iter().map(|(episode, _)| episode), policy)?;
            let mut candidates = Vec::with_capacity(scores.len());
            for (parent, (_, so_far)) in beam.iter().enumerate() {
                let own = scores[self.sets.actions(parent)].iter().enumerate().filter(|(_, score)| score.is_finite());
                candidates.extend(own.map(|(action, &score)| (so_far + score, parent, action, score)));
            }
            candidates.sort_by(|a, b| b.0.total_cmp(&a.0));
            let (mut next, mut tried, mut bytes) = (Vec::new(), 0, 0);
            for (total, parent, action, score) in candidates {
                let successor = self.sets.successor(self.sets.actions(parent).start + action);
                let has_room = next.len() < width && tried < width.saturating_mul(width);
                if !has_room && !self.sets.goals().get(successor).is_true() {
                    found.complete = false;
                    continue;
                }
                let parent = &beam[parent].0;
                let child = self.child(parent, action, score.exp().min(1.0))?;
                if child.outcome() == Some(Outcome::Proved) {
                    found.log_probability = log_add_exp(found.log_probability, total);
                }
                if let Some(child) = found.note(child, parent.derivation().len()) {
                    bytes += child.bytes();
                    next.push((child, total));
                }
                // This beam, the next one and the policy's copy are held together.
                self.settings.check_memory(3 * bytes)?;
                tried += 1;
            }
            beam = next;
        }
        Ok(found.sorted())
    }

    /// Plays `count` episodes by the policy.
    pub fn sample(
        &mut self,
        example: &Example,
        policy: &mut dyn Policy,
        count: usize,
        rng: &mut impl Rng,
    ) -> Result<Found> {
        let mut found = Found::new(false);
        let root = self.root(Episode::default(), example, &mut found)?;
        let first = self.score([&root].into_iter(), policy)?;
        let mut started = 0;
        while started < count {
            let (mut running, mut bytes) = (Vec::new(), 0);
            while started < count && running.len() < SAMPLED_TOGETHER && bytes < 1 << 24 {
                running.extend(self.draw(&root, &first, rng, &mut found)?.inspect(|child| bytes += child.bytes()));
                started += 1;
            }
            while !running.is_empty() {
                self.settings.check_memory(3 * running.iter().map(Episode::bytes).sum::<usize>())?;
                let scores = self.score(running.iter(), policy)?;
                for (set, parent) in std::mem::take(&mut running).iter().enumerate() {
                    running.extend(self.draw(parent, &scores[self.sets.actions(set)], rng, &mut found)?);
                }
            }
        }
        found.log_probability = (found.derivations.len() as f64 / count.max(1) as f64).ln();
        Ok(found.sorted())
    }

    /// Takes one random action, and gives the episode after it if that is still running.
    fn draw(
        &mut self,
        parent: &Episode,
        scores: &[f64],
        rng: &mut impl Rng,
        found: &mut Found,
    ) -> Result<Option<Episode>> {
        let mut left = rng.random::<f64>();
        let drawn = scores.iter().map(|score| score.exp()).enumerate().find(|(_, probability)| {
            left -= probability;
            left < 0.0
        });
        let Some((action, probability)) = drawn else { return Ok(None) };
        let child = self.child(parent, action, probability.min(1.0))?;
        Ok(found.note(child, parent.derivation().len()))
    }

    /// The number of proofs, counting each way of an action. As in Prolog, there is no loop memory, so only
    /// the limits end it. Each step counts as an inference against the budget.
    pub fn count_proofs(&mut self, example: &Example) -> Result<u64> {
        let (root, limit) = (example.goal.as_goal(), self.settings.budget.max_inferences);
        self.resolver.hide(hidden_fact(root, example.hide_fact));
        self.cutoffs = Cutoffs { max_depth: self.settings.max_depth == 0, ..Cutoffs::default() };
        if self.cutoffs.max_depth {
            return Ok(0);
        }
        let (levels, mut depth, mut deepest, mut proofs, mut steps) = (&mut self.levels, 0, 0, 0, 0);
        levels.resize_with(levels.len().max(2), Default::default);
        levels[0].1 = 0;
        self.resolver.step_viable(root, &mut levels[0].0)?;
        self.cutoffs |= levels[0].0.withheld().into();
        loop {
            if depth > deepest {
                deepest = depth;
                self.settings.check_memory(levels[..=depth].iter().map(|(level, _)| level.goals().bytes()).sum())?;
                levels.resize_with(levels.len().max(depth + 2), Default::default);
            }
            let [(successors, taken), (next, next_taken), ..] = &mut levels[depth..] else { unreachable!() };
            let Some(way) = successors.ways().get(*taken) else {
                let Some(above) = depth.checked_sub(1) else { return Ok(proofs) };
                depth = above;
                continue;
            };
            *taken += 1;
            let goal = successors.goal(way.successor as usize);
            if goal.is_true() {
                proofs += 1;
            } else if depth + 1 < self.settings.max_depth as usize {
                self.resolver.step_viable(goal, next)?;
                self.cutoffs |= next.withheld().into();
                (*next_taken, depth, steps) = (0, depth + usize::from(!next.ways().is_empty()), steps + 1);
                if steps > limit {
                    return Err(SolveError::from(Limit::Inferences(limit)).into());
                }
            } else {
                self.cutoffs.max_depth = true;
            }
        }
    }

    /// Tries the actions in clause order, as Prolog does, until the first proof or `max_expanded` goals.
    /// There is no policy, so every step has probability 1.
    pub fn depth_first(&mut self, example: &Example, max_expanded: u64) -> Result<Found> {
        let mut found = Found::new(false);
        let (mut path, mut deepest) = (vec![(self.root(Episode::lazy(), example, &mut found)?, 0)], 0);
        while found.first_proof.is_none() && found.expanded < max_expanded {
            let Some((parent, action)) = path.pop() else {
                found.complete = true;
                break;
            };
            if action + 1 < parent.action_count() {
                let child = self.child(&parent, action, 1.0)?;
                let child = found.note(child, parent.derivation().len());
                path.push((parent, action + 1));
                path.extend(child.map(|child| (child, 0)));
                if path.len() > deepest {
                    deepest = path.len();
                    self.settings.check_memory(path.iter().map(|(episode, _)| episode.bytes()).sum())?;
                }
            }
        }
        Ok(found)
    }
}
