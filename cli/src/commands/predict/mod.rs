//! `prooflog predict`: the ranked answers to one goal or to a file of them, each with its probability and its reason.

mod records;

use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use clap::ValueEnum;
use prooflog_env::{Estimator, Settings};
use prooflog_experiment::ProveRequest;
use prooflog_ranking::{Facts, PredictOptions, Predictor, Question, Ranker, Ranking, Trained};

use crate::exit::{Exit, note, warn};
use crate::input::ReadArgs;
use crate::options::{MachineArgs, RowArgs};
use crate::render;

/// How many goals are answered before any is written.
const BATCH: usize = 1024;
/// The most nodes for which a goal of a run that is no graph is summed exactly. Past them a search answers sooner.
const NODES: usize = 100_000;
/// How many rules that nearly fire are shown.
const NEAR_MISSES: usize = 3;

/// How answers are written.
#[derive(ValueEnum, Clone, Copy, PartialEq, Eq)]
enum Format {
    /// Each proof as an indented tree
    Text,
    /// One document, which `check` reads
    Json,
    /// The same, on one line for each goal
    Jsonl,
    /// One row for each answer
    Csv,
    /// A Graphviz graph
    Dot,
    /// A picture
    Svg,
    /// One page that needs no other file
    Html,
    /// A LaTeX document of `forest` trees
    Latex,
}

/// Rank the answers to goals on a trained knowledge graph, or answer a file of goals with any run, with probabilities and proofs
#[derive(clap::Args)]
#[command(after_help = "Examples:
  prooflog predict runs/out/family --goal 'uncle(X, 12)' --top 5
  prooflog predict runs/out/family --goals goals.txt --facts new.tsv --new --format csv
  prooflog predict runs/out/mnist-addition --goals goals.txt --rows test=scans/")]
pub struct Args {
    /// The folder of a trained run
    run: PathBuf,
    /// r(a, X), r(X, b) or r(a, b); r(X, Y) for the best new facts of r; ?(a, b) for the likeliest relations
    #[arg(long, required_unless_present = "goals", conflicts_with = "goals")]
    goal: Option<String>,
    /// A file with a goal or a triple on each line, where ? leaves a place open; a run of any trainer takes goals
    #[arg(long, value_name = "FILE")]
    goals: Option<PathBuf>,
    /// Warn of a line of --goals that cannot be asked, and go on
    #[arg(long, requires = "goals")]
    skip_invalid: bool,
    /// Answer with the facts of these files added; they may name new entities
    #[arg(long, value_name = "FILE", num_args = 1..)]
    facts: Vec<PathBuf>,
    /// Keep the validation and test facts out of proofs, as `eval` does
    #[arg(long)]
    hide_held_out: bool,
    /// How many answers to give
    #[arg(long, value_name = "K", default_value_t = 10, value_parser = clap::value_parser!(u32).range(1..))]
    top: u32,
    /// How many proofs to give for each answer [default: 1, or none for --goals]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..))]
    proofs: Option<u16>,
    /// Leave out the answers that were given as facts, in any split
    #[arg(long)]
    new: bool,
    /// Keep answers within this domain of domain2constants.txt
    #[arg(long = "type", value_name = "NAME", conflicts_with = "among")]
    domain: Option<String>,
    /// Keep answers within the entities of this file, one on each line
    #[arg(long, value_name = "FILE")]
    among: Option<PathBuf>,
    /// For --goals: give the rules that nearly prove each unproved answer, as --goal always does
    #[arg(long)]
    why_not: bool,
    /// Print JSON, which `check` reads
    #[arg(long, conflicts_with = "format")]
    json: bool,
    /// How to write the answers [default: a few lines for each, or jsonl for --goals]
    #[arg(long)]
    format: Option<Format>,
    #[command(flatten)]
    rows: RowArgs,
    #[command(flatten)]
    machine: MachineArgs,
    #[command(flatten)]
    read: ReadArgs,
}

impl Args {
    pub fn run(self) -> Result<Exit> {
        let format = match (self.format.or(self.json.then_some(Format::Json)), &self.goals) {
            (format, None) | (format @ Some(Format::Csv), _) => format,
            (None | Some(Format::Json | Format::Jsonl), _) => Some(Format::Jsonl),
            _ => bail!("--goals writes --format csv or jsonl"),
        };
        let trained = self.rows.open(&self.run, self.machine, &self.read)?;
        let out = &mut BufWriter::new(io::stdout().lock());
        let answered = match (trained.ranker(), &self.goals) {
            (Some(ranker), _) => self.rank(out, ranker, format)?,
            (None, Some(goals)) => self.prove(out, &*trained, goals, format == Some(Format::Csv))?,
            (None, None) => bail!("this run is not of a knowledge graph; ask it with `prove --run`, or with --goals"),
        };
        out.flush()?;
        Ok(Exit::done_if(answered))
    }

    /// Returns whether any goal has an answer.
    fn rank(&self, out: &mut impl Write, ranker: &Ranker, format: Option<Format>) -> Result<bool> {
        let mut facts = self.read.with(|reader| Facts::read(reader, &self.facts))?;
        facts.hide_held_out = self.hide_held_out;
        let predictor = Predictor::new(ranker, &facts)?;
        let options = self.options(&predictor)?;
        let questions = self.questions(&predictor)?;

        let mut answered = false;
        for (number, batch) in questions.chunks(BATCH).enumerate() {
            let rankings = predictor.predict(batch, &options)?;
            if number == 0 && format == Some(Format::Csv) {
                records::write_row(out, Ranking::COLUMNS)?;
            }
            for ranking in rankings {
                answered |= !ranking.answers.is_empty();
                write(out, &ranking, predictor.uses_held_out(), format)?;
            }
            if questions.len() > BATCH {
                note(format_args!("goals {}/{}", number * BATCH + batch.len(), questions.len()));
            }
        }
        Ok(answered)
    }

    fn options(&self, predictor: &Predictor) -> Result<PredictOptions> {
        let mut options = PredictOptions::default();
        options.top = self.top as usize;
        options.proofs = self.proofs.map_or(usize::from(self.goal.is_some()), usize::from);
        options.only_new = self.new;
        options.why_not = if self.why_not || self.goal.is_some() { NEAR_MISSES } else { 0 };
        options.among = self.domain.as_deref().map(|domain| predictor.members_of(domain)).transpose()?;
        if let Some(file) = &self.among {
            let text = self.read.with(|reader| reader.text(file))?;
            options.among = Some(predictor.entities_of(&text)?);
        }
        Ok(options)
    }

    fn questions(&self, predictor: &Predictor) -> Result<Vec<Question>> {
        let Some(file) = &self.goals else {
            return Ok(vec![predictor.question(self.goal.as_deref().unwrap_or_default())?]);
        };
        let questions = self.read.with(|reader| {
            let text = reader.text(file)?;
            predictor.questions(reader, text)
        })?;
        questions.into_iter().filter_map(|question| self.unless_skipped(question.map_err(Into::into))).collect()
    }

    fn unless_skipped<T>(&self, line: Result<T>) -> Option<Result<T>> {
        match line {
            Err(error) if self.skip_invalid => {
                warn(format_args!("{error:#}"));
                None
            }
            line => Some(line),
        }
    }

    /// The goals of a run that is no graph: each gets its probability, and its likeliest proofs with their answers.
    fn prove(&self, out: &mut impl Write, trained: &dyn Trained, goals: &Path, is_csv: bool) -> Result<bool> {
        let narrows = self.new || self.domain.is_some() || self.among.is_some();
        let is_for_graphs = narrows || self.why_not || self.hide_held_out || !self.facts.is_empty();
        ensure!(
            !is_for_graphs,
            "--facts, --new, --type, --among, --why-not and --hide-held-out need a run of a knowledge graph"
        );
        let text = self.read.with(|reader| reader.text(goals))?;
        if is_csv {
            records::write_row(out, ["goal", "probability", "estimate", "answer", "proof_probability"])?;
        }
        let quickly = |own: Settings| Settings { max_nodes: own.max_nodes.min(NODES), ..own };
        let mut answered = false;
        for (line, goal) in text.lines().filter(|(_, line)| !line.trim_start().starts_with('%')) {
            let top = self.proofs.map_or(1, usize::from);
            let settings = Some(&quickly as _);
            let proved = trained.prove(ProveRequest { goal, top, estimator: Estimator::ExactOrBeam(64), settings });
            let Some(proved) = self.unless_skipped(proved.with_context(|| format!("{}:{line}", goals.display())))
            else {
                continue;
            };
            let set = proved?.proofs;
            answered |= !set.proofs.is_empty();
            records::write_proved(out, set, is_csv, self.proofs.is_some())?;
        }
        Ok(answered)
    }
}

fn write(out: &mut impl Write, ranking: &Ranking, uses_held_out: bool, format: Option<Format>) -> io::Result<()> {
    let drawing = match format {
        None => return render::write_answers(out, ranking),
        Some(Format::Json) => return writeln!(out, "{:#}", ranking.document(uses_held_out)),
        Some(Format::Jsonl) => return writeln!(out, "{}", ranking.document(uses_held_out)),
        Some(Format::Csv) => return ranking.rows().into_iter().try_for_each(|row| records::write_row(out, row)),
        Some(Format::Text) => render::Format::Text,
        Some(Format::Dot) => render::Format::Dot,
        Some(Format::Svg) => render::Format::Svg,
        Some(Format::Html) => render::Format::Html,
        Some(Format::Latex) => render::Format::Latex,
    };
    render::write_ranking(out, ranking, drawing)
}
