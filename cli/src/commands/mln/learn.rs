//! The `mln` commands that make models: `fit`, `learn` and `extract`.

use std::path::PathBuf;

use anyhow::{Result, ensure};
use prooflog_datasets::Reader;
use prooflog_logic::ProgramBuilder;
use prooflog_tensor::datalog::Settings;
use prooflog_tensor::mln::{self, AddedFormula, Fitted, Formula, KnowledgeBase, Rows};

use super::rows::{self, Extra, RowsArgs};
use super::{MemoryArgs, SeedArgs, read_model};
use crate::exit::{Exit, note};
use crate::input::ReadArgs;
use crate::output::OutArgs;

#[derive(clap::Args)]
pub struct Fit {
    /// The model, whose weights are replaced
    file: PathBuf,
    #[command(flatten)]
    fit: FitArgs,
}

#[derive(clap::Args)]
struct FitArgs {
    #[command(flatten)]
    rows: RowsArgs,
    #[command(flatten)]
    out: OutArgs,
    /// Stop once every formula's probability is this near to its frequency
    #[arg(long, value_name = "GAP", default_value_t = mln::Fit::default().tolerance, value_parser = size)]
    tolerance: f64,
    /// Stop after this many sweeps over the weights
    #[arg(long, value_name = "N", default_value_t = mln::Fit::default().max_sweeps)]
    max_sweeps: usize,
    #[command(flatten)]
    memory: MemoryArgs,
    #[command(flatten)]
    read: ReadArgs,
}

#[derive(clap::Args)]
pub struct Learn {
    /// A model to start from, which may declare the candidates [default: the uniform model of all columns]
    file: Option<PathBuf>,
    /// For a model from `mln extract`: also write the learned formulas here, as rules that `train` reads
    #[arg(long, value_name = "FILE")]
    rules_out: Option<PathBuf>,
    /// The least confidence of such a rule
    #[arg(long, value_name = "SHARE", default_value_t = 0.0, value_parser = size, requires = "rules_out")]
    min_confidence: f64,
    /// What makes a candidate the best
    #[arg(long, value_enum, default_value = "gain")]
    score: Score,
    /// How the best one is found; all but `exact` may miss it
    #[arg(long, value_enum, default_value = "exact")]
    search: Search,
    /// Unless the model declares candidates, they are the conjunctions of at most this many literals
    #[arg(long, value_name = "N", default_value_t = mln::Learn::default().term_size)]
    term_size: usize,
    /// The most formulas to add
    #[arg(long, value_name = "N", default_value_t = mln::Learn::default().max_formulas)]
    max_formulas: usize,
    /// Stop when the best gain is below this many nats a row [default: the cost of describing a formula]
    #[arg(long, value_name = "NATS", value_parser = size)]
    min_gain: Option<f64>,
    /// Drop the added formulas whose weight ends up smaller than this in size
    #[arg(long, value_name = "WEIGHT", default_value_t = 0.0, value_parser = size)]
    prune: f64,
    #[command(flatten)]
    seed: SeedArgs,
    #[command(flatten)]
    fit: FitArgs,
}

#[derive(clap::ValueEnum, Clone, Copy)]
enum Score {
    /// The fall in the loss
    Gain,
    /// The slope of the loss (grafting)
    Gradient,
}

#[derive(clap::ValueEnum, Clone, Copy)]
enum Search {
    Exact,
    Gibbs,
    MeanField,
}

#[derive(clap::Args)]
pub struct Extract {
    /// Facts and Datalog rules: files, or a dataset folder, whose own rules count only if --rules names them
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// A conjunction whose answers are the rows; *(A, B) is any binary relation
    #[arg(long, value_name = "GOAL", default_value_t = mln::Extract::default().importance)]
    importance: String,
    /// A goal over its variables that becomes a column; may be repeated
    #[arg(long, value_name = "GOAL", default_values_t = mln::Extract::default().atoms)]
    atom: Vec<String>,
    /// Also write the model that `mln learn` starts from
    #[arg(long, value_name = "FILE")]
    model_out: Option<PathBuf>,
    /// The most rows, repeats included
    #[arg(long, value_name = "N", default_value_t = mln::Extract::default().max_rows)]
    max_rows: u64,
    /// The memory for Datalog's relations, in MiB
    #[arg(long, value_name = "MIB", default_value_t = Settings::default().max_memory)]
    max_memory: usize,
    #[command(flatten)]
    out: OutArgs,
    #[command(flatten)]
    read: ReadArgs,
}

fn size(text: &str) -> Result<f64, &'static str> {
    text.parse().ok().filter(|size: &f64| size.is_finite() && *size >= 0.0).ok_or("expected a number of 0 or more")
}

impl FitArgs {
    fn settings(&self) -> mln::Fit {
        mln::Fit { tolerance: self.tolerance, max_sweeps: self.max_sweeps, budget: self.memory.budget() }
    }

    fn finish(&self, base: &KnowledgeBase, rows: &Rows, fitted: &Fitted) -> Result<Exit> {
        let list = |what: &str, formulas: &[Formula]| {
            let texts: Vec<String> = formulas.iter().take(3).map(|&formula| base.text(formula)).collect();
            let more = if formulas.len() > 3 { format!("; and {} more", formulas.len() - 3) } else { String::new() };
            if !texts.is_empty() {
                note(format_args!("{what}: {}{more}", texts.join("; ")));
            }
        };
        list("true in every row, so made hard", &fitted.hardened);
        list("warning: decided by the hard part, so not fitted", &fitted.skipped);
        let Fitted { loss, divergence, gap, sweeps, impossible_rows, .. } = *fitted;
        if impossible_rows > 0 {
            note(format_args!(
                "warning: {impossible_rows} of {} rows break the hard part, so the loss is infinite",
                rows.total()
            ));
        } else {
            note(format_args!(
                "{} rows, {sweeps} sweeps: loss {loss:.6} nats a row, {:.6} above the rows' entropy",
                rows.total(),
                divergence.max(0.0)
            ));
        }
        if gap >= self.tolerance {
            note(format_args!(
                "warning: stopped at --max-sweeps with a probability {gap:.1e} from its frequency; \
                 the best weights may be infinite"
            ));
        }
        self.out.write(&base.to_string())?;
        Ok(Exit::Done)
    }
}

impl Fit {
    pub fn run(self) -> Result<Exit> {
        self.fit.out.check()?;
        let mut base = read_model(&self.file, &self.fit.read)?;
        ensure!(
            !base.weighted().is_empty(),
            "{}: there is no weighted formula to fit; write one as 0 :: rain.",
            self.file.display()
        );
        let rows = self.fit.rows.load(&mut base, Extra::Skip, &self.fit.read)?;
        let fitted = self.fit.settings().run(&mut base, &rows)?;
        self.fit.finish(&base, &rows, &fitted)
    }
}

impl Learn {
    pub fn run(self) -> Result<Exit> {
        let FitArgs { rows, out, read, .. } = &self.fit;
        out.check_with(&self.rules_out)?;
        let mut base = self.file.as_ref().map(|file| read_model(file, read)).transpose()?.unwrap_or_default();
        let rows = rows.load(&mut base, Extra::Add, read)?;
        if self.rules_out.is_some() {
            // A model that cannot give rules should say so before the work.
            base.rules(&rows)?;
        }
        let score = match self.score {
            Score::Gain => mln::Score::Gain,
            Score::Gradient => mln::Score::Gradient,
        };
        let search = match self.search {
            Search::Exact => mln::Search::Exact,
            Search::Gibbs => mln::Search::Gibbs,
            Search::MeanField => mln::Search::MeanField,
        };
        let Self { term_size, max_formulas, min_gain, prune, .. } = self;
        let settings = mln::Learn { score, search, term_size, max_formulas, min_gain, prune, fit: self.fit.settings() };
        let mut added = 0;
        let fitted = settings.run(&mut base, &rows, &mut self.seed.rng(), |base, step| {
            let AddedFormula { formula, frequency, probability, gain } = step;
            note(format_args!(
                "added {}: frequency {frequency:.4}, probability {probability:.4}, gain {gain:.5}",
                base.text(formula)
            ));
            added += 1;
        })?;
        if added == max_formulas {
            note(format_args!("stopped at --max-formulas {max_formulas}"));
        }
        if let Some(file) = &self.rules_out {
            let mut rules = base.rules(&rows)?;
            rules.retain(|rule| rule.confidence >= self.min_confidence);
            out.write_to(file, &rules.iter().map(|rule| format!("{rule}\n")).collect::<String>())?;
            note(format_args!("wrote {} rules to {}", rules.len(), file.display()));
        }
        self.fit.finish(&base, &rows, &fitted)
    }
}

impl Extract {
    pub fn run(self) -> Result<Exit> {
        self.out.check_with(&self.model_out)?;
        let mut builder = ProgramBuilder::new();
        builder.accept_tabling();
        self.read.with(|reader| {
            // A dataset's rules are guesses, whose consequences would pass for observations.
            let mut options = self.read.options();
            options.rules.get_or_insert_with(|| "none".into());
            *reader = Reader::new(options);
            reader.load(&self.files, &mut builder)
        })?;
        let datalog = Settings { max_memory: self.max_memory, ..Settings::default() };
        let settings = mln::Extract { importance: self.importance, atoms: self.atom, max_rows: self.max_rows, datalog };
        let (base, rows) = settings.run(&builder.finish())?;
        note(format_args!(
            "{} rows, {} of them distinct, over {} atoms",
            rows.total(),
            rows.distinct().len(),
            base.atoms().len()
        ));
        if let Some(file) = &self.model_out {
            self.out.write_to(file, &base.to_string())?;
        }
        self.out.write(&rows::counted(&base, &rows))?;
        Ok(Exit::Done)
    }
}
