//! `prooflog prove PROBLEM.p`: searching for a proof of a TPTP problem.

use std::io;

use anyhow::{Result, anyhow, bail, ensure};
use prooflog_env::{BestFirst, Uniform};
use prooflog_theorems::{Attempt, Compiled, Status, is_problem_file};

use super::Args;
use crate::exit::{Exit, LimitReached, note};
use crate::render::Format;
use crate::render::theorem::Verdict;

impl Args {
    /// Searches, and writes the status and any proof.
    pub(super) fn prove_theorem(&self) -> Result<Exit> {
        self.refuse_what_needs_a_goal()?;
        let problem = self.read.problem(&self.files)?;
        let attempt = self.attempt(&problem.compile())?;

        let verdict = Verdict::new(problem.name(), &attempt);
        verdict.write(&mut io::stdout().lock(), self.format)?;
        if self.format != Format::Text {
            note(verdict.status_line());
        }
        match shortfall(&attempt) {
            Some(shortfall) => Err(LimitReached(format!("no proof was found {shortfall}")).into()),
            None => Ok(Exit::done_if(attempt.proof.is_some())),
        }
    }

    fn refuse_what_needs_a_goal(&self) -> Result<()> {
        // Some collections of problems, and pipes, have names with no ending.
        let may_be_problem =
            self.files.iter().any(|file| is_problem_file(file) || (file.extension().is_none() && !file.is_dir()));
        ensure!(may_be_problem, "give --goal, or a TPTP problem in a file whose name ends in .p");
        let flags = [
            ("--top", self.top != 1),
            ("--estimate", self.estimate.is_some() && !self.is_best_first()),
            ("--beam-width", self.beam_width.is_some()),
            ("--samples", self.samples.is_some()),
        ];
        if let Some((flag, _)) = flags.iter().find(|(_, given)| *given) {
            bail!("{flag} needs --goal; a TPTP problem is searched best first for one proof");
        }
        Ok(())
    }

    fn attempt(&self, compiled: &Compiled) -> Result<Attempt> {
        let Some(run) = &self.run else {
            let search = self.best_first(BestFirst::default());
            return Ok(compiled.prove(&mut Uniform, self.settings(Compiled::settings()), &search)?);
        };
        let trained = self.machine.open(run)?;
        let unfit =
            || anyhow!("{}: this run did not learn from TPTP problems, as `train theorems` does", run.display());
        let searching = trained.searching().ok_or_else(unfit)?;
        let (mut policy, settings) = searching.policy_for(compiled.program()).ok_or_else(unfit)?;
        Ok(compiled.prove(&mut *policy, self.settings(settings), &self.best_first(searching.best_first()))?)
    }
}

/// The limit that kept the search from settling the problem, if one did.
fn shortfall(attempt: &Attempt) -> Option<String> {
    let flags: Vec<String> = attempt.cutoffs.settings().map(|name| format!("--{}", name.replace('_', "-"))).collect();
    match attempt.status {
        Status::ResourceOut => Some("within the limit on goals; raise --max-expanded".into()),
        Status::Timeout => Some("in the time given; raise --seconds".into()),
        Status::MemoryOut => Some("in the memory given; raise --max-memory".into()),
        Status::GaveUp if !flags.is_empty() => Some(format!("within the bounds; raise {}", flags.join(" or "))),
        _ => None,
    }
}
