//! `prooflog eval`.

use std::io::{self, Write};
use std::path::PathBuf;

use anyhow::{Context, Result};
use prooflog_datasets::{ReadOptions, Reader, Split};
use prooflog_env::ranking::Negatives;
use prooflog_experiment::EvalRequest;
use serde_json::Value;

use crate::exit::{Exit, warn};
use crate::options::{MachineArgs, SearchArgs, split_parser};
use crate::progress::Display;

/// Measure a trained run on a split
///
/// With --max-expanded or --seconds, and always for theorems, it gives the share that best-first search proves.
#[derive(clap::Args)]
#[command(after_help = "Example:\n  prooflog eval runs/out/demo --negatives 100 --scorer policy")]
pub struct Args {
    /// The run folder
    run: PathBuf,
    /// The split
    #[arg(long, default_value = "test", value_parser = split_parser())]
    split: Split,
    /// Other data, with no learning: a graph whose training facts replace the run's, or TPTP problems (all of a flat folder)
    #[arg(long, value_name = "DIR")]
    data: Option<PathBuf>,
    /// For a graph: the corruptions of each side to rank against, or `all` [default: the recipe's]
    #[arg(long, value_name = "N|all")]
    negatives: Option<Negatives>,
    /// What orders the answers; for a graph, `all` measures the four in one pass
    #[arg(long, default_value = "combined", value_parser = ["combined", "policy", "prior", "uniform", "all"])]
    scorer: String,
    /// The seed of sampled corruptions and episodes
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
    /// Print JSON, with the figures of each relation too
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    machine: MachineArgs,
    #[command(flatten)]
    search: SearchArgs,
}

impl Args {
    pub fn run(self) -> Result<Exit> {
        let (trained, mut display) = (self.machine.open(&self.run)?, Display::default());
        let request =
            EvalRequest { split: self.split, negatives: self.negatives, scorer: self.scorer, seed: self.seed };
        let other_graph = trained.ranker().zip(self.data.as_ref()).filter(|_| !self.search.is_given());
        let figures = if let Some((ranker, data)) = other_graph {
            let mut reader = Reader::new(ReadOptions { rules: Some("none".into()), ..ReadOptions::default() });
            let dataset = reader.dataset(data);
            reader.warnings().iter().for_each(warn);
            ranker.on_dataset(dataset?)?.metrics(&request, &mut |progress| display.show(progress))?
        } else if self.search.is_given() || self.data.is_some() {
            let refusal = "this run does not search goal by goal, so it takes no --max-expanded, --seconds or --data";
            let searching = trained.searching().context(refusal)?;
            let search = self.search.over(searching.best_first());
            searching.evaluate(&request, search, self.data.as_deref(), &mut |progress| display.show(progress))?
        } else {
            trained.evaluate(&request, &mut |progress| display.show(progress))?
        };
        drop(display);
        let mut out = io::stdout().lock();
        if self.json {
            writeln!(out, "{:#}", Value::Object(figures))?;
            return Ok(Exit::Done);
        }
        let width = figures.keys().map(String::len).max().unwrap_or(0);
        for (name, value) in &figures {
            match value {
                Value::String(text) => writeln!(out, "{name:<width$}  {text}")?,
                Value::Number(number) if number.is_f64() => {
                    writeln!(out, "{name:<width$}  {:.4}", number.as_f64().unwrap_or_default())?;
                }
                Value::Number(_) | Value::Bool(_) => writeln!(out, "{name:<width$}  {value}")?,
                _ => {}
            }
        }
        Ok(Exit::Done)
    }
}
