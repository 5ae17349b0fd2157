//! What all the handles on one store share: interning, keeping and collecting.

use std::hash::BuildHasher;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use hashbrown::{DefaultHashBuilder, HashSet};

use super::era::{Eras, Scope};
use super::pool::{Address, Life, Slots, Table, Value, reclaimed};
use super::values::{Compound, Number};
use crate::term::{hash_cells, tag};
use crate::{Functor, Symbol, Term};

/// An era ends once this many bytes of transient terms have been made in it.
const ERA_BYTES: usize = 1 << 14;
/// A sweep waits for this many new bytes, or as many as the last one spared if that is more.
const SWEEP_BYTES: usize = 1 << 18;

pub(super) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// All that is under the store's lock.
struct Tables {
    symbols: Table,
    compounds: Table,
    numbers: Table,
    eras: Eras,
    /// The bytes of all the values in slots.
    held: usize,
    made_in_era: usize,
    left_until_sweep: usize,
}

pub(super) struct Store {
    pub symbols: Slots<Box<str>>,
    pub compounds: Slots<Compound>,
    pub numbers: Slots<Number>,
    tables: Mutex<Tables>,
    /// Names from data files that Prolog would read as something else.
    pub data_names: Mutex<HashSet<Symbol>>,
    pub operators: crate::syntax::SharedOperators,
    hasher: DefaultHashBuilder,
    pub peak_bytes: AtomicUsize,
}

/// The store, locked, for making many compounds. While it lives, its thread must not use the store otherwise.
pub(crate) struct Interner<'a> {
    store: &'a Store,
    tables: MutexGuard<'a, Tables>,
    era: Option<u32>,
}

impl Interner<'_> {
    /// The compound with this functor and these arguments, of which there is at least one.
    #[inline]
    pub fn compound(&mut self, functor: Functor, args: &[Term]) -> Term {
        let hash = hash_cells(u64::from(functor.name().0) << 32, args);
        let tag = if args.iter().all(|arg| arg.is_ground()) { tag::GROUND } else { tag::OPEN };
        match self.tables.compounds.find(&self.store.compounds, hash, |known| known.is(functor, args)) {
            Some((address, life)) => self.store.claim(&self.tables, Term::pack(tag, address.0), life, self.era),
            None => Term::pack(tag, self.add(functor, args, hash).0),
        }
    }

    #[inline(never)]
    fn add(&mut self, functor: Functor, args: &[Term], hash: u64) -> Address {
        let compound = Compound::new(functor, args, |arg| self.stored(arg));
        if self.era.is_none() && !self.tables.is_all_kept() {
            self.store.keep_all(&self.tables, compound.contents().collect());
        }
        self.store.count(&mut self.tables, &compound, self.era);
        self.tables.compounds.insert(&self.store.compounds, hash, compound, self.era)
    }

    #[inline]
    fn stored(&self, compound: Term) -> &Compound {
        self.tables.compounds.get(&self.store.compounds, Address(compound.address()))
    }

    /// As [`Terms::open_size`](super::Terms::open_size).
    #[inline]
    pub fn open_size(&self, term: Term) -> u32 {
        if term.tag() == tag::OPEN { self.stored(term).open_size } else { 1 }
    }
}

impl Store {
    pub fn new() -> Arc<Self> {
        Arc::new_cyclic(|store| {
            let tables = Tables {
                symbols: Table::default(),
                compounds: Table::default(),
                numbers: Table::default(),
                eras: Eras::new(store.clone()),
                held: 0,
                made_in_era: 0,
                left_until_sweep: SWEEP_BYTES,
            };
            Store {
                symbols: Slots::default(),
                compounds: Slots::default(),
                numbers: Slots::default(),
                tables: Mutex::new(tables),
                data_names: Mutex::default(),
                operators: Default::default(),
                hasher: DefaultHashBuilder::default(),
                peak_bytes: AtomicUsize::new(0),
            }
        })
    }

    /// Each of these gives its value to a lease on `era`, or keeps it if there is none.
    pub fn symbol(&self, text: &str, era: Option<u32>) -> Symbol {
        let hash = self.hasher.hash_one(text);
        let mut tables = lock(&self.tables);
        self.find_symbol_in(&tables, text, hash, era).unwrap_or_else(|| {
            let text = Box::from(text);
            self.count(&mut tables, &text, era);
            Symbol(tables.symbols.insert(&self.symbols, hash, text, era).0 as u32)
        })
    }

    pub fn find_symbol(&self, text: &str, era: Option<u32>) -> Option<Symbol> {
        self.find_symbol_in(&lock(&self.tables), text, self.hasher.hash_one(text), era)
    }

    fn find_symbol_in(&self, tables: &Tables, text: &str, hash: u64, era: Option<u32>) -> Option<Symbol> {
        let (address, life) = tables.symbols.find(&self.symbols, hash, |known| **known == *text)?;
        let symbol = Symbol(address.0 as u32);
        self.claim(tables, Term::atom(symbol), life, era);
        Some(symbol)
    }

    pub fn number(&self, number: Number, era: Option<u32>) -> Term {
        let hash = self.hasher.hash_one(&number);
        let mut tables = lock(&self.tables);
        if let Some((address, life)) = tables.numbers.find(&self.numbers, hash, |known| *known == number) {
            return self.claim(&tables, Term::pack(tag::NUMBER, address.0), life, era);
        }
        self.count(&mut tables, &number, era);
        Term::pack(tag::NUMBER, tables.numbers.insert(&self.numbers, hash, number, era).0)
    }

    #[inline]
    pub fn interner(&self, era: Option<u32>) -> Interner<'_> {
        Interner { store: self, tables: lock(&self.tables), era }
    }

    pub fn functor_of(&self, compound: Term) -> Functor {
        lock(&self.tables).compounds.get(&self.compounds, Address(compound.address())).functor
    }

    #[inline]
    fn count(&self, tables: &mut Tables, value: &impl Value, era: Option<u32>) {
        tables.held += value.bytes();
        tables.made_in_era += if era.is_some() { value.bytes() } else { 0 };
        if tables.held > self.peak_bytes.load(Relaxed) {
            self.peak_bytes.store(tables.held, Relaxed);
        }
    }

    /// The life of a term that is in a slot, or `Err` if it has been reclaimed.
    #[inline(always)]
    fn life(&self, term: Term) -> Result<Option<&Life>, ()> {
        let address = Address(term.address());
        let life = match term.tag() {
            tag::GROUND | tag::OPEN => self.compounds.life(address),
            tag::ATOM | tag::STR => self.symbols.life(address),
            tag::NUMBER => self.numbers.life(address),
            _ => return Ok(None),
        };
        life.map(Some).ok_or(())
    }

    /// The life of a term that is in a slot and is not kept. Panics if it has been reclaimed.
    #[inline]
    fn transient(&self, term: Term) -> Option<&Life> {
        self.life(term).unwrap_or_else(|()| reclaimed()).filter(|life| !life.is_kept())
    }

    #[inline]
    pub fn is_kept(&self, term: Term) -> bool {
        self.life(term).is_ok_and(|life| life.is_none_or(Life::is_kept))
    }

    #[inline]
    fn claim(&self, tables: &Tables, term: Term, life: &Life, era: Option<u32>) -> Term {
        match era {
            _ if life.is_kept() => {}
            Some(era) => life.use_in(era),
            None => self.keep_all(tables, vec![term]),
        }
        term
    }

    #[cold]
    pub fn keep(&self, term: Term) {
        if !self.is_kept(term) {
            self.keep_all(&lock(&self.tables), vec![term]);
        }
    }

    #[cold]
    fn keep_all(&self, tables: &Tables, mut pending: Vec<Term>) {
        while let Some(term) = pending.pop() {
            if let Some(life) = self.transient(term) {
                life.keep();
                self.push_contents(tables, term, &mut pending);
            }
        }
    }

    fn push_contents(&self, tables: &Tables, term: Term, pending: &mut Vec<Term>) {
        if matches!(term.tag(), tag::GROUND | tag::OPEN) {
            pending.extend(tables.compounds.get(&self.compounds, Address(term.address())).contents());
        }
    }

    /// Gives the terms among the cells of some goals to a lease on `era`. False if all are kept, and need none.
    pub fn use_cells(&self, cells: &[Term], era: u32) -> bool {
        let tables = lock(&self.tables);
        let mut needs_lease = false;
        let mut lease = |term: Term| {
            if let Some(life) = self.transient(term) {
                life.use_in(era);
                needs_lease = true;
            }
        };
        for &cell in cells {
            match cell.tag() {
                tag::GROUND | tag::OPEN | tag::NUMBER => lease(cell),
                tag::INT | tag::VAR => {}
                _ if tables.symbols.is_all_kept() => {}
                tag::ATOM | tag::STR => lease(cell),
                // Anybody may read an atom's predicate, with no scope.
                _ => {
                    let name = Term::atom(cell.header_functor().name());
                    if !self.is_kept(name) {
                        self.keep_all(&tables, vec![name]);
                    }
                }
            }
        }
        needs_lease
    }

    /// Opens a scope, after collecting if that is due.
    pub fn open_scope(&self) -> Scope {
        let mut tables = lock(&self.tables);
        if tables.made_in_era >= ERA_BYTES {
            self.end_era(&mut tables);
        }
        tables.eras.open_scope()
    }

    #[cold]
    fn end_era(&self, tables: &mut Tables) {
        tables.eras.begin_next();
        tables.left_until_sweep = tables.left_until_sweep.saturating_sub(std::mem::take(&mut tables.made_in_era));
        self.release(tables);
        if tables.left_until_sweep == 0 {
            let leased = tables.eras.begin_sweep();
            self.mark(tables, &leased);
            let spared = tables.compounds.sweep(&self.compounds)
                + tables.numbers.sweep(&self.numbers)
                + tables.symbols.sweep(&self.symbols);
            tables.left_until_sweep = spared.max(SWEEP_BYTES);
            self.release(tables);
        }
    }

    /// Marks the terms that were used in these eras, and all that they contain.
    fn mark(&self, tables: &Tables, eras: &[u32]) {
        let compounds = tables.compounds.used_in(&self.compounds, eras).map(|at| Term::pack(tag::OPEN, at.0));
        let numbers = tables.numbers.used_in(&self.numbers, eras).map(|at| Term::pack(tag::NUMBER, at.0));
        let symbols = tables.symbols.used_in(&self.symbols, eras).map(|at| Term::pack(tag::ATOM, at.0));
        let mut pending = Vec::new();
        for root in compounds.chain(numbers).chain(symbols) {
            pending.push(root);
            while let Some(term) = pending.pop() {
                if self.life(term).is_ok_and(|life| life.is_some_and(Life::mark)) {
                    self.push_contents(tables, term, &mut pending);
                }
            }
        }
    }

    fn release(&self, tables: &mut Tables) {
        if let Some(quiet) = tables.eras.take_quiet() {
            tables.held -= tables.compounds.release(&self.compounds, &quiet)
                + tables.numbers.release(&self.numbers, &quiet)
                + tables.symbols.release(&self.symbols, &quiet);
        }
    }
}

impl Tables {
    fn is_all_kept(&self) -> bool {
        self.symbols.is_all_kept() && self.compounds.is_all_kept() && self.numbers.is_all_kept()
    }
}
