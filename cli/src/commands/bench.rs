//! `prooflog bench`: speed, and what search proves.

use std::io::{self, Write};
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Instant;

use anyhow::{Result, ensure};
use prooflog_datasets::Split;
use prooflog_env::{BatchEnv, Example, Explorer, Searcher, Settings};
use prooflog_experiment::{MetricTable, Recipe};
use prooflog_logic::{GoalBuf, Program};
use serde_json::{Value, json};

use crate::exit::Exit;
use crate::input::ReadArgs;
use crate::options::{MachineArgs, ProcessArgs, SearchArgs, split_parser};

/// Measure the environment and the search
#[derive(clap::Args)]
#[command(after_help = "Example:\n  prooflog bench env --data my-graph --json")]
pub struct Args {
    #[command(subcommand)]
    action: Action,
}

#[derive(clap::Args)]
struct DataArgs {
    /// A dataset folder, or a folder with a program and labelled queries
    #[arg(long, value_name = "DIR")]
    data: PathBuf,
    /// Print JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    process: ProcessArgs,
    #[command(flatten)]
    read: ReadArgs,
}

#[derive(clap::Subcommand)]
enum Action {
    /// Take uniformly random actions on the training queries. A step is one action and the next action set
    #[command(after_help = "Example:\n  prooflog bench env --data my-graph --threads 1 --json")]
    Env {
        /// The recipe whose `[env]` to play in; the flags below change it
        #[arg(long, default_value = "family-ppo")]
        recipe: String,
        /// How many threads play
        #[arg(long, value_name = "N", default_value_t = 1, value_parser = clap::value_parser!(u16).range(1..=1024))]
        threads: u16,
        /// The steps that each takes
        #[arg(long, value_name = "N", default_value_t = 2_000_000, value_parser = clap::value_parser!(u64).range(1..))]
        steps: u64,
        /// The seed
        #[arg(long, value_name = "N", default_value_t = 0)]
        seed: u64,
        /// Build every successor, as a policy needs, and not only the one taken. Flat goals always are
        #[arg(long)]
        eager: bool,
        #[command(flatten)]
        data: DataArgs,
    },
    /// Search with no policy: count the queries of a split that have a proof, and all their proofs as Prolog would
    #[command(after_help = "Example:\n  prooflog bench proofs --data my-graph --rule-depth 1")]
    Proofs {
        /// train, valid or test
        #[arg(long, default_value = "test", value_parser = split_parser())]
        split: Split,
        /// Stop at the first proof of each query, and count no more
        #[arg(long)]
        first: bool,
        #[command(flatten)]
        data: DataArgs,
    },
    /// Compare a run's search with the untrained one and depth-first search: proofs found by goals expanded, up to
    /// 3000, or by seconds
    #[command(after_help = "Example:\n  prooflog bench search runs/out/reachability")]
    Search {
        /// A run of the trainer `search`, `ppo` or `dp`
        run: PathBuf,
        /// train, valid or test
        #[arg(long, default_value = "test", value_parser = split_parser())]
        split: Split,
        /// The most queries to try, spread evenly over the split
        #[arg(long, value_name = "N", default_value_t = 500)]
        queries: usize,
        #[command(flatten)]
        machine: MachineArgs,
        #[command(flatten)]
        search: SearchArgs,
    },
}

impl DataArgs {
    /// The program, the queries of a split, and the seconds that loading took.
    fn load(&self, split: Split) -> Result<(Arc<Program>, Vec<Example>, f64)> {
        let began = Instant::now();
        let example = |goal, label| Example { goal, label, hide_fact: split == Split::Train };
        let (program, examples): (_, Vec<_>) = self.read.with(|reader| -> prooflog_datasets::Result<_> {
            if reader.is_task(&self.data)? {
                let task = reader.task(&self.data)?;
                let examples = task.split(split).iter().map(|q| example(q.query.goal().clone(), q.label)).collect();
                return Ok((task.program, examples));
            }
            let dataset = reader.dataset(&self.data)?;
            let (program, symbols) = dataset.program()?;
            // At most a million or so, spread evenly, so that the queries take less memory than the facts.
            let triples = dataset.split(split).iter().step_by(1 + (dataset.split(split).len() >> 20));
            let atoms = triples.map(|&triple| symbols.atom(triple));
            Ok((program, atoms.map(|(functor, args)| example(GoalBuf::atom(functor, &args), true)).collect()))
        })?;
        ensure!(!examples.is_empty(), "{}: the {split} split has no queries", self.data.display());
        Ok((Arc::new(program), examples, began.elapsed().as_secs_f64()))
    }

    fn print(&self, figures: &Value) -> Result<Exit> {
        let mut out = io::stdout().lock();
        if self.json {
            writeln!(out, "{figures}")?;
        } else {
            figures
                .as_object()
                .into_iter()
                .flatten()
                .try_for_each(|(name, value)| writeln!(out, "{name:<17} {value}"))?;
        }
        Ok(Exit::Done)
    }
}

fn print_curve(table: &MetricTable) -> Result<Exit> {
    let mut out = io::stdout().lock();
    writeln!(out, "{} ({})", table.title, table.protocol)?;
    let budgets: String = table.columns[1..].iter().map(|budget| format!(" {budget:>6}")).collect();
    writeln!(out, "{:<18}{budgets}", table.columns[0])?;
    for (name, shares) in &table.rows {
        let shares: String = shares.iter().map(|share| format!(" {share:>6.3}")).collect();
        writeln!(out, "{name:<18}{shares}")?;
    }
    Ok(Exit::Done)
}

impl Args {
    pub fn run(self) -> Result<Exit> {
        match self.action {
            Action::Search { run, split, queries, machine, search } => {
                let trained = machine.open(&run)?;
                let table = match trained.searching().filter(|_| search.is_given()) {
                    Some(searching) => searching.curve(split, queries, search.over(searching.best_first()))?,
                    None => trained.search_effort(split, queries)?,
                };
                print_curve(&table)
            }
            Action::Env { recipe, threads, steps, seed, eager, data } => {
                let (program, examples, load_seconds) = data.load(Split::Train)?;
                let settings = data.process.over(Recipe::load(&recipe)?.env()?);
                let mut batch = BatchEnv::new(program, settings, threads.into(), threads.into());
                if eager {
                    batch.build_eagerly();
                }
                let began = Instant::now();
                let play = batch.play_randomly(&examples, steps, seed)?;
                let seconds = began.elapsed().as_secs_f64();
                data.print(&json!({
                    "steps_per_second": (play.steps as f64 / seconds).round(),
                    "steps": play.steps,
                    "episodes": play.episodes,
                    "proved": play.proved,
                    "threads": threads,
                    "eager": eager,
                    "max_depth": settings.max_depth,
                    "rule_depth": settings.rule_depth,
                    "goal_size": settings.goal_size,
                    "skip_forced": settings.skip_forced,
                    "seconds": seconds,
                    "load_seconds": load_seconds,
                }))
            }
            Action::Proofs { split, first, data } => {
                let (program, examples, load_seconds) = data.load(split)?;
                let settings = data.process.over(Settings::default());
                let (mut explorer, mut searcher) =
                    (Explorer::new(program.clone(), settings), Searcher::new(program, settings));
                let (began, mut proved, mut proofs) = (Instant::now(), 0, 0);
                for example in &examples {
                    let count =
                        if first { explorer.is_provable(example)?.into() } else { searcher.count_proofs(example)? };
                    (proved, proofs) = (proved + u64::from(count > 0), proofs + count);
                }
                data.print(&json!({
                    "queries": examples.len(),
                    "proved": proved,
                    "proofs": (!first).then_some(proofs),
                    "seconds": began.elapsed().as_secs_f64(),
                    "load_seconds": load_seconds,
                }))
            }
        }
    }
}
