//! `prooflog rules mine`: chain rules and rules with a constant, with their support and confidence.

use std::path::PathBuf;

use anyhow::{Result, ensure};
use clap::builder::{PossibleValuesParser, TypedValueParser};
use prooflog_datasets::{Reader, RuleFormat, write_rules};
use prooflog_induction::mining::{Sampling, Settings};
use prooflog_ranking::Knowledge;

use crate::exit::{Exit, note, warn};
use crate::input::ReadArgs;
use crate::options::MachineArgs;
use crate::output::OutArgs;
use crate::progress::Display;

/// Mine chain rules and rules with a constant from a graph, with support and confidence
#[derive(clap::Args)]
#[command(after_help = "Example:\n  prooflog rules mine my-graph --max-length 3 --constants --out rules.pl")]
pub struct Args {
    /// A dataset folder, whose training facts are mined, or files of facts
    #[arg(value_name = "FILE", required_unless_present = "data")]
    files: Vec<PathBuf>,
    /// The same as naming the folder first
    #[arg(long, value_name = "DIR", conflicts_with = "files")]
    data: Option<PathBuf>,
    /// The most body atoms in a chain rule, up to 7
    #[arg(long, value_name = "N", default_value_t = Settings::default().max_length)]
    max_length: usize,
    /// The fewest facts that a chain rule must prove
    #[arg(long, value_name = "N", default_value_t = Settings::default().min_support)]
    min_support: u64,
    /// The lowest confidence of a chain rule
    #[arg(long, value_name = "P", default_value_t = Settings::default().min_confidence)]
    min_confidence: f64,
    /// Mine h(X,c) :- b(X,d) and h(X,c) :- b(X,A) too
    #[arg(long)]
    constants: bool,
    /// The fewest facts that a rule with a constant must prove
    #[arg(long, value_name = "N", default_value_t = Settings::default().constant_support)]
    constant_support: u64,
    /// The lowest confidence of a rule with a constant
    #[arg(long, value_name = "P", default_value_t = Settings::default().constant_confidence)]
    constant_confidence: f64,
    /// Keep this many rules of each kind, by support times confidence [default: all]
    #[arg(long, value_name = "N")]
    max_rules: Option<usize>,
    /// Estimate support from this many facts of each relation [default: count exactly]
    #[arg(long, value_name = "N")]
    sample: Option<usize>,
    /// Estimate a chain's groundings once this many are counted [default: count exactly]
    #[arg(long, value_name = "N")]
    max_groundings: Option<u64>,
    /// The most paths that one query may follow
    #[arg(long, value_name = "N", default_value_t = Settings::default().max_paths)]
    max_paths: usize,
    /// Sample the paths through an atom that matches more facts than this; 0 never does [default: only on a graph with large hubs]
    #[arg(long, value_name = "N", conflicts_with = "measure")]
    max_fanout: Option<usize>,
    /// The most distinct chains that may link the facts of one relation
    #[arg(long, value_name = "N", default_value_t = Settings::default().max_candidates)]
    max_candidates: usize,
    /// Mine nothing: count the support and confidence of the rules in this file, which may have any format
    #[arg(long, value_name = "FILE")]
    measure: Option<PathBuf>,
    /// The seed of --sample and --max-groundings
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
    /// How the rules are written
    #[arg(long, default_value = "prolog")]
    #[arg(value_parser = PossibleValuesParser::new(["prolog", "weighted", "anyburl"]).try_map(|name| name.parse::<RuleFormat>()))]
    format: RuleFormat,
    #[command(flatten)]
    out: OutArgs,
    #[command(flatten)]
    machine: MachineArgs,
    #[command(flatten)]
    read: ReadArgs,
}

impl Args {
    fn settings(&self) -> Settings {
        Settings {
            max_length: self.max_length,
            mean_walks: 0,
            min_support: self.min_support,
            min_confidence: self.min_confidence,
            constants: self.constants,
            constant_support: self.constant_support,
            constant_confidence: self.constant_confidence,
            max_rules: self.max_rules.unwrap_or(0),
            sample: self.sample.unwrap_or(0),
            max_groundings: self.max_groundings.unwrap_or(0),
            max_paths: self.max_paths,
            max_candidates: self.max_candidates,
        }
    }

    /// The facts to mine, with the rules to measure.
    fn knowledge(&self, reader: &mut Reader) -> Result<Knowledge> {
        let paths: Vec<PathBuf> = self.files.iter().chain(&self.data).cloned().collect();
        let mut knowledge = Knowledge::of_files(reader, &paths)?;
        if let Some(path) = &self.measure {
            knowledge.dataset.rules = reader.rules(path)?;
        }
        Ok(knowledge)
    }

    pub fn run(self) -> Result<Exit> {
        let settings = self.settings();
        settings.validate()?;
        self.out.check()?;
        self.machine.threads();
        let knowledge = self.read.with(|reader| self.knowledge(reader))?;
        ensure!(!knowledge.dataset.train.is_empty(), "there are no facts to mine");
        let sampling =
            self.max_fanout.map_or_else(|| Sampling::suited_to(&knowledge.graph, &settings), Sampling::beyond);
        let mut display = Display::default();
        let (rules, warning) = match self.measure {
            Some(_) => knowledge.measure_rules(settings.max_paths)?,
            None => {
                (knowledge.mine_sampled(&settings, sampling, self.seed, &mut |progress| display.show(progress))?, None)
            }
        };
        drop(display);
        warning.inspect(|warning| note(warning));
        let (rules, unstatable): (Vec<_>, Vec<_>) = rules.into_iter().partition(|rule| self.format.can_state(rule));
        if let Some(example) = unstatable.first() {
            let count = unstatable.len();
            warn(format_args!(
                "left out {count} of the rules, whose names would need quotes in this format: {example}"
            ));
        }
        let mut text = Vec::new();
        write_rules(&mut text, &rules, self.format)?;
        self.out.write(str::from_utf8(&text)?)?;
        let samples = settings.sample > 0 || settings.max_groundings > 0 || sampling.max_fanout > 0;
        let estimated = self.measure.is_none() && samples;
        let counts = if estimated { "counts are estimates where sampled" } else { "counts are exact" };
        note(format_args!("{} rules from {} facts; {counts}", rules.len(), knowledge.dataset.train.len()));
        Ok(Exit::done_if(!rules.is_empty()))
    }
}
