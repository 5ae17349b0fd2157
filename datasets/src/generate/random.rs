//! A graph with no structure, for measuring time and memory.

use std::path::Path;

use hashbrown::HashSet;
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::require;
use crate::{Arg, Atom, Dataset, Result, Rule, Vocabulary};

/// Distinct triples drawn uniformly, and one random rule `r(X,Y) :- s(X,A), t(A,Y)` for each relation.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct RandomGraph {
    /// The number of entities to draw from.
    pub entities: u32,
    /// The number of relations to draw from.
    pub relations: u32,
    /// The number of facts in all splits together. Valid and test get 1% each.
    pub facts: usize,
    /// The seed.
    pub seed: u64,
}

impl Default for RandomGraph {
    fn default() -> Self {
        Self { entities: 10_000, relations: 20, facts: 100_000, seed: 0 }
    }
}

impl RandomGraph {
    /// Writes the dataset folder.
    pub fn write(&self, folder: impl AsRef<Path>) -> Result<()> {
        self.dataset()?.write(folder)
    }

    /// The dataset.
    pub fn dataset(&self) -> Result<Dataset> {
        let possible = u128::from(self.entities).pow(2) * u128::from(self.relations);
        require((1..=200_000_000).contains(&self.facts), "a random graph has from 1 to 200,000,000 facts")?;
        require(
            2 * self.facts as u128 <= possible,
            "the facts may be at most half of entities * entities * relations",
        )?;
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(self.seed);
        let mut vocabulary = Vocabulary::default();
        let (mut facts, mut seen) = (Vec::with_capacity(self.facts), HashSet::with_capacity(self.facts));
        while facts.len() < self.facts {
            let drawn @ [head, relation, tail] =
                [self.entities, self.relations, self.entities].map(|n| rng.random_range(0..n));
            if seen.insert(drawn) {
                facts.push(vocabulary.triple(&format!("e{head}"), &format!("r{relation}"), &format!("e{tail}")));
            }
        }
        drop(seen);
        let relations: Vec<&str> = vocabulary.relations.iter().collect();
        let atom = |relation: &str, args: [u32; 2]| Atom { relation: relation.into(), args: args.map(Arg::Var) };
        let mut any = || relations[rng.random_range(0..relations.len())];
        let rule = |head: &&str| Rule::new(atom(head, [0, 1]), vec![atom(any(), [0, 2]), atom(any(), [2, 1])]);
        let rules = relations.iter().map(rule).collect();
        let mut dataset = Dataset::new(vocabulary, facts, Vec::new(), Vec::new());
        dataset.rules = rules;
        dataset.hold_out(0.01, 0.01, self.seed)?;
        Ok(dataset)
    }
}
