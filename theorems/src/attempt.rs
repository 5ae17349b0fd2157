//! One search for a proof, and the status that it justifies.

use prooflog_env::{BestFirst, Cutoffs, Policy, Searcher, Settings};
use prooflog_logic::Derivation;

use crate::{Compiled, ProofError, Refutation, Status};

/// How a search for a proof ended.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Attempt {
    /// What it has shown.
    pub status: Status,
    /// How many goals it expanded, unless it ran out of memory.
    pub expanded: Option<u64>,
    /// The proof that it found, which has passed its check.
    pub proof: Option<Refutation>,
    /// The steps that the proof was made from.
    pub derivation: Option<Derivation>,
    /// The limits that cut some of its branches off.
    pub cutoffs: Cutoffs,
}

impl Compiled {
    /// Searches best first, in the order that the policy gives. The policy must give every action a chance.
    pub fn prove(
        &self,
        policy: &mut dyn Policy,
        settings: Settings,
        search: &BestFirst,
    ) -> Result<Attempt, ProofError> {
        let mut searcher = Searcher::new(self.program().clone(), settings);
        let found = searcher.best_first(&self.example(), policy, search);
        let cutoffs = searcher.cutoffs();
        let found = match found {
            Err(prooflog_env::Error::Memory(_)) => {
                return Ok(Attempt {
                    status: Status::MemoryOut,
                    expanded: None,
                    proof: None,
                    derivation: None,
                    cutoffs,
                });
            }
            found => found?,
        };
        let derivation = found.derivations.first().cloned();
        let proof = derivation.as_ref().map(|derivation| self.proof(derivation)).transpose()?;

        // The calculus is complete, so a search that has tried everything has shown that there is a model.
        let status = match &proof {
            Some(proof) => proof.status,
            None if !found.complete && found.expanded >= search.max_expanded => Status::ResourceOut,
            None if !found.complete => Status::Timeout,
            None if cutoffs.any() || !self.problem.clauses_say_all() => Status::GaveUp,
            None if self.problem.has_conjecture() => Status::CounterSatisfiable,
            None => Status::Satisfiable,
        };
        Ok(Attempt { status, expanded: Some(found.expanded), proof, derivation, cutoffs })
    }
}
