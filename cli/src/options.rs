//! Flags that several commands share.

use std::path::{Path, PathBuf};

use clap::builder::{PossibleValuesParser, TypedValueParser};
use prooflog_datasets::Split;
use prooflog_env::{BestFirst, Settings};
use prooflog_experiment::Run;
use prooflog_logic::Budget;
use prooflog_ranking::Trained;

use crate::input::ReadArgs;
use crate::trainers::{self, DeviceChoice};

/// The resources that running a goal may use, where they differ from the defaults or from a run's.
#[derive(clap::Args, Clone, Copy, Default, PartialEq)]
#[command(next_help_heading = "Limits")]
pub struct BudgetArgs {
    /// Inferences for one query, or for one step of a search [default: 100000000]
    #[arg(long, value_name = "N")]
    max_inferences: Option<u64>,
    /// Working memory for the same, in MiB [default: 640]
    #[arg(long, value_name = "MIB")]
    max_memory: Option<u64>,
    /// The size of an integer, in bits [default: 4194304]
    #[arg(long, value_name = "N")]
    max_integer_bits: Option<u64>,
}

impl BudgetArgs {
    /// The defaults with these flags applied.
    pub fn budget(self) -> Budget {
        self.over(Budget::default())
    }

    /// `base` with these flags applied.
    pub fn over(self, base: Budget) -> Budget {
        Budget {
            max_inferences: self.max_inferences.unwrap_or(base.max_inferences),
            max_memory: self.max_memory.unwrap_or(base.max_memory),
            max_integer_bits: self.max_integer_bits.unwrap_or(base.max_integer_bits),
        }
    }
}

/// The rules of the decision process, where they differ from the defaults or from a run's.
#[derive(clap::Args, Clone, Copy, Default, PartialEq)]
#[command(next_help_heading = "The decision process")]
pub struct ProcessArgs {
    /// The most steps in a derivation [default: 256]
    #[arg(long, value_name = "N")]
    max_depth: Option<u32>,
    /// The most nested rule applications [default: no limit]
    #[arg(long, value_name = "N")]
    rule_depth: Option<u16>,
    /// The most cells in a goal [default: 10000]
    #[arg(long, value_name = "N")]
    goal_size: Option<usize>,
    /// The most nodes in a goal graph [default: 2000000]
    #[arg(long, value_name = "N")]
    max_nodes: Option<usize>,
    /// Allow actions that lead to a goal already seen
    #[arg(long)]
    no_loop_memory: bool,
    /// Take a step that has one successor with probability 1
    #[arg(long)]
    skip_forced: bool,
    /// Drop successors that cannot reach True before the softmax
    #[arg(long)]
    lookahead: bool,
}

impl ProcessArgs {
    /// `base` with these flags applied.
    pub fn over(self, base: Settings) -> Settings {
        Settings {
            max_depth: self.max_depth.unwrap_or(base.max_depth),
            rule_depth: self.rule_depth.or(base.rule_depth),
            goal_size: self.goal_size.unwrap_or(base.goal_size),
            max_nodes: self.max_nodes.unwrap_or(base.max_nodes),
            loop_memory: base.loop_memory && !self.no_loop_memory,
            skip_forced: base.skip_forced || self.skip_forced,
            lookahead: base.lookahead || self.lookahead,
            budget: base.budget,
        }
    }
}

/// The budget of a best-first search.
#[derive(clap::Args, Clone, Copy)]
#[command(next_help_heading = "Best-first search")]
pub struct SearchArgs {
    /// The most goals to expand [default: 100000, or no limit with --seconds]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..))]
    max_expanded: Option<u64>,
    /// The most seconds to search for
    #[arg(long, value_name = "S", value_parser = positive_seconds)]
    seconds: Option<f64>,
}

fn positive_seconds(text: &str) -> Result<f64, &'static str> {
    text.parse().ok().filter(|&seconds: &f64| seconds > 0.0 && seconds.is_finite()).ok_or("expected a number above 0")
}

impl SearchArgs {
    /// Whether either flag is given.
    pub fn is_given(self) -> bool {
        self.max_expanded.is_some() || self.seconds.is_some()
    }

    /// `base` with the budget that these flags give, if they give one.
    pub fn over(self, mut base: BestFirst) -> BestFirst {
        if self.is_given() {
            base.max_expanded = self.max_expanded.unwrap_or(u64::MAX);
            base.seconds = self.seconds;
        }
        base
    }
}

/// Where the work runs.
#[derive(clap::Args, Clone, Copy)]
pub struct MachineArgs {
    /// auto, cpu, cuda or cuda:N; auto takes a GPU only for a large network
    #[arg(long, default_value = "auto")]
    pub device: DeviceChoice,
    /// How many threads to use [default: the cores, up to 8; to train a large network, the free ones]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    pub threads: Option<u16>,
}

impl MachineArgs {
    /// The thread count, which libtorch and the rayon pool are also set to.
    pub fn threads(self) -> usize {
        let threads = self.threads.map_or_else(trainers::default_threads, usize::from);
        trainers::use_threads(threads);
        threads
    }

    /// Loads a trained run onto the device.
    pub fn open(self, run: &Path) -> anyhow::Result<Box<dyn Trained>> {
        self.threads();
        Ok(trainers::open(&Run::open(run)?, self.device)?)
    }
}

/// New inputs for a run's networks.
#[derive(clap::Args)]
pub struct RowArgs {
    /// Let NAME(...) in a goal refer to these images, table or array, in place of the run's own rows of that name
    #[arg(long, value_name = "NAME=PATH", value_parser = named_path, requires = "run")]
    rows: Vec<(String, PathBuf)>,
}

fn named_path(text: &str) -> Result<(String, PathBuf), &'static str> {
    let (name, path) = text.split_once('=').ok_or("expected NAME=PATH, where NAME is one of the recipe's [rows]")?;
    Ok((name.into(), path.into()))
}

impl RowArgs {
    /// Loads a trained run onto the device, with these rows.
    pub fn open(&self, run: &Path, machine: MachineArgs, read: &ReadArgs) -> anyhow::Result<Box<dyn Trained>> {
        if self.rows.is_empty() {
            return machine.open(run);
        }
        machine.threads();
        let run = Run::open(run)?;
        read.with(|reader| trainers::open_with_rows(&run, machine.device, &self.rows, reader))
    }
}

/// Reads `train`, `valid` or `test`.
pub fn split_parser() -> impl TypedValueParser<Value = Split> {
    PossibleValuesParser::new(["train", "valid", "test"]).try_map(|name| name.parse::<Split>())
}

#[cfg(test)]
mod tests {
    use clap::Args;

    use super::*;

    #[test]
    fn the_defaults_in_the_help_are_the_real_ones() {
        let command = BudgetArgs::augment_args(ProcessArgs::augment_args(clap::Command::new("prove")));
        let Settings { max_depth, goal_size, max_nodes, budget, .. } = Settings::default();
        for (flag, default) in [
            ("max_depth", max_depth.to_string()),
            ("goal_size", goal_size.to_string()),
            ("max_nodes", max_nodes.to_string()),
            ("max_inferences", budget.max_inferences.to_string()),
            ("max_memory", budget.max_memory.to_string()),
            ("max_integer_bits", budget.max_integer_bits.to_string()),
        ] {
            let argument = command.get_arguments().find(|argument| argument.get_id() == flag).unwrap();
            let help = argument.get_help().unwrap().to_string();
            assert!(help.ends_with(&format!("[default: {default}]")), "{help}");
        }
    }
}
