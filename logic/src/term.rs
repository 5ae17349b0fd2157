//! Terms as single machine words.

/// An interned name.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Symbol(pub(crate) u32);

macro_rules! known_symbols {
    ($($id:ident = $text:literal,)*) => {
        #[allow(non_camel_case_types, clippy::upper_case_acronyms)]
        enum Position { $($id,)* }
        impl Symbol {
            $(pub(crate) const $id: Symbol = Symbol(Position::$id as u32);)*
            /// What every store interns first, so that the constants above hold in all of them.
            pub(crate) const KNOWN: &[&str] = &[$($text,)*];
        }
    };
}

known_symbols! {
    NIL = "[]", CONS = "[|]", CURLY = "{}", COMMA = ",", SEMICOLON = ";", BAR = "|", ARROW = "->",
    SOFT_ARROW = "*->", NECK = ":-", WEIGHT = "::", CUT = "!", CALL = "call", MINUS = "-", SLASH = "/",
    LESS = "<", EQUAL = "=", GREATER = ">", INF = "inf", INFINITE = "infinite",
}

impl Symbol {
    /// Names the atom that carries a query's variables at the end of a goal. No text finds it, so no program can.
    pub(crate) const ANSWER: Symbol = Symbol(Symbol::KNOWN.len() as u32);

    /// The symbol's position in its store: dense, from 0.
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// A name with an arity: what identifies a predicate or the shape of a compound term.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Functor(u64);

impl Functor {
    /// The most arguments that a term may have.
    pub const MAX_ARITY: usize = (1 << 28) - 1;
    pub(crate) const CONS: Functor = Functor::new(Symbol::CONS, 2);
    pub(crate) const AND: Functor = Functor::new(Symbol::COMMA, 2);
    pub(crate) const OR: Functor = Functor::new(Symbol::SEMICOLON, 2);
    pub(crate) const IF: Functor = Functor::new(Symbol::ARROW, 2);
    pub(crate) const SOFT_IF: Functor = Functor::new(Symbol::SOFT_ARROW, 2);
    pub(crate) const CUT: Functor = Functor::new(Symbol::CUT, 0);

    /// `name/arity`. Panics past [`Functor::MAX_ARITY`].
    #[inline]
    pub const fn new(name: Symbol, arity: usize) -> Self {
        assert!(arity <= Self::MAX_ARITY);
        Functor((name.0 as u64) << 28 | arity as u64)
    }

    /// The name.
    #[inline]
    pub fn name(self) -> Symbol {
        Symbol((self.0 >> 28) as u32)
    }

    /// The number of arguments.
    #[inline]
    pub fn arity(self) -> usize {
        self.0 as usize & Self::MAX_ARITY
    }
}

/// A term of one [`Terms`](crate::Terms) store. Equal terms are equal words.
///
/// The `Ord` is arbitrary but fixed; it is not Prolog's standard order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Term(u64);

/// The low four bits of a [`Term`].
pub(crate) mod tag {
    pub const ATOM: u8 = 0;
    pub const INT: u8 = 1;
    pub const STR: u8 = 2;
    /// A stored float or big integer.
    pub const NUMBER: u8 = 3;
    /// A stored compound with no variable. Like all the tags above, valid on a heap as it is.
    pub const GROUND: u8 = 4;
    /// A stored compound with numbered variables.
    pub const OPEN: u8 = 5;
    /// A numbered variable.
    pub const VAR: u8 = 6;
    /// The address of a heap cell, which is an unbound variable if it holds its own address.
    pub const REF: u8 = 7;
    /// The address of a compound on the heap.
    pub const STRUCT: u8 = 8;
    /// The cell before the arguments of an atom or a heap compound.
    pub const FUNCTOR: u8 = 9;
    /// The same, for a heap compound that has been found to hold no unbound variable.
    pub const CLOSED: u8 = 10;
    pub const UNSET: u8 = 11;
    /// In a goal, the cell before the arguments of an ancestor of the atoms to its left.
    pub const ANCESTOR: u8 = 12;
    /// The same, for an atom that has been proved and that those to its left may use.
    pub const LEMMA: u8 = 13;
}

impl Term {
    /// The empty list.
    pub const NIL: Term = Term::atom(Symbol::NIL);
    pub(crate) const UNSET: Term = Term::pack(tag::UNSET, 0);

    /// The constant with this name.
    #[inline]
    pub const fn atom(name: Symbol) -> Self {
        Term::pack(tag::ATOM, name.0 as usize)
    }

    /// The variable with this number. Numbers count from 0 within one clause or goal.
    #[inline]
    pub const fn var(number: u32) -> Self {
        Term::pack(tag::VAR, number as usize)
    }

    /// Whether the term holds no variable.
    #[inline]
    pub fn is_ground(self) -> bool {
        self.tag() <= tag::GROUND
    }

    /// The variable's number, if this is a variable.
    #[inline]
    pub fn as_var(self) -> Option<u32> {
        (self.tag() == tag::VAR).then(|| self.address() as u32)
    }

    /// The name, if this is a named constant.
    #[inline]
    pub fn as_symbol(self) -> Option<Symbol> {
        (self.tag() == tag::ATOM).then(|| Symbol(self.address() as u32))
    }

    /// The value, if this is an integer of at most 60 bits.
    #[inline]
    pub fn as_int(self) -> Option<i64> {
        (self.tag() == tag::INT).then_some(self.0 as i64 >> 4)
    }

    #[inline]
    pub(crate) fn small_int(value: i64) -> Option<Self> {
        (value << 4 >> 4 == value).then_some(Term((value << 4) as u64 | tag::INT as u64))
    }

    #[inline]
    pub(crate) const fn pack(tag: u8, address: usize) -> Self {
        Term((address as u64) << 4 | tag as u64)
    }

    #[inline]
    pub(crate) fn tag(self) -> u8 {
        (self.0 & 15) as u8
    }

    #[inline]
    pub(crate) fn address(self) -> usize {
        (self.0 >> 4) as usize
    }

    #[inline]
    pub(crate) fn word(self) -> u64 {
        self.0
    }

    #[inline]
    pub(crate) fn retag(self, tag: u8) -> Self {
        Term(self.0 & !15 | tag as u64)
    }

    #[inline]
    pub(crate) fn header(functor: Functor) -> Self {
        Term(functor.0 << 4 | tag::FUNCTOR as u64)
    }

    #[inline]
    pub(crate) fn header_functor(self) -> Functor {
        Functor(self.0 >> 4)
    }

    /// Appends a header and its arguments.
    #[inline(always)]
    pub(crate) fn push_all(cells: &mut Vec<Term>, header: Term, args: &[Term]) {
        // A copy of a fixed length needs no call, which would cost more than these few cells do.
        match *args {
            [first] => cells.extend([header, first]),
            [first, second] => cells.extend([header, first, second]),
            [first, second, third] => cells.extend([header, first, second, third]),
            _ => {
                cells.push(header);
                cells.extend_from_slice(args);
            }
        }
    }
}

/// A quick hash of a run of cells. It is unseeded, so that nothing varies between runs.
#[inline]
pub(crate) fn hash_cells(seed: u64, cells: &[Term]) -> u64 {
    cells.iter().fold(seed ^ 0x243F_6A88_85A3_08D3, |hash, cell| mix(hash, cell.0))
}

/// Adds a word to a hash.
#[inline]
pub(crate) fn mix(hash: u64, word: u64) -> u64 {
    let product = u128::from(hash ^ word) * 0x9E37_79B9_7F4A_7C15;
    product as u64 ^ (product >> 64) as u64
}
