//! Goals with their actions in flat arrays: the fields of `prooflog.ActionSets`.

use numpy::{IntoPyArray, PyArrayMethods};
use prooflog_logic::{ClauseId, Goal, Terms};
use pyo3::prelude::*;
use pyo3::types::PyTuple;

use crate::program::Loaded;
use crate::tokens::{FALSE, PAD, TRUE};

/// Action sets being written. Goal 0 is False.
pub struct Ragged {
    /// The scope in which goals are read.
    terms: Terms,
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
    pub fn new(loaded: &Loaded, width: usize) -> Self {
        let mut atoms = vec![PAD; width];
        atoms[0] = FALSE;
        Ragged {
            terms: loaded.program.terms().scope(),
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
    pub fn goal_count(&self) -> i64 {
        self.atom_offsets.len() as i64 - 1
    }

    /// Adds a row of padding, and gives where it begins.
    #[inline]
    fn add_row(&mut self) -> usize {
        let start = self.atoms.len();
        self.atoms.resize(start + self.width, PAD);
        start
    }

    /// Adds a goal, and gives its number.
    #[inline]
    pub fn push_goal(&mut self, loaded: &Loaded, goal: Goal) -> i64 {
        if goal.is_true() {
            let start = self.add_row();
            self.atoms[start] = TRUE;
        }
        for atom in goal.atoms() {
            let start = self.add_row();
            loaded.tokens.write_atom(&self.terms, atom, &mut self.atoms[start..]);
        }
        self.atom_offsets.push((self.atoms.len() / self.width) as i64);
        self.goal_count() - 1
    }

    /// Adds an action to the set that the next [`Ragged::close_set`] ends.
    #[inline]
    pub fn push_action(&mut self, loaded: &Loaded, successor: i64, ways: impl Iterator<Item = Option<ClauseId>>) {
        self.clauses.extend(ways.flatten().map(|clause| loaded.program.clause(clause).group() as i64));
        self.clause_offsets.push(self.clauses.len() as i64);
        self.successors.push(successor);
    }

    /// Ends the set of this goal with False.
    #[inline]
    pub fn close_set(&mut self, goal: i64) {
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
