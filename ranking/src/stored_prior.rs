//! A run's prior: its training, and reading it when it is first needed. Proving a goal does without it.

use std::path::PathBuf;
use std::sync::atomic::AtomicBool;
use std::sync::{Arc, OnceLock};

use prooflog_experiment::{Error, Result, Run, Session, generator};
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::Knowledge;
use crate::epochs::{self, Arrays, Learner, Part};
use crate::prior::{ComplexSettings, Prior, PriorSettings, PriorView, Shape};
use crate::protocol::SplitProtocol;

/// How many validation triples the prior is tried on while it trains.
const VALIDATION_SAMPLE: usize = 500;

/// The prior while it trains.
struct PriorStage<'a> {
    prior: &'a mut dyn Prior,
    settings: &'a PriorSettings,
    parts: usize,
    /// The curve is saved with the weights, so even its filter must not know the test split.
    validation: SplitProtocol<'a>,
}

impl Learner for PriorStage<'_> {
    const NAME: &'static str = "prior";

    fn arrays(&mut self) -> Arrays<'_> {
        self.prior.arrays()
    }

    fn parts(&self) -> usize {
        self.parts
    }

    fn train(&mut self, part: Part, rng: &mut Xoshiro256PlusPlus, stop: &AtomicBool) -> Result<f64> {
        self.prior.train(&self.validation.knowledge.graph, part, rng, stop)
    }

    fn validate(&self, epoch: usize, stop: &AtomicBool) -> Result<Vec<(&'static str, f64)>> {
        let PriorSettings { validate_every, epochs, .. } = *self.settings;
        let due = validate_every > 0 && ((epoch + 1).is_multiple_of(validate_every) || epoch + 1 == epochs);
        if !due || self.validation.knowledge.dataset.valid.is_empty() {
            return Ok(Vec::new());
        }
        Ok(vec![("valid_mrr", self.validation.prior_mrr(self.prior, VALIDATION_SAMPLE, stop)?)])
    }
}

pub struct StoredPrior {
    run: PathBuf,
    settings: PriorSettings,
    complex: ComplexSettings,
    /// What it was trained on.
    pub knowledge: Arc<Knowledge>,
    loaded: OnceLock<Option<Box<dyn Prior>>>,
}

impl StoredPrior {
    pub fn new(run: &Run, settings: &PriorSettings, complex: &ComplexSettings, knowledge: Arc<Knowledge>) -> Self {
        let run = run.path().into();
        Self { run, settings: settings.clone(), complex: complex.clone(), knowledge, loaded: OnceLock::new() }
    }

    /// Trains the prior, or goes on from its checkpoint.
    pub fn train(self, session: &mut Session) -> Result<Self> {
        let Self { settings, complex, knowledge, .. } = &self;
        let rng = &mut generator(session.training.seed, "initial prior", 0);
        let mut prior = settings.build(complex, Shape::of(&knowledge.graph), rng)?;
        if let Some(prior) = prior.as_deref_mut() {
            let parts = Part::count_for(settings.epoch_seconds(complex, &knowledge.graph));
            let validation = SplitProtocol::validation(knowledge);
            epochs::train(session, &mut PriorStage { prior, settings, parts, validation }, settings.epochs)?;
        }
        Ok(Self { loaded: prior.into(), ..self })
    }

    /// The prior, unless the recipe has none.
    pub fn get(&self) -> Result<Option<&dyn Prior>> {
        if let Some(prior) = self.loaded.get() {
            return Ok(prior.as_deref());
        }
        let rng = &mut generator(0, "overwritten", 0);
        let mut prior = self.settings.build(&self.complex, Shape::of(&self.knowledge.graph), rng)?;
        if let Some(prior) = prior.as_deref_mut() {
            let run = Run::open(&self.run)?;
            let metrics = epochs::load(&run, PriorStage::NAME, prior.arrays(), self.settings.epochs)?;
            if let Some(&recorded) = metrics.get("prior_valid_mrr").filter(|_| !run.has_checksums()) {
                self.check_against(prior, recorded)?;
            }
        }
        Ok(self.loaded.get_or_init(|| prior).as_deref())
    }

    /// The same, for a graph whose entities have these ids in the prior.
    pub fn view<'a>(&'a self, ids: Option<&'a [u32]>) -> Result<Option<PriorView<'a>>> {
        Ok(self.get()?.map(|prior| PriorView::new(prior, &self.knowledge.graph, ids)))
    }

    /// A run with no checksums shows that its facts were edited by no longer getting the MRR that it recorded.
    fn check_against(&self, prior: &dyn Prior, recorded: f64) -> Result<()> {
        const ROUNDING: f64 = 0.01;
        let mrr = SplitProtocol::validation(&self.knowledge).prior_mrr(prior, VALIDATION_SAMPLE, &false.into())?;
        if (mrr - recorded).abs() <= ROUNDING {
            return Ok(());
        }
        let message = format!(
            "train.txt or valid.txt is not the file that was trained on: the prior's validation MRR was {recorded:.3} \
             and is now {mrr:.3}. Restore the file, and give new facts to `predict` with the option `facts`"
        );
        Err(Error::run(&self.run, message))
    }
}
