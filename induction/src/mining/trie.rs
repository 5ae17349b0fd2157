//! A prefix trie of chain bodies, and the walk that follows all of them at once.

use std::ops::Range;

use super::walker::{Budget, Tally};
use super::{Edge, Error, Firing, Graph, MAX_CHAIN_LENGTH, Sampling, Step};

#[derive(Clone, Debug)]
struct Node {
    step: Step,
    /// The label of the body that ends here.
    label: Option<u32>,
    children: Range<u32>,
}

/// Bodies that begin alike share nodes, so the paths along a common prefix are found once.
#[derive(Clone, Debug)]
pub(super) struct Trie {
    /// Siblings are adjacent. Node 0 is the root, whose step means nothing.
    nodes: Vec<Node>,
}

/// A path from the anchor that meets no entity twice.
#[derive(Clone, Copy, Debug)]
pub(super) struct Path {
    /// The entities in order. Unused places repeat the anchor, so membership is one fixed-width comparison.
    entities: [u32; MAX_CHAIN_LENGTH],
    reach: f32,
}

/// What stays the same throughout one walk.
pub(super) struct Walk<'a, 'g, F> {
    pub graph: &'g Graph,
    pub hidden: Option<Edge>,
    pub sampling: Sampling,
    pub was_sampled: &'a mut bool,
    pub branches: &'a mut Vec<(usize, &'g [u32])>,
    pub tally: &'a mut Tally,
    pub budget: &'a mut Budget,
    /// Receives the firings of one label at a time.
    pub emit: F,
}

impl Trie {
    /// `bodies` are distinct, each with 1 to [`MAX_CHAIN_LENGTH`] steps and a label.
    pub fn new(mut bodies: Vec<(&[Step], u32)>) -> Self {
        bodies.sort_unstable();
        let mut trie = Self { nodes: vec![Node { step: Step::forward(0), label: None, children: 0..0 }] };
        trie.grow(0, &bodies, 0);
        trie
    }

    fn grow(&mut self, node: usize, mut bodies: &[(&[Step], u32)], depth: usize) {
        if let Some(((steps, label), longer)) = bodies.split_first()
            && steps.len() == depth
        {
            self.nodes[node].label = Some(*label);
            bodies = longer;
        }
        let groups = || bodies.chunk_by(|a, b| a.0[depth] == b.0[depth]);
        let first = self.nodes.len();
        self.nodes.extend(groups().map(|group| Node { step: group[0].0[depth], label: None, children: 0..0 }));
        self.nodes[node].children = first as u32..self.nodes.len() as u32;
        for (offset, group) in groups().enumerate() {
            self.grow(first + offset, group, depth + 1);
        }
    }

    /// Follows every body from `anchor` under object identity. `frontiers` is scratch space.
    pub fn walk(
        &self,
        anchor: u32,
        frontiers: &mut [Vec<Path>; MAX_CHAIN_LENGTH],
        walk: &mut Walk<impl FnMut(&[Firing])>,
    ) -> Result<(), Error> {
        let start = [Path { entities: [anchor; MAX_CHAIN_LENGTH], reach: 1.0 }];
        self.descend(&self.nodes[0], 0, &start, 1.0, frontiers, walk)
    }

    /// Extends `paths`, which have taken the `depth` steps down to `node`, by the step of each child. Each stands
    /// for `weight` paths, which is 1 unless they are a sample.
    fn descend(
        &self,
        node: &Node,
        depth: usize,
        paths: &[Path],
        weight: f32,
        frontiers: &mut [Vec<Path>],
        walk: &mut Walk<impl FnMut(&[Firing])>,
    ) -> Result<(), Error> {
        let Some((longer, deeper)) = frontiers.split_first_mut() else { return Ok(()) };
        let graph = walk.graph;
        let possible = paths.iter().fold(0, |filter, path| filter | graph.step_filter(path.entities[depth]));
        for child in &self.nodes[node.children.start as usize..node.children.end as usize] {
            if possible & child.step.bit() == 0 {
                continue;
            }
            let weight = weight * walk.branch(paths, depth, child.step);
            longer.clear();
            for &(at, neighbours) in walk.branches.iter() {
                let path = &paths[at];
                walk.budget.spend(neighbours.len())?;
                let hidden = walk.hidden.and_then(|fact| fact.leads(path.entities[depth], child.step));
                let reach = path.reach / (neighbours.len() - usize::from(hidden.is_some())) as f32;
                for &next in neighbours {
                    if Some(next) == hidden || path.entities.iter().fold(false, |met, &entity| met | (entity == next)) {
                        continue;
                    }
                    if let Some(label) = child.label {
                        walk.tally.add(label, next, (weight + 0.5) as u32, weight * reach);
                    }
                    if !child.children.is_empty() {
                        let mut entities = path.entities;
                        entities[depth + 1] = next;
                        longer.push(Path { entities, reach });
                    }
                }
            }
            walk.tally.flush(&mut walk.emit);
            if !longer.is_empty() {
                // Each path is tried against every child, so fewer are kept than facts are followed.
                let stride = longer.len().div_ceil(walk.sampling.limit(8));
                let weight = weight * thin(longer, stride, walk.was_sampled);
                self.descend(child, depth + 1, longer, weight, deeper, walk)?;
            }
        }
        Ok(())
    }
}

impl<F> Walk<'_, '_, F> {
    /// Fills `branches` with the paths that can take `step`, or a sample of them. Returns how many each stands for.
    #[inline]
    fn branch(&mut self, paths: &[Path], depth: usize, step: Step) -> f32 {
        self.branches.clear();
        let mut facts = 0;
        for (at, path) in paths.iter().enumerate() {
            let end = path.entities[depth];
            if self.graph.step_filter(end) & step.bit() != 0 {
                let neighbours = self.graph.neighbours(end, step);
                facts += neighbours.len();
                self.branches.extend((!neighbours.is_empty()).then_some((at, neighbours)));
            }
        }
        thin(self.branches, facts.div_ceil(self.sampling.limit(1)), self.was_sampled)
    }
}

/// Keeps one of every `stride` items, and returns how many each stands for.
#[inline]
fn thin<T: Copy>(items: &mut Vec<T>, stride: usize, was_sampled: &mut bool) -> f32 {
    let all = items.len();
    if stride <= 1 || all <= 1 {
        return 1.0;
    }
    let kept = all.div_ceil(stride);
    for nth in 0..kept {
        items[nth] = items[(2 * nth + 1) * all / (2 * kept)];
    }
    items.truncate(kept);
    *was_sampled = true;
    all as f32 / kept as f32
}
