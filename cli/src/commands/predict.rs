//! `prooflog predict`: the ranked answers to an open goal, each with its proof.

use std::io::{self, Write};
use std::path::PathBuf;

use anyhow::{Context, Result};
use prooflog_agent::kg::{Answer, Basis};
use prooflog_logic::{NodeKind, Proof};
use serde_json::{Value, json};

use crate::exit::Exit;
use crate::options::MachineArgs;
use crate::render::{self, Format, figure};

/// Rank the answers to a goal on a trained knowledge graph, with proofs
#[derive(clap::Args)]
#[command(after_help = "Example:\n  prooflog predict runs/out/family --goal 'uncle(X, 12)' --top 5")]
pub struct Args {
    /// The folder of a trained run
    run: PathBuf,
    /// A relation between an entity and a variable, or between two entities
    #[arg(long)]
    goal: String,
    /// How many answers to give
    #[arg(long, value_name = "K", default_value_t = 10, value_parser = clap::value_parser!(u32).range(1..))]
    top: u32,
    /// How many proofs to give for each answer
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = clap::value_parser!(u16).range(1..))]
    proofs: u16,
    /// Leave out the answers that are training facts
    #[arg(long)]
    new: bool,
    /// Print JSON, which `check` reads
    #[arg(long, conflicts_with = "format")]
    json: bool,
    /// Draw each proof in full [default: one line for each]
    #[arg(long)]
    format: Option<Format>,
    #[command(flatten)]
    machine: MachineArgs,
}

impl Args {
    pub fn run(self) -> Result<Exit> {
        let trained = self.machine.open(&self.run)?;
        let ranker = trained.ranker().context("this run is not of a knowledge graph; ask it with `prove --run`")?;
        let prediction = ranker.predict(&self.goal, self.top as usize, self.proofs.into(), self.new)?;
        let out = &mut io::stdout().lock();
        match self.format.or(self.json.then_some(Format::Json)) {
            None => prediction.answers.iter().try_for_each(|answer| write_answer(out, answer))?,
            Some(Format::Json) => {
                // The whole is a proof set, so that it can be checked as it is.
                let mut document = serde_json::to_value(prediction.proofs())?;
                let mut next = 0;
                document["answers"] = prediction.answers.iter().map(|answer| describe(answer, &mut next)).collect();
                writeln!(out, "{document:#}")?;
            }
            Some(format) => {
                let explained = prediction.answers.iter().map(|answer| prooflog_agent::Explanation {
                    verdict: Some(format!("rank {}", answer.rank)),
                    ..answer.explanation.clone()
                });
                render::write_ranked(out, &prediction.goal, &explained.collect::<Vec<_>>(), format)?;
            }
        }
        Ok(Exit::done_if(!prediction.answers.is_empty()))
    }
}

/// `next` is where this answer's proofs begin in the list of all of them.
fn describe(answer: &Answer, next: &mut usize) -> Value {
    let (set, first) = (&answer.explanation.proofs, *next);
    *next += set.proofs.len();
    json!({
        "rank": answer.rank,
        "entity": answer.entity,
        "description": answer.description,
        "answer": set.goal,
        "score": answer.score,
        "basis": answer.basis,
        "probability": set.probability,
        "exact": set.exact,
        "estimate": set.estimate,
        "proofs": Vec::from_iter(first..*next),
    })
}

fn write_answer(out: &mut impl Write, answer: &Answer) -> io::Result<()> {
    let Answer { rank, score, basis, explanation, .. } = answer;
    let set = &explanation.proofs;
    let status = match basis {
        Basis::Fact => "a training fact".into(),
        Basis::Proof => format!("score {score:.2}, p_success {} ({})", figure(set.probability), set.estimate),
        Basis::Prior => format!("score {score:.2}, no proof: rests on the prior alone"),
        Basis::None => format!("score {score:.2}, no proof"),
    };
    writeln!(out, "{rank:>3}. {}  {status}", set.goal)?;
    for proof in set.proofs.iter().filter(|_| *basis == Basis::Proof) {
        writeln!(out, "       from {}", facts(proof).join(", "))?;
    }
    if !explanation.names.is_empty() {
        let names: Vec<_> = explanation.names.iter().map(|(constant, name)| format!("{constant} is {name}")).collect();
        writeln!(out, "       where {}", names.join("; "))?;
    }
    Ok(())
}

fn facts(proof: &Proof) -> Vec<&str> {
    proof.nodes.iter().filter(|node| node.kind == NodeKind::Fact).map(|node| &*node.atom).collect()
}
