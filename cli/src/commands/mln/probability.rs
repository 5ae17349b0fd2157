//! The `mln` commands that query a distribution: `marginal`, `info`, `map` and `sample`.

use std::io::{BufWriter, Write, stdout};

use anyhow::{Result, ensure};
use prooflog_tensor::mln::{Approximation, Formula, Gibbs, KnowledgeBase, LeastSquares, Loopy, MeanField, Shape};
use serde_json::json;

use super::{ModelArgs, SeedArgs, asked, formulas, rows};
use crate::exit::{Exit, note};

#[derive(clap::Args)]
pub struct Marginal {
    /// A formula or a list of them; may be repeated. Variables range over their domains [default: all atoms]
    #[arg(long)]
    formula: Vec<String>,
    /// Print the exact probability of each joint value of the formulas
    #[arg(long, conflicts_with = "method")]
    joint: bool,
    /// All but `exact` are approximate
    #[arg(long, value_enum, default_value = "exact")]
    method: Method,
    /// Print JSON
    #[arg(long)]
    json: bool,
    /// For mean field: atoms whose dependence to keep, such as '[a, b]'; may be repeated
    #[arg(long, value_name = "LIST")]
    hyperedge: Vec<String>,
    /// For loopy propagation: the share of the old message that an update keeps
    #[arg(long, value_name = "SHARE", default_value_t = Loopy::default().damping)]
    damping: f64,
    #[command(flatten)]
    gibbs: GibbsArgs,
    #[command(flatten)]
    model: ModelArgs,
}

#[derive(clap::ValueEnum, Clone, Copy, PartialEq)]
enum Method {
    Exact,
    Gibbs,
    MeanField,
    Loopy,
}

#[derive(clap::Args, Clone, Copy)]
struct GibbsArgs {
    /// The sweeps of each Gibbs chain, or the most sweeps of mean field and loopy propagation
    #[arg(long, value_name = "N", default_value_t = 1000, value_parser = clap::value_parser!(u32).range(1..))]
    sweeps: u32,
    /// The number of Gibbs chains
    #[arg(long, value_name = "N", default_value_t = 8, value_parser = clap::value_parser!(u16).range(1..=1024))]
    chains: u16,
    /// The sweeps that each Gibbs chain makes before any counts
    #[arg(long, value_name = "N", default_value_t = Gibbs::default().burn_in)]
    burn_in: usize,
    #[command(flatten)]
    seed: SeedArgs,
}

#[derive(clap::Args)]
pub struct Info {
    /// Print JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    model: ModelArgs,
}

#[derive(clap::Args)]
pub struct Map {
    /// Maximise over these formulas only, and sum over all else; may be repeated
    #[arg(long, conflicts_with = "method")]
    formula: Vec<String>,
    /// All but `exact` are approximate
    #[arg(long, value_enum, default_value = "exact")]
    method: MapMethod,
    /// Print JSON
    #[arg(long)]
    json: bool,
    /// For annealing: its stages, such as 100:0.5,100:2,50:10 [default: --sweeps over ten β from 0.2 to 20]
    #[arg(long, value_name = "SWEEPS:β", value_delimiter = ',', value_parser = stage)]
    schedule: Vec<(usize, f64)>,
    /// For least squares: the rank of the stand-in
    #[arg(long, value_name = "N", default_value_t = LeastSquares::default().rank)]
    rank: usize,
    /// For least squares: weigh conjunctions of this many literals, in place of worlds
    #[arg(long, value_name = "N")]
    terms: Option<usize>,
    #[command(flatten)]
    gibbs: GibbsArgs,
    #[command(flatten)]
    model: ModelArgs,
}

#[derive(clap::ValueEnum, Clone, Copy, PartialEq)]
enum MapMethod {
    /// Max-product
    Exact,
    /// Gibbs sampling under a rising β
    Anneal,
    /// Least squares, with a tensor train as the stand-in for the energy
    TensorTrain,
    /// Least squares, with a sum of products as the stand-in
    Cp,
}

#[derive(clap::Args)]
pub struct Sample {
    /// The number of worlds
    #[arg(long, value_name = "N", default_value_t = 10)]
    count: usize,
    /// Gibbs samples are approximate, and not independent
    #[arg(long, value_parser = ["exact", "gibbs"], default_value = "exact")]
    method: String,
    /// For a model from `mln extract`: print each world as facts about fresh objects
    #[arg(long)]
    facts: bool,
    #[command(flatten)]
    gibbs: GibbsArgs,
    #[command(flatten)]
    model: ModelArgs,
}

fn stage(text: &str) -> Result<(usize, f64), &'static str> {
    let parsed =
        text.split_once(':').and_then(|(sweeps, beta)| Some((sweeps.trim().parse().ok()?, beta.trim().parse().ok()?)));
    parsed.ok_or("a stage is a number of sweeps, a colon and a β")
}

/// Twelve decimals, or twelve digits where that would leave too few.
fn probability(value: f64) -> String {
    if value > 0.0 && value < 1e-4 { format!("{value:.11e}") } else { format!("{value:.12}") }
}

impl GibbsArgs {
    fn settings(self) -> Gibbs {
        Gibbs { chains: self.chains.into(), burn_in: self.burn_in, sweeps: self.sweeps as usize }
    }
}

impl Marginal {
    pub fn run(self) -> Result<Exit> {
        ensure!(
            self.hyperedge.is_empty() || self.method == Method::MeanField,
            "--hyperedge goes with --method mean-field"
        );
        let mut base = self.model.load()?;
        let asked = asked(&mut base, &self.formula)?;
        if self.joint {
            return self.print_joint(&base, &asked);
        }
        let (budget, max_sweeps) = (self.model.budget(), self.gibbs.sweeps as usize);
        let (mut errors, mut iterated) = (Vec::new(), None);
        let mut keep = |result: Approximation| iterated.insert(result).probabilities.clone();
        let (method, probabilities) = match self.method {
            Method::Exact => ("exact", base.exact(budget).marginals(&asked)?),
            Method::Gibbs => {
                let estimates = self.gibbs.settings().marginals(&base, &asked, &mut self.gibbs.seed.rng())?;
                errors = estimates.iter().map(|estimate| estimate.standard_error).collect();
                ("Gibbs sampling", estimates.iter().map(|estimate| estimate.mean).collect())
            }
            Method::MeanField => {
                let edges = self.hyperedge.chunks(1).map(|edge| formulas(&mut base, "--hyperedge", edge));
                let settings =
                    MeanField { hyperedges: edges.collect::<Result<_>>()?, max_sweeps, budget, ..Default::default() };
                ("mean field", keep(settings.marginals(&base, &asked)?))
            }
            Method::Loopy => {
                let settings = Loopy { damping: self.damping, max_sweeps, ..Default::default() };
                ("loopy propagation", keep(settings.marginals(&base, &asked)?))
            }
        };
        let (converged, bound) =
            iterated.map_or((None, None), |result| (Some(result.converged), result.log_partition_bound));
        let (exact, mut out) = (self.method == Method::Exact, BufWriter::new(stdout()));
        if self.json {
            let entry = |at: usize| {
                let formula = base.text(asked[at]);
                json!({"formula": formula, "probability": probabilities[at], "standard_error": errors.get(at)})
            };
            let marginals: Vec<_> = (0..asked.len()).map(entry).collect();
            let all = json!({
                "exact": exact,
                "method": method,
                "converged": converged,
                "log_partition_bound": bound,
                "marginals": marginals,
            });
            writeln!(out, "{all}")?;
        } else {
            for (at, (&formula, &value)) in asked.iter().zip(&probabilities).enumerate() {
                let name = if asked.len() > 1 || self.formula.is_empty() {
                    format!("\t{}", base.text(formula))
                } else {
                    String::new()
                };
                let detail = match (errors.get(at), converged) {
                    (Some(error), _) => format!(", standard error {error:.6}"),
                    (_, Some(false)) => format!(", not converged in {max_sweeps} sweeps"),
                    _ => String::new(),
                };
                match exact {
                    true => writeln!(out, "{}{name}", probability(value))?,
                    false => writeln!(out, "{value:.6}{name}\t(approximate: {method}{detail})")?,
                }
            }
            bound.into_iter().for_each(|bound| note(format_args!("ln Z is at least {bound:.6}")));
        }
        out.flush()?;
        Ok(Exit::Done)
    }

    fn print_joint(&self, base: &KnowledgeBase, asked: &[Formula]) -> Result<Exit> {
        let (joint, mut out) = (base.exact(self.model.budget()).joint(asked)?, BufWriter::new(stdout()));
        let names: Vec<String> = asked.iter().map(|&formula| base.text(formula)).collect();
        if self.json {
            writeln!(out, "{}", json!({"exact": true, "formulas": names, "probabilities": joint}))?;
        } else {
            writeln!(out, "probability\t{}", names.join("\t"))?;
            for (row, &value) in joint.iter().enumerate() {
                let bits: String = (0..asked.len()).rev().map(|bit| ["\t0", "\t1"][row >> bit & 1]).collect();
                writeln!(out, "{}{bits}", probability(value))?;
            }
        }
        out.flush()?;
        Ok(Exit::Done)
    }
}

impl Info {
    pub fn run(self) -> Result<Exit> {
        let base = self.model.load()?;
        let summary = base.exact(self.model.budget()).summary()?;
        let figures = [
            ("atoms", json!(base.atoms().len())),
            ("hard_formulas", json!(base.hard().len())),
            ("weighted_formulas", json!(base.weighted().len())),
            ("log_partition", json!(summary.log_partition)),
            ("entropy", json!(summary.entropy)),
            ("largest_table", json!(summary.largest_table as u64)),
        ];
        if self.json {
            writeln!(stdout(), "{}", serde_json::Value::from_iter(figures))?;
        } else {
            figures.iter().try_for_each(|(name, value)| writeln!(stdout(), "{name:<18} {value}"))?;
        }
        Ok(Exit::Done)
    }
}

impl Map {
    pub fn run(self) -> Result<Exit> {
        ensure!(self.schedule.is_empty() || self.method == MapMethod::Anneal, "--schedule goes with --method anneal");
        let mut base = self.model.load()?;
        let (asked, budget, rng) = (asked(&mut base, &self.formula)?, self.model.budget(), &mut self.gibbs.seed.rng());
        let (map, method) = match self.method {
            MapMethod::Exact => (base.exact(budget).map(&asked)?, "exact".into()),
            MapMethod::Anneal => {
                let gibbs = self.gibbs.settings();
                let schedule = if self.schedule.is_empty() { gibbs.default_schedule() } else { self.schedule };
                (gibbs.anneal(&base, &schedule, rng)?, "approximate: annealing".into())
            }
            MapMethod::TensorTrain | MapMethod::Cp => {
                let shape = if self.method == MapMethod::Cp { Shape::Cp } else { Shape::TensorTrain };
                let settings = LeastSquares { shape, rank: self.rank, terms: self.terms, budget, ..Default::default() };
                let (map, error) = settings.map(&base, rng)?;
                (map, format!("approximate: least squares, root mean square error {error:.6}"))
            }
        };
        let (values, mut out) =
            (asked.iter().map(|&formula| base.text(formula)).zip(map.values), BufWriter::new(stdout()));
        if self.json {
            let (exact, values) = (self.method == MapMethod::Exact, serde_json::Value::from_iter(values));
            writeln!(
                out,
                "{}",
                json!({"exact": exact, "method": method, "log_weight": map.log_weight, "values": values})
            )?;
        } else {
            writeln!(out, "log weight {:.6} ({method})", map.log_weight)?;
            values.into_iter().try_for_each(|(formula, value)| writeln!(out, "{value}\t{formula}"))?;
        }
        out.flush()?;
        Ok(Exit::Done)
    }
}

impl Sample {
    pub fn run(self) -> Result<Exit> {
        let (base, rng, mut out) = (self.model.load()?, self.gibbs.seed.rng(), BufWriter::new(stdout()));
        let worlds: Box<dyn Iterator<Item = Vec<bool>>> = if self.method == "gibbs" {
            note("approximate: Gibbs samples, which are not independent");
            Box::new(self.gibbs.settings().samples(&base, rng)?)
        } else {
            Box::new(base.exact(self.model.budget()).samples(rng)?)
        };
        if !self.facts {
            writeln!(out, "{}", rows::header(&base))?;
        }
        for (world, number) in worlds.take(self.count).zip(1..) {
            writeln!(out, "{}", if self.facts { base.facts(&world, number)?.join("\n") } else { rows::line(&world) })?;
        }
        out.flush()?;
        Ok(Exit::Done)
    }
}
