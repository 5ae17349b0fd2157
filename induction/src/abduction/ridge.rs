//! The missing link: X = (lambda I + R1^T R1)^-1 R1^T R3, then a threshold.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt::factor::{cholesky_in_place, cholesky_in_place_scratch};
use faer::linalg::triangular_solve::{solve_lower_triangular_in_place, solve_upper_triangular_in_place};
use faer::{Mat, MatMut, Par};
use prooflog_tensor::datalog::{Matrix, Row};
use rayon::prelude::*;

use super::agreement::Agreement;
use super::components::{Contact, columns_of, position, row_components};
use super::error::{Error, check_memory};
use super::settings::Settings;
use super::threshold::Ladder;

/// Columns solved together: enough to amortise reading the factor.
const PANEL_WIDTH: usize = 512;

/// The factored normal equations of one known relation `r1`, ready for any number of observed relations.
#[derive(Debug)]
pub struct Ridge {
    blocks: Vec<(Block, Mat<f64>)>,
    settings: Settings,
}

/// An abduced relation `r2`.
#[derive(Clone, Debug)]
pub struct Link {
    /// The entries of the solution that exceed the threshold.
    pub relation: Matrix,
    /// The threshold.
    pub threshold: f64,
    /// `r1` composed with `r2`, against the observed relation.
    pub agreement: Agreement,
}

/// One connected component of `r1(X, Y)`.
#[derive(Debug)]
struct Block {
    xs: Vec<u32>,
    ys: Vec<u32>,
    /// For each x, the positions in `ys` that it is related to; and the other way round.
    ys_of_x: Vec<Vec<usize>>,
    xs_of_y: Vec<Vec<usize>>,
}

/// The solution on a block's ys and some zs, row by row.
struct Panel<'a> {
    block: &'a Block,
    zs: &'a [u32],
    values: Vec<f32>,
}

impl Ridge {
    /// Factors the normal equations of `known`.
    pub fn new(known: &Matrix, settings: &Settings) -> Result<Self, Error> {
        settings.validate()?;
        let blocks: Vec<_> =
            row_components(known, Contact::Column).into_iter().map(|xs| Block::new(known, xs)).collect();
        check_blocks(blocks.iter(), 0, settings)?;
        let factored = blocks.into_par_iter().map(|block| block.factor(settings.lambda).map(|factor| (block, factor)));
        Ok(Ridge { blocks: factored.collect::<Result<_, _>>()?, settings: settings.clone() })
    }

    /// The relation `r2` for which `r1(X,Y), r2(Y,Z)` comes closest to `observed(X,Z)`.
    pub fn abduce(&self, observed: &Matrix) -> Result<Link, Error> {
        let zs: Vec<_> = self.blocks.iter().map(|(block, _)| columns_of(observed, &block.xs)).collect();
        let entries: usize = self.blocks.iter().zip(&zs).map(|((block, _), zs)| block.ys.len() * zs.len()).sum();
        check_blocks(self.blocks.iter().map(|(block, _)| block), entries, &self.settings)?;

        let by_block = self.blocks.par_iter().zip(&zs).flat_map(|((block, factor), zs)| {
            zs.par_chunks(PANEL_WIDTH).map(move |zs| Panel::solve(block, factor, observed, zs))
        });
        let panels: Vec<_> = by_block.collect();

        let ladder = match self.settings.threshold {
            Some(threshold) => Ladder::single(threshold),
            None => Ladder::spanning(panels.iter().flat_map(|panel| &panel.values).copied(), self.settings.levels),
        };
        let mut tally = ladder.tally();
        for panel in &panels {
            panel.each_product(observed, |value, is_observed| tally.add(ladder.height(value), is_observed));
        }
        let (level, agreement) = tally.best(observed.len());
        let rows = panels.iter().flat_map(|panel| panel.rows_where(|value| ladder.height(value) > level));
        Ok(Link { relation: Matrix::from_rows(rows), threshold: ladder.threshold(level), agreement })
    }
}

fn check_blocks<'a>(blocks: impl Iterator<Item = &'a Block>, entries: usize, settings: &Settings) -> Result<(), Error> {
    let (cells, side) =
        blocks.fold((0, 0), |(cells, side), block| (cells + block.side().pow(2), block.side().max(side)));
    check_memory(cells * size_of::<f64>() + entries * size_of::<f32>(), side, settings.max_memory)
}

impl Block {
    fn new(known: &Matrix, xs: Vec<u32>) -> Self {
        let ys = columns_of(known, &xs);
        let ys_of_x: Vec<Vec<usize>> =
            xs.iter().map(|&x| known.row(x).iter().map(|y| position(&ys, y)).collect()).collect();
        let mut xs_of_y = vec![Vec::new(); ys.len()];
        for (x, related) in ys_of_x.iter().enumerate() {
            related.iter().for_each(|&y| xs_of_y[y].push(x));
        }
        Block { xs, ys, ys_of_x, xs_of_y }
    }

    /// With fewer xs than ys, the equal form X = R1^T (lambda I + R1 R1^T)^-1 R3 has the smaller system.
    fn is_dual(&self) -> bool {
        self.xs.len() < self.ys.len()
    }

    fn side(&self) -> usize {
        self.xs.len().min(self.ys.len())
    }

    /// The Cholesky factor of the system, in the lower triangle.
    fn factor(&self, lambda: f64) -> Result<Mat<f64>, Error> {
        let side = self.side();
        let mut gram = Mat::zeros(side, side);
        gram.diagonal_mut().fill(lambda);
        for related in if self.is_dual() { &self.xs_of_y } else { &self.ys_of_x } {
            for (first, &column) in related.iter().enumerate() {
                related[first..].iter().for_each(|&row| gram[(row, column)] += 1.0);
            }
        }
        let mut scratch = MemBuffer::new(cholesky_in_place_scratch::<f64>(side, Par::Seq, Default::default()));
        cholesky_in_place(gram.as_mut(), Default::default(), Par::Seq, MemStack::new(&mut scratch), Default::default())
            .map_err(|_| Error::Singular)?;
        Ok(gram)
    }

    /// R1^T times a row-major matrix with a row for each x.
    fn gather<T: Copy + Into<f64>>(&self, by_x: &[T], width: usize) -> Vec<f64> {
        let mut by_y = vec![0.0; self.ys.len() * width];
        for (sums, xs) in by_y.chunks_mut(width).zip(&self.xs_of_y) {
            for x in xs {
                sums.iter_mut().zip(&by_x[x * width..]).for_each(|(sum, &term)| *sum += term.into());
            }
        }
        by_y
    }

    /// R3 on this block's xs and the given zs, row by row.
    fn restrict(&self, observed: &Matrix, zs: &[u32]) -> Vec<u8> {
        let wanted: Row = zs.iter().copied().collect();
        let mut dense = vec![0; self.xs.len() * zs.len()];
        for (entries, &x) in dense.chunks_mut(zs.len()).zip(&self.xs) {
            observed.row(x).intersection(&wanted).iter().for_each(|z| entries[position(zs, z)] = 1);
        }
        dense
    }
}

impl<'a> Panel<'a> {
    fn solve(block: &'a Block, factor: &Mat<f64>, observed: &Matrix, zs: &'a [u32]) -> Self {
        let width = zs.len();
        let invert = |mut values: Vec<f64>| {
            let mut matrix = MatMut::from_row_major_slice_mut(&mut values, block.side(), width);
            solve_lower_triangular_in_place(factor.as_ref(), matrix.as_mut(), Par::Seq);
            solve_upper_triangular_in_place(factor.transpose(), matrix, Par::Seq);
            values
        };
        let r3 = block.restrict(observed, zs);
        let solution = if block.is_dual() {
            block.gather(&invert(r3.into_iter().map(f64::from).collect()), width)
        } else {
            invert(block.gather(&r3, width))
        };
        Panel { block, zs, values: solution.iter().map(|&value| value as f32).collect() }
    }

    /// Visits each (x, z) with the largest X[y, z] among the ys of x. The pair is derived under just the thresholds
    /// below that value, so one pass scores them all.
    fn each_product(&self, observed: &Matrix, mut visit: impl FnMut(f32, bool)) {
        let width = self.zs.len();
        let r3 = self.block.restrict(observed, self.zs);
        let mut largest = vec![0.0; width];
        for (ys, truth) in self.block.ys_of_x.iter().zip(r3.chunks(width)) {
            largest.fill(f32::MIN);
            for y in ys {
                largest.iter_mut().zip(&self.values[y * width..]).for_each(|(most, &value)| *most = most.max(value));
            }
            largest.iter().zip(truth).for_each(|(&value, &truth)| visit(value, truth == 1));
        }
    }

    fn rows_where(&self, keep: impl Fn(f32) -> bool) -> impl Iterator<Item = (u32, Row)> {
        self.block.ys.iter().zip(self.values.chunks(self.zs.len())).map(move |(&y, values)| {
            (y, self.zs.iter().zip(values).filter(|&(_, &value)| keep(value)).map(|(&z, _)| z).collect())
        })
    }
}
