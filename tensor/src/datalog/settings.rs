//! The limits of an evaluation, and the account kept against them.

use super::error::{ErrorKind, Result};

/// What a [`Model`](super::Model) keeps and may spend.
#[derive(Clone, Copy, Debug)]
pub struct Settings {
    /// Remember the round that derived each fact, which proofs need. It costs up to four bytes a fact.
    pub proofs: bool,
    /// MiB that the relations may take.
    pub max_memory: usize,
    /// Numbers that arithmetic may add to the program's own constants.
    pub max_numbers: usize,
    /// Fibres visited and tests made, over all joins.
    pub max_steps: u64,
    /// Nodes in the proofs of one goal.
    pub max_proof_nodes: usize,
}

impl Default for Settings {
    fn default() -> Self {
        Settings {
            proofs: false,
            max_memory: 1024,
            max_numbers: 1_000_000,
            max_steps: 5_000_000_000,
            max_proof_nodes: 1_000_000,
        }
    }
}

#[derive(Debug)]
pub(super) struct Budget {
    pub settings: Settings,
    steps: u64,
    numbers: usize,
    bytes: usize,
}

impl Budget {
    pub fn new(settings: Settings) -> Self {
        Budget { settings, steps: 0, numbers: 0, bytes: 0 }
    }

    pub fn spend(&mut self, steps: u64) -> Result<()> {
        if (self.steps + steps) >> 16 != self.steps >> 16 {
            prooflog_logic::interrupt::check();
        }
        self.steps += steps;
        if self.steps > self.settings.max_steps {
            Err(ErrorKind::Steps(self.settings.max_steps).into())
        } else {
            Ok(())
        }
    }

    pub fn add_number(&mut self) -> Result<()> {
        self.numbers += 1;
        if self.numbers > self.settings.max_numbers {
            return Err(ErrorKind::Numbers(self.settings.max_numbers).into());
        }
        Ok(())
    }

    /// Accounts for something that held `before` bytes and now holds `after`.
    pub fn resize(&mut self, before: usize, after: usize) -> Result<()> {
        self.bytes = (self.bytes + after).saturating_sub(before);
        self.check_memory(0)
    }

    /// Fails unless `extra` bytes fit beside those accounted for.
    pub fn check_memory(&self, extra: usize) -> Result<()> {
        let allowed = self.settings.max_memory;
        if (self.bytes + extra) >> 20 >= allowed { Err(ErrorKind::Memory(allowed).into()) } else { Ok(()) }
    }
}
