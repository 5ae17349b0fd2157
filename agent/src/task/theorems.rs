//! A set of TPTP problems, each of which is a program of its own.

use std::path::{Component, Path, PathBuf};
use std::sync::Arc;
use std::time::Instant;

use prooflog_datasets::{Checksum, Reader, Split};
use prooflog_env::{BestFirst, Policy, Settings, Uniform};
use prooflog_experiment::{
    Error, EvalRequest, Explanation, MetricTable, Progress, ProveRequest, RUN_FORMAT, ReportContents, Result, Run,
    spread,
};
use prooflog_logic::Program;
use prooflog_theorems::{Problem, ProblemSet, ProofError, Status};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use super::search::{Effort, curve, is_uniform, metrics, stored_search};
use super::{Goals, Posed};
use crate::policy::Guide;
use crate::{Searching, Trained};

/// Marks a run whose copy of the problems is complete.
const FILE: &str = "problems.json";
/// The folder of that copy.
const FOLDER: &str = "problems";
/// How many problems each thread is given between two reports of progress.
const BETWEEN_REPORTS: usize = 64;

#[derive(Serialize, Deserialize)]
struct Stored {
    format: u32,
    /// The folder or archive that stands for the data, from the run's folder.
    root: PathBuf,
}

impl Goals for Vec<Problem> {
    fn count(&self) -> usize {
        self.len()
    }

    fn pose(&self, at: usize) -> Posed {
        let compiled = self[at].compile();
        Posed { program: compiled.program().clone(), example: compiled.example() }
    }
}

/// The path from the root of the file system, with no `..`. Links stay as they are, since their names give the splits.
fn plain_path(path: &Path) -> Result<PathBuf> {
    let mut plain = PathBuf::new();
    for part in std::path::absolute(path).map_err(Error::io(path))?.components() {
        if part == Component::ParentDir {
            plain.pop();
        } else {
            plain.push(part);
        }
    }
    Ok(plain)
}

/// Whether the data at this path is problems.
pub fn are_problems(path: &Path) -> bool {
    !Reader::default().is_task(path).unwrap_or(false) && ProblemSet::is_in(path)
}

/// Whether a run learns from problems.
pub fn has_problems(run: &Run) -> bool {
    run.has(FILE)
}

/// Copies the files that were read for the problems at `root` into a run. They keep their places among each other, so
/// that an `include` finds its file.
pub fn store_problems(run: &Run, root: &Path, files: &[Checksum]) -> Result<()> {
    let root = plain_path(root)?;
    let paths = files.iter().map(|file| plain_path(&file.path)).collect::<Result<Vec<_>>>()?;
    let holds_all = |folder: &&Path| folder.is_dir() && paths.iter().all(|path| path.starts_with(folder));
    let base = root.ancestors().find(holds_all).unwrap_or(&root);
    let place = |path: &Path| Path::new(FOLDER).join(path.strip_prefix(base).unwrap_or(path));
    for (file, path) in files.iter().zip(&paths) {
        run.write(&place(path).to_string_lossy(), &std::fs::read(&file.path).map_err(Error::io(&file.path))?)?;
    }
    run.write_json(FILE, &Stored { format: RUN_FORMAT, root: place(&root) })
}

/// A policy that has learned from problems. Those are read only when they are to be searched.
#[derive(Clone)]
pub struct TrainedOnTheorems {
    problems: PathBuf,
    guide: Arc<dyn Guide>,
    env: Settings,
    search: BestFirst,
}

impl TrainedOnTheorems {
    pub fn new(run: &Run, guide: Arc<dyn Guide>, env: Settings) -> Result<Self> {
        let problems = run.path().join(run.read_json::<Stored>(FILE)?.root);
        Ok(TrainedOnTheorems { problems, guide, env, search: stored_search(run)? })
    }

    /// Searches for a proof, which is checked.
    fn attempt(&self, problem: &Problem, uniform: bool, search: &BestFirst) -> Result<(Status, Effort)> {
        let began = Instant::now();
        let compiled = problem.compile();
        let mut policy = if uniform { Box::new(Uniform) } else { self.guide.policy(compiled.program()) };
        let attempt = match compiled.prove(&mut *policy, self.env, search) {
            Err(ProofError::Search(error)) if error.is_limit() => return Ok((Status::GaveUp, Effort::default())),
            attempt => attempt.map_err(|error| Error::Invalid(format!("{}: {error}", problem.name())))?,
        };
        let expanded = attempt.expanded.unwrap_or(0);
        Ok((
            attempt.status,
            Effort { is_proved: attempt.proof.is_some(), expanded, seconds: began.elapsed().as_secs_f64() },
        ))
    }

    fn attempts(&self, problems: &[Problem], uniform: bool, search: &BestFirst) -> Result<Vec<(Status, Effort)>> {
        let all: Vec<_> =
            problems.par_iter().with_max_len(1).map(|problem| self.attempt(problem, uniform, search)).collect();
        all.into_iter().collect()
    }
}

fn split_of(set: &ProblemSet, split: Split) -> Result<&[Problem]> {
    let missing = || Error::Invalid(format!("there are no {split} problems; choose others with the option `split`"));
    Some(set.split(split)).filter(|problems| !problems.is_empty()).ok_or_else(missing)
}

impl Searching for TrainedOnTheorems {
    fn best_first(&self) -> BestFirst {
        self.search
    }

    fn evaluate(
        &self,
        request: &EvalRequest,
        search: BestFirst,
        data: Option<&Path>,
        progress: &mut dyn FnMut(Progress),
    ) -> Result<Map<String, Value>> {
        let uniform = is_uniform(request)?;
        let set = ProblemSet::read(&mut Reader::default(), data.unwrap_or(&self.problems))?;
        let (split, problems) = match data {
            Some(_) if set.is_flat() => ("all".into(), set.all().cloned().collect()),
            _ => (request.split.to_string(), split_of(&set, request.split)?.to_vec()),
        };

        let mut statuses = Vec::new();
        let mut efforts = Vec::new();
        for some in problems.chunks(BETWEEN_REPORTS * rayon::current_num_threads()) {
            for (status, effort) in self.attempts(some, uniform, &search)? {
                statuses.push(status);
                efforts.push(effort);
            }
            progress(Progress::Step {
                stage: "proving",
                done: efforts.len() as u64,
                total: problems.len() as u64,
                figures: &[],
            });
        }

        let result = |at: usize| serde_json::json!({ "problem": problems[at].name(), "status": statuses[at], "expanded": efforts[at].expanded });
        let mut metrics = metrics(&efforts, "problems", uniform, search);
        metrics.shift_insert(1, "split".into(), split.into());
        metrics.insert("results".into(), (0..problems.len()).map(result).collect());
        Ok(metrics)
    }

    fn curve(&self, split: Split, count: usize, search: BestFirst) -> Result<MetricTable> {
        let set = ProblemSet::read(&mut Reader::default(), &self.problems)?;
        let all = split_of(&set, split)?;
        let problems: Vec<_> = spread(all.len(), count.min(all.len())).map(|at| all[at].clone()).collect();
        let efforts =
            |uniform| Ok::<_, Error>(self.attempts(&problems, uniform, &search)?.iter().map(|one| one.1).collect());
        let rows = vec![("trained best first", efforts(false)?), ("uniform best first", efforts(true)?)];
        Ok(curve(rows, search, format!("{} {split} problems", problems.len())))
    }

    fn policy_for(&self, program: &Program) -> Option<(Box<dyn Policy + '_>, Settings)> {
        Some((self.guide.policy(program), self.env))
    }
}

impl Trained for TrainedOnTheorems {
    fn evaluate(&self, request: &EvalRequest, progress: &mut dyn FnMut(Progress)) -> Result<Map<String, Value>> {
        Searching::evaluate(self, request, self.search, None, progress)
    }

    fn prove(&self, _: ProveRequest) -> Result<Explanation> {
        Err(Error::Invalid("this run learned from TPTP problems; give it the file of one, and no goal".into()))
    }

    fn findings(&self, split: Split, _: usize, _: &mut dyn FnMut(Progress)) -> Result<ReportContents> {
        Ok(ReportContents { tables: vec![self.curve(split, usize::MAX, self.search)?], queries: Vec::new() })
    }

    fn searching(&self) -> Option<Box<dyn Searching + '_>> {
        Some(Box::new(self.clone()))
    }
}
