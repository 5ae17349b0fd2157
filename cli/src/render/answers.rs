//! Ranked answers for people to read.

use std::io::{self, Write};

use prooflog_experiment::Explanation;
use prooflog_ranking::{Grounds, RankedAnswer, Ranking, RuleSummary};

use super::{Format, figure, write_ranked};

const CONDITION: &str =
    "Each probability is calibrated on held-out facts, and assumes that the graph lacks an answer to its query.";
const UNCALIBRATED: &str = "These answers have no calibrated probability. A score or a p_success only orders them.";

/// Writes the proofs of all the answers as one document.
pub fn write_ranking(out: &mut impl Write, ranking: &Ranking, format: Format) -> io::Result<()> {
    let explained: Vec<Explanation> = ranking.answers.iter().map(explained).collect();
    write_ranked(out, &ranking.goal, &explained, format)
}

/// Writes a few lines for each answer: its probability, its rule and its facts.
pub fn write_answers(out: &mut impl Write, ranking: &Ranking) -> io::Result<()> {
    for answer @ RankedAnswer { rank, grounds, explanation, .. } in &ranking.answers {
        writeln!(out, "{rank:>3}. {}  {}", explanation.proofs.goal, status(answer))?;
        for line in reasons(answer) {
            writeln!(out, "       {line}")?;
        }
        if *grounds == Grounds::Proof || answer.rule.is_some() {
            answer.facts().iter().try_for_each(|facts| writeln!(out, "       from {facts}"))?;
        }
        if !explanation.names.is_empty() {
            let names: Vec<_> =
                explanation.names.iter().map(|(constant, name)| format!("{constant} is {name}")).collect();
            writeln!(out, "       where {}", names.join("; "))?;
        }
    }
    match ranking.answers.iter().find(|answer| !is_known(answer)) {
        Some(answer) => writeln!(out, "{}", if answer.calibrated.is_some() { CONDITION } else { UNCALIBRATED }),
        None => Ok(()),
    }
}

/// An answer's proofs, with what a drawing of them should say besides.
fn explained(answer: &RankedAnswer) -> Explanation {
    let mut explanation = answer.explanation.clone();
    explanation.verdict = Some(format!("rank {}", answer.rank));
    match answer.calibrated {
        _ if is_known(answer) => explanation.notes.push(format!("This is {}.", status(answer))),
        Some(probability) => explanation.notes.push(format!("Its probability is {probability:.3}. {CONDITION}")),
        None => {}
    }
    explanation.notes.extend(reasons(answer));
    explanation
}

fn is_known(answer: &RankedAnswer) -> bool {
    matches!(answer.grounds, Grounds::Fact | Grounds::HeldOut)
}

fn status(answer: &RankedAnswer) -> String {
    let set = &answer.explanation.proofs;
    let lead = answer.calibrated.map_or(String::new(), |probability| format!("probability {probability:.3}, "));
    let lead = format!("{lead}score {:.2}", answer.score);
    match answer.grounds {
        Grounds::Fact => "a known fact".into(),
        Grounds::HeldOut => "a known fact, held out from training".into(),
        Grounds::Proof => format!("{lead}, p_success {} ({})", figure(set.probability), set.estimate),
        Grounds::Prior => format!("{lead}, no proof: rests on the prior alone"),
        _ => format!("{lead}, no proof"),
    }
}

/// The rule that proves it, or those that nearly do.
fn reasons(answer: &RankedAnswer) -> Vec<String> {
    let mut lines = Vec::new();
    if let Some(rule) = &answer.rule {
        lines.push(format!("by {}", counted(rule)));
        lines.extend(rule.base_rate.then(|| "which is little more than the base rate of this answer".into()));
    }
    for near_miss in &answer.why_not {
        lines.push(format!("lacks {} for {}", near_miss.lacks, counted(&near_miss.rule)));
    }
    lines
}

fn counted(rule: &RuleSummary) -> String {
    let counts = rule.support.zip(rule.groundings).map(|(support, all)| format!(", support {support} of {all}"));
    match rule.confidence {
        Some(confidence) => format!("{}  (confidence {confidence:.2}{})", rule.text, counts.unwrap_or_default()),
        None => rule.text.clone(),
    }
}
