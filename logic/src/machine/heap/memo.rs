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

    /// False if notes are not enabled.
    #[inline]
    pub fn note(&mut self, stored: Term, on_heap: Term) -> bool {
        let slot = self.notes.get_mut(stored.address() % Self::NOTES);
        slot.map(|slot| *slot = Import { stored, on_heap, round: self.round }).is_some()
    }
}

#[derive(Clone, Copy)]
struct Export {
    stored: Term,
    /// None is 0.
    round: u64,
}

/// The stored form of the heap's compounds, by their address.
///
/// A note from an earlier round is still a good guess: the successors of one goal have most subterms in common, and
/// checking a guess costs far less than a lookup in the store.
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

    /// Forgets the guesses too, whose terms may be reclaimed once the step is over.
    pub fn clear(&mut self) {
        self.near.clear();
        self.forget();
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
        if address >= Self::NEAR {
            return self.far.get(&address).copied();
        }
        self.near.get(address).filter(|note| note.round == self.round).map(|note| note.stored)
    }

    /// A stored compound that this one may be.
    #[inline]
    pub fn guess(&self, address: usize) -> Option<Term> {
        self.near.get(address).map(|note| note.stored).filter(|&stored| stored != Term::UNSET)
    }

    #[inline]
    pub fn note(&mut self, address: usize, stored: Term) {
        if address < Self::NEAR {
            self.put(address, Export { stored, round: self.round });
        } else {
            self.far.insert(address, stored);
        }
    }

    /// Makes `stored` the guess.
    #[inline]
    pub fn suggest(&mut self, address: usize, stored: Term) {
        if address < Self::NEAR {
            self.put(address, Export { stored, round: 0 });
        }
    }

    #[inline]
    fn put(&mut self, address: usize, note: Export) {
        if address >= self.near.len() {
            self.near.resize((address + 1).next_multiple_of(64), Export { stored: Term::UNSET, round: 0 });
        }
        self.near[address] = note;
    }
}
