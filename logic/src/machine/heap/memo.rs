//! What the heap remembers of its copying, so that a shared subterm is copied once.
//!
//! Each note bears the number of the *round* in which it was made, so that forgetting them all is one addition.

use hashbrown::HashMap;

use crate::Term;

#[derive(Clone, Copy)]
struct Import {
    stored: Term,
    on_heap: Term,
    round: u64,
}

/// The heap's instance of some stored compounds, under the present registers. It may lose any note.
#[derive(Default)]
pub(super) struct Imports {
    /// By the low bits of the stored term's address; empty unless enabled.
    notes: Vec<Import>,
    round: u64,
}

impl Imports {
    const NOTES: usize = 256;

    pub fn enable(&mut self) {
        self.notes.resize(Self::NOTES, Import { stored: Term::UNSET, on_heap: Term::UNSET, round: 0 });
    }

    #[inline]
    pub fn forget(&mut self) {
        self.round += 1;
    }

    #[inline]
    pub fn find(&self, stored: Term) -> Option<Term> {
        let note = self.notes.get(stored.address() % Self::NOTES)?;
        (note.stored == stored && note.round == self.round).then_some(note.on_heap)
    }

    #[inline]
    pub fn note(&mut self, stored: Term, on_heap: Term) {
        if let Some(note) = self.notes.get_mut(stored.address() % Self::NOTES) {
            *note = Import { stored, on_heap, round: self.round };
        }
    }
}

#[derive(Clone, Copy)]
struct Export {
    stored: Term,
    /// None is 0.
    round: u64,
}

/// The stored form of the heap's compounds, by their address.
pub(super) struct Exports {
    near: Vec<Export>,
    /// This round's notes for the addresses from [`Exports::NEAR`] on.
    far: HashMap<usize, Term>,
    round: u64,
}

impl Default for Exports {
    fn default() -> Self {
        Exports { near: Vec::new(), far: HashMap::new(), round: 1 }
    }
}

impl Exports {
    const NEAR: usize = 1 << 14;

    /// Makes room for a heap of this many cells.
    #[inline]
    pub fn cover(&mut self, cells: usize) {
        if self.near.len() < cells.min(Self::NEAR) {
            self.near.resize(cells.next_power_of_two().min(Self::NEAR), Export { stored: Term::UNSET, round: 0 });
        }
    }

    /// Ends the round, as unbinding a variable must.
    #[inline]
    pub fn forget(&mut self) {
        self.round += 1;
        if !self.far.is_empty() {
            self.forget_far();
        }
    }

    /// Drops the table, since clearing it would cost its whole capacity in every later round.
    #[cold]
    fn forget_far(&mut self) {
        self.far = HashMap::new();
    }

    #[inline]
    pub fn find(&self, address: usize) -> Option<Term> {
        match self.near.get(address) {
            Some(note) => (note.round == self.round).then_some(note.stored),
            None => self.find_far(address),
        }
    }

    #[inline(never)]
    fn find_far(&self, address: usize) -> Option<Term> {
        self.far.get(&address).copied()
    }

    #[inline]
    pub fn note(&mut self, address: usize, stored: Term) {
        match self.near.get_mut(address) {
            Some(note) => *note = Export { stored, round: self.round },
            None => self.note_far(address, stored),
        }
    }

    #[inline(never)]
    fn note_far(&mut self, address: usize, stored: Term) {
        self.far.insert(address, stored);
    }
}
