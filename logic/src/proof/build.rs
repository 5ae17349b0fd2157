//! Replaying a derivation with its bindings kept, to read off the proof tree.

use super::{Proof, ProofNode};
use crate::machine::{DONE, Event};
use crate::{DerivationStep, Query, Resolver, SolveError, SolveErrorKind};

impl Resolver {
    /// The tree of a derivation that was found from this query's goal, under this resolver's bounds
    /// and hidden fact.
    pub fn proof(&mut self, query: &Query, derivation: &[DerivationStep]) -> Result<Proof, SolveError> {
        if self.program.has_complements() {
            return self.proof_with_ancestors(query.goal().as_goal(), derivation);
        }
        Ok(self.proof_with_steps(query, derivation)?.0)
    }

    /// Like [`Resolver::proof`], with the position of the node at which each step began.
    pub fn proof_with_steps(
        &mut self,
        query: &Query,
        derivation: &[DerivationStep],
    ) -> Result<(Proof, Vec<usize>), SolveError> {
        let _scope = self.program.terms().begin_step();
        let mut at = self.load(query.goal().as_goal());
        let (program, machine) = (&*self.program, &mut self.machine);
        let terms = program.terms();
        let answer = machine.heap.import(terms, query.term());

        machine.events = Some(Vec::new());
        let mut first_events = Vec::new();
        let replayed = derivation.iter().try_for_each(|step| {
            first_events.push(machine.events.as_ref().map_or(0, Vec::len));
            machine.functor_at(program, at).ok_or(SolveErrorKind::Derivation)?;
            machine.refuel();
            machine.start_step(at);
            for _ in 0..=step.ordinal {
                at = machine.next_answer(program)?.ok_or(SolveErrorKind::Derivation)?;
            }
            Ok::<_, SolveError>(())
        });
        let events = machine.events.take().unwrap_or_default();
        replayed?;
        if at != DONE {
            return Err(SolveErrorKind::Derivation.into());
        }

        let heap = &mut machine.heap;
        heap.begin_export();
        let answer = terms.display(heap.export(terms, answer)).to_string();
        let node = |Event { atom, kind, clause, children }| {
            let atom = heap.export(terms, atom);
            let Some((id, registers)) = clause else { return (ProofNode::bare(terms, atom, kind), children) };
            let values: Vec<_> = registers.into_iter().map(|value| heap.export(terms, value)).collect();
            (ProofNode::by_clause(terms, atom, program.clause(id), &values), children)
        };
        let mut nodes: Vec<_> = events.into_iter().map(node).collect();
        for (&first, step) in first_events.iter().zip(derivation) {
            nodes[first].0.probability = step.probability;
        }
        Ok((Proof::from_preorder(answer, nodes), first_events))
    }
}
