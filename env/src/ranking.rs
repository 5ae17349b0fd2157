//! The ranking protocol for knowledge graphs, for scores from anywhere.
//!
//! The head and the tail of a triple are ranked separately, each against corruptions of that triple that
//! are no known fact. A tie gets the mean of its best and worst rank: all that a prover cannot prove
//! ties, so any other rule would flatter it.
//!
//! ```
//! use prooflog_env::ranking::{Negatives, Protocol, Side};
//!
//! let protocol = Protocol::new([[0, 0, 1], [0, 0, 2]], 5, Negatives::All, 0);
//! assert_eq!(protocol.corruptions([0, 0, 1], Side::Tail), [0, 3, 4]);
//! assert_eq!(protocol.rank([0, 0, 1], Side::Tail, |_| 0.0), 2.5);
//! ```

use std::fmt;
use std::str::FromStr;

use rand::SeedableRng;
use rand_xoshiro::Xoshiro256PlusPlus;
use serde::{Deserialize, Serialize};

/// The numbers of a head, a relation and a tail.
pub type Triple = [u32; 3];

/// The end of a triple that is asked for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Side {
    /// The first argument.
    Head,
    /// The second.
    Tail,
}

impl Side {
    /// Both sides.
    pub const BOTH: [Side; 2] = [Side::Head, Side::Tail];

    /// The entity at this end.
    #[inline]
    pub fn answer(self, [head, _, tail]: Triple) -> u32 {
        if self == Side::Head { head } else { tail }
    }

    /// The entity at the other end.
    #[inline]
    pub fn anchor(self, [head, _, tail]: Triple) -> u32 {
        if self == Side::Head { tail } else { head }
    }

    /// The triple with `entity` at this end.
    #[inline]
    pub fn replace(self, [head, relation, tail]: Triple, entity: u32) -> Triple {
        if self == Side::Head { [entity, relation, tail] } else { [head, relation, entity] }
    }
}

/// How many corruptions each side is ranked against. It reads and prints as a number or `all`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Negatives {
    /// Every one: full ranking.
    All,
    /// This many distinct ones, or all if there are fewer.
    Sampled(usize),
}

impl FromStr for Negatives {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        match text.parse() {
            Ok(count @ 1..) => Ok(Negatives::Sampled(count)),
            _ if text == "all" => Ok(Negatives::All),
            _ => Err("expected a number above 0, or `all`"),
        }
    }
}

impl fmt::Display for Negatives {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Negatives::All => out.write_str("all"),
            Negatives::Sampled(count) => write!(out, "{count}"),
        }
    }
}

/// The known answers at one end, sorted by question. A hash map with a list for each question takes several times the
/// memory, since most questions have one answer.
#[derive(Clone, Debug)]
struct Answers {
    /// The question that each entity answers.
    questions: Vec<u64>,
    entities: Vec<u32>,
}

impl Answers {
    fn question(triple: Triple, side: Side) -> u64 {
        u64::from(triple[1]) << 32 | u64::from(side.anchor(triple))
    }

    fn new(triples: &mut Vec<Triple>, side: Side) -> Self {
        let pair = |&triple: &Triple| (Self::question(triple, side), side.answer(triple));
        triples.sort_unstable_by_key(pair);
        triples.dedup();
        let (questions, entities) = triples.iter().map(pair).unzip();
        Answers { questions, entities }
    }

    fn to(&self, question: u64) -> &[u32] {
        let first = self.questions.partition_point(|&other| other < question);
        let end = self.questions.partition_point(|&other| other <= question);
        &self.entities[first..end]
    }
}

/// Which corruptions a triple is ranked against. It prints as a description for beside a figure.
#[derive(Clone, Debug)]
pub struct Protocol {
    /// One for each side.
    known: [Answers; 2],
    entities: u32,
    negatives: Negatives,
    seed: u64,
}

impl Protocol {
    /// The protocol over entities `0..entities` that filters out `known`: the triples of all the splits.
    pub fn new(known: impl IntoIterator<Item = Triple>, entities: usize, negatives: Negatives, seed: u64) -> Self {
        let mut triples = known.into_iter().collect();
        let known = Side::BOTH.map(|side| Answers::new(&mut triples, side));
        Protocol { known, entities: entities as u32, negatives, seed }
    }

    /// How many corruptions it takes.
    pub fn negatives(&self) -> Negatives {
        self.negatives
    }

    /// The entities, in order, that make a known triple when put at this end.
    pub fn known(&self, triple: Triple, side: Side) -> &[u32] {
        self.known[side as usize].to(Answers::question(triple, side))
    }

    /// The entities, in order, that the answer is ranked against. They depend on the seed and the triple alone.
    pub fn corruptions(&self, triple: Triple, side: Side) -> Vec<u32> {
        let mut barred = self.known(triple, side).to_vec();
        if let Err(at) = barred.binary_search(&side.answer(triple)) {
            barred.insert(at, side.answer(triple));
        }
        barred.retain(|&entity| entity < self.entities);
        let free = self.entities - barred.len() as u32;
        let mut chosen: Vec<u32> = match self.negatives {
            Negatives::Sampled(count) if count < free as usize => {
                let mix =
                    |seed: u64, part: u32| (seed.rotate_left(23) ^ u64::from(part)).wrapping_mul(0x9E37_79B9_7F4A_7C15);
                let seed = triple.into_iter().chain([side as u32]).fold(self.seed, mix);
                let drawn =
                    rand::seq::index::sample(&mut Xoshiro256PlusPlus::seed_from_u64(seed), free as usize, count);
                let mut drawn: Vec<_> = drawn.iter().map(|nth| nth as u32).collect();
                drawn.sort_unstable();
                drawn
            }
            _ => (0..free).collect(),
        };
        // From the nth entity that is not barred to its number.
        let mut passed = 0;
        for entity in &mut chosen {
            while barred.get(passed as usize).is_some_and(|&next| next <= *entity + passed) {
                passed += 1;
            }
            *entity += passed;
        }
        chosen
    }

    /// The rank of the answer, from 1, given the score of each entity at that end. Higher is better.
    pub fn rank(&self, triple: Triple, side: Side, mut score: impl FnMut(u32) -> f64) -> f64 {
        rank_among(score(side.answer(triple)), self.corruptions(triple, side).into_iter().map(score))
    }
}

impl fmt::Display for Protocol {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self.negatives {
            Negatives::All => write!(out, "full ranking among {} entities", self.entities)?,
            Negatives::Sampled(count) => write!(out, "{count} negatives a side, seed {}", self.seed)?,
        }
        out.write_str(", filtered, ties at their mean rank")
    }
}

/// The rank, from 1, of a score among others. A comparison with NaN counts against the answer.
pub fn rank_among(answer: f64, others: impl IntoIterator<Item = f64>) -> f64 {
    let halves = |other: f64| 2 - u64::from(other <= answer) - u64::from(other < answer);
    1.0 + others.into_iter().map(halves).sum::<u64>() as f64 / 2.0
}

/// The usual figures of a list of ranks.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Summary {
    /// The mean reciprocal rank.
    pub mrr: f64,
    /// The share of ranks that are 1.
    pub hits_at_1: f64,
    /// The share that are at most 3.
    pub hits_at_3: f64,
    /// The share that are at most 10.
    pub hits_at_10: f64,
}

impl Summary {
    /// The figures of these ranks; all 0 if there are none.
    pub fn of(ranks: &[f64]) -> Self {
        let mean =
            |of: &dyn Fn(f64) -> f64| ranks.iter().fold(0.0, |sum, &rank| sum + of(rank)) / ranks.len().max(1) as f64;
        let hits = |top: f64| mean(&|rank| f64::from(rank <= top));
        Summary { mrr: mean(&f64::recip), hits_at_1: hits(1.0), hits_at_3: hits(3.0), hits_at_10: hits(10.0) }
    }
}
