//! What a policy is worth to a search: proofs found against goals expanded, or against time.

use std::path::Path;
use std::time::Instant;

use prooflog_datasets::Split;
use prooflog_env::{BestFirst, Example, Found, Policy, Searcher, Uniform};
use prooflog_experiment::{Error, EvalRequest, MetricTable, Progress, RUN_FORMAT, Result, Run, mean, spread};
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use super::Examples;
use super::guided::GuidedProver;
use crate::Searching;

const FILE: &str = "search.json";
/// The budget of a run that was not trained for a search.
const USUAL_GOALS: u64 = 1000;

#[derive(Serialize, Deserialize)]
struct Stored {
    format: u32,
    best_first: BestFirst,
}

/// Records the search that suits a run's policy.
pub fn store_search(run: &Run, best_first: BestFirst) -> Result<()> {
    run.write_json(FILE, &Stored { format: RUN_FORMAT, best_first })
}

pub(super) fn stored_search(run: &Run) -> Result<BestFirst> {
    Ok(if run.has(FILE) { run.read_json::<Stored>(FILE)?.best_first } else { BestFirst::within(USUAL_GOALS) })
}

/// What one search took, and whether it found a proof.
#[derive(Clone, Copy, Default)]
pub(super) struct Effort {
    pub is_proved: bool,
    pub expanded: u64,
    pub seconds: f64,
}

impl Effort {
    /// Times a search. One that reaches a limit has found nothing.
    pub fn of(search: impl FnOnce() -> prooflog_env::Result<Found>) -> Result<Self> {
        let began = Instant::now();
        let (is_proved, expanded) = match search() {
            Ok(found) => (found.first_proof.is_some(), found.first_proof.unwrap_or(found.expanded)),
            Err(error) if error.is_limit() => (false, 0),
            Err(error) => return Err(error.into()),
        };
        Ok(Effort { is_proved, expanded, seconds: began.elapsed().as_secs_f64() })
    }
}

/// Whether a request is for the uniform policy. It refuses what only a graph's ranking has.
pub(super) fn is_uniform(request: &EvalRequest) -> Result<bool> {
    if matches!(&*request.scorer, "prior" | "all") || request.negatives.is_some() {
        let message = "a search takes the option `scorer` policy or uniform, and not the option `negatives`";
        return Err(Error::Invalid(message.into()));
    }
    Ok(request.scorer == "uniform")
}

/// The metrics of searching some goals, which are called `noun`.
pub(super) fn metrics(efforts: &[Effort], noun: &str, uniform: bool, search: BestFirst) -> Map<String, Value> {
    let goals = (search.max_expanded < u64::MAX).then(|| format!("{} expanded goals", search.max_expanded));
    let budget: Vec<_> = goals.into_iter().chain(search.seconds.map(|seconds| format!("{seconds} s"))).collect();
    let expanded: u64 = efforts.iter().map(|effort| effort.expanded).sum();
    let seconds: f64 = efforts.iter().map(|effort| effort.seconds).sum();
    let entries: [(&str, Value); 7] = [
        ("scorer", if uniform { "uniform" } else { "policy" }.into()),
        ("protocol", format!("best-first search within {} for each", budget.join(" and ")).into()),
        ("proved", mean(efforts.iter().map(|effort| effort.is_proved.into())).into()),
        ("proofs", efforts.iter().filter(|effort| effort.is_proved).count().into()),
        (noun, efforts.len().into()),
        ("expanded", expanded.into()),
        ("goals_per_second", ((expanded as f64 / seconds) as u64).into()),
    ];
    entries.into_iter().map(|(name, value)| (name.into(), value)).collect()
}

/// 3, 10, 30 and so on times `unit`, below `most`; and then `most`.
fn budgets(unit: f64, most: f64) -> Vec<f64> {
    let steps = (0..20).flat_map(|power| [3.0, 10.0].map(|step| step * 10f64.powi(power) / unit.recip()));
    steps.take_while(|&budget| budget < most).chain([most]).collect()
}

/// The share that each named search proves within each budget, up to that of `search`.
pub(super) fn curve(rows: Vec<(&str, Vec<Effort>)>, search: BestFirst, protocol: String) -> MetricTable {
    let (unit, budgets) = match search.seconds {
        Some(seconds) => ("seconds", budgets(1e-4, seconds)),
        None => ("goals expanded", budgets(1.0, search.max_expanded as f64)),
    };
    let spent = |effort: &Effort| if search.seconds.is_some() { effort.seconds } else { effort.expanded as f64 };
    let share =
        |efforts: &[Effort], budget| mean(efforts.iter().map(|one| (one.is_proved && spent(one) <= budget).into()));
    let row = |(name, efforts): (&str, Vec<_>)| {
        (name.into(), budgets.iter().map(|&budget| share(&efforts, budget)).collect())
    };
    MetricTable {
        title: format!("Share proved, by {unit}"),
        protocol,
        columns: ["search".into()].into_iter().chain(budgets.iter().map(f64::to_string)).collect(),
        rows: rows.into_iter().map(row).collect(),
    }
}

/// Beams that start at width 1 and double until one finds a proof. The goals of every pass count.
fn widening_beam(
    searcher: &mut Searcher,
    example: &Example,
    policy: &mut dyn Policy,
    most: u64,
) -> prooflog_env::Result<Found> {
    let mut spent = 0;
    let mut width = 1;
    loop {
        let mut found = searcher.beam(example, policy, width)?;
        found.first_proof = found.first_proof.map(|expanded| spent + expanded);
        spent += found.expanded;
        if found.first_proof.is_some() || found.complete || spent >= most {
            return Ok(found);
        }
        width *= 2;
    }
}

/// Search in the one program of a task.
pub(super) struct ProgramSearch<'a> {
    pub task: &'a dyn Examples,
    pub guided: &'a GuidedProver,
}

impl ProgramSearch<'_> {
    /// Up to `count` positive examples, spread evenly over a split.
    fn positives(&self, split: Split, count: usize) -> Result<Vec<Example>> {
        let mut all = self.task.split(split);
        all.retain(|example| example.label);
        let chosen: Vec<_> = spread(all.len(), count.min(all.len())).map(|at| all[at].clone()).collect();
        if chosen.is_empty() {
            Err(Error::Invalid(format!("the {split} split has no positive queries")))
        } else {
            Ok(chosen)
        }
    }

    fn efforts(
        &self,
        examples: &[Example],
        mut search: impl FnMut(&mut Searcher, &Example) -> prooflog_env::Result<Found>,
    ) -> Result<Vec<Effort>> {
        let mut searcher = Searcher::new(self.guided.program.clone(), self.guided.env);
        examples.iter().map(|example| Effort::of(|| search(&mut searcher, example))).collect()
    }
}

impl Searching for ProgramSearch<'_> {
    fn best_first(&self) -> BestFirst {
        self.guided.search
    }

    fn evaluate(
        &self,
        request: &EvalRequest,
        search: BestFirst,
        data: Option<&Path>,
        _: &mut dyn FnMut(Progress),
    ) -> Result<Map<String, Value>> {
        if data.is_some() {
            return Err(Error::Invalid("this run searches its own program, so it takes no option `data`".into()));
        }
        let uniform = is_uniform(request)?;
        let mut trained = self.guided.policy.borrow_mut();
        let policy: &mut dyn Policy = if uniform { &mut Uniform } else { &mut **trained };
        let examples = self.positives(request.split, usize::MAX)?;
        let efforts = self.efforts(&examples, |searcher, example| searcher.best_first(example, policy, &search))?;
        let mut metrics = metrics(&efforts, "queries", uniform, search);
        metrics.shift_insert(1, "split".into(), request.split.to_string().into());
        Ok(metrics)
    }

    fn curve(&self, split: Split, count: usize, search: BestFirst) -> Result<MetricTable> {
        let examples = &self.positives(split, count)?;
        let trained = &mut **self.guided.policy.borrow_mut();
        let best_first =
            |policy: &mut dyn Policy| self.efforts(examples, |searcher, one| searcher.best_first(one, policy, &search));
        let mut rows =
            vec![("trained best first", best_first(trained)?), ("uniform best first", best_first(&mut Uniform)?)];
        let mut protocol = format!("{} positive {split} queries", examples.len());

        // The other searches have no budget in seconds.
        if search.seconds.is_none() {
            let most = search.max_expanded;
            let beams = |policy: &mut dyn Policy| {
                self.efforts(examples, |searcher, one| widening_beam(searcher, one, policy, most))
            };
            rows.push(("trained beam", beams(trained)?));
            rows.push(("uniform beam", beams(&mut Uniform)?));
            rows.push(("depth first", self.efforts(examples, |searcher, one| searcher.depth_first(one, most))?));
            protocol += "; a beam starts at width 1 and doubles, and every pass counts";
        }
        Ok(curve(rows, search, protocol))
    }
}
