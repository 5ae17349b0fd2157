//! Ragged action sets as index tensors, in which each distinct symbol, atom and goal appears once.

use std::hash::Hash;

use hashbrown::HashMap;
use prooflog_env::{ActionSets, SetKind};
use prooflog_logic::{Atom, Program, Term};
use tch::{Device, Tensor};

use super::{GoalEncoder, SymbolTable, floats, segment_log_sum};

/// A compound argument is embedded by this many of its nodes, in pre-order.
const NODES: usize = 16;
/// Each of those weighs this much of the one before, so that order matters.
const DECAY: f32 = 0.75;

/// Weighted sums of rows of a matrix.
pub(super) struct Bags {
    indices: Tensor,
    starts: Tensor,
    weights: Tensor,
}

impl Bags {
    /// One row for each bag. An empty bag gives zeros.
    pub fn sum(&self, rows: &Tensor) -> Tensor {
        Tensor::embedding_bag(rows, &self.indices, &self.starts, false, 0, false, Some(&self.weights), false).0
    }
}

#[derive(Default)]
struct BagList {
    indices: Vec<i64>,
    starts: Vec<i64>,
    weights: Vec<f32>,
}

impl BagList {
    fn open(&mut self) {
        self.starts.push(self.indices.len() as i64);
    }

    fn push(&mut self, index: i64, weight: f32) {
        self.indices.push(index);
        self.weights.push(weight);
    }

    fn finish(self, device: Device) -> Bags {
        let weights = Tensor::from_slice(&self.weights).to_device(device);
        Bags { indices: indices(&self.indices, device), starts: indices(&self.starts, device), weights }
    }
}

fn indices(values: &[i64], device: Device) -> Tensor {
    Tensor::from_slice(values).to_device(device)
}

/// Numbers things from 0 as they first come.
struct Numbering<T> {
    numbers: HashMap<T, i64>,
    items: Vec<T>,
}

impl<T: Copy + Eq + Hash> Numbering<T> {
    fn new() -> Self {
        Numbering { numbers: HashMap::new(), items: Vec::new() }
    }

    #[inline]
    fn number(&mut self, item: T) -> i64 {
        *self.numbers.entry(item).or_insert_with(|| {
            self.items.push(item);
            self.items.len() as i64 - 1
        })
    }
}

/// What the encoders need to be given.
#[derive(Clone, Copy)]
pub(super) struct Shape {
    /// How many bags an atom is: the predicate's, then one for each argument, the last taking all that are
    /// left. With none, an atom is one bag in which arguments count with alternating signs.
    pub slots: Option<usize>,
    pub goal_encoder: GoalEncoder,
}

/// How the goals of a batch are put together from symbols.
pub(super) struct Layout {
    /// The distinct rows of the symbol table.
    pub rows: Vec<i64>,
    /// Bags of those rows, followed by the external terms.
    pub atoms: Bags,
    /// Bags of atoms. The last goal is False.
    pub goals: Bags,
    /// The goal of each set.
    pub set_goals: Tensor,
    /// The goal that each action leads to, and then False for each set.
    pub successors: Tensor,
}

/// Action sets, ready for the policy. Its *entries* are the actions, and then each set's False.
pub(crate) struct Batch {
    /// The number of sets.
    pub sets: i64,
    /// The number of actions.
    pub actions: i64,
    /// The set of each entry.
    pub set_of: Tensor,
    /// The terms whose embeddings the caller supplies.
    pub external_terms: Vec<Term>,
    /// For each entry, 1 if its set is a choice and otherwise 0; none if all are.
    pub(super) is_choice: Option<Tensor>,
    /// The clause group of each way, or the number of groups if it has no clause.
    pub(super) way_groups: Tensor,
    /// The action of each way; none if each action has one.
    pub(super) action_of_way: Option<Tensor>,
    /// For each set, the group of the first clause of its goal's leftmost predicate, which stands for that predicate.
    pub(super) predicates: Tensor,
    pub(super) layout: Option<Layout>,
}

impl Batch {
    pub(super) fn new(
        program: &Program,
        symbols: &SymbolTable,
        sets: &ActionSets,
        shape: Option<Shape>,
        is_external: &dyn Fn(Term) -> bool,
        device: Device,
    ) -> Self {
        let (all, none) = (0..sets.len(), program.group_count() as i64);
        let set_of: Vec<_> =
            all.clone().flat_map(|set| sets.actions(set).map(move |_| set)).chain(all.clone()).collect();
        let is_choice = |&set: &usize| sets.kind(set) == SetKind::Choice;
        let (mut way_groups, mut action_of_way) = (Vec::new(), Vec::new());
        for action in 0..sets.action_count() {
            way_groups.extend(sets.clauses(action).map(|id| id.map_or(none, |id| program.clause(id).group() as i64)));
            action_of_way.resize(way_groups.len(), action as i64);
        }
        let predicate = |set| {
            let leftmost = sets.goals().get(sets.goal(set)).atoms().next();
            leftmost
                .and_then(|atom| program.clauses_of(atom.functor()).next())
                .map_or(none, |first| first.group() as i64)
        };
        let mut external_terms = Numbering::new();
        let mut external = |term| is_external(term).then(|| external_terms.number(term));
        Batch {
            sets: sets.len() as i64,
            actions: sets.action_count() as i64,
            is_choice: (!set_of.iter().all(is_choice))
                .then(|| floats(set_of.iter().map(|s| is_choice(s).into()), device)),
            set_of: indices(&set_of.into_iter().map(|set| set as i64).collect::<Vec<_>>(), device),
            action_of_way: (way_groups.len() > sets.action_count()).then(|| indices(&action_of_way, device)),
            way_groups: indices(&way_groups, device),
            predicates: indices(&all.map(predicate).collect::<Vec<_>>(), device),
            layout: shape.map(|shape| Layout::new(program, symbols, sets, shape, &mut external, device)),
            external_terms: external_terms.items,
        }
    }

    /// The log-probabilities of a stochastic logic program, from the log of each action's weight: they are
    /// scaled down if they pass 1, and False has what is left.
    pub(super) fn lose_the_rest(&self, scores: &Tensor) -> Tensor {
        let (scores, set_of) = (scores.narrow(0, 0, self.actions), self.set_of.narrow(0, 0, self.actions));
        let total = segment_log_sum(&scores, &set_of, self.sets);
        let rest = (-total.clamp_max(-1e-7).expm1()).log();
        Tensor::cat(&[scores - total.clamp_min(0.0).index_select(0, &set_of), rest], 0)
    }
}

impl Layout {
    fn new(
        program: &Program,
        symbols: &SymbolTable,
        sets: &ActionSets,
        shape: Shape,
        external: &mut dyn FnMut(Term) -> Option<i64>,
        device: Device,
    ) -> Self {
        // True and False are atoms 0 and 1.
        let (mut atoms, mut goals) = (Numbering::<Atom>::new(), BagList::default());
        let mut add_goal = |members: &[i64]| {
            let (first, rest) = members.split_at(usize::from(shape.goal_encoder == GoalEncoder::Learned));
            for part in [first, rest].into_iter().skip(usize::from(first.is_empty())) {
                let weight = if shape.goal_encoder == GoalEncoder::Sum { 1.0 } else { 1.0 / part.len() as f32 };
                goals.open();
                part.iter().for_each(|&atom| goals.push(atom, weight));
            }
        };
        let mut members = Vec::new();
        for goal in sets.goals().iter() {
            members.clear();
            members.extend(goal.atoms().map(|atom| 2 + atoms.number(atom)));
            add_goal(if members.is_empty() { &[0] } else { &members });
        }
        add_goal(&[1]);

        let (mut rows, mut bags, mut pending) = (Numbering::new(), BagList::default(), Vec::new());
        let special = [SymbolTable::TRUE, SymbolTable::FALSE].map(|row| (row, &[][..]));
        for (row, args) in
            special.into_iter().chain(atoms.items.iter().map(|a| (symbols.functor(a.functor()), a.args())))
        {
            let end = bags.starts.len() + shape.slots.unwrap_or(1);
            bags.open();
            bags.push(rows.number(row.into()), 1.0);
            for (position, &arg) in args.iter().enumerate() {
                let mut weight = match shape.slots {
                    None if position % 2 == 1 => -1.0,
                    Some(slots) if position + 1 >= slots => DECAY.powi((position + 2 - slots) as i32),
                    _ => 1.0,
                };
                if bags.starts.len() < end {
                    bags.open();
                }
                pending.clear();
                pending.push(arg);
                for _ in 0..NODES {
                    let Some(term) = pending.pop() else { break };
                    // External terms count down from -1 until the number of rows is known.
                    let index = external(term).map(|nth| -1 - nth).unwrap_or_else(|| {
                        let parts = program.terms().parts(term).filter(|(_, args)| !args.is_empty());
                        pending.extend(parts.iter().flat_map(|(_, args)| args.iter().take(NODES).rev()));
                        rows.number(
                            parts.map_or_else(|| symbols.leaf(term), |(functor, _)| symbols.functor(functor)).into(),
                        )
                    });
                    bags.push(index, weight);
                    weight *= DECAY;
                }
            }
            (bags.starts.len()..end).for_each(|_| bags.open());
        }
        bags.indices
            .iter_mut()
            .filter(|index| **index < 0)
            .for_each(|index| *index = rows.items.len() as i64 - 1 - *index);

        let falses = std::iter::repeat_n(sets.goals().len() as i64, sets.len());
        let successors = (0..sets.action_count()).map(|action| sets.successor(action).index() as i64).chain(falses);
        Layout {
            rows: rows.items,
            atoms: bags.finish(device),
            goals: goals.finish(device),
            set_goals: indices(&(0..sets.len()).map(|set| sets.goal(set).index() as i64).collect::<Vec<_>>(), device),
            successors: indices(&successors.collect::<Vec<_>>(), device),
        }
    }
}
