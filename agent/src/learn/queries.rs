//! How a policy does on labelled queries.

use std::collections::HashMap;

use prooflog_datasets::{LabelledQuery, Split};
use prooflog_env::{Policy, Searcher, Uniform};
use serde::Serialize;
use serde_json::{Map, Value};

use super::graphs::successes;
use super::learned::Learned;
use crate::sample::{mean, spread};
use crate::{Error, EvalRequest, Explanation, FigureTable, Findings, Result, generator};

/// How many clauses a report lists.
const CLAUSES: usize = 30;

/// A share of no queries is NaN, which JSON writes as null.
#[derive(Serialize)]
struct Figures {
    scorer: &'static str,
    split: Split,
    protocol: String,
    estimate: String,
    /// The share of the queries whose success probability is on their label's side of one half.
    accuracy: f64,
    /// The share of the positive queries that one sampled episode proves.
    proved: f64,
    /// The same for the negative ones.
    proved_negatives: f64,
    /// The mean success probability of the positive queries.
    mean_probability: f64,
    /// The share of the positive queries that have a proof.
    provable: f64,
    queries: usize,
}

impl Learned {
    fn figures(&self, split: Split, uniform: bool, seed: u64) -> Result<Figures> {
        let (program, examples) = (&self.problem.program, self.problem.split(split, &self.settings));
        if examples.is_empty() {
            return Err(Error::Invalid(format!("this run's data has no {split} split; choose another with --split")));
        }
        let policy: &mut dyn Policy = if uniform { &mut Uniform } else { &mut &self.model };
        let exact = successes(program, &self.settings, &examples, [&mut *policy])?;
        let (mut searcher, mut rng) =
            (Searcher::new(program.clone(), self.settings.env), generator(seed, "episodes", 0));
        let episodes =
            examples.iter().map(|example| Ok(searcher.sample(example, policy, 1, &mut rng)?.first_proof.is_some()));
        let proved = episodes.collect::<Result<Vec<_>>>()?;
        let (examples, probability) = (&examples, |at: usize| exact.logs[at][0].exp());
        let labelled = |label| (0..examples.len()).filter(move |&at| examples[at].label == label);
        Ok(Figures {
            scorer: if uniform { "uniform" } else { "policy" },
            split,
            protocol: format!("accuracy at a success probability of 0.5; proved in one sampled episode, seed {seed}"),
            estimate: self.estimate(exact.bounded),
            accuracy: mean((0..examples.len()).map(|at| ((probability(at) >= 0.5) == examples[at].label).into())),
            proved: mean(labelled(true).map(|at| proved[at].into())),
            proved_negatives: mean(labelled(false).map(|at| proved[at].into())),
            mean_probability: mean(labelled(true).map(probability)),
            provable: mean(labelled(true).map(|at| exact.logs[at][0].is_finite().into())),
            queries: examples.len(),
        })
    }

    /// How probabilities were got, if this many came from a beam.
    pub(super) fn estimate(&self, bounded: usize) -> String {
        match bounded {
            0 => "exact".into(),
            _ => format!("exact, but for {bounded} lower bounds from a beam of width {}", self.settings.beam_width),
        }
    }

    pub(super) fn evaluate_queries(&self, request: &EvalRequest) -> Result<Map<String, Value>> {
        if request.scorer == "prior" || request.negatives.is_some() {
            return Err(Error::Invalid(
                "--negatives and --scorer prior are for graphs; this run has labelled queries".into(),
            ));
        }
        let figures = serde_json::to_value(self.figures(request.split, request.scorer == "uniform", request.seed)?);
        Ok(figures.ok().and_then(|figures| figures.as_object().cloned()).unwrap_or_default())
    }

    pub(super) fn query_findings(&self, split: Split, all: &[LabelledQuery], count: usize) -> Result<Findings> {
        let columns = ["scorer", "accuracy", "proved", "negatives proved", "mean probability", "provable"];
        let mut scorers =
            FigureTable { title: "Scorers".into(), columns: columns.map(String::from).into(), ..Default::default() };
        for uniform in [false, true] {
            let Figures { scorer, protocol, accuracy, proved, proved_negatives, mean_probability, provable, .. } =
                self.figures(split, uniform, 0)?;
            scorers.protocol = protocol;
            scorers.rows.push((scorer.into(), vec![accuracy, proved, proved_negatives, mean_probability, provable]));
        }

        let (mut prover, mut queries, mut uses) = (self.prover(), Vec::new(), HashMap::<String, f64>::new());
        let count = count.min(all.len());
        for LabelledQuery { query, label } in spread(all.len(), count).map(|at| &all[at]) {
            let mut explanation = Explanation::from(prover.prove(query, &mut &self.model, 1)?);
            let right = (explanation.proofs.probability >= 0.5) == *label;
            explanation.verdict =
                Some(format!("label {}, {}", u8::from(*label), if right { "right" } else { "wrong" }));
            let clauses =
                explanation.proofs.proofs.iter().flat_map(|proof| &proof.nodes).filter_map(|node| node.clause.clone());
            clauses.for_each(|clause| *uses.entry(clause).or_default() += 1.0);
            queries.push(explanation);
        }
        let scores = self.model.policy.clause_scores()?;
        let rules = self.problem.program.clauses().filter(|clause| !clause.is_fact() || clause.weight().is_some());
        let row = |clause: prooflog_logic::Clause| {
            (clause.to_string(), vec![uses.get(&clause.to_string()).copied().unwrap_or(0.0), scores[clause.group()]])
        };
        let mut rows: Vec<_> = rules.map(row).collect();
        rows.sort_by(|a, b| b.1[0].total_cmp(&a.1[0]));
        rows.truncate(CLAUSES);
        let columns =
            ["rule", "uses", if self.settings.policy.classical { "weight" } else { "bias" }].map(String::from).into();
        let protocol = format!("in the best proofs of the {count} queries below");
        Ok(Findings {
            tables: vec![scorers, FigureTable { title: "Most used rules".into(), protocol, columns, rows }],
            queries,
        })
    }
}
