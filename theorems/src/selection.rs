//! Which clauses a search needs, and which of them it starts from.

use hashbrown::HashSet;

use crate::Problem;
use crate::clause::{Clause, Role};
use crate::signature::{Cell, SymbolId};

/// Positions in [`Problem::clauses`].
pub(crate) struct Selection {
    pub useful: Vec<usize>,
    /// The clauses of the negated conjecture.
    pub starts: Vec<usize>,
    /// Where to start if the other clauses contradict each other.
    pub other_starts: Vec<usize>,
}

impl Selection {
    pub fn new(problem: &Problem) -> Self {
        let clauses = problem.clauses();
        let mut useful = without_pure(problem);
        drop_idle_equality(problem, &mut useful);

        // Of two equal clauses, the one that may start a proof is kept.
        useful.sort_by_key(|&at| clauses[at].role != Role::NegatedConjecture);
        let mut seen = HashSet::new();
        useful.retain(|&at| seen.insert(&clauses[at].literals));

        let (starts, others): (Vec<usize>, Vec<usize>) =
            useful.iter().partition(|&&at| clauses[at].role == Role::NegatedConjecture);
        // Clauses with no model have one whose literals are all negative, and one whose literals are all positive.
        let of_one_sign = |positive: bool| -> Vec<usize> {
            let has_sign = |at: &usize| clauses[*at].literals.iter().all(|literal| literal.positive == positive);
            others.iter().copied().filter(has_sign).collect()
        };
        let other_starts = if of_one_sign(true).is_empty() { Vec::new() } else { of_one_sign(false) };
        Selection { useful, starts, other_starts }
    }
}

/// The clauses that are left once every predicate that has only one sign has been made to satisfy its clauses.
fn without_pure(problem: &Problem) -> Vec<usize> {
    let clauses = problem.clauses();
    let slot = |predicate: SymbolId, positive: bool| 2 * predicate.index() + usize::from(positive);
    let slots = |clause: &Clause| -> Vec<usize> {
        let counted = clause.literals.iter().filter(|literal| clause.role != Role::Equality && !literal.is_equation());
        counted.map(|literal| slot(literal.predicate(), literal.positive)).collect()
    };
    let mut holders = vec![Vec::new(); 2 * problem.signature().len()];
    for (at, clause) in clauses.iter().enumerate() {
        slots(clause).into_iter().for_each(|slot| holders[slot].push(at));
    }

    let mut counts: Vec<usize> = holders.iter().map(Vec::len).collect();
    let mut absent: Vec<usize> = (0..counts.len()).filter(|&slot| counts[slot] == 0).collect();
    let mut kept = vec![true; clauses.len()];
    while let Some(slot) = absent.pop() {
        for &at in holders[slot ^ 1].iter().filter(|&&at| std::mem::take(&mut kept[at])) {
            for own in slots(&clauses[at]) {
                counts[own] -= 1;
                if counts[own] == 0 {
                    absent.push(own);
                }
            }
        }
    }
    (0..clauses.len()).filter(|&at| kept[at]).collect()
}

/// Drops the axioms of equality that the other clauses in `useful` no longer call for.
fn drop_idle_equality(problem: &Problem, useful: &mut Vec<usize>) {
    let clauses = problem.clauses();
    let is_general = |clause: &Clause| clause.role == Role::Equality && clause.literals.len() > 1;
    let others = useful.iter().map(|&at| &clauses[at]).filter(|clause| !is_general(clause));
    let symbols: HashSet<Cell> =
        others.clone().flat_map(|clause| &clause.literals).flat_map(|literal| literal.atom.clone()).collect();
    let mut given = others.filter(|clause| clause.role != Role::Equality).flat_map(|clause| &clause.literals);
    let equates = given.any(|literal| literal.positive && literal.is_equation());

    let is_known = |cell: &Cell| cell.variable().is_some() || symbols.contains(cell);
    let is_needed = |clause: &Clause| equates && clause.literals.iter().flat_map(|literal| &literal.atom).all(is_known);
    useful.retain(|&at| !is_general(&clauses[at]) || is_needed(&clauses[at]));
}
