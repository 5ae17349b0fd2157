//! What the number that `prove` prints is the probability of.

use std::path::Path;

use prooflog_datasets::Reader;
use prooflog_env::ClauseWeights;
use prooflog_experiment::{Explanation, Run};
use prooflog_logic::Program;

use crate::exit::warn;
use crate::render::Format;

#[derive(clap::Args)]
pub struct MeaningArgs {
    /// Do not warn where ProbLog would give the program another probability
    #[arg(long)]
    no_problog_warning: bool,
}

/// Puts the policy on the first line. JSON has no such line, and its `verdict` stays a trainer's own.
fn name_policy(explanation: &mut Explanation, policy: &str, format: Format) {
    if format == Format::Json {
        return;
    }
    let before = explanation.verdict.take().map_or(String::new(), |verdict| verdict + "; ");
    explanation.verdict = Some(format!("{before}under {policy}"));
}

impl MeaningArgs {
    /// Explains the probability of a goal in a program with no trained policy.
    pub fn of_program(&self, mut explanation: Explanation, program: &Program, format: Format) -> Explanation {
        let has_weights = ClauseWeights::are_in(program);
        // A uniform policy gives a goal that simply holds a small number, which is no doubt about it.
        if !has_weights && !explanation.proofs.proofs.is_empty() && format != Format::Json {
            explanation.verdict = Some("proved".into());
        }
        name_policy(&mut explanation, if has_weights { "the clause weights" } else { "the uniform policy" }, format);
        self.warn_of_problog(&explanation, program, has_weights);
        explanation
    }

    /// Explains the probability of a goal under the policy of a run.
    pub fn of_run(&self, explanation: &mut Explanation, run: &Path, format: Format) -> anyhow::Result<()> {
        name_policy(explanation, "the trained policy", format);
        if self.no_problog_warning || !run.join("program.pl").is_file() {
            return Ok(());
        }
        // The warning is advice, so a program that needs the run's own options to load goes without it.
        let Ok(program) = Reader::default().program(&[run.join("program.pl")]) else { return Ok(()) };
        let follows_weights = Run::open(run)?.manifest().trainer == "neural";
        self.warn_of_problog(explanation, &program, follows_weights);
        Ok(())
    }

    fn warn_of_problog(&self, explanation: &Explanation, program: &Program, follows_weights: bool) {
        if !self.no_problog_warning
            && let Some(warning) = program.possible_worlds_warning(&explanation.proofs, follows_weights)
        {
            warn(format_args!("{warning}; --no-problog-warning silences this"));
        }
    }
}
