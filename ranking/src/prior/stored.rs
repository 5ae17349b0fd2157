//! The prior of a finished run, which is read when it is first needed. Proving a goal does without it.

use std::path::PathBuf;
use std::sync::{Arc, OnceLock};

use prooflog_experiment::{Result, Run, generator};

use super::{Prior, PriorSettings, Shape};
use crate::{Knowledge, epochs};

pub struct StoredPrior {
    run: PathBuf,
    settings: PriorSettings,
    /// What it was trained on.
    knowledge: Arc<Knowledge>,
    loaded: OnceLock<Option<Box<dyn Prior>>>,
}

impl StoredPrior {
    pub fn new(run: &Run, settings: &PriorSettings, knowledge: Arc<Knowledge>) -> Self {
        Self { run: run.path().into(), settings: settings.clone(), knowledge, loaded: OnceLock::new() }
    }

    /// The same, with the weights already in memory.
    pub fn holding(self, prior: Option<Box<dyn Prior>>) -> Self {
        Self { loaded: prior.into(), ..self }
    }

    /// The prior, unless the recipe has none.
    pub fn get(&self) -> Result<Option<&dyn Prior>> {
        if let Some(prior) = self.loaded.get() {
            return Ok(prior.as_deref());
        }
        let mut prior = self.settings.build(Shape::of(&self.knowledge.graph), &mut generator(0, "overwritten", 0))?;
        if let Some(prior) = &mut prior {
            epochs::load(&Run::open(&self.run)?, "prior", prior.arrays(), self.settings.epochs)?;
        }
        Ok(self.loaded.get_or_init(|| prior).as_deref())
    }
}
