//! What the store's slots hold: names, compound terms, and numbers that do not fit a word.

use num_bigint::BigInt;

use super::pool::Value;
use crate::term::{mix, tag};
use crate::{Functor, Symbol, Term};

/// A term has room for 28 bits of generation beside its tag and its slot's position.
const TERM_GENERATIONS: u32 = 1 << 28;
const INLINE_ARGS: usize = 3;

impl Value for Box<str> {
    /// A symbol is its position alone.
    const GENERATIONS: u32 = 1;

    fn bytes(&self) -> usize {
        self.len() + 72
    }
}

#[derive(PartialEq, Eq, Hash)]
pub(super) enum Number {
    Float(u64),
    Big(BigInt),
}

impl Default for Number {
    fn default() -> Self {
        Number::Float(0)
    }
}

impl Value for Number {
    const GENERATIONS: u32 = TERM_GENERATIONS;

    fn bytes(&self) -> usize {
        72 + if let Number::Big(value) = self { value.bits() as usize / 8 } else { 0 }
    }
}

enum Args {
    Few([Term; INLINE_ARGS]),
    Many(Box<[Term]>),
}

pub(super) struct Compound {
    pub functor: Functor,
    args: Args,
    /// Cells when written out in full, saturating.
    pub size: u32,
    /// The same with each ground subterm counted as one.
    pub open_size: u32,
    pub fingerprint: u64,
}

impl Compound {
    /// `stored` looks up an argument that is a compound.
    #[inline]
    pub fn new<'a>(functor: Functor, args: &[Term], stored: impl Fn(Term) -> &'a Compound) -> Self {
        let mut size = 1u32;
        let mut open_size = 1u32;
        let mut fingerprint = Term::header(functor).word();
        for &arg in args {
            let inner = matches!(arg.tag(), tag::GROUND | tag::OPEN).then(|| stored(arg));
            fingerprint = mix(fingerprint, inner.map_or(arg.word(), |inner| inner.fingerprint));
            size = size.saturating_add(inner.map_or(1, |inner| inner.size));
            open_size = open_size.saturating_add(inner.filter(|_| !arg.is_ground()).map_or(1, |inner| inner.open_size));
        }
        let args = match args.len() {
            ..=INLINE_ARGS => Args::Few(std::array::from_fn(|at| args.get(at).copied().unwrap_or(Term::NIL))),
            _ => Args::Many(args.into()),
        };
        Compound { functor, args, size, open_size, fingerprint }
    }

    #[inline]
    pub fn args(&self) -> &[Term] {
        match &self.args {
            Args::Few(args) => &args[..self.functor.arity()],
            Args::Many(args) => args,
        }
    }

    #[inline]
    pub fn is(&self, functor: Functor, args: &[Term]) -> bool {
        // Word by word, since a call to compare memory costs more than the few arguments do.
        self.functor == functor && self.args().iter().zip(args).all(|(own, other)| own == other)
    }

    /// The terms that must last as long as it does: its name and its arguments.
    pub fn contents(&self) -> impl Iterator<Item = Term> {
        self.args().iter().copied().chain([Term::atom(self.functor.name())])
    }
}

impl Default for Compound {
    fn default() -> Self {
        Compound {
            functor: Functor::new(Symbol::NIL, 0),
            args: Args::Few([Term::NIL; _]),
            size: 1,
            open_size: 1,
            fingerprint: 0,
        }
    }
}

impl Value for Compound {
    const GENERATIONS: u32 = TERM_GENERATIONS;

    #[inline]
    fn bytes(&self) -> usize {
        96 + if let Args::Many(args) = &self.args { size_of_val(&args[..]) } else { 0 }
    }
}
