//! From a prover's answer to what a person is shown.

use prooflog_env::Proved;

use crate::Explanation;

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
