//! A trained ranker over other facts, with no learning. Rules carry over by name, and the prior where it knows an entity.

use std::sync::Arc;

use prooflog_datasets::{Arg, Dataset, Names, Rule, Triple, Vocabulary};
use prooflog_experiment::{Error, Result};

use crate::chains::Chains;
use crate::{Knowledge, Ranker};

impl Ranker {
    /// The same ranker on another graph, whose training facts replace the run's. Its rules are not used.
    pub fn on_dataset(&self, mut dataset: Dataset) -> Result<Ranker> {
        let own = &self.knowledge.dataset;
        let mut relations: Names<_> = own.vocabulary.relations.clone();
        let given = &dataset.vocabulary.relations;
        let ids: Vec<_> = given.iter().map(|name| relations.intern(name)).collect();
        if ids.iter().all(|id| id.index() >= own.vocabulary.relations.len()) {
            let example = given.iter().next().unwrap_or_default();
            return Err(Error::Invalid(format!("the run knows none of this graph's relations, such as `{example}`")));
        }
        for triple in dataset.train.iter_mut().chain(&mut dataset.valid).chain(&mut dataset.test) {
            triple.relation = ids[triple.relation.index()];
        }
        dataset.vocabulary.relations = relations;

        let entities = &dataset.vocabulary.entities;
        let is_named = |arg: &Arg| !matches!(arg, Arg::Const(name) if entities.get(name).is_none());
        let is_usable = |rule: &&Rule| rule.atoms().flat_map(|atom| &atom.args).all(is_named);
        dataset.rules = own.rules.iter().filter(is_usable).cloned().collect();
        self.over(dataset)?.ok_or_else(cannot_transfer)
    }

    /// The same ranker with more facts, which `names` spells, and with its held-out ones too if `held_out`. They may name
    /// new entities and relations. The old ones keep their ids. None if the prover is bound to the facts of training.
    pub(super) fn with_facts(&self, names: &Vocabulary, facts: &[Triple], held_out: bool) -> Result<Option<Ranker>> {
        let mut dataset = self.knowledge.dataset.clone();
        if held_out {
            dataset.train.append(&mut dataset.valid);
            dataset.train.append(&mut dataset.test);
        }
        for [head, relation, tail] in facts.iter().map(|&fact| names.names(fact)) {
            dataset.train.push(dataset.vocabulary.triple(head, relation, tail));
        }
        self.over(dataset)
    }

    fn over(&self, dataset: Dataset) -> Result<Option<Ranker>> {
        let trained = &self.fitted.prior.knowledge.dataset.vocabulary.entities;
        let prior_ids = dataset.vocabulary.entities.iter().map(|name| trained.get(name).map_or(u32::MAX, |id| id.0));
        let prior_ids = Some(prior_ids.collect());
        let knowledge = Arc::new(Knowledge::new(dataset));
        let prover = self.prover.transfer(knowledge.clone())?;
        Ok(prover.map(|prover| Ranker {
            knowledge,
            prover,
            fitted: self.fitted.clone(),
            prior_ids,
            chains: Chains::default(),
        }))
    }
}

pub(super) fn cannot_transfer() -> Error {
    Error::Invalid(
        "this run's policy is bound to the facts that it was trained on; a run of the trainer `kg` takes others".into(),
    )
}
