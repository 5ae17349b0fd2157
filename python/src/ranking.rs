//! The ranking protocol over one split. Question `2i` asks for the head of triple `i`, and `2i + 1` for its tail.

use numpy::{IntoPyArray, PyArray1, PyArray2, PyArrayMethods, PyReadonlyArray1, PyReadonlyArray2};
use prooflog_datasets::Split;
use prooflog_env::ranking::{Negatives, Protocol, Side, Summary, Triple, rank_among};
use pyo3::prelude::*;

use crate::dataset::{Dataset, numbers};
use crate::error::{Error, Result};

#[pyclass(frozen, module = "prooflog._native")]
pub struct Ranking {
    protocol: Protocol,
    triples: Vec<Triple>,
}

#[pymethods]
impl Ranking {
    #[new]
    fn new(py: Python, dataset: &Dataset, split: &str, negatives: Option<usize>, seed: u64) -> Result<Self> {
        let (dataset, split) = (&dataset.graph()?.dataset, split.parse::<Split>()?);
        let facts = |split| dataset.split(split).iter().copied().map(numbers);
        let (entities, negatives) =
            (dataset.vocabulary.entities.len(), negatives.map_or(Negatives::All, Negatives::Sampled));
        if dataset.split(split).is_empty() {
            return Err(Error::value(format!("the {split} split has no facts to rank")));
        }
        let protocol = py.detach(|| Protocol::new(Split::ALL.into_iter().flat_map(facts), entities, negatives, seed));
        Ok(Ranking { protocol, triples: facts(split).collect() })
    }

    fn description(&self) -> String {
        self.protocol.to_string()
    }

    /// The triples to score for the questions from `first` on, until there are `wanted`, and how many each has.
    /// The answer comes before its corruptions.
    fn candidates<'py>(
        &self,
        py: Python<'py>,
        first: usize,
        wanted: usize,
    ) -> Result<(Bound<'py, PyArray2<i64>>, Vec<usize>)> {
        let (mut cells, mut counts) = (Vec::new(), Vec::new());
        py.detach(|| {
            for question in first..2 * self.triples.len() {
                let (triple, side) = (self.triples[question / 2], Side::BOTH[question % 2]);
                let corruptions = self.protocol.corruptions(triple, side);
                counts.push(1 + corruptions.len());
                let corrupted = corruptions.into_iter().map(|entity| side.replace(triple, entity));
                cells.extend([triple].into_iter().chain(corrupted).flatten().map(i64::from));
                if cells.len() / 3 >= wanted {
                    break;
                }
            }
        });
        let rows = cells.len() / 3;
        Ok((cells.into_pyarray(py).reshape([rows, 3])?, counts))
    }

    /// The ranks for the scores of [`Ranking::candidates`].
    #[staticmethod]
    fn rank_candidates(py: Python, scores: PyReadonlyArray1<f64>, counts: Vec<usize>) -> Vec<f64> {
        let mut scores = scores.as_array().to_vec().into_iter();
        let rank = |count: usize| rank_among(scores.next().unwrap_or(f64::NAN), scores.by_ref().take(count - 1));
        py.detach(|| counts.into_iter().map(rank).collect())
    }

    /// The ranks of one side of the triples from `first` on, from a row for each with a score for every entity.
    fn rank_rows<'py>(
        &self,
        py: Python<'py>,
        first: usize,
        tail: bool,
        scores: PyReadonlyArray2<f64>,
    ) -> Bound<'py, PyArray1<f64>> {
        let (side, scores) = (Side::BOTH[usize::from(tail)], scores.as_array());
        let rank = |(row, &triple): (usize, &Triple)| {
            self.protocol.rank(triple, side, |entity| scores[[row, entity as usize]])
        };
        let ranks: Vec<f64> = py.detach(|| (0..scores.nrows()).zip(&self.triples[first..]).map(rank).collect());
        ranks.into_pyarray(py)
    }

    /// The MRR, and the hits at 1, 3 and 10.
    #[staticmethod]
    fn summary(ranks: Vec<f64>) -> (f64, f64, f64, f64) {
        let Summary { mrr, hits_at_1, hits_at_3, hits_at_10 } = Summary::of(&ranks);
        (mrr, hits_at_1, hits_at_3, hits_at_10)
    }
}
