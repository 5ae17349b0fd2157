//! The standard order of terms: variables, numbers, strings, atoms, compounds.

use std::cmp::Ordering;

use super::Heap;
use super::arithmetic::Number;
use super::builtins::kind_of;
use super::table::kind;
use crate::{Term, Terms, View};

fn rank(kind: u8) -> u8 {
    match kind {
        kind::VAR => 0,
        kind::INTEGER | kind::FLOAT => 1,
        kind::STRING => 2,
        kind::NIL => 3,
        kind::ATOM => 4,
        _ => 5,
    }
}

/// Two different constants of one rank. NaN comes first, and a float before an integer of equal value.
fn compare_constants(terms: &Terms, left: Term, right: Term) -> Ordering {
    match (terms.view(left), terms.view(right)) {
        (View::Int(a), View::Int(b)) => a.cmp(&b),
        (View::Atom(a), View::Atom(b)) => terms.text(a).cmp(terms.text(b)),
        (View::Str(a), View::Str(b)) => a.cmp(b),
        (View::Float(a), _) if a.is_nan() => Ordering::Less,
        (_, View::Float(b)) if b.is_nan() => Ordering::Greater,
        (View::Float(a), View::Float(b)) => a.total_cmp(&b),
        (a, b) => {
            let by_value = Number::of(a).zip(Number::of(b)).and_then(|(a, b)| a.compare(&b));
            let float_first = if matches!(a, View::Float(_)) { Ordering::Less } else { Ordering::Greater };
            by_value.unwrap_or(Ordering::Equal).then(float_first)
        }
    }
}

impl Heap {
    pub fn compare(&mut self, terms: &Terms, left: Term, right: Term) -> Ordering {
        let (mut next, mut pending) = (Some((left, right)), smallvec::SmallVec::<[(Term, Term); 8]>::new());
        while let Some((left, right)) = next.filter(|_| self.fuel >= 0) {
            self.visit();
            let (left, right) = (self.deref(left), self.deref(right));
            let (left_kind, right_kind) = (kind_of(terms, left), kind_of(terms, right));
            let order = rank(left_kind).cmp(&rank(right_kind)).then_with(|| {
                match (left_kind, self.parts(terms, left), self.parts(terms, right)) {
                    _ if left == right => Ordering::Equal,
                    (kind::VAR, ..) => left.address().cmp(&right.address()),
                    (kind::COMPOUND, Some((f, lefts)), Some((g, rights))) => {
                        pending.extend(lefts.iter().copied().zip(rights.iter().copied()).rev());
                        f.arity().cmp(&g.arity()).then_with(|| terms.text(f.name()).cmp(terms.text(g.name())))
                    }
                    _ => compare_constants(terms, left, right),
                }
            });
            if order.is_ne() {
                return order;
            }
            next = pending.pop();
        }
        Ordering::Equal
    }

    /// Sorts `(key, item)` pairs by merging. The standard library's sorts may panic when the order
    /// changes under them, as this one does when the budget runs out.
    pub(super) fn sort(
        &mut self,
        terms: &Terms,
        mut pairs: Vec<(Term, Term)>,
        reverse: bool,
        unique: bool,
    ) -> Vec<Term> {
        let (mut merged, mut width) = (Vec::with_capacity(pairs.len()), 1);
        let out_of_order = if reverse { Ordering::Less } else { Ordering::Greater };
        while width < pairs.len() {
            for run in pairs.chunks(2 * width) {
                let (mut left, mut right) = run.split_at(width.min(run.len()));
                while let (Some(a), Some(b)) = (left.first(), right.first()) {
                    let side = if self.compare(terms, a.0, b.0) == out_of_order { &mut right } else { &mut left };
                    merged.extend(side.split_off_first());
                }
                merged.extend(left.iter().chain(right));
            }
            std::mem::swap(&mut pairs, &mut merged);
            merged.clear();
            width *= 2;
        }
        if unique {
            pairs.dedup_by(|a, b| self.compare(terms, a.0, b.0).is_eq());
        }
        pairs.into_iter().map(|(_, item)| item).collect()
    }
}

impl Terms {
    /// Compares two terms in Prolog's standard order.
    pub fn standard_order(&self, left: Term, right: Term) -> Ordering {
        let mut heap = Heap::unbounded();
        let (left, right) = (heap.import(self, left), heap.import(self, right));
        heap.compare(self, left, right)
    }
}
