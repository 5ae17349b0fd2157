//! Answers for programs to read: one JSON document, or the rows of a table.

use prooflog_logic::{NodeKind, Proof};
use serde_json::{Value, json};

use super::{RankedAnswer, Ranking};

impl Ranking {
    /// The names of the cells of [`Ranking::rows`].
    pub const COLUMNS: [&str; 15] = [
        "goal",
        "rank",
        "head",
        "relation",
        "tail",
        "calibrated",
        "score",
        "basis",
        "p_success",
        "rule",
        "confidence",
        "support",
        "base_rate",
        "proofs",
        "lacks",
    ];

    /// A proof set with its answers, so that it can be checked as it is. `uses_held_out` is the predictor's.
    pub fn document(&self, uses_held_out: bool) -> Value {
        let mut document = json!(self.proofs());
        let mut next = 0;
        document["held_out_facts"] = uses_held_out.into();
        document["answers"] = self.answers.iter().map(|answer| answer.record(&mut next)).collect();
        document
    }

    /// One row for each answer.
    pub fn rows(&self) -> Vec<[Value; 15]> {
        self.answers.iter().map(|answer| answer.row(&self.goal)).collect()
    }
}

impl RankedAnswer {
    /// For each of its proofs, the facts that it rests on.
    pub fn facts(&self) -> Vec<String> {
        let of_proof = |proof: &Proof| {
            let facts = proof.nodes.iter().filter(|node| node.kind == NodeKind::Fact);
            facts.map(|node| &*node.atom).collect::<Vec<_>>().join(", ")
        };
        self.explanation.proofs.proofs.iter().map(of_proof).collect()
    }

    /// `next` is where this answer's proofs begin in the list of all of them.
    fn record(&self, next: &mut usize) -> Value {
        let set = &self.explanation.proofs;
        let first = *next;
        *next += set.proofs.len();
        json!({
            "rank": self.rank,
            "entity": self.entity,
            "description": self.description,
            "answer": set.goal,
            "triple": self.triple,
            "calibrated": self.calibrated,
            "score": self.score,
            "basis": self.grounds,
            "rule": self.rule,
            "probability": set.probability,
            "exact": set.exact,
            "estimate": set.estimate,
            "proofs": Vec::from_iter(first..*next),
            "why_not": self.why_not,
        })
    }

    fn row(&self, goal: &str) -> [Value; 15] {
        let [head, relation, tail] = self.triple.clone().unwrap_or([String::new(), String::new(), self.entity.clone()]);
        let rule = json!(self.rule);
        let lacks: Vec<&str> = self.why_not.iter().map(|near_miss| &*near_miss.lacks).collect();
        [
            json!(goal),
            json!(self.rank),
            json!(head),
            json!(relation),
            json!(tail),
            json!(self.calibrated),
            json!(self.score),
            json!(self.grounds),
            json!(self.explanation.proofs.probability),
            rule["text"].clone(),
            rule["confidence"].clone(),
            rule["support"].clone(),
            rule["base_rate"].clone(),
            json!(self.facts().join("; ")),
            json!(lacks.join("; ")),
        ]
    }
}
