//! The paper's base of a transitive closure: X = R2 (I + R2)^-1, then a threshold.

use faer::Mat;
use faer::linalg::solvers::Solve;
use prooflog_tensor::datalog::{Matrix, Row};
use rayon::prelude::*;

use super::components::{Contact, columns_of, position, row_components};
use super::error::{Error, check_memory, require};

/// Rows solved together.
const PANEL_HEIGHT: usize = 256;

/// The entries above `threshold` of the solution of R2 = X + X R2. `closure` must be transitive, which makes I + R2
/// invertible. The dense matrices may take `max_memory` MiB.
pub fn linear_base(closure: &Matrix, threshold: f64, max_memory: usize) -> Result<Matrix, Error> {
    require(threshold > 0.0 && threshold.is_finite(), "the threshold must be a positive number")?;
    let blocks: Vec<_> =
        row_components(closure, Contact::Node).into_iter().map(|rows| Block::new(closure, rows)).collect();
    let side = blocks.iter().map(|block| block.inner.len()).max().unwrap_or(0);
    // The matrix and its two factors.
    check_memory(3 * side * side * size_of::<f64>(), side, max_memory)?;
    Ok(Matrix::from_rows(blocks.iter().flat_map(|block| block.solve(closure, threshold))))
}

/// One weakly connected component. Only its inner nodes, which have edges both in and out, are coupled:
/// X[., inner] (I + R2[inner, inner]) = R2[., inner], and then X[., sinks] = R2[., sinks] - X[., inner] R2[inner, sinks].
struct Block {
    rows: Vec<u32>,
    inner: Vec<u32>,
    sinks: Vec<u32>,
}

impl Block {
    fn new(closure: &Matrix, rows: Vec<u32>) -> Self {
        let (sinks, inner) = columns_of(closure, &rows).into_iter().partition(|&node| closure.row(node).is_empty());
        Block { rows, inner, sinks }
    }

    fn solve(&self, closure: &Matrix, threshold: f64) -> Vec<(u32, Row)> {
        let Block { inner, sinks, .. } = self;
        let transposed = |rows: &[u32]| {
            let rows: Vec<_> = rows.iter().map(|&row| closure.row(row)).collect();
            Mat::from_fn(inner.len(), rows.len(), |column, row| f64::from(rows[row].contains(inner[column])))
        };
        let factors = {
            let mut system = transposed(inner);
            (0..inner.len()).for_each(|node| system[(node, node)] += 1.0);
            system.partial_piv_lu()
        };
        let sink_set: Row = sinks.iter().copied().collect();
        let sinks_of = |node: u32| -> Vec<usize> {
            closure.row(node).intersection(&sink_set).iter().map(|sink| position(sinks, sink)).collect()
        };
        let sinks_of_inner: Vec<_> = inner.iter().map(|&node| sinks_of(node)).collect();

        let solve_panel = |rows: &[u32]| -> Vec<(u32, Row)> {
            let mut solution = transposed(rows);
            factors.solve_in_place(solution.as_mut());
            let finish_row = |(column, &row): (usize, &u32)| {
                let at_inner = solution.col_as_slice(column);
                let mut at_sinks = vec![0.0; sinks.len()];
                sinks_of(row).into_iter().for_each(|sink| at_sinks[sink] = 1.0);
                for (&value, reached) in at_inner.iter().zip(&sinks_of_inner).filter(|&(&value, _)| value != 0.0) {
                    reached.iter().for_each(|&sink| at_sinks[sink] -= value);
                }
                let entries = inner.iter().zip(at_inner).chain(sinks.iter().zip(&at_sinks));
                (row, entries.filter(|&(_, &value)| value > threshold).map(|(&node, _)| node).collect())
            };
            rows.iter().enumerate().map(finish_row).collect()
        };
        self.rows.par_chunks(PANEL_HEIGHT).flat_map_iter(solve_panel).collect()
    }
}
