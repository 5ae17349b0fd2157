//! Goals with their actions in flat arrays: the fields of `prooflog.ActionSets`.

use numpy::{IntoPyArray, PyArrayMethods};
use prooflog_env::{ActionSets, Episode};
use prooflog_logic::{ClauseId, Goal, Terms, interrupt};
use pyo3::prelude::*;
use pyo3::types::PyTuple;

use crate::program::Loaded;
use crate::tokens::{FALSE, PAD, TRUE};

/// Action sets being written. Goal 0 is False.
pub struct Ragged {
    width: usize,
    atoms: Vec<i32>,
    atom_offsets: Vec<i64>,
    goals: Vec<i64>,
    action_offsets: Vec<i64>,
    successors: Vec<i64>,
    clause_offsets: Vec<i64>,
    clauses: Vec<i64>,
}

impl Ragged {
    pub fn new(width: usize) -> Self {
        let mut atoms = vec![PAD; width];
        atoms[0] = FALSE;
        Ragged {
            width,
            atoms,
            atom_offsets: vec![0, 1],
            goals: Vec::new(),
            action_offsets: vec![0],
            successors: Vec::new(),
            clause_offsets: vec![0],
            clauses: Vec::new(),
        }
    }

    /// The number that the next goal gets.
    #[inline]
    fn goal_count(&self) -> i64 {
        self.atom_offsets.len() as i64 - 1
    }

    /// Adds a row of padding, and gives where it begins.
    #[inline]
    fn add_row(&mut self) -> usize {
        let start = self.atoms.len();
        self.atoms.resize(start + self.width, PAD);
        start
    }

    /// Adds the current goal of an episode with its actions. `terms` is a scope of its program's store.
    #[inline]
    pub fn push_episode(&mut self, loaded: &Loaded, terms: &Terms, episode: &Episode) {
        let goal = self.push_goal(loaded, terms, episode.goal());
        for (action, successor) in episode.successors().enumerate() {
            let successor = self.push_goal(loaded, terms, successor);
            self.push_action(loaded, successor, episode.ways(action).iter().map(|way| way.clause));
        }
        self.close_set(goal);
        interrupt::check_after(episode.action_count());
    }

    pub fn push_sets(&mut self, loaded: &Loaded, sets: &ActionSets) {
        let terms = loaded.program.terms().scope();
        let first_goal = self.goal_count();
        for goal in sets.goals().iter() {
            interrupt::check_after(1);
            self.push_goal(loaded, &terms, goal);
        }
        for set in 0..sets.len() {
            for action in sets.actions(set) {
                self.push_action(loaded, first_goal + sets.successor(action).index() as i64, sets.clauses(action));
            }
            self.close_set(first_goal + sets.goal(set).index() as i64);
        }
    }

    /// Adds a goal, and gives its number.
    #[inline]
    fn push_goal(&mut self, loaded: &Loaded, terms: &Terms, goal: Goal) -> i64 {
        if goal.is_true() {
            let start = self.add_row();
            self.atoms[start] = TRUE;
        }
        for atom in goal.atoms() {
            let start = self.add_row();
            loaded.tokens.write_atom(terms, atom, &mut self.atoms[start..]);
        }
        self.atom_offsets.push((self.atoms.len() / self.width) as i64);
        self.goal_count() - 1
    }

    /// Adds an action to the set that the next [`Ragged::close_set`] ends.
    #[inline]
    fn push_action(&mut self, loaded: &Loaded, successor: i64, ways: impl Iterator<Item = Option<ClauseId>>) {
        self.clauses.extend(ways.flatten().map(|clause| loaded.program.clause(clause).group() as i64));
        self.clause_offsets.push(self.clauses.len() as i64);
        self.successors.push(successor);
    }

    /// Ends the set of this goal with False.
    #[inline]
    fn close_set(&mut self, goal: i64) {
        self.clause_offsets.push(self.clauses.len() as i64);
        self.successors.push(0);
        self.action_offsets.push(self.successors.len() as i64);
        self.goals.push(goal);
    }

    /// The arrays, in the order of the fields. Nothing is copied.
    pub fn into_arrays(self, py: Python<'_>) -> PyResult<Bound<'_, PyTuple>> {
        let shape = [self.atoms.len() / self.width, self.width];
        let atoms = self.atoms.into_pyarray(py).reshape(shape)?.into_any();
        let rest =
            [self.atom_offsets, self.goals, self.action_offsets, self.successors, self.clause_offsets, self.clauses];
        let arrays: Vec<_> = [atoms].into_iter().chain(rest.map(|array| array.into_pyarray(py).into_any())).collect();
        PyTuple::new(py, arrays)
    }
}
