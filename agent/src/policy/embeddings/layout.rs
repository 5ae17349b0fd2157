//! How the goals of a batch are put together from symbols. Each distinct symbol, atom and goal appears once.

use std::hash::Hash;

use hashbrown::HashMap;
use prooflog_env::{ActionSets, SymbolTable};
use prooflog_logic::{Atom, Goal, Program, Term};

use super::GoalEncoder;
use super::algebra::Bags;
use super::symbols::{FALSE, TRUE};

/// A compound argument is embedded by this many of its nodes, in pre-order.
pub const NODES: usize = 16;
/// Each of those weighs this much of the one before, so that order matters.
const DECAY: f32 = 0.75;

/// Whether every argument of a goal is small enough to be embedded whole.
pub fn sees_all_of(program: &Program, goal: Goal) -> bool {
    let is_small = |&arg: &Term| {
        let mut pending = vec![arg];
        for _ in 0..NODES {
            let args = pending.pop().and_then(|term| program.terms().parts(term)).map(|(_, args)| args);
            pending.extend(args.unwrap_or_default());
        }
        pending.is_empty()
    };
    goal.atoms().all(|atom| atom.args().iter().all(is_small))
}

/// Numbers things from 0 as they first come.
struct Numbering<T> {
    numbers: HashMap<T, u32>,
    items: Vec<T>,
}

impl<T: Copy + Eq + Hash> Numbering<T> {
    fn with_capacity(capacity: usize) -> Self {
        Numbering { numbers: HashMap::with_capacity(capacity), items: Vec::with_capacity(capacity) }
    }

    #[inline]
    fn number(&mut self, item: T) -> u32 {
        *self.numbers.entry(item).or_insert_with(|| {
            self.items.push(item);
            self.items.len() as u32 - 1
        })
    }
}

/// What the encoders need to be given.
#[derive(Clone, Copy)]
pub(super) struct Shape {
    /// How many inputs the atom network has: the predicate, then each argument, the last taking all that are left.
    /// With no network there is one, in which arguments count with alternating signs.
    pub slots: Option<usize>,
    pub goal_encoder: GoalEncoder,
}

/// Where a symbol's embedding comes from.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Source {
    Row(u32),
    External(Term),
}

/// The *symbols* of a batch are its rows and then its external terms.
pub(super) struct Layout {
    /// The distinct rows of the symbol table.
    pub rows: Vec<i64>,
    /// The terms whose embeddings the caller supplies.
    pub external_terms: Vec<Term>,
    /// For each slot, the distinct symbols that stand in it.
    pub slots: Vec<Vec<u32>>,
    /// Bags of those, numbered across the slots. Atoms 0 and 1 are True and False.
    pub atoms: Bags,
    /// Bags of atoms, two for each goal if the goal encoder is learned. The last goal is False.
    pub goals: Bags,
    /// The goal of each set.
    pub set_goals: Vec<u32>,
    /// For each entry of the batch, its set's goal and the goal that it leads to.
    pub steps: Vec<[u32; 2]>,
}

/// The bags of the goals, and the atoms that they have besides True and False.
fn goal_bags(sets: &ActionSets, encoder: GoalEncoder) -> (Bags, Vec<Atom<'_>>) {
    let mut atoms = Numbering::with_capacity(sets.goals().len());
    let mut goals = Bags::default();
    let mut add_goal = |members: &[u32]| {
        let (first, rest) = members.split_at(usize::from(encoder == GoalEncoder::Learned));
        for part in [first, rest].into_iter().skip(usize::from(first.is_empty())) {
            let weight = if encoder == GoalEncoder::Sum { 1.0 } else { 1.0 / part.len() as f32 };
            goals.members.extend(part.iter().map(|&atom| (atom, weight)));
            goals.close();
        }
    };
    let mut members = Vec::new();
    for goal in sets.goals().iter() {
        members.clear();
        members.extend(goal.atoms().map(|atom| 2 + atoms.number(atom)));
        add_goal(if members.is_empty() { &[0] } else { &members });
    }
    add_goal(&[1]);
    (goals, atoms.items)
}

impl Layout {
    pub fn new(
        program: &Program,
        symbols: &SymbolTable,
        sets: &ActionSets,
        shape: Shape,
        is_external: &dyn Fn(Term) -> bool,
    ) -> Self {
        let terms = program.terms().scope();
        let (goals, atoms) = goal_bags(sets, shape.goal_encoder);
        let slot_count = shape.slots.unwrap_or(1);
        let mut placed = Numbering::with_capacity(atoms.len());
        let mut bags = Bags::default();
        let mut pending = Vec::new();
        let special = [TRUE, FALSE].map(|row| (row, &[][..]));
        for (row, args) in
            special.into_iter().chain(atoms.iter().map(|a| (symbols.functor(a.functor()), terms.args(*a))))
        {
            bags.members.push((placed.number((0, Source::Row(row))), 1.0));
            for (position, &arg) in args.iter().enumerate() {
                let mut weight = match shape.slots {
                    None if position % 2 == 1 => -1.0,
                    Some(slots) if position + 1 >= slots => DECAY.powi((position + 2 - slots) as i32),
                    _ => 1.0,
                };
                pending.clear();
                pending.push(arg);
                for _ in 0..NODES {
                    let Some(term) = pending.pop() else { break };
                    let source = match terms.parts(term) {
                        _ if is_external(term) => Source::External(term),
                        Some((functor, args @ [_, ..])) => {
                            pending.extend(args.iter().take(NODES).rev());
                            Source::Row(symbols.functor(functor))
                        }
                        _ => Source::Row(symbols.leaf(term)),
                    };
                    bags.members.push((placed.number(((position + 1).min(slot_count - 1), source)), weight));
                    weight *= DECAY;
                }
            }
            bags.close();
        }

        // Now that all are known, rows are numbered before external terms, and the symbols of a slot together.
        let mut rows = Numbering::with_capacity(placed.items.len());
        let mut external = Numbering::with_capacity(0);
        for &(_, source) in &placed.items {
            if let Source::Row(row) = source {
                rows.number(i64::from(row));
            }
        }
        let mut slots = vec![Vec::new(); slot_count];
        let mut positions = Vec::with_capacity(placed.items.len());
        for &(slot, source) in &placed.items {
            positions.push((slot, slots[slot].len()));
            slots[slot].push(match source {
                Source::Row(row) => rows.number(i64::from(row)),
                Source::External(term) => rows.items.len() as u32 + external.number(term),
            });
        }
        let starts: Vec<usize> = (0..slot_count).map(|slot| slots[..slot].iter().map(Vec::len).sum()).collect();
        for (member, _) in &mut bags.members {
            let (slot, position) = positions[*member as usize];
            *member = (starts[slot] + position) as u32;
        }

        let set_goals: Vec<_> = (0..sets.len()).map(|set| sets.goal(set).index() as u32).collect();
        let mut steps = Vec::with_capacity(sets.action_count() + sets.len());
        for (set, &goal) in set_goals.iter().enumerate() {
            steps.extend(sets.actions(set).map(|action| [goal, sets.successor(action).index() as u32]));
        }
        steps.extend(set_goals.iter().map(|&goal| [goal, sets.goals().len() as u32]));
        Layout { rows: rows.items, external_terms: external.items, slots, atoms: bags, goals, set_goals, steps }
    }
}
