//! What a report shows of a ranker: its figures, its most used rules, and explained queries.

use hashbrown::HashMap;
use prooflog_datasets::Split;
use prooflog_env::ranking::{Negatives, Summary, rank_among};
use prooflog_experiment::{Explanation, MetricTable, Progress, ReportContents, Result, spread_over};
use prooflog_induction::mining::Edge;

use super::goals::goal_text;
use super::protocol::SplitProtocol;
use super::{Evaluation, RankMetrics, Ranker, Reliability, Scorer, edge_of};

/// How many triples' best proofs are looked at to tell which rules are used most.
const RULE_SAMPLE: usize = 1000;
const RULES_SHOWN: usize = 25;
const PROOFS_SHOWN: usize = 3;

fn table(title: &str, protocol: &str, columns: &[&str], rows: Vec<(String, Vec<f64>)>) -> MetricTable {
    let columns = columns.iter().map(|&column| column.into()).collect();
    MetricTable { title: title.into(), protocol: protocol.into(), columns, rows }
}

fn metric_tables(evaluations: &[Evaluation]) -> [MetricTable; 2] {
    let by_scorer = evaluations.iter().map(|evaluation| {
        let RankMetrics { ranks: Summary { mrr, hits_at_1, hits_at_3, hits_at_10 }, proved, .. } = evaluation.figures;
        (evaluation.scorer.to_string(), vec![mrr, hits_at_1, hits_at_3, hits_at_10, proved])
    });
    let by_relation = evaluations[0].relations.iter().map(|(relation, figures)| {
        let mrrs = evaluations.iter().map(|evaluation| evaluation.relations[relation].ranks.mrr);
        (relation.clone(), [figures.queries as f64, figures.proved].into_iter().chain(mrrs).collect())
    });
    let scorers: Vec<String> = evaluations.iter().map(|evaluation| format!("MRR, {}", evaluation.scorer)).collect();
    let columns: Vec<&str> =
        ["relation", "queries", "proved"].into_iter().chain(scorers.iter().map(|s| &**s)).collect();
    let protocol = &evaluations[0].protocol;
    [
        table("Scorers", protocol, &["scorer", "MRR", "Hits@1", "Hits@3", "Hits@10", "proved"], by_scorer.collect()),
        table("Relations", protocol, &columns, by_relation.collect()),
    ]
}

fn reliability_table(reliability: &Reliability) -> MetricTable {
    let rows = reliability.bins.iter().map(|bin| {
        (format!("{:.1} to {:.1}", bin.from, bin.from + 0.1), vec![bin.probability, bin.accuracy, bin.queries as f64])
    });
    let protocol = format!(
        "each query's first answer that is no known fact; expected calibration error {:.4}",
        reliability.error()
    );
    table(Reliability::TITLE, &protocol, &["probability", "mean", "share right", "queries"], rows.collect())
}

impl Ranker {
    /// The figures of every scorer on a split, the most used rules, and up to `queries` explained queries.
    pub fn findings(&self, split: Split, queries: usize, progress: &mut dyn FnMut(Progress)) -> Result<ReportContents> {
        let (evaluations, reliability) = self.evaluate_with_reliability(split, None, &Scorer::ALL, 0, progress)?;
        let edges: Vec<Edge> = self.knowledge().dataset.split(split).iter().map(|&triple| edge_of(triple)).collect();
        let mut tables = Vec::from(metric_tables(&evaluations));
        tables.push(self.rule_table(&spread_over(&edges, RULE_SAMPLE))?);
        tables.extend(reliability.as_ref().map(reliability_table));
        let protocol = SplitProtocol::new(self.knowledge(), &Split::ALL, Negatives::All, 0);
        let queries = spread_over(&edges, queries).into_iter().map(|edge| self.explain_held_out(&protocol, edge));
        Ok(ReportContents { tables, queries: queries.collect::<Result<_>>()? })
    }

    fn rule_table(&self, edges: &[Edge]) -> Result<MetricTable> {
        let mut uses: HashMap<usize, usize> = HashMap::new();
        for &edge in edges {
            for rule in self.prover().trace(edge, 1)?.rules {
                *uses.entry(rule).or_default() += 1;
            }
        }
        let mut uses = Vec::from_iter(uses);
        uses.sort_by(|a, b| b.1.cmp(&a.1).then(a.0.cmp(&b.0)));
        let row = |(number, uses): (usize, usize)| {
            let rule = &self.knowledge().dataset.rules[number];
            let support = rule.support.map_or(f64::NAN, |count| count as f64);
            let confidence = rule.confidence.unwrap_or(f64::NAN);
            (self.knowledge().rule_text(number), vec![uses as f64, self.prover().weight(number), support, confidence])
        };
        Ok(table(
            "Most used rules",
            &format!("uses in the best proofs of {} triples; the weight is the policy's learned score", edges.len()),
            &["rule", "uses", "weight", "support", "confidence"],
            uses.into_iter().map(row).take(RULES_SHOWN).collect(),
        ))
    }

    /// The proofs of a triple, with the rank of its tail and the best of the tails that are no known fact.
    fn explain_held_out(&self, protocol: &SplitProtocol, edge: Edge) -> Result<Explanation> {
        let mut explanation = self.explain(edge, PROOFS_SHOWN)?;
        let mut rivals = self.ranked(edge.query(), self.knowledge().to_hide(edge))?;
        let own = rivals.iter().find(|(entity, _)| *entity == edge.to).map_or(0.0, |&(_, score)| score);
        let corruptions = protocol.query(edge).corruptions;
        rivals.retain(|(entity, _)| corruptions.binary_search(entity).is_ok());
        let rank = rank_among(own.into(), rivals.iter().map(|&(_, score)| score.into()));
        explanation.verdict = Some(format!("rank {rank}"));
        if let Some(&(best, _)) = rivals.first().filter(|_| rank > 1.0) {
            let first = goal_text(self.knowledge(), edge.query().answered(best));
            explanation.notes.push(format!("Of all the tails, {first} was ranked first."));
        }
        Ok(explanation)
    }
}
