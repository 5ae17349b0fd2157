//! A task on which choosing well matters: most paths through a layered graph miss the target.

use std::collections::BTreeSet;
use std::io::Write;
use std::path::Path;

use rand::SeedableRng;
use rand::seq::{SliceRandom, index};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::require;
use crate::write::write_file;
use crate::{Result, Split};

const RULES: &str = "reach(X, X).\nreach(X, Y) :- edge(X, Z), reach(Z, Y).\n";

/// A program for `reach(Source, Target)` over a layered graph, and labelled queries from its first layer to its last.
///
/// The pairs are split 8:1:1, so the graph is seen in training and the held-out pairs are not. Each source has as
/// many unreachable targets, labelled 0, as reachable ones, if there are that many.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Reachability {
    /// The number of nodes in each layer. Nodes are named `a0`, `a1`, ... in the first, `b0`, ... in the second.
    pub layers: Vec<usize>,
    /// The number of edges from each node to the next layer.
    pub branching: usize,
    /// The seed.
    pub seed: u64,
}

impl Default for Reachability {
    fn default() -> Self {
        Self { layers: vec![120, 12, 24, 48], branching: 3, seed: 0 }
    }
}

fn node(layer: usize, index: usize) -> String {
    format!("{}{index}", char::from(b'a' + layer as u8))
}

impl Reachability {
    /// Writes `program.pl`, `train.txt`, `valid.txt` and `test.txt`.
    pub fn write(&self, folder: impl AsRef<Path>) -> Result<()> {
        let Self { layers, branching, seed } = self;
        require((2..=26).contains(&layers.len()), "a reachability task has from 2 to 26 layers")?;
        require(layers.iter().all(|nodes| (1..=10_000).contains(nodes)), "a layer has from 1 to 10,000 nodes")?;
        let narrowest = layers[1..].iter().copied().min().unwrap_or(0);
        require((1..=narrowest).contains(branching), "the branching must be from 1 to the size of every later layer")?;
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(*seed);
        let mut successors = |pair: &[usize]| -> Vec<Vec<usize>> {
            (0..pair[0]).map(|_| index::sample(&mut rng, pair[1], *branching).into_vec()).collect()
        };
        let edges: Vec<_> = layers.windows(2).map(&mut successors).collect();
        write_file(folder.as_ref(), "program.pl", |out| {
            writeln!(out, "{RULES}")?;
            for (layer, nodes) in edges.iter().enumerate() {
                for (from, to) in nodes.iter().enumerate().flat_map(|(from, to)| to.iter().map(move |&to| (from, to))) {
                    writeln!(out, "edge({}, {}).", node(layer, from), node(layer + 1, to))?;
                }
            }
            Ok(())
        })?;

        let last = layers.len() - 1;
        let mut queries = Vec::new();
        for source in 0..layers[0] {
            let step = |nodes: BTreeSet<usize>, layer: &Vec<Vec<usize>>| {
                nodes.iter().flat_map(|&n| layer[n].clone()).collect()
            };
            let reached = edges.iter().fold(BTreeSet::from([source]), step);
            let mut missed: Vec<usize> = (0..layers[last]).filter(|target| !reached.contains(target)).collect();
            missed.shuffle(&mut rng);
            queries.extend(missed.into_iter().take(reached.len()).map(|target| (0, source, target)));
            queries.extend(reached.into_iter().map(|target| (1, source, target)));
        }
        queries.shuffle(&mut rng);
        let (test, rest) = queries.split_at(queries.len() / 10);
        let (valid, train) = rest.split_at(test.len());
        Split::ALL.into_iter().zip([train, valid, test]).try_for_each(|(split, queries)| {
            write_file(folder.as_ref(), &format!("{split}.txt"), |out| {
                queries.iter().try_for_each(|&(label, source, target)| {
                    writeln!(out, "{label} :: reach({}, {}).", node(0, source), node(last, target))
                })
            })
        })
    }
}
