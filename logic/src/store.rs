//! The store in which names and compound terms are kept once each.

use std::hash::BuildHasher;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Mutex, MutexGuard, PoisonError};

use hashbrown::{DefaultHashBuilder, HashSet, HashTable};
use num_bigint::BigInt;
use num_traits::ToPrimitive;
use smallvec::SmallVec;

use crate::Atom;
use crate::syntax::{is_plain_integer, is_plain_name};
use crate::term::{Functor, Symbol, Term, hash_cells, tag};

/// What a [`Term`] is, one level deep.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum View<'a> {
    /// A numbered variable.
    Var(u32),
    /// A named constant.
    Atom(Symbol),
    /// An integer of at most 60 bits.
    Int(i64),
    /// Any larger integer.
    Big(&'a BigInt),
    /// A floating-point number.
    Float(f64),
    /// Text in double quotes.
    Str(&'a str),
    /// A name applied to at least one argument. A list cell is `'[|]'(Head, Tail)`.
    Compound(Symbol, &'a [Term]),
}

struct Compound {
    functor: Functor,
    args: SmallVec<[Term; 2]>,
    /// Cells when written out in full, saturating.
    size: u32,
    /// The same with each ground subterm counted as one.
    open_size: u32,
}

#[derive(Clone, PartialEq, Eq, Hash)]
enum Number {
    Float(u64),
    Big(BigInt),
}

/// Values kept once each at stable addresses: read without a lock, added under one.
struct Interner<T> {
    values: boxcar::Vec<T>,
    table: Mutex<HashTable<(u32, u32)>>,
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl<T> Interner<T> {
    fn new() -> Self {
        Interner { values: boxcar::Vec::new(), table: Mutex::default() }
    }

    /// Entries keep 32 bits of their hash, so that growing the table reads no value.
    fn spread(hash: u32) -> u64 {
        u64::from(hash) << 32 | u64::from(hash)
    }

    fn find_in(&self, table: &HashTable<(u32, u32)>, hash: u32, equal: impl Fn(&T) -> bool) -> Option<usize> {
        let found = table.find(Self::spread(hash), |&(h, at)| h == hash && equal(&self.values[at as usize]));
        found.map(|&(_, at)| at as usize)
    }

    fn intern(&self, hash: u64, equal: impl Fn(&T) -> bool, make: impl FnOnce() -> T) -> usize {
        let (mut table, hash) = (lock(&self.table), hash as u32);
        self.find_in(&table, hash, equal).unwrap_or_else(|| {
            let at = self.values.push(make());
            table.insert_unique(Self::spread(hash), (hash, at as u32), |&(h, _)| Self::spread(h));
            at
        })
    }
}

/// The store of names and compound terms. It only grows, and threads may share it.
pub struct Terms {
    symbols: Interner<Box<str>>,
    compounds: Interner<Compound>,
    numbers: Interner<Number>,
    /// Names from data files that Prolog would read as something else.
    data_names: Mutex<HashSet<Symbol>>,
    hasher: DefaultHashBuilder,
    bytes: AtomicUsize,
}

impl Default for Terms {
    fn default() -> Self {
        let terms = Terms {
            symbols: Interner::new(),
            compounds: Interner::new(),
            numbers: Interner::new(),
            data_names: Mutex::default(),
            hasher: DefaultHashBuilder::default(),
            bytes: AtomicUsize::new(0),
        };
        for name in Symbol::KNOWN {
            terms.symbol(name);
        }
        // `Symbol::ANSWER`, which has a text but no entry in the table.
        terms.symbols.values.push("$answer".into());
        terms
    }
}

impl Terms {
    /// An empty store.
    pub fn new() -> Self {
        Self::default()
    }

    /// The store, for reading goals without keeping their terms.
    pub fn scope(&self) -> impl std::ops::Deref<Target = Terms> {
        self
    }

    /// The arguments of an atom.
    #[inline]
    pub fn args<'a>(&self, atom: Atom<'a>) -> &'a [Term] {
        atom.args()
    }

    /// Makes a term last as long as the store.
    pub fn keep(&self, _term: Term) {}

    /// Whether a term lasts as long as the store.
    pub fn is_kept(&self, _term: Term) -> bool {
        true
    }

    /// The symbol with this text.
    pub fn symbol(&self, text: &str) -> Symbol {
        let make = || {
            self.bytes.fetch_add(text.len() + 56, Relaxed);
            text.into()
        };
        Symbol(self.symbols.intern(self.hasher.hash_one(text), |known| **known == *text, make) as u32)
    }

    /// The symbol with this text, if the store has met it.
    pub fn find_symbol(&self, text: &str) -> Option<Symbol> {
        let hash = self.hasher.hash_one(text) as u32;
        let at = self.symbols.find_in(&lock(&self.symbols.table), hash, |known| **known == *text)?;
        Some(Symbol(at as u32))
    }

    /// A symbol's text.
    #[inline]
    pub fn text(&self, symbol: Symbol) -> &str {
        &self.symbols.values[symbol.index()]
    }

    /// The constant with exactly this text, even if the text spells a number.
    pub fn atom(&self, text: &str) -> Term {
        Term::atom(self.symbol(text))
    }

    /// `name/arity`.
    pub fn functor(&self, name: &str, arity: usize) -> Functor {
        Functor::new(self.symbol(name), arity)
    }

    /// The term for a field of a data file: the integer if it is spelled as a plain one (`7`, `-3`),
    /// and otherwise a name (`007`, `nan`, `New York`) that a typed goal finds without quotes.
    pub fn name(&self, text: &str) -> Term {
        if is_plain_integer(text) {
            if let Ok(value) = text.parse() {
                return self.int(value);
            }
            if let Ok(value) = text.parse() {
                return self.big(value);
            }
        }
        Term::atom(self.data_symbol(text))
    }

    /// Like [`Terms::name`], for a relation's name, which is never a number.
    pub fn data_symbol(&self, text: &str) -> Symbol {
        let symbol = self.symbol(text);
        if !is_plain_name(text) {
            lock(&self.data_names).insert(symbol);
        }
        symbol
    }

    pub(crate) fn find_data_symbol(&self, text: &str) -> Option<Symbol> {
        self.find_symbol(text).filter(|symbol| lock(&self.data_names).contains(symbol))
    }

    /// An integer.
    #[inline]
    pub fn int(&self, value: i64) -> Term {
        Term::small_int(value).unwrap_or_else(|| self.big(value.into()))
    }

    /// An integer of any size.
    pub fn big(&self, value: BigInt) -> Term {
        value.to_i64().and_then(Term::small_int).unwrap_or_else(|| self.number(Number::Big(value)))
    }

    /// A floating-point number.
    pub fn float(&self, value: f64) -> Term {
        self.number(Number::Float(if value.is_nan() { f64::NAN } else { value }.to_bits()))
    }

    fn number(&self, number: Number) -> Term {
        let make = || {
            let digits = if let Number::Big(value) = &number { value.bits() as usize / 8 } else { 0 };
            self.bytes.fetch_add(digits + 64, Relaxed);
            number.clone()
        };
        Term::pack(tag::NUMBER, self.numbers.intern(self.hasher.hash_one(&number), |known| *known == number, make))
    }

    /// Text in double quotes.
    pub fn string(&self, text: &str) -> Term {
        self.atom(text).retag(tag::STR)
    }

    /// `name(args...)`, or the constant `name` when there are no arguments.
    pub fn compound(&self, name: Symbol, args: &[Term]) -> Term {
        if args.is_empty() {
            return Term::atom(name);
        }
        let functor = Functor::new(name, args.len());
        let make = || {
            self.bytes.fetch_add(72 + 8 * args.len(), Relaxed);
            let sum = |size: fn(&Self, Term) -> u32| args.iter().fold(1u32, |n, &a| n.saturating_add(size(self, a)));
            Compound { functor, args: args.into(), size: sum(Self::size), open_size: sum(Self::open_size) }
        };
        let equal = |known: &Compound| known.functor == functor && *known.args == *args;
        let at = self.compounds.intern(hash_cells(u64::from(name.0) << 32, args), equal, make);
        Term::pack(if args.iter().all(|arg| arg.is_ground()) { tag::GROUND } else { tag::OPEN }, at)
    }

    /// The list of these items.
    pub fn list(&self, items: &[Term]) -> Term {
        self.partial_list(items, Term::NIL)
    }

    pub(crate) fn partial_list(&self, items: &[Term], tail: Term) -> Term {
        items.iter().rev().fold(tail, |tail, &item| self.compound(Symbol::CONS, &[item, tail]))
    }

    /// What the term is.
    #[inline]
    pub fn view(&self, term: Term) -> View<'_> {
        match term.tag() {
            tag::ATOM => View::Atom(Symbol(term.address() as u32)),
            tag::VAR => View::Var(term.address() as u32),
            tag::STR => View::Str(self.text(Symbol(term.address() as u32))),
            tag::NUMBER => match &self.numbers.values[term.address()] {
                Number::Float(bits) => View::Float(f64::from_bits(*bits)),
                Number::Big(value) => View::Big(value),
            },
            tag::GROUND | tag::OPEN => {
                let (functor, args) = self.stored(term);
                View::Compound(functor.name(), args)
            }
            _ => View::Int(term.as_int().expect("heap terms never leave the machine")),
        }
    }

    /// The functor and arguments of a compound, or of a named constant, which has none.
    #[inline]
    pub fn parts(&self, term: Term) -> Option<(Functor, &[Term])> {
        match term.tag() {
            tag::GROUND | tag::OPEN => Some(self.stored(term)),
            _ => term.as_symbol().map(|name| (Functor::new(name, 0), &[][..])),
        }
    }

    /// The items of a proper list.
    pub fn items(&self, mut list: Term) -> Option<Vec<Term>> {
        let mut items = Vec::new();
        while let Some((Functor::CONS, &[item, tail])) = self.parts(list) {
            items.push(item);
            list = tail;
        }
        (list == Term::NIL).then_some(items)
    }

    /// The members of a conjunction from left to right, or the term itself if it is none.
    pub fn conjuncts(&self, term: Term) -> Vec<Term> {
        let (mut pending, mut conjuncts) = (vec![term], Vec::new());
        while let Some(term) = pending.pop() {
            match self.parts(term) {
                Some((Functor::AND, &[left, right])) => pending.extend([right, left]),
                _ => conjuncts.push(term),
            }
        }
        conjuncts
    }

    /// The conjunction of these atoms; `true` for none.
    pub fn conjunction(&self, atoms: &[Term]) -> Term {
        let joined = atoms.iter().copied().rev().reduce(|rest, atom| self.compound(Symbol::COMMA, &[atom, rest]));
        joined.unwrap_or_else(|| self.atom("true"))
    }

    /// The value of any number.
    pub fn as_f64(&self, term: Term) -> Option<f64> {
        match self.view(term) {
            View::Int(value) => Some(value as f64),
            View::Big(value) => value.to_f64(),
            View::Float(value) => Some(value),
            _ => None,
        }
    }

    #[inline]
    pub(crate) fn stored(&self, term: Term) -> (Functor, &[Term]) {
        let compound = &self.compounds.values[term.address()];
        (compound.functor, &compound.args)
    }

    pub(crate) fn size(&self, term: Term) -> u32 {
        if matches!(term.tag(), tag::GROUND | tag::OPEN) { self.compounds.values[term.address()].size } else { 1 }
    }

    #[inline]
    pub(crate) fn open_size(&self, term: Term) -> u32 {
        if term.tag() == tag::OPEN { self.compounds.values[term.address()].open_size } else { 1 }
    }

    /// Roughly the memory that the store holds.
    #[inline]
    pub fn bytes(&self) -> usize {
        self.bytes.load(Relaxed)
    }
}
