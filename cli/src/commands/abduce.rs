//! `abduce`: the relation that would explain an observed one.

use std::fs::File;
use std::io::{self, BufWriter, Write, stdout};
use std::path::PathBuf;

use anyhow::{Context, Result, bail};
use prooflog_induction::abduction::{Agreement, Ridge, Settings, linear_base, smallest_base, transitive_closure};
use prooflog_logic::{Program, Term};
use prooflog_tensor::datalog::{Matrix, Model};
use serde_json::{Value, json};

use super::datalog::{ModelArgs, load};
use crate::exit::{Exit, note};
use crate::input::ProgramArgs;
use crate::output::OutArgs;
use crate::trainers;

const EXAMPLES: &str = "\
Examples:
  prooflog abduce examples/abduction/people.txt --known lives_in --observed citizen_of --name located_in
  prooflog abduce examples/datalog/flights.pl --closure reaches --name leg --out legs.pl";

/// The paper's threshold for the base of a closure.
const BASE_THRESHOLD: f64 = 1e-4;

/// Invent the relation that links two others, or the base of a transitive closure
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
#[command(group = clap::ArgGroup::new("problem").args(["known", "closure"]).required(true))]
pub struct Args {
    /// Programs, fact, triple and rule files, or a dataset folder. Relations may be given by Datalog rules
    #[arg(value_name = "FILE", required_unless_present = "relation")]
    files: Vec<PathBuf>,
    /// The relation r1 of `r3(X,Z) :- r1(X,Y), r2(Y,Z)`, from which r2 is abduced
    #[arg(long, value_name = "R1", requires = "observed")]
    known: Option<String>,
    /// The relation r3 of the same rule
    #[arg(long, value_name = "R3", conflicts_with = "closure")]
    observed: Option<String>,
    /// Abduce a relation that has the same transitive closure as this one
    #[arg(long, value_name = "R", conflicts_with_all = ["lambda", "levels"])]
    closure: Option<String>,
    /// How to find the base of a closure
    #[arg(long, value_enum, default_value_t, conflicts_with = "known")]
    method: Method,
    /// The name of the new relation [default: R1_to_R3, or R_base]
    #[arg(long)]
    name: Option<String>,
    #[command(flatten)]
    out: OutArgs,
    /// Print the figures as JSON, and not the facts
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    solver: SolverArgs,
    #[command(flatten)]
    limits: ModelArgs,
    #[command(flatten)]
    read: ProgramArgs,
}

#[derive(clap::ValueEnum, Clone, Copy, Default, PartialEq, Eq)]
enum Method {
    /// The smallest base, from strongly connected components and transitive reduction
    #[default]
    Exact,
    /// X = R (I + R)^-1, cut at --threshold, or at 0.0001
    Linear,
}

/// The settings of the linear methods.
#[derive(clap::Args, Clone, Copy)]
#[command(next_help_heading = "Solving")]
pub struct SolverArgs {
    /// The weight of the penalty on the solution's norm
    #[arg(long, default_value_t = Settings::default().lambda, allow_negative_numbers = true)]
    lambda: f64,
    /// How many thresholds to try; the one with the best F-measure is kept
    #[arg(long, value_name = "N", default_value_t = Settings::default().levels)]
    levels: usize,
    /// Keep the entries above this value, instead of choosing one
    #[arg(long, conflicts_with = "levels", allow_negative_numbers = true)]
    threshold: Option<f64>,
    /// Memory for the dense matrices, in MiB
    #[arg(long, value_name = "MIB", default_value_t = Settings::default().max_memory)]
    max_dense_memory: usize,
    /// How many threads to use [default: the cores]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    threads: Option<u16>,
}

impl SolverArgs {
    /// The settings. It also sizes the thread pool.
    pub fn settings(self) -> Settings {
        self.threads.into_iter().for_each(|threads| trainers::use_threads(threads.into()));
        Settings {
            lambda: self.lambda,
            threshold: self.threshold,
            levels: self.levels,
            max_memory: self.max_dense_memory,
        }
    }
}

/// An abduced relation, and how well it explains the observed one.
struct Hypothesis {
    relation: Matrix,
    threshold: Option<f64>,
    agreement: Agreement,
}

/// The figures of an agreement, as JSON.
pub fn figures(agreement: Agreement) -> Value {
    json!({
        "f_measure": agreement.f_measure(),
        "jaccard": agreement.jaccard(),
        "precision": agreement.precision(),
        "recall": agreement.recall(),
        "error": agreement.error(),
        "derived": agreement.derived,
        "observed": agreement.observed,
    })
}

impl Args {
    pub fn run(self) -> Result<Exit> {
        self.out.check()?;
        if self.closure.is_some() && self.method == Method::Exact && self.solver.threshold.is_some() {
            bail!("the exact base has no threshold; add --method linear");
        }
        let (settings, program) = (self.solver.settings(), load(&self.read, &self.files)?);
        let terms = program.terms();
        let mut model = Model::new(&program, self.limits.settings())?;
        let mut matrix = |name: &str| {
            let matrix = model.matrix(bare(name))?;
            if matrix.is_empty() { bail!("{}/2 has no facts", bare(name)) } else { Ok(matrix) }
        };
        let quoted = |name: &str| terms.display(terms.atom(bare(name))).to_string();
        let (name, rule, hypothesis) = match (&self.known, &self.observed, &self.closure) {
            (Some(known), Some(observed), _) => {
                let name = self.new_name(&program, format!("{}_to_{}", bare(known), bare(observed)))?;
                let rule = format!("{}(X,Z) :- {}(X,Y), {}(Y,Z).", quoted(observed), quoted(known), quoted(&name));
                let (known, observed) = (matrix(known)?, matrix(observed)?);
                let link = Ridge::new(&known, &settings)?.abduce(&observed)?;
                (
                    name,
                    rule,
                    Hypothesis { relation: link.relation, threshold: Some(link.threshold), agreement: link.agreement },
                )
            }
            (_, _, Some(closure)) => {
                let name = self.new_name(&program, format!("{}_base", bare(closure)))?;
                let (path, base) = (quoted(closure), quoted(&name));
                let rule = format!("{path}(X,Y) :- {base}(X,Y). {path}(X,Z) :- {base}(X,Y), {path}(Y,Z).");
                (name, rule, self.base(&matrix(closure)?, &settings)?)
            }
            _ => unreachable!("the parser requires one of the two problems"),
        };

        let Hypothesis { relation, threshold, agreement } = hypothesis;
        let write = |out: &mut dyn Write| -> io::Result<()> {
            let (mut out, name) = (BufWriter::new(out), quoted(&name));
            let show = |term: Term| terms.display(term).as_argument();
            writeln!(out, "% Abduced for: {rule}")?;
            for (from, to) in relation.pairs() {
                writeln!(out, "{name}({},{}).", show(model.constant(from)), show(model.constant(to)))?;
            }
            out.flush()
        };
        match self.out.path() {
            Some(path) => {
                File::create(path).and_then(|mut file| write(&mut file)).with_context(|| path.display().to_string())?;
            }
            None if self.json => {}
            None => write(&mut stdout().lock())?,
        }
        if self.json {
            let mut summary = json!({ "name": name, "rule": rule, "facts": relation.len(), "threshold": threshold });
            figures(agreement).as_object().into_iter().flatten().for_each(|(key, value)| summary[key] = value.clone());
            writeln!(stdout(), "{summary:#}")?;
        } else {
            note(format_args!(
                "{name}: {} facts{}; F-measure {:.3}, error {} ({} pairs derived, {} observed)",
                relation.len(),
                threshold.map_or(String::new(), |threshold| format!(" above {threshold:.4}")),
                agreement.f_measure(),
                agreement.error(),
                agreement.derived,
                agreement.observed,
            ));
        }
        Ok(Exit::done_if(agreement.common > 0))
    }

    /// A name that the user gave may be one in use, to complete or compare with that relation.
    fn new_name(&self, program: &Program, default: String) -> Result<String> {
        match &self.name {
            Some(name) if bare(name).is_empty() => bail!("--name is empty"),
            Some(name) => Ok(bare(name).into()),
            None if program.predicates().contains(&program.terms().functor(&default, 2)) => {
                bail!("the program already has {default}/2; choose a name with --name")
            }
            None => Ok(default),
        }
    }

    fn base(&self, given: &Matrix, settings: &Settings) -> Result<Hypothesis> {
        let closure = transitive_closure(given, settings.max_memory)?;
        if closure.len() > given.len() {
            note(format_args!("the relation is not transitive; using its closure of {} pairs", closure.len()));
        }
        let threshold = (self.method == Method::Linear).then(|| settings.threshold.unwrap_or(BASE_THRESHOLD));
        let relation = match threshold {
            Some(threshold) => linear_base(&closure, threshold, settings.max_memory)?,
            None => smallest_base(given, settings.max_memory)?,
        };
        let agreement = Agreement::between(&transitive_closure(&relation, settings.max_memory)?, &closure);
        Ok(Hypothesis { relation, threshold, agreement })
    }
}

/// A relation's name, which may have been given as `name/2`.
fn bare(name: &str) -> &str {
    name.strip_suffix("/2").unwrap_or(name)
}
