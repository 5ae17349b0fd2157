//! Elimination orders: min-fill, and a sweep for the lattices on which min-fill does badly.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use hashbrown::HashSet;

/// The graph that joins variables sharing a table, as it changes under elimination. Vertices are `0..n`.
pub struct Graph {
    neighbours: Vec<HashSet<u32>>,
    /// The bits of a vertex's values.
    bits: Vec<u64>,
    /// The bits of all its neighbours: the size of the table that eliminating it would leave.
    width: Vec<u64>,
    /// The sum, over pairs of its neighbours that are not joined, of the product of their bits.
    fill: Vec<u64>,
    /// Whether it is still to be eliminated.
    pending: Vec<bool>,
    /// The vertices eliminated so far.
    order: Vec<u32>,
    /// The vertices whose `fill` or `width` changed since they were last queued.
    changed: Vec<u32>,
}

impl Graph {
    /// `pending` says which vertices to eliminate; the others stay.
    pub fn new<'a>(sizes: &[u32], pending: Vec<bool>, cliques: impl Iterator<Item = &'a [u32]>) -> Self {
        let count = sizes.len();
        let mut graph = Self {
            neighbours: vec![HashSet::new(); count],
            bits: sizes.iter().map(|size| u64::from(size.next_power_of_two().ilog2())).collect(),
            width: vec![0; count],
            fill: vec![0; count],
            pending,
            order: Vec::new(),
            changed: Vec::new(),
        };
        for clique in cliques {
            graph.join_all(clique);
            graph.changed.clear();
        }
        graph
    }

    fn join_all(&mut self, vertices: &[u32]) {
        for (index, &a) in vertices.iter().enumerate() {
            for &b in &vertices[..index] {
                self.join(a as usize, b as usize);
            }
        }
    }

    /// Adds an edge. Keeping `fill` current costs the smaller of the two degrees, so hubs are cheap.
    fn join(&mut self, a: usize, b: usize) {
        if !self.neighbours[a].insert(b as u32) {
            return;
        }
        self.neighbours[b].insert(a as u32);
        let mut shared = 0;
        for &common in self.neighbours[a].intersection(&self.neighbours[b]) {
            shared += self.bits[common as usize];
            self.fill[common as usize] -= self.bits[a] * self.bits[b];
            self.changed.push(common);
        }
        for (end, other) in [(a, b), (b, a)] {
            self.fill[end] += self.bits[other] * (self.width[end] - shared);
            self.width[end] += self.bits[other];
        }
    }

    fn eliminate(&mut self, vertex: usize) {
        let neighbours: Vec<u32> = self.neighbours[vertex].iter().copied().collect();
        self.join_all(&neighbours);
        for &neighbour in &neighbours {
            let other = neighbour as usize;
            let strangers = self.width[other] + self.bits[other] - self.bits[vertex] - self.width[vertex];
            self.fill[other] -= self.bits[vertex] * strangers;
            self.width[other] -= self.bits[vertex];
            self.neighbours[other].remove(&(vertex as u32));
        }
        self.changed.extend(neighbours);
        self.neighbours[vertex] = HashSet::new();
        self.pending[vertex] = false;
        self.order.push(vertex as u32);
    }

    /// Eliminates the vertex of least fill, again and again, until it would leave a table of over `max_width` bits.
    pub fn min_fill(&mut self, max_width: u64) {
        let key = |graph: &Self, vertex: usize| Reverse((graph.fill[vertex], graph.width[vertex], vertex));
        let mut queue: BinaryHeap<_> = (0..self.bits.len()).map(|vertex| key(self, vertex)).collect();
        while let Some(entry @ Reverse((_, width, vertex))) = queue.pop() {
            if !self.pending[vertex] || entry != key(self, vertex) {
                continue;
            }
            if width > max_width {
                return;
            }
            self.eliminate(vertex);
            let mut changed = std::mem::take(&mut self.changed);
            changed.sort_unstable();
            changed.dedup();
            queue.extend(changed.iter().map(|&vertex| key(self, vertex as usize)));
        }
    }

    /// The order so far, then the other vertices breadth first from a far end of each component (Cuthill-McKee).
    pub fn finish_by_sweep(&self) -> Vec<u32> {
        let mut order = self.order.clone();
        let mut seen: Vec<bool> = self.pending.iter().map(|pending| !pending).collect();
        for start in 0..seen.len() {
            if seen[start] {
                continue;
            }
            let mut component = self.breadth_first(start as u32, &mut seen);
            for _ in 0..2 {
                component.iter().for_each(|&vertex| seen[vertex as usize] = false);
                component = self.breadth_first(component[component.len() - 1], &mut seen);
            }
            order.extend(component);
        }
        order
    }

    fn breadth_first(&self, start: u32, seen: &mut [bool]) -> Vec<u32> {
        let mut order = vec![start];
        seen[start as usize] = true;
        let mut next = 0;
        while let Some(&vertex) = order.get(next) {
            let known = order.len();
            let neighbours = self.neighbours[vertex as usize].iter();
            order.extend(neighbours.filter(|&&other| !std::mem::replace(&mut seen[other as usize], true)));
            order[known..].sort_unstable_by_key(|&other| (self.width[other as usize], other));
            next += 1;
        }
        order
    }
}
