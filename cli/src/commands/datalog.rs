//! `datalog`: the least model of a program.

use std::io::{BufWriter, Write, stdout};
use std::path::PathBuf;

use anyhow::{Context, Result, anyhow, bail};
use prooflog_logic::{Functor, Program, ProgramBuilder, Term};
use prooflog_tensor::datalog::{Model, Round, Settings};

use crate::exit::{Exit, note};
use crate::input::ProgramArgs;
use crate::render;

const EXAMPLES: &str = "\
Examples:
  prooflog datalog examples/datalog/paths.pl --relation edge=examples/datalog/edges.txt --count path/2
  prooflog datalog examples/datalog/flights.pl --goal 'reaches(oslo, X)' --einsum --rounds
  prooflog datalog examples/datalog/flights.pl --goal 'reaches(oslo, lima)' --format json > proof.json";

/// Compute the least model of a Datalog program, by tensor contraction
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
#[command(group = clap::ArgGroup::new("question").args(["count", "goal", "einsum"]).required(true).multiple(true))]
pub struct Args {
    /// Programs, fact, triple and rule files, or a dataset folder
    #[arg(value_name = "FILE", required_unless_present = "relation")]
    files: Vec<PathBuf>,
    /// Print the number of facts of this predicate, or of answers of this goal
    #[arg(long, value_name = "PRED/N|GOAL", conflicts_with = "goal")]
    count: Option<String>,
    /// Print the answers of this goal, one a line, in the standard order of terms
    #[arg(long, allow_hyphen_values = true)]
    goal: Option<String>,
    /// Print a proof of each answer instead; the same as --format text
    #[arg(long, requires = "goal", conflicts_with = "count")]
    proof: bool,
    /// Print proofs in this format; `check` reads json
    #[arg(long, value_enum, requires = "goal", conflicts_with = "count")]
    format: Option<render::Format>,
    /// Stop after this many answers [default: all answers, or one proof]
    #[arg(long, value_name = "K", requires = "goal", conflicts_with = "count")]
    top: Option<std::num::NonZeroUsize>,
    /// Show each rule as an einsum: on stderr, or on stdout if nothing else is asked
    #[arg(long)]
    einsum: bool,
    /// Show on stderr how many facts each round adds, and the first N of them
    #[arg(long, value_name = "N", num_args = 0..=1, require_equals = true, default_missing_value = "5")]
    rounds: Option<usize>,
    /// Nodes in the proofs of one goal
    #[arg(long, value_name = "N", default_value_t = Settings::default().max_proof_nodes, help_heading = "Limits")]
    max_proof_nodes: usize,
    #[command(flatten)]
    limits: ModelArgs,
    #[command(flatten)]
    read: ProgramArgs,
}

/// What computing a least model may spend.
#[derive(clap::Args, Clone, Copy)]
#[command(next_help_heading = "Limits")]
pub struct ModelArgs {
    /// Memory for the relations, in MiB
    #[arg(long, value_name = "MIB", default_value_t = Settings::default().max_memory)]
    max_memory: usize,
    /// Numbers that arithmetic may add to the program's own
    #[arg(long, value_name = "N", default_value_t = Settings::default().max_numbers)]
    max_numbers: usize,
    /// Rows visited and tests made, over all joins
    #[arg(long, value_name = "N", default_value_t = Settings::default().max_steps)]
    max_steps: u64,
}

impl ModelArgs {
    pub fn settings(self) -> Settings {
        let ModelArgs { max_memory, max_numbers, max_steps } = self;
        Settings { max_memory, max_numbers, max_steps, ..Settings::default() }
    }
}

/// The program in these files. It may declare tables, since the least model is what tabling promises.
pub fn load(read: &ProgramArgs, files: &[PathBuf]) -> Result<Program> {
    let mut builder = ProgramBuilder::new();
    builder.accept_tabling();
    read.load(files, builder)
}

impl Args {
    pub fn run(self) -> Result<Exit> {
        let program = load(&self.read, &self.files)?;
        let format = self.format.or(self.proof.then(render::Format::default));
        let settings =
            Settings { proofs: format.is_some(), max_proof_nodes: self.max_proof_nodes, ..self.limits.settings() };
        let mut model = Model::new(&program, settings)?;
        let mut out = BufWriter::new(stdout().lock());
        if self.einsum {
            for einsum in model.einsums() {
                let text = format!("{}.\n    {}", einsum.clause, einsum.equation);
                if self.count.is_some() || self.goal.is_some() { note(text) } else { writeln!(out, "{text}")? }
            }
        }
        if let Some(listed) = self.rounds {
            let program = &program;
            model.observe(move |round| note(describe(program, round, listed)));
        }
        let query = |text: &str| program.query(text).map_err(|error| anyhow!("in the goal, {error}"));
        let mut exit = Exit::Done;
        if let Some(text) = &self.count {
            let count = match predicate(&program, text)? {
                Some(functor) => model.count(functor)?,
                None => model.answers(&query(text)?)?.len(),
            };
            writeln!(out, "{count}")?;
        }
        if let Some(text) = &self.goal {
            let answers = model.answers(&query(text)?)?;
            exit = Exit::done_if(!answers.is_empty());
            match format {
                Some(format) => {
                    let proofs = model.proofs(&answers, self.top.map_or(1, usize::from))?;
                    render::write(&mut out, &proofs.into(), format)?;
                }
                None => {
                    let mut lines = answers.lines().take(self.top.map_or(usize::MAX, usize::from));
                    lines.try_for_each(|line| writeln!(out, "{line}"))?;
                }
            }
        }
        out.flush()?;
        Ok(exit)
    }
}

/// The predicate that `name/arity` names, or none if the text is a goal.
fn predicate(program: &Program, text: &str) -> Result<Option<Functor>> {
    if text.contains('(') && text.rsplit('/').next().is_none_or(|arity| arity.trim().parse::<u16>().is_err()) {
        return Ok(None);
    }
    let Some((name, arity)) = text.rsplit_once('/') else {
        bail!("--count {text}: give the arity too, as in {text}/2")
    };
    let arity: u16 =
        arity.trim().parse().with_context(|| format!("--count {text}: the arity is not a small number"))?;
    let name = name.trim();
    let name = name.strip_prefix('\'').and_then(|rest| rest.strip_suffix('\'')).unwrap_or(name);
    Ok(Some(program.terms().functor(name, arity.into())))
}

fn describe(program: &Program, round: &Round, listed: usize) -> String {
    let terms = program.terms();
    let fact = |args: Vec<Term>| format!(" {}", terms.display(terms.compound(round.predicate.name(), &args)));
    let facts: String = round.facts().take(listed).map(fact).collect();
    let more = if listed > 0 && round.count() > listed as u64 { " ..." } else { "" };
    format!("round {}: {} +{}{facts}{more}", round.number, terms.indicator(round.predicate), round.count())
}
