//! The triples that a graph's rules derive: the only ones worth building a goal graph for.

use hashbrown::{HashMap, HashSet};
use prooflog_datasets::{Arg, Atom, Dataset, RelationId, Rule};
use prooflog_env::Settings;
use prooflog_env::ranking::{Side, Triple};
use prooflog_experiment::{Error, Result};
use prooflog_logic::{Query, Term};
use prooflog_tensor::datalog;

/// Past this many levels of nested rules, the whole least model stands in for the levels.
const MOST_LEVELS: u32 = 8;
/// The Datalog engine may take this many bytes for each fact of `max_derived`, and at least its default.
const BYTES_PER_FACT: usize = 64;

/// Every triple that has a proof within the limits, and perhaps some more.
pub(super) struct Derived(HashMap<(Side, u32, u32), Vec<u32>>);

/// The relation that holds what at most `level` nested rules derive of another.
fn at_level(relation: &str, level: u32) -> String {
    if level == 0 { relation.into() } else { format!("{relation} (level {level})") }
}

/// A copy of the rules for each level, whose bodies read the level below. A relation in no head has one level.
fn unrolled(rules: &[Rule], heads: &HashSet<&str>, levels: u32) -> Vec<Rule> {
    let raised = |atom: &Atom, level| match heads.contains(&*atom.relation) {
        true => Atom { relation: at_level(&atom.relation, level), ..atom.clone() },
        false => atom.clone(),
    };
    let carries = heads.iter().map(|&relation| {
        let atom = Atom { relation: relation.into(), args: [Arg::Var(0), Arg::Var(1)] };
        Rule::new(atom.clone(), vec![atom])
    });
    let mut unrolled = Vec::new();
    for rule in rules.iter().cloned().chain(carries) {
        unrolled.extend((1..=levels).map(|level| Rule {
            head: raised(&rule.head, level),
            body: rule.body.iter().map(|atom| raised(atom, level - 1)).collect(),
            ..rule.clone()
        }));
    }
    unrolled
}

impl Derived {
    pub fn new(dataset: &Dataset, env: &Settings, max_derived: usize) -> Result<Self> {
        let heads: HashSet<&str> = dataset.rules.iter().map(|rule| &*rule.head.relation).collect();
        let levels = env.rule_depth.map_or(u32::MAX, u32::from).min(env.max_depth);
        let levels = (levels <= MOST_LEVELS).then_some(levels);
        let mut copy = Dataset::new(dataset.vocabulary.clone(), dataset.train.clone(), Vec::new(), Vec::new());
        copy.rules = levels.map_or_else(|| dataset.rules.clone(), |levels| unrolled(&dataset.rules, &heads, levels));
        let (program, symbols) = copy.program()?;

        let too_many = || {
            Error::Limit(format!(
                "the rules derive more than {max_derived} facts (max_derived); bound them with rule_depth"
            ))
        };
        let failed = |error: datalog::Error| match error.is_limit() {
            true => too_many(),
            false => Error::Invalid(error.kind().to_string()),
        };
        let mut limits = datalog::Settings::default();
        limits.max_memory = limits.max_memory.max(max_derived.saturating_mul(BYTES_PER_FACT) >> 20);
        limits.max_steps = (max_derived as u64).saturating_mul(100);
        let mut model = datalog::Model::new(&program, limits).map_err(failed)?;

        let terms = program.terms();
        let mut answers = HashMap::<_, Vec<u32>>::new();
        let mut count = 0;
        for (relation, name) in (0..).map(RelationId).zip(dataset.vocabulary.relations.iter()) {
            let functor = terms.functor(&at_level(name, levels.filter(|_| heads.contains(name)).unwrap_or(0)), 2);
            if program.clauses_of(functor).len() == 0 {
                continue;
            }
            let query = Query::from_term(terms, terms.compound(functor.name(), &[Term::var(0), Term::var(1)]))?;
            let found = model.answers(&query).map_err(failed)?;
            count += found.len();
            if count > max_derived as u64 {
                return Err(too_many());
            }
            // A constant that only the rules have is no answer.
            for row in found.rows() {
                let [Some(head), Some(tail)] = [0, 1].map(|at| symbols.entity(row[at])) else { continue };
                let triple = [head.0, relation.0, tail.0];
                for side in Side::BOTH {
                    answers.entry((side, relation.0, side.anchor(triple))).or_default().push(side.answer(triple));
                }
            }
        }
        answers.values_mut().for_each(|answers| answers.sort_unstable());
        Ok(Derived(answers))
    }

    /// The entities, in order, that make a derived triple when put at this end.
    pub fn answers(&self, triple: Triple, side: Side) -> &[u32] {
        self.0.get(&(side, triple[1], side.anchor(triple))).map_or(&[], Vec::as_slice)
    }
}
