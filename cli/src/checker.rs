//! Checking any set of proofs, whether resolution or a least model gave it.

use prooflog_logic::{Budget, CheckError, Program, ProofSet};
use prooflog_tensor::datalog::{Error, Model, Settings};

/// Checks proofs. The least model, which decides the negations in those that claim it, is computed only when needed.
pub struct Checker<'p> {
    program: &'p Program,
    budget: Budget,
    model: Option<Model<'p>>,
}

impl<'p> Checker<'p> {
    /// A checker of proofs in this program.
    pub fn new(program: &'p Program, budget: Budget) -> Self {
        Checker { program, budget, model: None }
    }

    /// The verdict, or an error if the program has no least model or computing it reached a limit.
    pub fn check(&mut self, set: &ProofSet) -> Result<Result<(), CheckError>, Error> {
        if !set.least_model {
            return Ok(set.check(self.program, self.budget));
        }
        let settings = Settings { max_memory: self.budget.max_memory as usize, ..Settings::default() };
        let model = match &mut self.model {
            Some(model) => model,
            none => none.insert(Model::new(self.program, settings)?),
        };
        model.check(set, self.budget)
    }
}
