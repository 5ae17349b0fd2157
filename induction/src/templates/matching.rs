//! Finding a pattern in a graph: subgraph isomorphism, item by item, under a beam.

use super::graph::{Graph, Label, Pattern};

const UNBOUND: usize = usize::MAX;

/// The mask M: for each node and edge of a pattern, the distinct one of the graph that it matches.
#[derive(Debug, Clone, Default)]
pub(super) struct Matching {
    pub nodes: Vec<usize>,
    pub edges: Vec<usize>,
    /// The sum over the matched pairs.
    pub log_truth: f64,
}

impl Matching {
    /// The labels that it pairs.
    pub fn pairs<'a, T: Copy>(
        &'a self,
        pattern: &'a Pattern<T>,
        graph: &'a Graph<Label>,
    ) -> impl Iterator<Item = (T, Label)> {
        let nodes =
            pattern.nodes.iter().zip(&self.nodes).filter_map(|(node, &at)| Some((node.label?, graph.nodes[at].label)));
        nodes.chain(pattern.edges.iter().zip(&self.edges).map(|(edge, &at)| (edge.label, graph.edges[at].label)))
    }
}

/// Keeps the best few of many, and remembers whether it ever dropped one.
#[derive(Debug)]
pub(super) struct Beam {
    pub width: usize,
    pub overflowed: bool,
}

impl Beam {
    /// Sorts the best first, earlier ones winning a tie, and drops those that do not fit.
    pub fn prune<T>(&mut self, items: &mut Vec<T>, log_truth: impl Fn(&T) -> f64) {
        items.sort_by(|a, b| log_truth(b).total_cmp(&log_truth(a)));
        self.overflowed |= items.len() > self.width;
        items.truncate(self.width);
    }

    /// The best matchings. `compare` gives the log truth of a pair of labels, or `None` if they cannot match.
    pub fn matchings<T: Copy>(
        &mut self,
        pattern: &Pattern<T>,
        graph: &Graph<Label>,
        compare: impl Fn(T, Label) -> Option<f64>,
    ) -> Vec<Matching> {
        if pattern.nodes.len() > graph.nodes.len() || pattern.edges.len() > graph.edges.len() {
            return Vec::new();
        }
        let (nodes, edges) = (vec![UNBOUND; pattern.nodes.len()], vec![UNBOUND; pattern.edges.len()]);
        let mut partials = vec![Matching { nodes, edges, log_truth: 0.0 }];
        let bind = |partial: &Matching, node: usize, to: usize| match partial.nodes[node] {
            UNBOUND if partial.nodes.contains(&to) => None,
            UNBOUND => pattern.nodes[node].label.map_or(Some(0.0), |label| compare(label, graph.nodes[to].label)),
            bound => (bound == to).then_some(0.0),
        };
        // An edge at a node that is already bound has the fewest candidates.
        while let Some(edge) = partials.first().and_then(|partial| {
            let open = (0..pattern.edges.len()).filter(|&edge| partial.edges[edge] == UNBOUND);
            open.min_by_key(|&edge| {
                pattern.edges[edge].ends.iter().filter(|&&end| partial.nodes[end] == UNBOUND).count()
            })
        }) {
            let (label, [from, to]) = (pattern.edges[edge].label, pattern.edges[edge].ends);
            let gain = |partial: &Matching, at: usize| {
                let ends = graph.edges[at].ends;
                let fits = |node: usize, end: usize| [UNBOUND, end].contains(&partial.nodes[node]);
                if !fits(from, ends[0])
                    || !fits(to, ends[1])
                    || (from == to) != (ends[0] == ends[1])
                    || partial.edges.contains(&at)
                {
                    return None;
                }
                let second = if from == to { 0.0 } else { bind(partial, to, ends[1])? };
                Some(second + bind(partial, from, ends[0])? + compare(label, graph.edges[at].label)?)
            };
            partials = self.extend(&partials, graph.edges.len(), gain, |partial, at| {
                partial.edges[edge] = at;
                [partial.nodes[from], partial.nodes[to]] = graph.edges[at].ends;
            });
        }
        while let Some(node) = partials.first().and_then(|partial| partial.nodes.iter().position(|&to| to == UNBOUND)) {
            let gain = |partial: &Matching, at| bind(partial, node, at);
            partials = self.extend(&partials, graph.nodes.len(), gain, |partial, at| partial.nodes[node] = at);
        }
        partials
    }

    /// The best ways to give one more item of the pattern one of `choices` items of the graph.
    fn extend(
        &mut self,
        partials: &[Matching],
        choices: usize,
        gain: impl Fn(&Matching, usize) -> Option<f64>,
        record: impl Fn(&mut Matching, usize),
    ) -> Vec<Matching> {
        let mut best = Vec::new();
        for partial in partials {
            best.extend((0..choices).filter_map(|at| Some((partial.log_truth + gain(partial, at)?, partial, at))));
            if best.len() / 4 > self.width {
                self.prune(&mut best, |candidate| candidate.0);
            }
        }
        self.prune(&mut best, |candidate| candidate.0);
        let extended = |(log_truth, partial, at): (f64, &Matching, usize)| {
            let mut matching = Matching { log_truth, ..partial.clone() };
            record(&mut matching, at);
            matching
        };
        best.into_iter().map(extended).collect()
    }
}
