//! The store in which names and compound terms are held once each.

mod era;
mod pool;
mod shared;
mod values;

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use num_bigint::BigInt;
use num_traits::ToPrimitive;

use era::Scope;
pub(crate) use era::{Lease, StepScope};
use pool::Address;
pub(crate) use shared::Interner;
use shared::{Store, lock};
use values::{Compound, Number};

use crate::Atom;
use crate::syntax::{SharedOperators, is_plain_integer, is_plain_name};
use crate::term::{Functor, Symbol, Term, tag};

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

/// The store of names and compound terms. Threads may share it.
///
/// A term that is made or read through [`Program::terms`](crate::Program::terms), or that [`Atom::args`] gives, is
/// *kept*: it lasts as long as the store. One that a resolution step builds is reclaimed, unless it has been kept,
/// some time after the last goal that holds it is dropped. So code that looks inside the goals of every step should
/// do so through a [`Terms::scope`], which keeps nothing.
pub struct Terms {
    store: Arc<Store>,
    scope: Option<Scope>,
}

impl Default for Terms {
    fn default() -> Self {
        let terms = Terms { store: Store::new(), scope: None };
        for name in Symbol::KNOWN {
            terms.symbol(name);
        }
        // `Symbol::ANSWER`, which has a text but no entry in the table.
        terms.store.symbols.push_unlisted("$answer".into());
        terms
    }
}

impl Terms {
    /// An empty store.
    pub fn new() -> Self {
        Self::default()
    }

    /// The operators by which this store's terms are read and written.
    pub(crate) fn operators(&self) -> &SharedOperators {
        &self.store.operators
    }

    /// A handle on the same store that does not keep what it reads or makes.
    ///
    /// A term from it may be used while the goal that it came from is held, or if the scope made it, while the scope
    /// is. After that, reading a compound or a number panics, and a [`Symbol`] may come to stand for another name.
    /// Drop a scope after a batch of goals, since no memory is used again while it is open.
    ///
    /// ```
    /// use prooflog_logic::{Bounds, Budget, Program, Resolver, Successors};
    ///
    /// let program = std::sync::Arc::new(Program::from_source("up(N) :- up(s(N)).")?);
    /// let mut resolver = Resolver::new(program.clone(), Bounds::default(), Budget::default());
    /// let mut next = Successors::default();
    /// resolver.step(program.query("up(0)")?.goal().as_goal(), &mut next)?;
    ///
    /// let terms = program.terms().scope();
    /// let built = terms.args(next.goal(0).atoms().next().unwrap())[0];
    /// assert_eq!(terms.display(built).to_string(), "s(0)");
    /// assert!(!terms.is_kept(built));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn scope(&self) -> Terms {
        Terms { store: self.store.clone(), scope: Some(self.store.open_scope()) }
    }

    /// Makes this thread's use of the store a scope, for one resolution step.
    pub(crate) fn begin_step(&self) -> StepScope {
        StepScope::new(self.store.open_scope())
    }

    /// Makes this thread's use of `other`, a handle on the same store, part of this one's scope if it is one.
    pub(crate) fn lend_scope(&self, other: &Terms) -> Option<StepScope> {
        assert!(Arc::ptr_eq(&self.store, &other.store), "a scope serves its own store alone");
        self.scope.clone().map(StepScope::new)
    }

    /// The lease that the goals with these cells must hold to outlast the step, if they need one.
    pub(crate) fn lease<'a>(&self, step: &'a StepScope, cells: &[Term]) -> Option<&'a Lease> {
        self.store.use_cells(cells, step.scope.era()).then(|| step.lease())
    }

    /// The era of the scope that this use of the store is in, if any.
    #[inline]
    fn era(&self) -> Option<u32> {
        self.scope.as_ref().map(Scope::era).or_else(era::step_era)
    }

    /// Makes it safe to borrow from a term that is not kept, for as long as `self` is borrowed.
    #[inline]
    fn protect(&self, term: Term) {
        if self.era().is_none() {
            self.store.keep(term);
        }
    }

    /// The arguments of an atom. Through a [`Terms::scope`] this does not keep them, as [`Atom::args`] does.
    #[inline]
    pub fn args<'a>(&self, atom: Atom<'a>) -> &'a [Term] {
        if self.era().is_some() { &atom.0[1..] } else { atom.args() }
    }

    /// Makes a term last as long as the store.
    #[inline]
    pub fn keep(&self, term: Term) {
        if !self.is_kept(term) {
            self.store.keep(term);
        }
    }

    /// Whether a term lasts as long as the store, as those of a program and of its queries do.
    #[inline]
    pub fn is_kept(&self, term: Term) -> bool {
        self.store.is_kept(term)
    }

    /// The symbol with this text.
    pub fn symbol(&self, text: &str) -> Symbol {
        self.store.symbol(text, self.era())
    }

    /// The symbol with this text, if the store has it.
    pub fn find_symbol(&self, text: &str) -> Option<Symbol> {
        self.store.find_symbol(text, self.era())
    }

    /// A symbol's text.
    #[inline]
    pub fn text(&self, symbol: Symbol) -> &str {
        self.store.symbols.get(Address(symbol.index()), || self.protect(Term::atom(symbol)))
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
        let symbol = self.store.symbol(text, None);
        if !is_plain_name(text) {
            lock(&self.store.data_names).insert(symbol);
        }
        symbol
    }

    pub(crate) fn find_data_symbol(&self, text: &str) -> Option<Symbol> {
        self.find_symbol(text).filter(|symbol| lock(&self.store.data_names).contains(symbol))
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
        self.store.number(number, self.era())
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
        self.interner().compound(Functor::new(name, args.len()), args)
    }

    #[inline]
    pub(crate) fn interner(&self) -> Interner<'_> {
        self.store.interner(self.era())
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
            tag::NUMBER => match self.store.numbers.get(Address(term.address()), || self.protect(term)) {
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
    fn stored_compound(&self, term: Term) -> &Compound {
        self.store.compounds.get(Address(term.address()), || self.protect(term))
    }

    #[inline]
    pub(crate) fn stored(&self, term: Term) -> (Functor, &[Term]) {
        let compound = self.stored_compound(term);
        (compound.functor, compound.args())
    }

    /// The functor of a stored compound, which this does not keep.
    #[inline]
    pub(crate) fn functor_of(&self, term: Term) -> Functor {
        if self.era().is_some() || self.is_kept(term) {
            self.stored_compound(term).functor
        } else {
            self.store.functor_of(term)
        }
    }

    pub(crate) fn size(&self, term: Term) -> u32 {
        if matches!(term.tag(), tag::GROUND | tag::OPEN) { self.stored_compound(term).size } else { 1 }
    }

    #[inline]
    pub(crate) fn open_size(&self, term: Term) -> u32 {
        if term.tag() == tag::OPEN { self.stored_compound(term).open_size } else { 1 }
    }

    /// A hash of a term's structure, which can be had for a heap term without storing it.
    #[inline]
    pub(crate) fn fingerprint(&self, term: Term) -> u64 {
        if matches!(term.tag(), tag::GROUND | tag::OPEN) { self.stored_compound(term).fingerprint } else { term.word() }
    }

    /// Roughly the memory that the store holds. It never falls, since reclaimed memory is held for new terms.
    #[inline]
    pub fn bytes(&self) -> usize {
        self.store.peak_bytes.load(Relaxed)
    }
}
