//! The miner's settings, results and entry points.

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::{Graph, MAX_CHAIN_LENGTH, OpenQuery, Rule, RuleSet, Sampling, Step, Walker, chains, constants};

/// Why rules could not be mined or applied.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Error {
    /// A setting is out of range.
    #[error("the mining setting `{key}` must be {expected}")]
    Setting {
        /// The field of [`Settings`].
        key: &'static str,
        /// Its range.
        expected: &'static str,
    },
    /// A rule cannot be applied to the graph.
    #[error("rule {position} cannot be used: {reason}")]
    UnusableRule {
        /// The rule's place in the list, from 1.
        position: usize,
        /// What is wrong with it.
        reason: &'static str,
    },
    /// One walk was too long.
    #[error("one query follows more than {limit} paths (`max_paths`); raise that limit or use shorter rules")]
    TooManyPaths {
        /// The limit.
        limit: usize,
    },
    /// One relation has too many candidate rules.
    #[error(
        "one relation has more than {limit} candidate rules (`max_candidates`); \
         raise that limit, or lower `max_length` or `sample`"
    )]
    TooManyCandidates {
        /// The limit.
        limit: usize,
    },
}

/// What to mine, and how much work to spend on it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Settings {
    /// The most body atoms in a chain rule; 0 mines none.
    pub max_length: usize,
    /// Shorten chains, down to 2, until this many walks of their length start at the average fact; 0 never does.
    pub mean_walks: u64,
    /// The fewest facts that a chain rule must prove.
    pub min_support: u64,
    /// The lowest confidence of a chain rule.
    pub min_confidence: f64,
    /// Whether to mine `h(X,c) :- b(X,d)` and `h(X,c) :- b(X,A)` too, with either atom in either direction.
    pub constants: bool,
    /// The fewest facts that a rule with a constant must prove.
    pub constant_support: u64,
    /// The lowest confidence of a rule with a constant.
    pub constant_confidence: f64,
    /// Of each kind of rule, keep this many with the highest product of support and confidence; 0 keeps all.
    /// Half of the places are first shared equally among the relations.
    pub max_rules: usize,
    /// Look for chains between this many facts of each relation, and scale their support up; 0 takes all.
    pub sample: usize,
    /// Estimate the groundings of a chain from a sample of entities once this many are counted; 0 counts all.
    pub max_groundings: u64,
    /// The most paths that one query may follow.
    pub max_paths: usize,
    /// The most distinct chains that may link the facts of one relation.
    pub max_candidates: usize,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            max_length: 2,
            mean_walks: 0,
            min_support: 2,
            min_confidence: 0.01,
            constants: false,
            constant_support: 3,
            constant_confidence: 0.05,
            max_rules: 0,
            sample: 0,
            max_groundings: 0,
            max_paths: 20_000_000,
            max_candidates: 10_000_000,
        }
    }
}

impl Settings {
    /// Fails if a setting is out of range.
    pub fn validate(&self) -> Result<(), Error> {
        let checks = [
            (self.max_length <= MAX_CHAIN_LENGTH, "max_length", "at most 7"),
            ((0.0..=1.0).contains(&self.min_confidence), "min_confidence", "from 0 to 1"),
            ((0.0..=1.0).contains(&self.constant_confidence), "constant_confidence", "from 0 to 1"),
            (self.min_support > 0, "min_support", "at least 1"),
            (self.constant_support > 0, "constant_support", "at least 1"),
        ];
        checks.into_iter().try_for_each(|(ok, key, expected)| ok.then_some(()).ok_or(Error::Setting { key, expected }))
    }

    /// The length of the longest chains that are mined from `graph`: `max_length`, or less by `mean_walks`.
    pub fn length_for(&self, graph: &Graph) -> usize {
        let is_too_long = |length: &usize| self.mean_walks > 0 && mean_walks(graph, *length) > self.mean_walks as f64;
        (3..=self.max_length).find(is_too_long).map_or(self.max_length, |length| length - 1)
    }
}

/// How many walks of this length start at an end of the average fact.
pub fn mean_walks(graph: &Graph, length: usize) -> f64 {
    let entities = || 0..graph.entities() as u32;
    let degrees: Vec<f64> = entities().map(|entity| graph.degree(entity) as f64).collect();
    let mut walks = degrees.clone();
    for _ in 1..length {
        let onward = |entity| graph.neighbourhood(entity).flat_map(|(_, next)| next).map(|&next| walks[next as usize]);
        walks = entities().map(|entity| onward(entity).sum()).collect();
    }
    let from_facts: f64 = walks.iter().zip(&degrees).map(|(walks, degree)| walks * degree).sum();
    from_facts / degrees.iter().sum::<f64>().max(1.0)
}

/// How often a rule applies, and how often it is right.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Measures {
    /// The facts that the rule proves from other facts.
    pub support: u64,
    /// The distinct triples that the rule proves.
    pub groundings: u64,
    /// False if either count was estimated from a sample.
    pub exact: bool,
}

impl Measures {
    /// The share of the proved triples that are facts.
    pub fn confidence(self) -> f64 {
        self.support as f64 / self.groundings.max(1) as f64
    }
}

/// A rule with its measures.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct MinedRule {
    /// The rule.
    pub rule: Rule,
    /// Its support and groundings.
    pub measures: Measures,
}

/// Mines the rules that `settings` asks for, ordered by head relation and then by falling confidence.
///
/// The result depends on `seed` only if `sample` or `max_groundings` takes effect, and never on the thread count.
pub fn mine(graph: &Graph, settings: &Settings, seed: u64) -> Result<Vec<MinedRule>, Error> {
    mine_sampled(graph, settings, Sampling::default(), seed, &mut |_| ())
}

/// As [`mine`], sampling through hubs. `report` hears the share of the work that is done.
pub fn mine_sampled(
    graph: &Graph,
    settings: &Settings,
    sampling: Sampling,
    seed: u64,
    report: &mut dyn FnMut(f64),
) -> Result<Vec<MinedRule>, Error> {
    settings.validate()?;
    let settings = &Settings { max_length: settings.length_for(graph), ..settings.clone() };
    let mut mined = chains::mine(graph, settings, sampling, seed, report)?;
    keep_best(&mut mined, settings.max_rules);
    if settings.constants {
        let mut with_constants = constants::mine(graph, settings)?;
        keep_best(&mut with_constants, settings.max_rules);
        mined.append(&mut with_constants);
    }
    mined.sort_unstable_by(|a, b| {
        let by_confidence = b.measures.confidence().total_cmp(&a.measures.confidence());
        let by_relation = a.rule.head.relation.cmp(&b.rule.head.relation);
        by_relation.then(by_confidence).then(b.measures.support.cmp(&a.measures.support)).then(a.rule.cmp(&b.rule))
    });
    Ok(mined)
}

/// Keeps `count` rules. The relations take turns at half of the places, so that the frequent ones starve no other.
fn keep_best(mined: &mut Vec<MinedRule>, count: usize) {
    if count == 0 || mined.len() <= count {
        return;
    }
    let worth = |mined: &MinedRule| mined.measures.support as f64 * mined.measures.confidence();
    mined.sort_unstable_by(|a, b| worth(b).total_cmp(&worth(a)).then_with(|| a.rule.cmp(&b.rule)));

    let mut seen = hashbrown::HashMap::<u32, usize>::new();
    let turn = |mined: MinedRule| (*seen.entry(mined.rule.head.relation).and_modify(|n| *n += 1).or_default(), mined);
    let mut turns: Vec<(usize, MinedRule)> = mined.drain(..).map(turn).collect();
    let quota = count.div_ceil(2 * seen.len());
    turns.sort_by_key(|&(turn, _)| turn.min(quota));
    mined.extend(turns.into_iter().take(count).map(|(_, mined)| mined));
}

/// Counts the support and the groundings of rules that came from elsewhere.
pub fn measure(graph: &Graph, rules: &RuleSet, max_paths: usize) -> Result<Vec<Measures>, Error> {
    let mut measures = vec![Measures { support: 0, groundings: 0, exact: true }; rules.rules().len()];
    let mut heads: Vec<u32> = rules.rules().iter().map(|rule| rule.head.relation).collect();
    heads.sort_unstable();
    heads.dedup();
    let count = |relation: u32| {
        let mut counts = hashbrown::HashMap::<u32, (u64, u64)>::new();
        let mut walker = Walker::new(graph, max_paths);
        for anchor in 0..graph.entities() as u32 {
            let query = OpenQuery { anchor, step: Step::forward(relation) };
            let facts = graph.neighbours(anchor, query.step);
            walker.fire(rules, query, None, |firings| {
                let (support, groundings) = counts.entry(firings[0].rule).or_default();
                *support += firings.iter().filter(|firing| facts.binary_search(&firing.answer).is_ok()).count() as u64;
                *groundings += firings.len() as u64;
            })?;
        }
        Ok(counts)
    };
    let counts: Vec<_> = heads.into_par_iter().map(count).collect::<Result<_, Error>>()?;
    for (rule, (support, groundings)) in counts.into_iter().flatten() {
        measures[rule as usize] = Measures { support, groundings, exact: true };
    }
    Ok(measures)
}
