//! Choosing settings by short trials on the validation split, within a budget of time.
//!
//! Time is reckoned from counted work and never read from a clock, so a seed makes the same choices on every machine
//! and after every interruption. The result of each trial is kept in the run, and so are the choices.

use std::collections::BTreeMap;
use std::sync::Arc;

use prooflog_experiment::{RUN_FORMAT, Result, Run, Session, generator};
use prooflog_induction::mining::{RuleSet, mean_walks};
use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::epochs::Part;
use crate::policy::RuleProver;
use crate::prior::Shape;
use crate::protocol::SplitProtocol;
use crate::rule_learning::{mine, untrained_policy};
use crate::{Knowledge, PriorModel, TrainerSettings};

const FILE: &str = "tuning.json";

/// The shares of the budget. Half of each of the first two goes to trials.
const PRIOR_SHARE: f64 = 0.45;
const RULE_SHARE: f64 = 0.35;
const COMBINATION_SHARE: f64 = 0.2;

/// How many validation triples a trial is measured on.
const SAMPLE: usize = 1500;

/// The contents of `tuning.json`.
#[derive(Default, Serialize, Deserialize)]
struct Record {
    format: u32,
    trials: BTreeMap<String, TrialResult>,
    /// The value of each chosen key, once all trials are done.
    chosen: BTreeMap<String, Value>,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
struct TrialResult {
    valid_mrr: f64,
    /// The reckoned time of one query, for a trial of rules.
    query_seconds: f64,
}

fn pointer(key: &str) -> String {
    format!("/{}", key.replace('.', "/"))
}

/// The values that these keys have.
fn values_of<'a>(settings: &TrainerSettings, keys: impl IntoIterator<Item = &'a str>) -> BTreeMap<String, Value> {
    let all = serde_json::json!(settings);
    keys.into_iter().filter_map(|key| Some((key.into(), all.pointer(&pointer(key))?.clone()))).collect()
}

fn listed(values: &BTreeMap<String, Value>) -> String {
    values
        .iter()
        .map(|(key, value)| format!("{key}={}", value.to_string().trim_matches('"')))
        .collect::<Vec<_>>()
        .join(" ")
}

/// `settings` with the values that were chosen for this run.
pub(super) fn chosen(run: &Run, settings: TrainerSettings) -> Result<TrainerSettings> {
    if settings.tuning.choose.is_empty() {
        return Ok(settings);
    }
    let mut all = serde_json::json!(settings);
    for (key, value) in run.read_json::<Record>(FILE)?.chosen {
        all.pointer_mut(&pointer(&key)).into_iter().for_each(|setting| *setting = value.clone());
    }
    let damaged = |why| prooflog_experiment::Error::run(&run.path().join(FILE), format!("this file is damaged: {why}"));
    serde_json::from_value(all).map_err(damaged)
}

/// Makes the choices, stores them and tells the user. Trials that the run has stored are not made again.
pub(super) fn choose(session: &mut Session, knowledge: &Arc<Knowledge>, settings: &TrainerSettings) -> Result<()> {
    if settings.tuning.choose.is_empty() {
        return Ok(());
    }
    let record = if session.run.has(FILE) { session.run.read_json(FILE)? } else { Record::default() };
    let validation = SplitProtocol::validation(knowledge);
    let mut tuner = Tuner {
        session,
        knowledge,
        validation,
        record: Record { format: RUN_FORMAT, ..record },
        best: settings.clone(),
    };
    let seconds = 60.0 * settings.tuning.minutes;
    tuner.choose_prior(PRIOR_SHARE * seconds)?;
    let query_seconds = tuner.choose_rules(RULE_SHARE * seconds)?;
    tuner.choose_combination(COMBINATION_SHARE * seconds, query_seconds);

    tuner.record.chosen = values_of(&tuner.best, settings.tuning.choose.iter().map(String::as_str));
    tuner.session.note(&format!(
        "chose, for tuning.minutes={}: {}",
        settings.tuning.minutes,
        listed(&tuner.record.chosen)
    ));
    tuner.session.run.write_json(FILE, &tuner.record)
}

struct Tuner<'a, 's> {
    session: &'a mut Session<'s>,
    knowledge: &'a Arc<Knowledge>,
    validation: SplitProtocol<'a>,
    record: Record,
    best: TrainerSettings,
}

/// A search for the prior's settings by trials of equal length.
struct PriorSearch {
    /// The time of one trial, and of all that are left.
    trial_seconds: f64,
    seconds_left: f64,
    best_mrr: f64,
}

impl Tuner<'_, '_> {
    fn is_free(&self, key: &str) -> bool {
        self.best.tuning.choose.iter().any(|free| free == key)
    }

    /// With fewer validation facts, a trial would measure chance.
    fn can_measure(&self) -> bool {
        self.knowledge.dataset.valid.len() >= 20
    }

    /// The gain in MRR by which a trial is preferred: about the standard error of a difference on the same queries.
    fn margin(&self) -> f64 {
        0.25 / (2.0 * self.knowledge.dataset.valid.len().min(SAMPLE) as f64).sqrt()
    }

    fn epoch_seconds(&self, settings: &TrainerSettings) -> f64 {
        settings.prior.epoch_seconds(&settings.complex, &self.knowledge.graph)
    }

    /// The stored result of the trial of these keys' values, or else that of making it.
    fn trial(
        &mut self,
        settings: &TrainerSettings,
        keys: &[&str],
        make: impl FnOnce(&mut Self) -> Result<TrialResult>,
    ) -> Result<TrialResult> {
        let name = listed(&values_of(settings, keys.iter().copied()));
        if let Some(&result) = self.record.trials.get(&name) {
            return Ok(result);
        }
        let result = make(self)?;
        self.session.note(&format!("validation MRR {:.3} with {name}", result.valid_mrr));
        self.record.trials.insert(name, result);
        self.session.run.write_json(FILE, &self.record)?;
        Ok(result)
    }

    fn choose_prior(&mut self, seconds: f64) -> Result<()> {
        const FEWEST_EPOCHS: f64 = 10.0;
        const TRIALS: f64 = 6.0;
        if !matches!(self.best.prior.model, PriorModel::Complex | PriorModel::Rotate) {
            return Ok(());
        }
        while self.is_free("prior.dimension")
            && self.best.prior.dimension > 32
            && FEWEST_EPOCHS * self.epoch_seconds(&self.best) > seconds / 2.0
        {
            self.best.prior.dimension /= 2;
        }

        let mut search =
            PriorSearch { trial_seconds: seconds / 2.0 / TRIALS, seconds_left: seconds / 2.0, best_mrr: 0.0 };
        if self.can_measure() && 2.0 * self.epoch_seconds(&self.best) <= search.trial_seconds {
            self.try_prior(&mut search, |_| ())?;
            let is_complex = self.best.prior.model == PriorModel::Complex;
            if is_complex && self.is_free("prior.regularisation") {
                self.climb(&mut search, 1.0 / 3.0, 2.0, |settings| &mut settings.prior.regularisation)?;
            }
            if is_complex && self.is_free("prior.model") {
                let negatives = if self.is_free("prior.negatives") { 64 } else { self.best.prior.negatives };
                self.try_prior(&mut search, |settings| {
                    settings.prior.model = PriorModel::Rotate;
                    settings.prior.negatives = negatives;
                })?;
            }
            if self.best.prior.model == PriorModel::Complex
                && self.best.complex.is_grouped()
                && self.is_free("complex.relation_weight")
            {
                self.climb(&mut search, 4.0, 0.25, |settings| &mut settings.complex.relation_weight)?;
            }
            if self.is_free("prior.epochs")
                && 3.0 * self.best.prior.epochs as f64 * self.epoch_seconds(&self.best) <= search.trial_seconds
            {
                self.try_prior(&mut search, |settings| settings.prior.epochs *= 3)?;
            }
        }
        if self.is_free("prior.epochs") {
            self.best.prior.epochs = self.epochs_within(&self.best, seconds / 2.0 + search.seconds_left.max(0.0));
        }
        Ok(())
    }

    fn epochs_within(&self, settings: &TrainerSettings, seconds: f64) -> usize {
        ((seconds / self.epoch_seconds(settings)) as usize).max(1).min(settings.prior.epochs)
    }

    /// Multiplies a setting by `first` for as long as that gains, or else by `second`.
    fn climb(
        &mut self,
        search: &mut PriorSearch,
        first: f64,
        second: f64,
        setting: fn(&mut TrainerSettings) -> &mut f64,
    ) -> Result<()> {
        for factor in [first, second] {
            let scale =
                |settings: &mut TrainerSettings| *setting(settings) = (*setting(settings) * factor * 1e4).round() / 1e4;
            let mut gains = 0;
            while gains < 4 && self.try_prior(search, scale)? {
                gains += 1;
            }
            if gains > 0 {
                break;
            }
        }
        Ok(())
    }

    /// Tries a change to the best settings, if there is time, and keeps it if it gains.
    fn try_prior(&mut self, search: &mut PriorSearch, change: impl Fn(&mut TrainerSettings)) -> Result<bool> {
        let mut changed = self.best.clone();
        change(&mut changed);
        let mut short = changed.clone();
        short.prior.epochs = self.epochs_within(&changed, search.trial_seconds);
        let seconds = short.prior.epochs as f64 * self.epoch_seconds(&short);
        if seconds > search.seconds_left {
            return Ok(false);
        }
        search.seconds_left -= seconds;

        let keys = match short.prior.model {
            PriorModel::Complex => {
                &["prior.model", "prior.epochs", "prior.regularisation", "complex.relation_weight"][..]
            }
            _ => &["prior.model", "prior.epochs"],
        };
        let mrr = self.trial(&short, keys, |tuner| tuner.train_prior(&short))?.valid_mrr;
        let gains = mrr > search.best_mrr + self.margin();
        if gains {
            search.best_mrr = mrr;
            self.best = changed;
        }
        Ok(gains)
    }

    fn train_prior(&self, settings: &TrainerSettings) -> Result<TrialResult> {
        let graph = &self.knowledge.graph;
        let seed = self.session.training.seed;
        let stop = self.session.training.stop;
        let prior =
            settings.prior.build(&settings.complex, Shape::of(graph), &mut generator(seed, "initial prior", 0))?;
        let mut prior = prior.expect("only embeddings are tried");
        for epoch in 0..settings.prior.epochs {
            prior.train(graph, Part::whole(epoch), &mut generator(seed, "prior", epoch), stop)?;
        }
        Ok(TrialResult { valid_mrr: self.validation.prior_mrr(&*prior, SAMPLE, stop)?, query_seconds: 0.0 })
    }

    /// Lengthens chains for as long as that gains, then tries constants. Returns the time that a query will take.
    fn choose_rules(&mut self, seconds: f64) -> Result<f64> {
        const SECONDS_A_WALK: f64 = 2e-9;
        let graph = &self.knowledge.graph;
        let starts = (self.validation.entities + self.knowledge.dataset.train.len()) as f64;
        let mining_seconds = |length: usize| SECONDS_A_WALK * starts * mean_walks(graph, length);
        let longest = self.best.mining.length_for(graph);
        let mut lengths = longest..=longest;
        if self.is_free("mining.max_length") {
            // Nothing shows that longer chains help unless they can be measured, and they are hard to read.
            let most = if self.can_measure() { longest } else { longest.min(3) };
            let affordable = (3..=most).take_while(|&length| mining_seconds(length) <= seconds / 8.0).last();
            lengths = longest.min(2)..=affordable.unwrap_or(longest.min(2));
        }
        self.best.mining.max_length = *lengths.end();
        if !self.can_measure() || mining_seconds(*lengths.start()) > seconds / 8.0 {
            let query_seconds = 2e-8 * mean_walks(graph, *lengths.end());
            self.limit_policy_queries(seconds / 2.0, query_seconds);
            return Ok(query_seconds);
        }

        let tries_constants = self.is_free("mining.constants");
        self.best.mining.constants &= !tries_constants;
        self.best.mining.max_length = *lengths.start();
        let mut best = self.try_rules(&self.best.clone(), seconds / 16.0)?;
        let mut keep_if_better = |tuner: &mut Self, change: &dyn Fn(&mut TrainerSettings)| -> Result<bool> {
            let mut changed = tuner.best.clone();
            change(&mut changed);
            let result = tuner.try_rules(&changed, seconds / 16.0)?;
            let gains = result.valid_mrr > best.valid_mrr + tuner.margin();
            if gains {
                best = result;
                tuner.best = changed;
            }
            Ok(gains)
        };
        for length in lengths.skip(1) {
            if !keep_if_better(self, &|settings| settings.mining.max_length = length)? {
                break;
            }
        }
        if tries_constants {
            keep_if_better(self, &|settings| settings.mining.constants = true)?;
        }
        self.limit_policy_queries(seconds / 2.0, best.query_seconds);
        Ok(best.query_seconds)
    }

    /// The most queries for each step, up to the recipe's, with which an epoch has no more than `total`.
    fn queries_within(&self, total: f64) -> usize {
        const FEWEST: usize = 20;
        let graph = &self.knowledge.graph;
        let sizes = || graph.steps().map(|step| graph.size(step));
        let mut each = if self.best.policy.queries > 0 { self.best.policy.queries } else { sizes().max().unwrap_or(0) };
        while each > FEWEST && sizes().map(|size| size.min(each)).sum::<usize>() as f64 > total {
            each = each * 4 / 5;
        }
        each
    }

    fn limit_policy_queries(&mut self, seconds: f64, query_seconds: f64) {
        if self.is_free("policy.queries") {
            self.best.policy.queries = self.queries_within(seconds / query_seconds / self.best.policy.epochs as f64);
        }
    }

    /// Mines by these settings, and trains a policy for one epoch of at most about `seconds`.
    fn try_rules(&mut self, settings: &TrainerSettings, seconds: f64) -> Result<TrialResult> {
        self.trial(settings, &["mining.max_length", "mining.constants"], |tuner| {
            let knowledge = tuner.knowledge;
            let graph = &knowledge.graph;
            let training = tuner.session.training;
            let mined = mine(tuner.session, knowledge, settings, false)?;
            let (rules, measures): (Vec<_>, Vec<_>) = mined.into_iter().map(|one| (one.rule, one.measures)).unzip();
            let mut policy = untrained_policy(settings, knowledge, RuleSet::new(graph, rules)?, &measures);
            let query_seconds = policy.query_seconds(graph)?;
            policy.limit_queries(tuner.queries_within(seconds / query_seconds));
            policy.train(graph, Part::whole(0), &mut generator(training.seed, "policy", 0), training.stop)?;
            let prover = RuleProver::new(knowledge.clone(), policy);
            Ok(TrialResult { valid_mrr: tuner.validation.policy_mrr(&prover, SAMPLE, training.stop)?, query_seconds })
        })
    }

    fn choose_combination(&mut self, seconds: f64, query_seconds: f64) {
        const FEWEST: usize = 2000;
        const SECONDS_AN_ENTITY: f64 = 4e-8;
        let entities = self.validation.entities as f64;
        let queries = (seconds / (query_seconds + 3e-4 + SECONDS_AN_ENTITY * entities)) as usize;
        if self.is_free("combine.queries") {
            self.best.combine.queries = self.best.combine.queries.min(FEWEST.max(queries / 6));
        }
        if self.is_free("reranker.queries") {
            self.best.reranker.queries = self.best.reranker.queries.min(FEWEST.max(queries / 3));
        }
    }
}
