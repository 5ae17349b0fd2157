//! `prooflog mln`: Markov logic.

mod learn;
mod logic;
mod probability;
mod rows;

use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use prooflog_tensor::mln::{self, Budget, Formula, KnowledgeBase};
use rand::SeedableRng;
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::exit::{Exit, LimitReached};
use crate::input::ReadArgs;

/// Reason with weighted and hard formulas, and learn them from rows (Markov logic)
#[derive(clap::Args)]
#[command(after_help = "Example:\n  prooflog mln marginal examples/mln/sprinkler.pl --formula rain --given wet")]
pub struct Args {
    #[command(subcommand)]
    command: Command,
}

#[derive(clap::Subcommand)]
enum Command {
    /// Say whether the hard part entails a formula; exits with 1 unless it does
    #[command(after_help = "Example:\n  prooflog mln ask examples/mln/sprinkler.pl --formula 'imp(rain, not(spr))'")]
    Ask(logic::Ask),
    /// Print the model with one more hard formula, if that is news to it
    #[command(
        after_help = "Example:\n  prooflog mln tell examples/mln/sprinkler.pl --formula 'or(rain, spr)' --out told.pl"
    )]
    Tell(logic::Tell),
    /// Count the worlds that satisfy the hard part
    #[command(after_help = "Example:\n  prooflog mln count examples/mln/sprinkler.pl")]
    Count(logic::Count),
    /// List the atoms that knowledge propagation settles
    #[command(after_help = "Example:\n  prooflog mln propagate examples/mln/sudoku.pl")]
    Propagate(logic::Propagate),
    /// Print the probability of formulas
    #[command(after_help = "Example:\n  prooflog mln marginal examples/mln/sprinkler.pl --formula rain --given wet")]
    Marginal(probability::Marginal),
    /// Print ln Z, the entropy and the size of the largest table
    #[command(after_help = "Example:\n  prooflog mln info examples/mln/sprinkler.pl")]
    Info(probability::Info),
    /// Find the most probable world
    #[command(after_help = "Example:\n  prooflog mln map examples/mln/sprinkler.pl --given rain")]
    Map(probability::Map),
    /// Draw worlds, as CSV
    #[command(after_help = "Example:\n  prooflog mln sample examples/mln/sprinkler.pl --count 1000 > rows.csv")]
    Sample(probability::Sample),
    /// Fit the weights of a model to rows
    #[command(after_help = "Example:\n  prooflog mln fit examples/mln/sprinkler.pl --data rows.csv --out fitted.pl")]
    Fit(learn::Fit),
    /// Learn formulas and their weights from rows
    #[command(after_help = "Example:\n  prooflog mln learn --data rows.csv --term-size 3")]
    Learn(learn::Learn),
    /// Make rows of a knowledge graph, by Datalog
    #[command(after_help = "Example:\n  prooflog mln extract my-graph --out paths.csv --model-out paths.pl")]
    Extract(learn::Extract),
    /// Write the search for the most probable world as QUBO, LP or HUBO
    #[command(after_help = "Example:\n  prooflog mln export examples/mln/sprinkler.pl --format lp")]
    Export(logic::Export),
}

impl Args {
    pub fn run(self) -> Result<Exit> {
        let (outcome, instead) = match self.command {
            Command::Ask(args) => (args.run(), ", or try `mln propagate`, which is incomplete"),
            Command::Tell(args) => (args.run(), ""),
            Command::Count(args) => (args.run(), ""),
            Command::Propagate(args) => (args.run(), ""),
            Command::Marginal(args) => (args.run(), ", or approximate with --method gibbs, mean-field or loopy"),
            Command::Info(args) => (args.run(), ", or bound ln Z with `mln marginal --method mean-field`"),
            Command::Map(args) => (args.run(), ", approximate with --method anneal, or use `mln export`"),
            Command::Sample(args) => (args.run(), ", or approximate with --method gibbs"),
            Command::Fit(args) => (args.run(), ""),
            Command::Learn(args) => (args.run(), ", or lower --max-formulas"),
            Command::Extract(args) => (args.run(), ""),
            Command::Export(args) => (args.run(), ""),
        };
        outcome.map_err(|error| match error.downcast_ref() {
            Some(mln::Error::TooLarge { .. }) => LimitReached(format!("{error:#}; raise --max-memory{instead}")).into(),
            Some(mln::Error::Limit(_)) => LimitReached(format!("{error:#}")).into(),
            _ => error,
        })
    }
}

/// A model to query.
#[derive(clap::Args)]
struct ModelArgs {
    /// The model: weighted formulas, hard formulas, categoricals and evidence
    file: PathBuf,
    /// A formula, or a list of them, that is known to hold; may be repeated
    #[arg(long, value_name = "FORMULA")]
    given: Vec<String>,
    #[command(flatten)]
    memory: MemoryArgs,
    #[command(flatten)]
    read: ReadArgs,
}

#[derive(clap::Args, Clone, Copy)]
struct MemoryArgs {
    /// The memory for the tables of exact inference, in MiB
    #[arg(long, value_name = "MIB", default_value_t = 1024)]
    max_memory: u64,
}

#[derive(clap::Args, Clone, Copy)]
struct SeedArgs {
    /// The seed of the random choices
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
}

impl MemoryArgs {
    fn budget(self) -> Budget {
        Budget::bytes(self.max_memory.saturating_mul(1 << 20))
    }
}

impl SeedArgs {
    fn rng(self) -> Xoshiro256PlusPlus {
        Xoshiro256PlusPlus::seed_from_u64(self.seed)
    }
}

impl ModelArgs {
    fn load(&self) -> Result<KnowledgeBase> {
        let mut base = read_model(&self.file, &self.read)?;
        for formula in formulas(&mut base, "--given", &self.given)? {
            base.observe(formula);
        }
        Ok(base)
    }

    fn budget(&self) -> Budget {
        self.memory.budget()
    }
}

fn read_model(file: &Path, read: &ReadArgs) -> Result<KnowledgeBase> {
    let base: KnowledgeBase = read.with(|reader| reader.text(file))?.as_str().parse().map_err(|error| match error {
        mln::Error::Text(error) => error.in_file(&file.display().to_string()).into(),
        _ => anyhow::Error::new(error).context(file.display().to_string()),
    })?;
    anyhow::ensure!(!base.atoms().is_empty(), "{}: the model has no atoms", file.display());
    Ok(base)
}

/// The formulas that the values of a flag stand for.
fn formulas(base: &mut KnowledgeBase, flag: &str, texts: &[String]) -> Result<Vec<Formula>> {
    let lists = texts.iter().map(|text| base.formula_list(text).with_context(|| format!("{flag} {text}")));
    Ok(lists.collect::<Result<Vec<_>>>()?.concat())
}

/// The formulas of `--formula`, or else all atoms.
fn asked(base: &mut KnowledgeBase, texts: &[String]) -> Result<Vec<Formula>> {
    if texts.is_empty() { Ok(base.atoms().to_vec()) } else { formulas(base, "--formula", texts) }
}
