//! The `mln` commands that need no probabilities: `ask`, `tell`, `count`, `propagate` and `export`.

use std::io::{BufWriter, Write, stdout};

use anyhow::{Context, Result};
use prooflog_tensor::mln::{self, Formula, KnowledgeBase, Verdict};

use super::{ModelArgs, asked};
use crate::exit::{Exit, note};
use crate::output::OutArgs;

#[derive(clap::Args)]
pub struct Ask {
    /// The formula, such as 'imp(rain, wet)'
    #[arg(long)]
    formula: String,
    #[command(flatten)]
    model: ModelArgs,
}

#[derive(clap::Args)]
pub struct Tell {
    #[command(flatten)]
    out: OutArgs,
    #[command(flatten)]
    ask: Ask,
}

#[derive(clap::Args)]
pub struct Count {
    #[command(flatten)]
    model: ModelArgs,
}

#[derive(clap::Args)]
pub struct Propagate {
    /// A formula or a list of them; may be repeated [default: all atoms]
    #[arg(long)]
    formula: Vec<String>,
    #[command(flatten)]
    model: ModelArgs,
}

#[derive(clap::Args)]
pub struct Export {
    /// The format to write
    #[arg(long, value_enum, ignore_case = true)]
    format: Format,
    #[command(flatten)]
    out: OutArgs,
    #[command(flatten)]
    model: ModelArgs,
}

#[derive(clap::ValueEnum, Clone, Copy)]
enum Format {
    /// A quadratic form to minimise, as qbsolv reads it
    Qubo,
    /// A binary linear program, in the LP format of CPLEX
    Lp,
    /// A polynomial of any degree to maximise
    Hubo,
}

fn name(verdict: Verdict) -> &'static str {
    match verdict {
        Verdict::Entailed => "entailed",
        Verdict::Contradicted => "contradicted",
        Verdict::Contingent => "contingent",
        Verdict::Inconsistent => "inconsistent",
    }
}

impl Ask {
    fn load(&self) -> Result<(KnowledgeBase, Formula)> {
        let mut base = self.model.load()?;
        let formula = base.formula(&self.formula).with_context(|| format!("--formula {}", self.formula))?;
        Ok((base, formula))
    }

    pub fn run(self) -> Result<Exit> {
        let (base, formula) = self.load()?;
        let verdict = base.exact(self.model.budget()).ask(formula)?;
        writeln!(stdout(), "{}", name(verdict))?;
        Ok(Exit::done_if(verdict == Verdict::Entailed))
    }
}

impl Tell {
    pub fn run(self) -> Result<Exit> {
        self.out.check()?;
        let (mut base, formula) = self.ask.load()?;
        let verdict = base.tell(formula, self.ask.model.budget())?;
        note(format_args!(
            "{}, so {}",
            name(verdict),
            if verdict == Verdict::Contingent { "added" } else { "not added" }
        ));
        self.out.write(&base.to_string())?;
        Ok(Exit::done_if(matches!(verdict, Verdict::Contingent | Verdict::Entailed)))
    }
}

impl Count {
    pub fn run(self) -> Result<Exit> {
        writeln!(stdout(), "{}", self.model.load()?.exact(self.model.budget()).count()?)?;
        Ok(Exit::Done)
    }
}

impl Propagate {
    pub fn run(self) -> Result<Exit> {
        let mut base = self.model.load()?;
        let (formulas, mut out) = (asked(&mut base, &self.formula)?, BufWriter::new(stdout()));
        let values = match base.propagate(&formulas) {
            Err(mln::Error::Inconsistent) => return Ok(writeln!(stdout(), "inconsistent").map(|()| Exit::No)?),
            values => values?,
        };
        for (&formula, value) in formulas.iter().zip(&values) {
            writeln!(
                out,
                "{}\t{}",
                value.map_or("unknown", |value| if value { "true" } else { "false" }),
                base.text(formula)
            )?;
        }
        out.flush()?;
        note(format_args!("settled {} of {}", values.iter().flatten().count(), values.len()));
        Ok(Exit::Done)
    }
}

impl Export {
    pub fn run(self) -> Result<Exit> {
        self.out.check()?;
        let format = match self.format {
            Format::Qubo => mln::Export::Qubo,
            Format::Lp => mln::Export::Lp,
            Format::Hubo => mln::Export::Hubo,
        };
        self.out.write(&self.model.load()?.export(format)?)?;
        Ok(Exit::Done)
    }
}
