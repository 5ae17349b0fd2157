//! Connected components, which split a linear system into independent blocks.

use std::collections::BTreeMap;

use petgraph::unionfind::UnionFind;
use prooflog_tensor::datalog::{Matrix, Row};

/// One more than the largest index in use.
pub(super) fn side(matrix: &Matrix) -> usize {
    let largest = matrix.rows().map(|(index, _)| index).chain(matrix.columns().iter()).max();
    largest.map_or(0, |index| index as usize + 1)
}

/// What connects two rows.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Contact {
    /// They share a column.
    Column,
    /// They share a column, or one's index is a column of the other.
    Node,
}

/// The indices of the occupied rows, in increasing order within each component.
pub(super) fn row_components(matrix: &Matrix, contact: Contact) -> Vec<Vec<u32>> {
    let side = side(matrix);
    let column_offset = if contact == Contact::Column { side } else { 0 };
    let mut sets = UnionFind::<usize>::new(side + column_offset);
    for (row, column) in matrix.pairs() {
        sets.union(row as usize, column as usize + column_offset);
    }
    let mut components = BTreeMap::<usize, Vec<u32>>::new();
    for (row, _) in matrix.rows() {
        components.entry(sets.find_mut(row as usize)).or_default().push(row);
    }
    components.into_values().collect()
}

/// The columns that these rows occupy, in increasing order.
pub(super) fn columns_of(matrix: &Matrix, rows: &[u32]) -> Vec<u32> {
    let mut columns = Row::default();
    rows.iter().for_each(|&row| columns.union_with(matrix.row(row)));
    columns.iter().collect()
}

/// The position of `index` in an increasing list that holds it.
pub(super) fn position(sorted: &[u32], index: u32) -> usize {
    sorted.partition_point(|&other| other < index)
}
