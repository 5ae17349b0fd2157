//! Mining chain rules: the paths that link the ends of facts give the support, and a trie walk the groundings.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};

use hashbrown::HashMap;
use rand::SeedableRng;
use rand::seq::SliceRandom;
use rand_xoshiro::Xoshiro256PlusPlus;
use rayon::prelude::*;

use super::trie::Trie;
use super::walker::Budget;
use super::{Edge, Error, Graph, MAX_CHAIN_LENGTH, Measures, MinedRule, Rule, Sampling, Settings, Step, Walker};

/// Where paths were sampled, a long chain must link this many facts, or one in a hundred.
const RARE: u64 = 5;

/// The steps of a chain, padded to a fixed width so that millions can be counted without allocating.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
struct Body {
    steps: [Step; MAX_CHAIN_LENGTH],
    length: u32,
}

impl Body {
    const EMPTY: Self = Self { steps: [Step::from_index(0); MAX_CHAIN_LENGTH], length: 0 };

    fn then(mut self, step: Step) -> Self {
        self.steps[self.length as usize] = step;
        self.length += 1;
        self
    }

    fn steps(&self) -> &[Step] {
        &self.steps[..self.length as usize]
    }
}

/// A rule whose support is known and whose groundings are not.
struct Candidate {
    body: Body,
    relation: u32,
    support: u64,
    exact: bool,
}

pub(super) fn mine(
    graph: &Graph,
    settings: &Settings,
    sampling: Sampling,
    seed: u64,
    report: &mut dyn FnMut(f64),
) -> Result<Vec<MinedRule>, Error> {
    if settings.max_length == 0 {
        return Ok(Vec::new());
    }
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
    let mut candidates = Vec::new();
    for relation in 0..graph.relations() as u32 {
        let mut facts: Vec<Edge> = graph.edges(Step::forward(relation)).filter(|fact| fact.from != fact.to).collect();
        let all = facts.len();
        if settings.sample > 0 && all > settings.sample {
            facts.shuffle(&mut rng);
            facts.truncate(settings.sample);
        }
        let links = count_links(graph, &facts, settings, sampling)?;
        // Through hubs nearly every long body links a few facts, and counting the groundings of them all takes hours.
        let is_rare = |body: Body, count: u64| {
            !links.exact && body.length > 2 && count < (facts.len() as u64).div_ceil(100).min(RARE)
        };
        let frequent =
            links.counts.into_iter().filter(|&(body, count)| count >= settings.min_support && !is_rare(body, count));
        candidates.extend(frequent.map(|(body, count)| Candidate {
            body,
            relation,
            support: count * all as u64 / facts.len() as u64,
            exact: facts.len() == all && links.exact,
        }));
        report(0.5 * f64::from(relation + 1) / graph.relations() as f64);
    }
    candidates.sort_unstable_by_key(|candidate| (candidate.body, candidate.relation));
    let by_body: Vec<&[Candidate]> = candidates.chunk_by(|a, b| a.body == b.body).collect();
    let groundings =
        count_groundings(graph, &by_body, settings, sampling, &mut rng, &mut |done| report(0.5 + 0.5 * done))?;

    let mut mined = Vec::new();
    for (candidates, (groundings, exact)) in by_body.into_iter().zip(groundings) {
        for &Candidate { body, relation, support, exact: exact_support } in candidates {
            let measures = Measures { support, groundings: groundings.max(support), exact: exact && exact_support };
            if measures.confidence() >= settings.min_confidence {
                mined.push(MinedRule { rule: Rule::chain(relation, body.steps()), measures });
            }
        }
    }
    Ok(mined)
}

/// For each body, how many facts it links without using the fact itself.
struct Links {
    counts: HashMap<Body, u64>,
    /// False if some paths were passed over, so that the counts are lower bounds.
    exact: bool,
}

fn count_links(graph: &Graph, facts: &[Edge], settings: &Settings, sampling: Sampling) -> Result<Links, Error> {
    let mut counts = HashMap::new();
    let mut exact = true;
    for block in facts.chunks(512) {
        let linker = || Linker::new(graph, settings, sampling);
        let links = block.par_iter().with_min_len(32).map_init(linker, |linker, &fact| linker.bodies(fact));
        for (bodies, are_all) in links.collect::<Result<Vec<_>, _>>()? {
            bodies.into_iter().for_each(|body| *counts.entry(body).or_default() += 1);
            exact &= are_all;
        }
        if counts.len() > settings.max_candidates {
            return Err(Error::TooManyCandidates { limit: settings.max_candidates });
        }
    }
    Ok(Links { counts, exact })
}

/// Finds the paths between the ends of a fact: depth first from one end, pruned by distances from the other.
struct Linker<'a> {
    graph: &'a Graph,
    settings: &'a Settings,
    sampling: Sampling,
    /// Whether no path of the current fact was passed over.
    exact: bool,
    /// The distance to the fact's tail, or one more than the radius for entities that are further.
    distances: Vec<u8>,
    /// The entities within the radius.
    near: Vec<u32>,
    path: Vec<u32>,
    found: hashbrown::HashSet<Body>,
}

impl<'a> Linker<'a> {
    fn new(graph: &'a Graph, settings: &'a Settings, sampling: Sampling) -> Self {
        let distances = vec![settings.max_length as u8 / 2 + 1; graph.entities()];
        Self {
            graph,
            settings,
            sampling,
            exact: true,
            distances,
            near: Vec::new(),
            path: Vec::new(),
            found: Default::default(),
        }
    }

    /// The bodies that link the fact, and whether those are all.
    fn bodies(&mut self, fact: Edge) -> Result<(Vec<Body>, bool), Error> {
        self.exact = true;
        self.measure_distances(fact);
        self.path.clear();
        self.found.clear();
        self.extend(fact.from, Body::EMPTY, fact.to, &mut Budget::new(self.settings.max_paths))?;
        self.found.remove(&Body::EMPTY.then(fact.step));
        Ok((self.found.drain().collect(), self.exact))
    }

    fn measure_distances(&mut self, fact: Edge) {
        let far = self.settings.max_length as u8 / 2 + 1;
        self.near.drain(..).for_each(|entity| self.distances[entity as usize] = far);
        self.distances[fact.to as usize] = 0;
        self.near.push(fact.to);
        let mut visited = 0;
        while let Some(&entity) = self.near.get(visited) {
            let distance = self.distances[entity as usize] + 1;
            if distance == far {
                break;
            }
            for &next in self.graph.neighbourhood(entity).flat_map(|(_, neighbours)| neighbours) {
                // No path comes back to the fact's head, so it is no short cut.
                if next != fact.from && self.distances[next as usize] == far {
                    self.distances[next as usize] = distance;
                    self.near.push(next);
                }
            }
            visited += 1;
        }
    }

    fn extend(&mut self, entity: u32, body: Body, target: u32, budget: &mut Budget) -> Result<(), Error> {
        let left = self.settings.max_length - body.length as usize - 1;
        let adjacent = self.path.is_empty() || self.distances[entity as usize] == 1;
        self.path.push(entity);
        for (step, neighbours) in self.graph.neighbourhood(entity) {
            budget.spend(if left == 0 { 1 } else { neighbours.len() })?;
            if adjacent && neighbours.binary_search(&target).is_ok() {
                self.found.insert(body.then(step));
            }
            if left > 0 {
                // Neighbours by one step are alike, so a few of them show most of the bodies that all would.
                let mut allowance = self.sampling.limit(if left == 1 { 256 } else { 32 });
                for &next in neighbours {
                    if (1..=left).contains(&usize::from(self.distances[next as usize])) && !self.path.contains(&next) {
                        if allowance == 0 {
                            self.exact = false;
                            break;
                        }
                        allowance -= 1;
                        self.extend(next, body.then(step), target, budget)?;
                    }
                }
            }
        }
        self.path.pop();
        Ok(())
    }
}

/// The number of pairs that each body links, and whether that number is exact.
///
/// Start entities are visited in random order, in ever larger blocks. A body leaves the trie once its count rules out
/// `min_confidence` or passes `max_groundings`, so the work for one body is bounded, and rare ones are counted exactly.
fn count_groundings(
    graph: &Graph,
    by_body: &[&[Candidate]],
    settings: &Settings,
    sampling: Sampling,
    rng: &mut Xoshiro256PlusPlus,
    report: &mut dyn FnMut(f64),
) -> Result<Vec<(u64, bool)>, Error> {
    let mut starts: Vec<u32> = (0..graph.entities() as u32).filter(|&entity| graph.degree(entity) > 0).collect();
    starts.shuffle(rng);
    let counts: Vec<AtomicU64> = by_body.iter().map(|_| AtomicU64::new(0)).collect();
    let mut results = vec![(0, true); by_body.len()];
    let mut live: Vec<usize> = (0..by_body.len()).collect();
    let sampled = AtomicBool::new(false);
    let mut visited = 0;
    while visited < starts.len() && !live.is_empty() {
        let block = &starts[visited..(2 * visited).max(64).min(starts.len())];
        let trie = Trie::new(live.iter().map(|&body| (by_body[body][0].body.steps(), body as u32)).collect());
        block.par_iter().with_min_len(16).try_for_each_init(
            || Walker::new(graph, settings.max_paths).sampling(sampling),
            |walker, &start| {
                walker.walk(&trie, start, None, &mut Budget::new(settings.max_paths), |firings| {
                    counts[firings[0].rule as usize].fetch_add(firings.len() as u64, Ordering::Relaxed);
                })?;
                sampled.fetch_or(walker.was_sampled(), Ordering::Relaxed);
                Ok(())
            },
        )?;
        visited += block.len();
        report((visited as f64).ln_1p() / (starts.len() as f64).ln_1p());
        let exact = visited == starts.len() && !sampled.load(Ordering::Relaxed);
        live.retain(|&body| {
            let count = counts[body].load(Ordering::Relaxed);
            results[body] = ((count as f64 * starts.len() as f64 / visited as f64) as u64, exact);
            let hopeful =
                by_body[body].iter().any(|rule| rule.support as f64 / count as f64 >= settings.min_confidence);
            hopeful && (settings.max_groundings == 0 || count < settings.max_groundings)
        });
    }
    Ok(results)
}
