//! `prooflog prove`: the probability of a goal, and its best proofs.

use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Context, Result};
use prooflog_agent::{Explanation, ProveRequest};
use prooflog_env::{ClauseWeights, Estimator, Policy, Prover, Settings, Uniform};

use crate::exit::{Exit, LimitReached, note, warn};
use crate::input::ProgramArgs;
use crate::options::{BudgetArgs, MachineArgs, ProcessArgs};
use crate::render::{self, Format};

#[derive(clap::ValueEnum, Clone, Copy, PartialEq)]
enum Estimate {
    /// Exact if the goal graph fits, and otherwise the beam
    Auto,
    /// The sum over the whole goal graph
    Exact,
    /// A lower bound from a beam
    Beam,
    /// The share of sampled episodes that are proofs
    Sample,
}

/// Give the probability of a goal and its best proofs
///
/// With files, the policy is the clause weights if there are any, and otherwise uniform.
#[derive(clap::Args)]
#[command(after_help = "Example:\n  prooflog prove examples/family.pl --goal 'ancestor(ann, X)' --top 3")]
pub struct Args {
    /// Prolog programs, fact, triple and rule files, or dataset folders
    #[arg(value_name = "FILE", required_unless_present = "run", conflicts_with = "run")]
    files: Vec<PathBuf>,
    /// A run folder, whose program, limits and trained policy to use
    #[arg(long, value_name = "RUN", conflicts_with = "relation")]
    run: Option<PathBuf>,
    /// The goal
    #[arg(long, allow_hyphen_values = true)]
    goal: String,
    /// How many proofs to give
    #[arg(long, value_name = "K", default_value_t = 1, value_parser = clap::value_parser!(u32).range(1..=100_000))]
    top: u32,
    /// How to write them
    #[arg(long, value_enum, default_value_t)]
    format: Format,
    /// How to get the probability
    #[arg(long, value_enum, default_value = "auto")]
    estimate: Estimate,
    /// The width of the beam
    #[arg(long, value_name = "N", default_value_t = 64, value_parser = clap::value_parser!(u32).range(1..))]
    beam_width: u32,
    /// The number of sampled episodes
    #[arg(long, value_name = "N", default_value_t = 10_000, value_parser = clap::value_parser!(u32).range(1..))]
    samples: u32,
    /// Their seed
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
    #[command(flatten)]
    machine: MachineArgs,
    #[command(flatten)]
    process: ProcessArgs,
    #[command(flatten)]
    budget: BudgetArgs,
    #[command(flatten)]
    read: ProgramArgs,
}

impl Args {
    pub fn run(self) -> Result<Exit> {
        let explanation = self.run.as_ref().map_or_else(|| self.with_files(), |run| self.with_run(run))?;
        let mut out = BufWriter::new(io::stdout().lock());
        render::write(&mut out, &explanation, self.format)?;
        out.flush()?;
        if self.format != Format::Text {
            explanation.notes.iter().for_each(note);
        }
        let set = &explanation.proofs;
        if set.proofs.is_empty() && !set.exact {
            let raise = "raise --max-nodes, --beam-width or --samples, or bound the search with --rule-depth";
            return Err(LimitReached(format!("the search found no proof, but was not complete; {raise}")).into());
        }
        Ok(Exit::done_if(!set.proofs.is_empty()))
    }

    fn estimator(&self) -> Estimator {
        match self.estimate {
            Estimate::Auto => Estimator::ExactOrBeam(self.beam_width as usize),
            Estimate::Exact => Estimator::Exact,
            Estimate::Beam => Estimator::Beam(self.beam_width as usize),
            Estimate::Sample => Estimator::Sampled { episodes: self.samples as usize, seed: self.seed },
        }
    }

    /// `base` with the flags applied.
    fn settings(&self, base: Settings) -> Settings {
        self.process.over(Settings { budget: self.budget.over(base.budget), ..base })
    }

    fn with_run(&self, run: &Path) -> Result<Explanation> {
        let change = |base| self.settings(base);
        let changed = self.process != ProcessArgs::default() || self.budget != BudgetArgs::default();
        let (goal, top, estimator) = (&*self.goal, self.top as usize, self.estimator());
        Ok(self.machine.open(run)?.prove(ProveRequest {
            goal,
            top,
            estimator,
            settings: changed.then_some(&change),
        })?)
    }

    fn with_files(&self) -> Result<Explanation> {
        let program = Arc::new(self.read.program(&self.files)?);
        let query = program.query(&self.goal).context("in --goal")?;
        let settings = self.settings(Settings::default());
        if !program.neural_predicates().is_empty() {
            warn("with no --run there are no networks, so neural predicates are uniform");
        }
        let policy: &mut dyn Policy = if ClauseWeights::are_in(&program) { &mut ClauseWeights } else { &mut Uniform };
        match Prover::new(program, settings, self.estimator()).prove(&query, policy, self.top as usize) {
            Err(error) if error.is_too_large() && self.estimate == Estimate::Exact => {
                let offer = "--estimate beam gives a lower bound, and --estimate sample a sampled estimate";
                Err(LimitReached(format!("{error}; {offer}")).into())
            }
            proved => Ok(proved?.into()),
        }
    }
}
