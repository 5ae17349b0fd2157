//! What a policy is worth to a search: proofs found against goals expanded.

use prooflog_datasets::Split;
use prooflog_env::{Example, Policy, Searcher, Uniform};
use prooflog_experiment::{Error, MetricTable, Result, spread};

use super::Examples;
use super::guided::GuidedProver;

/// The numbers of goals expanded at which the proofs found are counted.
const BUDGETS: [u64; 7] = [3, 10, 30, 100, 300, 1000, 3000];
const MOST: u64 = BUDGETS[BUDGETS.len() - 1];

/// The goals expanded up to the first proof, by beams that start at width 1 and double until one finds it.
fn widening_beam(searcher: &mut Searcher, example: &Example, policy: &mut dyn Policy) -> Result<Option<u64>> {
    let mut spent = 0;
    let mut width = 1;
    while spent < MOST {
        let found = searcher.beam(example, policy, width)?;
        if found.first_proof.is_some() || found.complete {
            return Ok(found.first_proof.map(|expanded| spent + expanded));
        }
        spent += found.expanded;
        width *= 2;
    }
    Ok(None)
}

/// For up to `count` positive queries of a split, the share proved within each budget by each search.
pub(super) fn search_curve(
    task: &dyn Examples,
    guided: &GuidedProver,
    split: Split,
    count: usize,
) -> Result<MetricTable> {
    let mut all = task.split(split);
    all.retain(|example| example.label);
    let count = count.min(all.len());
    if count == 0 {
        return Err(Error::Invalid(format!("the {split} split has no positive queries")));
    }

    let mut searcher = Searcher::new(guided.program.clone(), guided.env);
    let mut expanded = Vec::new();
    for example in spread(all.len(), count).map(|at| &all[at]) {
        expanded.push([
            widening_beam(&mut searcher, example, &mut **guided.policy.borrow_mut())?,
            widening_beam(&mut searcher, example, &mut Uniform)?,
            searcher.depth_first(example, MOST)?.first_proof,
        ]);
    }

    let row = |(nth, name): (usize, &str)| {
        let within = |budget| expanded.iter().filter(|query| query[nth].is_some_and(|spent| spent <= budget)).count();
        (name.into(), BUDGETS.map(|budget| within(budget) as f64 / count as f64).into())
    };
    Ok(MetricTable {
        title: "Share proved, by goals expanded".into(),
        protocol: format!(
            "{count} positive {split} queries; a beam starts at width 1 and doubles, and every pass counts"
        ),
        columns: ["search".into()].into_iter().chain(BUDGETS.map(|budget| budget.to_string())).collect(),
        rows: ["trained beam", "uniform beam", "depth first"].into_iter().enumerate().map(row).collect(),
    })
}
