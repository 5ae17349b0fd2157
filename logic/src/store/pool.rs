//! Values of one kind, each held once, in slots that are read without a lock and used again once reclaimed.
//!
//! All of the store's unsafe code is here. It is what lets a reader borrow from a slot at the cost of one load.
#![allow(unsafe_code)]

use std::cell::UnsafeCell;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicBool, AtomicU32};

use hashbrown::HashTable;

/// What a pool holds. The default value stands in an empty slot.
pub(super) trait Value: Default {
    /// How many successive occupants of a slot an [`Address`] can tell apart.
    const GENERATIONS: u32;

    /// Roughly the memory that it takes, with its slot and its entry in the table.
    fn bytes(&self) -> usize;
}

/// A slot's position in the low 32 bits, and above them how many occupants it had before.
#[derive(Clone, Copy)]
pub(super) struct Address(pub usize);

impl Address {
    #[inline]
    fn position(self) -> usize {
        self.0 as u32 as usize
    }

    /// The slot's state while this value is in it and is not kept.
    #[inline]
    fn state(self) -> u32 {
        ((self.0 >> 32) as u32) << FLAG_BITS
    }
}

const KEPT: u32 = 1;
const EMPTY: u32 = 2;
const FLAG_BITS: u32 = 2;

/// How long a value lives. It changes only under the store's lock.
pub(super) struct Life {
    /// The slot's generation, and the flags [`KEPT`] and [`EMPTY`].
    state: AtomicU32,
    first_era: AtomicU32,
    last_era: AtomicU32,
    marked: AtomicBool,
}

impl Life {
    #[inline]
    pub fn is_kept(&self) -> bool {
        self.state.load(Acquire) & KEPT != 0
    }

    pub fn keep(&self) {
        self.state.fetch_or(KEPT, Release);
    }

    /// Notes that a lease on this era holds the value.
    #[inline]
    pub fn use_in(&self, era: u32) {
        self.first_era.store(self.first_era.load(Relaxed).min(era), Relaxed);
        self.last_era.store(self.last_era.load(Relaxed).max(era), Relaxed);
    }

    /// Whether it may have been used in one of these eras, which are in order.
    #[inline]
    fn is_used_in(&self, eras: &[u32]) -> bool {
        let first = self.first_era.load(Relaxed);
        let last = self.last_era.load(Relaxed);
        // Most values died before the oldest lease began.
        eras.first().is_some_and(|&oldest| oldest <= last)
            && eras.get(eras.partition_point(|&era| era < first)).is_some_and(|&era| era <= last)
    }

    /// The address of its value, whose slot is at this position.
    #[inline]
    fn address(&self, position: u32) -> Address {
        Address(((self.state.load(Relaxed) >> FLAG_BITS) as usize) << 32 | position as usize)
    }

    /// Spares it in the next sweep. False if it would have been spared anyway.
    pub fn mark(&self) -> bool {
        let needed = !self.is_kept() && !self.marked.load(Relaxed);
        if needed {
            self.marked.store(true, Relaxed);
        }
        needed
    }
}

struct Slot<T> {
    life: Life,
    value: UnsafeCell<T>,
}

// SAFETY: a value is written only while its slot is empty and nobody borrows from it; see `Table::release`.
unsafe impl<T: Send + Sync> Sync for Slot<T> {}
// A slot is whole between any two writes, so a panic leaves none half made.
impl<T> RefUnwindSafe for Slot<T> {}
impl<T> UnwindSafe for Slot<T> {}

/// The half of a pool that needs no lock.
#[derive(Default)]
pub(super) struct Slots<T>(boxcar::Vec<Slot<T>>);

#[cold]
pub(super) fn reclaimed() -> ! {
    panic!("a term was read after its scope and its goal were dropped; Terms::keep makes one last")
}

impl<T: Value> Slots<T> {
    /// The life of the value at this address; none if it has been reclaimed.
    #[inline]
    pub fn life(&self, address: Address) -> Option<&Life> {
        let life = &self.0[address.position()].life;
        (life.state.load(Acquire) & !KEPT == address.state()).then_some(life)
    }

    /// The value at this address. If it is not kept, `protect` is called first, and must either keep it or make sure
    /// that a scope is open for as long as the value is borrowed. Panics if it has been reclaimed.
    #[inline]
    pub fn get(&self, address: Address, protect: impl FnOnce()) -> &T {
        let slot = &self.0[address.position()];
        let state = slot.life.state.load(Acquire);
        if state != address.state() | KEPT {
            if state != address.state() {
                reclaimed();
            }
            protect();
        }
        // SAFETY: a kept value is never written again, and no other is while a scope that saw it is open.
        unsafe { &*slot.value.get() }
    }

    fn push(&self, value: T, state: u32, era: u32) -> u32 {
        let life = Life { state: state.into(), first_era: era.into(), last_era: era.into(), marked: false.into() };
        u32::try_from(self.0.push(Slot { life, value: value.into() })).expect("a store has fewer than 2^32 terms")
    }

    /// Adds a kept value that no lookup finds.
    pub fn push_unlisted(&self, value: T) {
        self.push(value, KEPT, 0);
    }
}

/// A slot's position with 32 bits of its value's hash, so that growing the table reads no value.
#[derive(Clone, Copy)]
struct Entry {
    hash: u32,
    position: u32,
}

#[inline]
fn spread(hash: u32) -> u64 {
    u64::from(hash) << 32 | u64::from(hash)
}

impl Entry {
    #[inline]
    fn add_to(self, entries: &mut HashTable<Entry>) {
        entries.insert_unique(spread(self.hash), self, |entry| spread(entry.hash));
    }
}

/// The half of a pool that is under the store's lock. Each method must be given the same [`Slots`].
#[derive(Default)]
pub(super) struct Table {
    kept: HashTable<Entry>,
    /// The values that were not kept when they were made, or at the last sweep.
    transient: Vec<Entry>,
    /// The same by hash. It is apart from `kept` so that it stays in the cache, and a sweep can build it anew.
    transient_by_hash: HashTable<Entry>,
    /// Slots that a sweep has emptied, but from which an open scope may still borrow.
    retired: Vec<u32>,
    free: Vec<u32>,
}

impl Table {
    /// Whether every value is kept.
    #[inline]
    pub fn is_all_kept(&self) -> bool {
        self.transient.is_empty()
    }

    /// The value at this address. Panics if it has been reclaimed.
    #[inline]
    pub fn get<'a, T: Value>(&'a self, slots: &'a Slots<T>, address: Address) -> &'a T {
        // The borrow of the table stands in for a scope, since writing a slot takes the table.
        slots.get(address, || {})
    }

    #[inline(always)]
    pub fn find<'a, T: Value>(
        &self,
        slots: &'a Slots<T>,
        hash: u64,
        equal: impl Fn(&T) -> bool,
    ) -> Option<(Address, &'a Life)> {
        let hash = hash as u32;
        for entries in [&self.transient_by_hash, &self.kept] {
            for entry in entries.iter_hash(spread(hash)).filter(|entry| entry.hash == hash) {
                let Slot { life, value } = &slots.0[entry.position as usize];
                // SAFETY: writing a slot takes the table, which is borrowed.
                if equal(unsafe { &*value.get() }) {
                    return Some((life.address(entry.position), life));
                }
            }
        }
        None
    }

    /// Adds a value that is not here. With no era, it is kept.
    #[inline]
    pub fn insert<T: Value>(&mut self, slots: &Slots<T>, hash: u64, value: T, era: Option<u32>) -> Address {
        let flags = if era.is_some() { 0 } else { KEPT };
        let address = match self.free.pop() {
            Some(position) => {
                let Slot { life, value: cell } = &slots.0[position as usize];
                // SAFETY: nobody borrows from a free slot, and nobody can until its state is stored below.
                unsafe { *cell.get() = value };
                life.first_era.store(era.unwrap_or(0), Relaxed);
                life.last_era.store(era.unwrap_or(0), Relaxed);
                life.state.store(life.state.load(Relaxed) & !EMPTY | flags, Release);
                life.address(position)
            }
            None => Address(slots.push(value, flags, era.unwrap_or(0)) as usize),
        };
        let entry = Entry { hash: hash as u32, position: address.position() as u32 };
        if era.is_some() {
            entry.add_to(&mut self.transient_by_hash);
            self.transient.push(entry);
        } else {
            entry.add_to(&mut self.kept);
        }
        address
    }

    /// The transient values that may have been used in one of these eras, which are in order.
    pub fn used_in<T: Value>(&self, slots: &Slots<T>, eras: &[u32]) -> impl Iterator<Item = Address> {
        self.transient.iter().filter_map(|entry| {
            let life = &slots.0[entry.position as usize].life;
            life.is_used_in(eras).then(|| life.address(entry.position))
        })
    }

    /// Retires the transient values that are not marked, and gives the bytes of those that are.
    pub fn sweep<T: Value>(&mut self, slots: &Slots<T>) -> usize {
        self.transient_by_hash.clear();
        self.transient_by_hash.shrink_to(2 * self.transient.len(), |entry| spread(entry.hash));
        let mut spared = 0;
        let mut spared_count = 0;
        for at in 0..self.transient.len() {
            let entry = self.transient[at];
            let Slot { life, value } = &slots.0[entry.position as usize];
            if life.marked.load(Relaxed) {
                life.marked.store(false, Relaxed);
                // SAFETY: writing a slot takes the table, which is borrowed.
                spared += unsafe { &*value.get() }.bytes();
                entry.add_to(&mut self.transient_by_hash);
                self.transient[spared_count] = entry;
                spared_count += 1;
            } else if life.is_kept() {
                entry.add_to(&mut self.kept);
            } else {
                let generation = ((life.state.load(Relaxed) >> FLAG_BITS) + 1) % T::GENERATIONS;
                life.state.store(generation << FLAG_BITS | EMPTY, Release);
                self.retired.push(entry.position);
            }
        }
        self.transient.truncate(spared_count);
        spared
    }

    /// Frees the retired slots, and gives the bytes that they held. Every scope that was open at the last sweep
    /// must have ended, which the [`Quiet`](super::era::Quiet) vouches for.
    pub fn release<T: Value>(&mut self, slots: &Slots<T>, _: &super::era::Quiet) -> usize {
        // SAFETY: the scopes that could borrow these values have ended, and later ones find the slots empty.
        let take = |&position: &u32| std::mem::take(unsafe { &mut *slots.0[position as usize].value.get() }).bytes();
        let bytes = self.retired.iter().map(take).sum();
        self.free.append(&mut self.retired);
        bytes
    }
}
