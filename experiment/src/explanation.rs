//! What a run can show a person: explained queries and tables of figures, as plain data.

use std::collections::BTreeMap;

use prooflog_env::Proved;
use prooflog_logic::ProofSet;

/// A picture in 8-bit grey, where 0 is the background.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Picture {
    /// The number of pixels in a row.
    pub width: usize,
    /// The rows, from the top.
    pub pixels: Vec<u8>,
}

/// The proofs of one query, with whatever else helps to read them. Only `proofs` can be checked.
#[derive(Clone, Debug, PartialEq)]
pub struct Explanation {
    /// The query, its probability and its best proofs, of which there may be none.
    pub proofs: ProofSet,
    /// A few words that sum up the outcome, such as `rank 1` or `wrong`.
    pub verdict: Option<String>,
    /// Sentences to show under the query, such as where the attempts at an unproved one ended.
    pub notes: Vec<String>,
    /// By the position of a proof and of a node in it: the actions passed over there, with their probabilities.
    pub alternatives: BTreeMap<(usize, usize), Vec<(String, f64)>>,
    /// Names to show beside constants, by each constant as the proofs write it, quotes included.
    pub names: BTreeMap<String, String>,
    /// Pictures to show beside ground terms, by each term as the proofs write it.
    pub pictures: BTreeMap<String, Picture>,
}

impl From<ProofSet> for Explanation {
    fn from(proofs: ProofSet) -> Self {
        Explanation {
            proofs,
            verdict: None,
            notes: Vec::new(),
            alternatives: BTreeMap::new(),
            names: BTreeMap::new(),
            pictures: BTreeMap::new(),
        }
    }
}

impl From<Proved> for Explanation {
    fn from(Proved { set, alternatives, attempts, too_large }: Proved) -> Self {
        let mut explanation = Explanation::from(set);
        explanation.notes.extend(too_large);
        explanation.notes.extend(attempts.iter().map(|attempt| {
            let steps = format!("{} step{}", attempt.steps, if attempt.steps == 1 { "" } else { "s" });
            format!("an attempt ended after {steps} at {}: {}", shortened(&attempt.goal), attempt.outcome)
        }));
        for (proof, steps) in alternatives.into_iter().enumerate() {
            for (node, passed) in steps.into_iter().filter(|(_, passed)| !passed.is_empty()) {
                let passed =
                    passed.into_iter().map(|other| (shortened(&other.clause.unwrap_or(other.goal)), other.probability));
                explanation.alternatives.insert((proof, node), passed.collect());
            }
        }
        explanation
    }
}

fn shortened(text: &str) -> String {
    text.char_indices().nth(200).map_or_else(|| text.into(), |(end, _)| format!("{} ...", &text[..end]))
}

/// Metrics in rows and columns.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct MetricTable {
    /// What the rows are.
    pub title: String,
    /// How the figures were got.
    pub protocol: String,
    /// The heading of the rows' names, then one for each figure.
    pub columns: Vec<String>,
    /// Each row's name and figures. NaN stands for a figure that a row lacks.
    pub rows: Vec<(String, Vec<f64>)>,
}

/// What a report shows of a trained run on one split.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct ReportContents {
    /// Such as the figures of each scorer, of each relation, and the most used rules.
    pub tables: Vec<MetricTable>,
    /// The queries, or a sample of them.
    pub queries: Vec<Explanation>,
}
