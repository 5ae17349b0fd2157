//! `prooflog train`.

use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Instant;

use anyhow::Result;
use prooflog_experiment::{Existing, Metrics, Recipe, Run, Training};

use crate::download::fetched;
use crate::exit::{Exit, note};
use crate::input::ReadArgs;
use crate::options::MachineArgs;
use crate::progress::Display;
use crate::trainers;

static STOP: AtomicBool = AtomicBool::new(false);

fn help() -> String {
    let line = |(name, text): (&str, &str)| {
        format!("  {name:<24}{}\n", text.lines().next().and_then(|line| line.strip_prefix("# ")).unwrap_or_default())
    };
    let recipes: String = Recipe::built_in().map(line).collect();
    format!(
        "Built-in recipes:\n{recipes}\nExample:\n  prooflog train family-ppo --out runs/out/family --set iterations=50"
    )
}

/// Train a prover by a recipe
#[derive(clap::Args)]
#[command(after_help = help())]
pub struct Args {
    /// The name of a built-in recipe, or a TOML file
    recipe: String,
    /// The data [default: what the recipe names, downloaded or generated]
    #[arg(long, value_name = "DIR")]
    data: Option<PathBuf>,
    /// The run folder [default: runs/out/RECIPE]
    #[arg(long, value_name = "RUN")]
    out: Option<PathBuf>,
    /// The seed of everything random
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
    /// Override a key of the recipe, such as env.rule_depth=2; may be repeated
    #[arg(long, value_name = "KEY=VALUE")]
    set: Vec<String>,
    /// Go on from the run's last checkpoint
    #[arg(long, conflicts_with = "overwrite")]
    resume: bool,
    /// Replace the run that the folder holds
    #[arg(long)]
    overwrite: bool,
    #[command(flatten)]
    machine: MachineArgs,
    #[command(flatten)]
    read: ReadArgs,
}

/// From here on, a first Ctrl-C sets [`STOP`], and a second ends the process.
fn stop_on_interrupt() -> Result<()> {
    STOP.store(false, Ordering::Relaxed);
    let installed = ctrlc::set_handler(|| {
        if STOP.swap(true, Ordering::Relaxed) {
            std::process::exit(130);
        }
        note("\nsaving; press Ctrl-C again to stop at once, at the last checkpoint");
    });
    match installed {
        // An earlier training in this process has installed it.
        Err(ctrlc::Error::MultipleHandlers) => Ok(()),
        installed => Ok(installed?),
    }
}

impl Args {
    fn recipe(&self) -> Result<Recipe> {
        let mut recipe = Recipe::load(&self.recipe)?;
        trainers::set_read_options(&mut recipe, &self.read.options())?;
        self.set.iter().try_for_each(|assignment| recipe.set(assignment))?;
        Ok(recipe)
    }

    /// The threads to use if the user names no number. Rounding depends on it, so a run keeps the one that it began with.
    fn usual_threads(&self, recipe: &Recipe, out: &Path) -> Result<usize> {
        if self.resume
            && let Ok(run) = Run::open(out)
        {
            return Ok(run.manifest().threads.max(1));
        }
        let most = trainers::default_threads();
        let threads = trainers::threads_for(recipe, most)?;
        if threads < most {
            note(format_args!(
                "other processes are busy, so this run takes {threads} of {most} cores; \
                 rounding depends on that, and --threads chooses"
            ));
        }
        Ok(threads)
    }

    pub fn run(self) -> Result<Exit> {
        let recipe = self.recipe()?;
        trainers::validate(&recipe)?;
        let device = trainers::device_for(&recipe, self.machine.device)?;
        let scratch = tempfile::tempdir()?;
        let data = match self.data.clone() {
            None => trainers::default_data(&recipe, scratch.path(), fetched)?,
            given => given,
        };
        let out = self.out.clone().unwrap_or_else(|| Path::new("runs/out").join(recipe.name()));
        let threads =
            self.machine.threads.map_or_else(|| self.usual_threads(&recipe, &out), |given| Ok(given.into()))?;
        trainers::use_threads(threads);
        note(format_args!("device {device}, {threads} thread{}", if threads == 1 { "" } else { "s" }));

        let training = Training {
            data,
            out,
            seed: self.seed,
            device: self.machine.device,
            threads,
            existing: match (self.resume, self.overwrite) {
                (true, _) => Existing::Resume,
                (_, true) => Existing::Overwrite,
                _ => Existing::Refuse,
            },
            stop: &STOP,
        };
        stop_on_interrupt()?;

        let began = Instant::now();
        let mut display = Display::default();
        let run = trainers::train(&recipe, &training, &mut |progress| display.show(progress))?;
        drop(display);
        let mut out = io::stdout().lock();
        writeln!(out, "trained {} in {:.1} s", run.path().display(), began.elapsed().as_secs_f64())?;
        for (name, value) in Metrics::load(&run)?.summary {
            writeln!(
                out,
                "  {name:<25} {value:.*}",
                if value.fract() == 0.0 || value.abs() >= 1000.0 { 0 } else { 4 }
            )?;
        }
        Ok(Exit::Done)
    }
}
