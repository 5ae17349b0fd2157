//! A binary relation as a sparse Boolean matrix.

use super::row::Row;

static EMPTY: std::sync::LazyLock<Row> = std::sync::LazyLock::new(Row::default);

/// A set of pairs of constants, named by their indices. Only occupied rows take room.
#[derive(Clone, Debug, Default)]
pub struct Matrix {
    /// Strictly increasing.
    occupied: Vec<u32>,
    rows: Vec<Row>,
    len: u64,
}

impl Matrix {
    /// The matrix with these rows. Rows given under one index are united.
    pub fn from_rows(rows: impl IntoIterator<Item = (u32, Row)>) -> Self {
        let mut given: Vec<_> = rows.into_iter().filter(|(_, row)| !row.is_empty()).collect();
        given.sort_unstable_by_key(|&(index, _)| index);
        given.dedup_by(|later, earlier| {
            let same = later.0 == earlier.0;
            if same {
                earlier.1.union_with(&later.1);
            }
            same
        });
        let (occupied, rows): (_, Vec<_>) = given.into_iter().unzip();
        Matrix { occupied, len: rows.iter().map(|row| row.len() as u64).sum(), rows }
    }

    /// The number of pairs.
    pub fn len(&self) -> u64 {
        self.len
    }

    /// Whether there is no pair.
    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// The row at `index`, which may be empty.
    pub fn row(&self, index: u32) -> &Row {
        self.occupied.binary_search(&index).map_or(&EMPTY, |position| &self.rows[position])
    }

    /// The occupied rows, by increasing index.
    pub fn rows(&self) -> impl Iterator<Item = (u32, &Row)> {
        self.occupied.iter().copied().zip(&self.rows)
    }

    /// The indices of the occupied columns.
    pub fn columns(&self) -> Row {
        let mut columns = Row::default();
        self.rows.iter().for_each(|row| columns.union_with(row));
        columns
    }

    /// The pairs, in increasing order.
    pub fn pairs(&self) -> impl Iterator<Item = (u32, u32)> {
        self.rows().flat_map(|(index, row)| row.iter().map(move |column| (index, column)))
    }

    /// The inverse relation.
    pub fn transposed(&self) -> Matrix {
        let columns: Vec<u32> = self.columns().iter().collect();
        let mut rows = vec![Row::default(); columns.len()];
        for (index, column) in self.pairs() {
            rows[columns.partition_point(|&other| other < column)].insert(index);
        }
        Matrix { occupied: columns, rows, len: self.len }
    }

    /// The Boolean product: the pairs (x, z) with some y such that (x, y) is here and (y, z) in `other`.
    pub fn product(&self, other: &Matrix) -> Matrix {
        Matrix::from_rows(self.rows().map(|(index, row)| {
            let mut reached = Row::default();
            row.iter().for_each(|middle| reached.union_with(other.row(middle)));
            (index, reached)
        }))
    }

    /// The pairs of either matrix.
    pub fn union(&self, other: &Matrix) -> Matrix {
        Matrix::from_rows(self.rows().chain(other.rows()).map(|(index, row)| (index, row.clone())))
    }

    /// The number of pairs that both matrices have.
    pub fn common(&self, other: &Matrix) -> u64 {
        let (few, many) = if self.rows.len() <= other.rows.len() { (self, other) } else { (other, self) };
        few.rows().map(|(index, row)| row.intersection(many.row(index)).len() as u64).sum()
    }
}

impl FromIterator<(u32, u32)> for Matrix {
    fn from_iter<I: IntoIterator<Item = (u32, u32)>>(pairs: I) -> Self {
        let mut pairs: Vec<_> = pairs.into_iter().collect();
        pairs.sort_unstable();
        let rows = pairs.chunk_by(|a, b| a.0 == b.0);
        Matrix::from_rows(rows.map(|row| (row[0].0, row.iter().map(|&(_, column)| column).collect())))
    }
}

impl PartialEq for Matrix {
    fn eq(&self, other: &Self) -> bool {
        self.len == other.len && self.common(other) == self.len
    }
}
