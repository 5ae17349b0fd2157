//! What is done to each disjunction before it becomes a clause.

use std::collections::BTreeSet;

use hashbrown::{HashMap, HashSet};

use super::distribute::Disjunction;
use super::{Allowance, TooLarge};
use crate::clause::Literal;
use crate::signature::{Cell, Invention, Signature};

/// A clause of n literals has n contrapositives, so a longer one is cut into pieces that definitions link.
const MAX_LITERALS: usize = 32;

/// Drops repeated literals. None if the disjunction always holds.
pub(super) fn simplify(mut literals: Disjunction, signature: &Signature) -> Option<Disjunction> {
    let mut seen = HashSet::new();
    literals.retain(|literal| seen.insert(literal.clone()));
    let always_holds = |literal: &Literal| {
        literal.positive
            && (seen.contains(&literal.negated())
                || literal.sides(signature).is_some_and(|(left, right)| left == right))
    };
    (!literals.iter().any(always_holds)).then_some(literals)
}

/// Cuts `a | b` into `a | def` and `~def | b`, as often as it takes. All pieces but the first are definitions.
pub(super) fn shorten(
    literals: Disjunction,
    signature: &mut Signature,
    allowance: &mut Allowance,
) -> Result<Vec<Disjunction>, TooLarge> {
    if literals.len() <= MAX_LITERALS {
        return Ok(vec![literals]);
    }
    let chunks: Vec<&[Literal]> = literals.chunks(MAX_LITERALS - 2).collect();
    let mut last_chunk = HashMap::new();
    for (position, chunk) in chunks.iter().enumerate() {
        last_chunk.extend(chunk.iter().flat_map(Literal::variables).map(|variable| (variable, position)));
    }

    let mut pieces = Vec::new();
    let mut shared = BTreeSet::new();
    let mut piece = Vec::new();
    for (position, chunk) in chunks.iter().enumerate() {
        piece.extend_from_slice(chunk);
        if position + 1 < chunks.len() {
            shared.extend(chunk.iter().flat_map(Literal::variables));
            shared.retain(|variable| last_chunk[variable] > position);
            allowance.spend(2 * shared.len())?;
            let name = signature.invent(Invention::Definition, shared.len());
            let link = Literal::new(true, name, shared.iter().copied().map(Cell::Variable));
            piece.push(link.clone());
            pieces.push(std::mem::replace(&mut piece, vec![link.negated()]));
        }
    }
    pieces.push(piece);
    Ok(pieces)
}
