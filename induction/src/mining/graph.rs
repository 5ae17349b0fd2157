//! Binary facts over dense ids, indexed for walking in both directions.

/// A relation read forwards (from head to tail) or backwards.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Step(u32);

impl Step {
    /// From the head of a `relation` fact to its tail.
    pub fn forward(relation: u32) -> Self {
        Self(2 * relation)
    }

    /// From the tail of a `relation` fact to its head.
    pub fn backward(relation: u32) -> Self {
        Self(2 * relation + 1)
    }

    /// The step with this [`index`](Self::index).
    pub const fn from_index(index: usize) -> Self {
        Self(index as u32)
    }

    /// The relation that is read.
    pub fn relation(self) -> u32 {
        self.0 / 2
    }

    /// Whether the step leads from tail to head.
    pub fn is_backward(self) -> bool {
        self.0 % 2 == 1
    }

    /// The same relation read the other way.
    pub fn reversed(self) -> Self {
        Self(self.0 ^ 1)
    }

    /// A dense number: twice the relation, plus one if backward.
    pub fn index(self) -> usize {
        self.0 as usize
    }

    /// This step's bit in [`Graph::step_filter`].
    pub(super) fn bit(self) -> u64 {
        1 << (self.0 % 64)
    }
}

/// A triple with one end left open: `r(anchor, ?)` for a forward step, `r(?, anchor)` for a backward one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct OpenQuery {
    /// The entity that is given.
    pub anchor: u32,
    /// The step that leads from the anchor to the answers.
    pub step: Step,
}

impl OpenQuery {
    /// The query with its open end filled in.
    pub fn answered(self, answer: u32) -> Edge {
        Edge { from: self.anchor, step: self.step, to: answer }
    }
}

/// A triple read in one direction.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Edge {
    /// Where the step starts.
    pub from: u32,
    /// The relation and the direction.
    pub step: Step,
    /// Where the step ends.
    pub to: u32,
}

impl Edge {
    /// The triple `relation(head, tail)`, read forwards.
    pub fn forward(head: u32, relation: u32, tail: u32) -> Self {
        Self { from: head, step: Step::forward(relation), to: tail }
    }

    /// The same triple read the other way.
    pub fn reversed(self) -> Self {
        Self { from: self.to, step: self.step.reversed(), to: self.from }
    }

    /// The open query that `to` answers.
    pub fn query(self) -> OpenQuery {
        OpenQuery { anchor: self.from, step: self.step }
    }

    /// Head, relation and tail.
    pub fn triple(self) -> (u32, u32, u32) {
        let forward = if self.step.is_backward() { self.reversed() } else { self };
        (forward.from, forward.step.relation(), forward.to)
    }

    /// Where this triple leads from `entity` by `step`, if it does so in either direction.
    pub fn leads(self, entity: u32, step: Step) -> Option<u32> {
        [self, self.reversed()].into_iter().find(|edge| edge.from == entity && edge.step == step).map(|edge| edge.to)
    }
}

/// The edges of one entity that share a step.
#[derive(Clone, Copy, Debug)]
struct Run {
    step: Step,
    start: u32,
    end: u32,
}

/// A set of triples. Each is stored twice, once from each end.
#[derive(Clone, Debug)]
pub struct Graph {
    /// Entity `e` owns `runs[first_run[e]..first_run[e + 1]]`, sorted by step.
    first_run: Vec<u32>,
    runs: Vec<Run>,
    targets: Vec<u32>,
    step_filters: Vec<u64>,
    sources: Vec<Vec<u32>>,
    sizes: Vec<usize>,
}

impl Graph {
    /// Indexes `(head, relation, tail)` triples. Duplicates count once.
    ///
    /// # Panics
    /// If an id is not below `entities` or `relations`.
    pub fn new(entities: usize, relations: usize, triples: impl IntoIterator<Item = (u32, u32, u32)>) -> Self {
        let forward = triples.into_iter().map(|(head, relation, tail)| Edge::forward(head, relation, tail));
        let mut edges: Vec<Edge> = forward.flat_map(|edge| [edge, edge.reversed()]).collect();
        edges.sort_unstable();
        edges.dedup();
        let mut graph = Self {
            first_run: vec![0; entities + 1],
            runs: Vec::new(),
            targets: edges.iter().map(|edge| edge.to).collect(),
            step_filters: vec![0; entities],
            sources: vec![Vec::new(); 2 * relations],
            sizes: vec![0; 2 * relations],
        };
        let mut start = 0;
        for group in edges.chunk_by(|a, b| a.query() == b.query()) {
            let Edge { from, step, .. } = group[0];
            let end = start + group.len() as u32;
            graph.runs.push(Run { step, start, end });
            graph.first_run[from as usize + 1] += 1;
            graph.step_filters[from as usize] |= step.bit();
            graph.sources[step.index()].push(from);
            graph.sizes[step.index()] += group.len();
            start = end;
        }
        for entity in 0..entities {
            graph.first_run[entity + 1] += graph.first_run[entity];
        }
        graph
    }

    /// How many entities there are, with or without facts.
    pub fn entities(&self) -> usize {
        self.step_filters.len()
    }

    /// How many relations there are, with or without facts.
    pub fn relations(&self) -> usize {
        self.sources.len() / 2
    }

    /// Every step, in the order of [`Step::index`].
    pub fn steps(&self) -> impl ExactSizeIterator<Item = Step> + use<> {
        (0..self.sources.len()).map(Step::from_index)
    }

    /// Where `step` leads from `entity`, in ascending order.
    #[inline]
    pub fn neighbours(&self, entity: u32, step: Step) -> &[u32] {
        let runs = self.runs_of(entity);
        runs.binary_search_by_key(&step, |run| run.step).map_or(&[], |found| self.targets_of(runs[found]))
    }

    /// Each step that leaves `entity`, with its neighbours.
    #[inline]
    pub fn neighbourhood(&self, entity: u32) -> impl Iterator<Item = (Step, &[u32])> {
        self.runs_of(entity).iter().map(|&run| (run.step, self.targets_of(run)))
    }

    /// How many edges leave `entity`.
    #[inline]
    pub fn degree(&self, entity: u32) -> usize {
        let runs = self.runs_of(entity);
        runs.first().zip(runs.last()).map_or(0, |(first, last)| (last.end - first.start) as usize)
    }

    /// Whether the edge is a fact.
    pub fn contains(&self, edge: Edge) -> bool {
        self.neighbours(edge.from, edge.step).binary_search(&edge.to).is_ok()
    }

    /// The entities that `step` leaves, in ascending order.
    pub fn sources(&self, step: Step) -> &[u32] {
        &self.sources[step.index()]
    }

    /// How many facts the step's relation has.
    pub fn size(&self, step: Step) -> usize {
        self.sizes[step.index()]
    }

    /// The facts of the step's relation, read in its direction.
    pub fn edges(&self, step: Step) -> impl Iterator<Item = Edge> {
        let leaving = move |&from: &u32| self.neighbours(from, step).iter().map(move |&to| Edge { from, step, to });
        self.sources(step).iter().flat_map(leaving)
    }

    /// A Bloom filter of the steps that leave `entity`.
    #[inline]
    pub(super) fn step_filter(&self, entity: u32) -> u64 {
        self.step_filters[entity as usize]
    }

    #[inline]
    fn runs_of(&self, entity: u32) -> &[Run] {
        &self.runs[self.first_run[entity as usize] as usize..self.first_run[entity as usize + 1] as usize]
    }

    #[inline]
    fn targets_of(&self, run: Run) -> &[u32] {
        &self.targets[run.start as usize..run.end as usize]
    }
}
