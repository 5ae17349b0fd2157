//! `prooflog prove`: the probability of a goal, and its best proofs.

mod meaning;
mod theorem;

use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Context, Result, bail, ensure};
use prooflog_env::{BestFirst, ClauseWeights, Estimator, Policy, Prover, Settings, Uniform};
use prooflog_experiment::{Explanation, ProveRequest};
use prooflog_ranking::{Facts, Predictor, Trained};

use crate::exit::{Exit, LimitReached, note, warn};
use crate::input::ProgramArgs;
use crate::options::{BudgetArgs, MachineArgs, ProcessArgs, RowArgs, SearchArgs};
use crate::render::{self, Format};

#[derive(clap::ValueEnum, Clone, Copy, PartialEq)]
enum Estimate {
    /// Exact if that fits; otherwise the beam, or for neural predicates best-first search
    Auto,
    /// The sum over all derivations
    Exact,
    /// A lower bound from a beam
    Beam,
    /// A lower bound from best-first search
    BestFirst,
    /// The share of sampled episodes that are proofs
    Sample,
}

/// Give the probability of a goal and its best proofs, or prove a TPTP problem
///
/// With files, the policy is the clause weights if there are any, and otherwise uniform.
#[derive(clap::Args)]
#[command(after_help = "Example:\n  prooflog prove examples/family.pl --goal 'ancestor(ann, X)' --top 3")]
pub struct Args {
    /// Prolog programs, fact, triple and rule files, or dataset folders; with --run, more facts of its graph; with no --goal, a TPTP problem
    #[arg(value_name = "FILE", required_unless_present = "run")]
    files: Vec<PathBuf>,
    /// A run folder, whose program, limits and trained policy to use
    #[arg(long, value_name = "RUN", conflicts_with = "relation")]
    run: Option<PathBuf>,
    /// The goal
    #[arg(long, allow_hyphen_values = true, required_unless_present = "files")]
    goal: Option<String>,
    /// How many proofs to give
    #[arg(long, value_name = "K", default_value_t = 1, value_parser = clap::value_parser!(u32).range(1..=100_000))]
    top: u32,
    /// How to write them
    #[arg(long, value_enum, default_value_t)]
    format: Format,
    /// How to get the probability [default: auto, or best-first with --max-expanded or --seconds]
    #[arg(long, value_enum)]
    estimate: Option<Estimate>,
    /// The width of the beam [default: 64]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    beam_width: Option<u32>,
    /// The number of sampled episodes [default: 10000]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    samples: Option<u32>,
    /// Their seed
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
    #[command(flatten)]
    rows: RowArgs,
    #[command(flatten)]
    meaning: meaning::MeaningArgs,
    #[command(flatten)]
    machine: MachineArgs,
    #[command(flatten)]
    search: SearchArgs,
    #[command(flatten)]
    process: ProcessArgs,
    #[command(flatten)]
    budget: BudgetArgs,
    #[command(flatten)]
    read: ProgramArgs,
}

impl Args {
    pub fn run(self) -> Result<Exit> {
        let Some(goal) = &self.goal else { return self.prove_theorem() };
        if self.is_best_first() {
            let has_others = self.beam_width.is_some() || self.samples.is_some();
            ensure!(!has_others, "--beam-width and --samples do not apply to best-first search");
        } else {
            ensure!(!self.search.is_given(), "--max-expanded and --seconds apply only to --estimate best-first");
        }
        let explanation = self.run.as_ref().map_or_else(|| self.with_files(goal), |run| self.with_run(run, goal))?;
        let mut out = BufWriter::new(io::stdout().lock());
        render::write(&mut out, &explanation, self.format)?;
        out.flush()?;
        if self.format != Format::Text {
            explanation.notes.iter().for_each(note);
        }
        let set = &explanation.proofs;
        if set.proofs.is_empty() && !set.exact {
            let raise = if self.is_best_first() {
                "raise --max-expanded or --seconds"
            } else {
                "raise --max-nodes, --beam-width or --samples, bound the search with --rule-depth, or try --estimate best-first"
            };
            return Err(LimitReached(format!("the search found no proof, but was not complete; {raise}")).into());
        }
        Ok(Exit::done_if(!set.proofs.is_empty()))
    }

    fn is_best_first(&self) -> bool {
        self.estimate.map_or(self.search.is_given(), |estimate| estimate == Estimate::BestFirst)
    }

    /// A search in the order of `base`, with the budget of the flags or else the usual one.
    fn best_first(&self, mut base: BestFirst) -> BestFirst {
        base.max_expanded = BestFirst::default().max_expanded;
        self.search.over(base)
    }

    fn estimator(&self) -> Estimator {
        let beam_width = self.beam_width.unwrap_or(64) as usize;
        let episodes = self.samples.unwrap_or(10_000) as usize;
        match self.estimate.unwrap_or(Estimate::Auto) {
            Estimate::Auto | Estimate::BestFirst => Estimator::ExactOrBeam(beam_width),
            Estimate::Exact => Estimator::Exact,
            Estimate::Beam => Estimator::Beam(beam_width),
            Estimate::Sample => Estimator::Sampled { episodes, seed: self.seed },
        }
    }

    /// `base` with the flags applied.
    fn settings(&self, base: Settings) -> Settings {
        self.process.over(Settings { budget: self.budget.over(base.budget), ..base })
    }

    /// A graph's run with the facts of the files added.
    fn with_facts<'a>(&self, trained: &'a dyn Trained) -> Result<Predictor<'a>> {
        let ranker =
            trained.ranker().context("with --goal, give files or --run; only a run of a graph takes more facts")?;
        let mut facts = self.read.files.with(|reader| Facts::read(reader, &self.files))?;
        facts.hide_held_out = true;
        Ok(Predictor::new(ranker, &facts)?)
    }

    fn with_run(&self, run: &Path, goal: &str) -> Result<Explanation> {
        let change = |base| self.settings(base);
        let changed = self.process != ProcessArgs::default() || self.budget != BudgetArgs::default();
        let opened = self.rows.open(run, self.machine, &self.read.files)?;
        let predictor = (!self.files.is_empty()).then(|| self.with_facts(&*opened)).transpose()?;
        let trained: &dyn Trained = match &predictor {
            Some(predictor) => predictor.ranker(),
            None => &*opened,
        };
        let estimator_flags = [
            ("--estimate", self.estimate.is_some()),
            ("--beam-width", self.beam_width.is_some()),
            ("--samples", self.samples.is_some()),
        ];
        if let Some((flag, _)) = estimator_flags.iter().find(|(_, given)| *given && !trained.takes_estimator()) {
            bail!("{flag} does not apply to this run, whose probabilities have a closed form and need no search");
        }
        let settings = changed.then_some(&change as _);
        let request = ProveRequest { goal, top: self.top as usize, estimator: self.estimator(), settings };
        let mut explanation = if self.is_best_first() {
            let own = trained.searching().map(|searching| searching.best_first());
            trained.prove_best_first(request, self.best_first(own.unwrap_or_default()))?
        } else {
            trained.prove(request)?
        };
        self.meaning.of_run(&mut explanation, run, self.format)?;
        Ok(explanation)
    }

    fn with_files(&self, goal: &str) -> Result<Explanation> {
        let program = Arc::new(self.read.program(&self.files)?);
        let query = program.query(goal).context("in --goal")?;
        let has_networks = !program.neural_predicates().is_empty();
        let settings = self.settings(if has_networks { Settings::for_networks() } else { Settings::default() });
        if has_networks {
            warn("with no --run there are no networks, so neural predicates are uniform");
        }
        let is_weighted = has_networks || ClauseWeights::are_in(&program);
        let policy: &mut dyn Policy = if is_weighted { &mut ClauseWeights } else { &mut Uniform };
        let mut prover = Prover::new(program.clone(), settings, self.estimator());
        if self.is_best_first() {
            prover = prover.best_first(self.best_first(BestFirst::default()));
        }
        match prover.prove(&query, policy, self.top as usize) {
            Err(error) if error.is_too_large() && self.estimate == Some(Estimate::Exact) => {
                let offer = "--estimate beam gives a lower bound, and --estimate sample a sampled estimate";
                Err(LimitReached(format!("{error}; {offer}")).into())
            }
            proved => Ok(self.meaning.of_program(proved?.into(), &program, self.format)),
        }
    }
}
