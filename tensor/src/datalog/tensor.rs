//! A sparse Boolean tensor, stored as its non-empty fibres along one axis.

use std::hash::{BuildHasher, Hasher};

use hashbrown::{DefaultHashBuilder, HashTable};
use smallvec::SmallVec;

use super::error::Result;
use super::row::Row;
use super::settings::Budget;

/// The constants of a fact, or of part of one.
pub(super) type Tuple = SmallVec<[u32; 6]>;

/// A set of tuples. Those that differ only at `axis` form a fibre: a key (the other columns, in order) and a row.
/// Fibres are numbered in order of arrival and never removed.
#[derive(Debug)]
pub(super) struct Tensor {
    axis: usize,
    key_width: usize,
    keys: Vec<u32>,
    rows: Vec<Row>,
    by_key: HashTable<u32>,
    indexes: Vec<Index>,
    hasher: DefaultHashBuilder,
    row_bytes: usize,
}

/// The fibres, grouped by some positions of their keys.
#[derive(Debug)]
struct Index {
    positions: Vec<usize>,
    groups: HashTable<SmallVec<[u32; 4]>>,
    fibres_seen: usize,
}

fn hash(hasher: &DefaultHashBuilder, values: impl Iterator<Item = u32>) -> u64 {
    let mut state = hasher.build_hasher();
    values.for_each(|value| state.write_u32(value));
    state.finish()
}

impl Tensor {
    /// An empty tensor; `axis` is less than `order`.
    pub fn new(order: usize, axis: usize) -> Self {
        Tensor {
            axis,
            key_width: order - 1,
            keys: Vec::new(),
            rows: Vec::new(),
            by_key: HashTable::new(),
            indexes: Vec::new(),
            hasher: DefaultHashBuilder::default(),
            row_bytes: 0,
        }
    }

    /// An empty tensor of the same order and axis.
    pub fn empty_like(&self) -> Self {
        Tensor::new(self.key_width + 1, self.axis)
    }

    pub fn axis(&self) -> usize {
        self.axis
    }

    pub fn fibre_count(&self) -> usize {
        self.rows.len()
    }

    pub fn key(&self, fibre: usize) -> &[u32] {
        &self.keys[fibre * self.key_width..][..self.key_width]
    }

    pub fn row(&self, fibre: usize) -> &Row {
        &self.rows[fibre]
    }

    pub fn fibres(&self) -> impl Iterator<Item = (&[u32], &Row)> {
        self.rows.iter().enumerate().map(|(fibre, row)| (self.key(fibre), row))
    }

    /// Hands over each fibre and frees the rest.
    pub fn drain(self, mut take: impl FnMut(&[u32], Row)) {
        for (fibre, row) in self.rows.into_iter().enumerate() {
            take(&self.keys[fibre * self.key_width..][..self.key_width], row);
        }
    }

    /// The key of the fibre in which `tuple` lies, and its member of that fibre's row.
    pub fn split(&self, tuple: &[u32]) -> (Tuple, u32) {
        let mut key = Tuple::from_slice(tuple);
        let member = key.remove(self.axis);
        (key, member)
    }

    pub fn find(&self, key: &[u32]) -> Option<usize> {
        let hash = hash(&self.hasher, key.iter().copied());
        self.by_key.find(hash, |&fibre| self.key(fibre as usize).iter().eq(key)).map(|&fibre| fibre as usize)
    }

    /// Adds one entry, and says whether it was new.
    pub fn insert(&mut self, key: &[u32], member: u32) -> bool {
        self.update(key, |row| row.insert(member)).1
    }

    /// Adds a non-empty row to the fibre at `key`, and returns that fibre's number.
    pub fn union_row(&mut self, key: &[u32], members: &Row) -> usize {
        self.update(key, |row| row.union_with(members)).0
    }

    /// Adds a fibre whose key is new and whose row is not empty.
    pub fn push(&mut self, key: &[u32], row: Row) -> usize {
        let Tensor { keys, key_width, hasher, .. } = self;
        let fibre = self.rows.len();
        keys.extend_from_slice(key);
        let hash_of = |&fibre: &u32| hash(hasher, keys[fibre as usize * *key_width..][..*key_width].iter().copied());
        self.by_key.insert_unique(hash_of(&(fibre as u32)), fibre as u32, hash_of);
        self.row_bytes += row.heap_bytes();
        self.rows.push(row);
        fibre
    }

    fn update<T>(&mut self, key: &[u32], change: impl FnOnce(&mut Row) -> T) -> (usize, T) {
        let fibre = self.find(key).unwrap_or_else(|| self.push(key, Row::default()));
        let row = &mut self.rows[fibre];
        self.row_bytes -= row.heap_bytes();
        let result = change(row);
        self.row_bytes += row.heap_bytes();
        (fibre, result)
    }

    /// The same tuples, stored along another axis.
    pub fn transposed(&self, axis: usize, budget: &Budget) -> Result<Tensor> {
        let mut other = Tensor::new(self.key_width + 1, axis);
        // Where the old axis lies in the new keys.
        let position = self.axis - usize::from(axis < self.axis);
        for (key, row) in self.fibres() {
            let mut tuple = Tuple::from_slice(key);
            tuple.insert(self.axis, 0);
            let (mut key, member) = other.split(&tuple);
            for value in row.iter() {
                key[position] = value;
                other.insert(&key, member);
            }
            budget.check_memory(other.bytes())?;
        }
        Ok(other)
    }

    /// Builds the index on these key positions, or brings it up to date.
    pub fn index(&mut self, positions: &[usize]) {
        let Tensor { keys, key_width, hasher, indexes, .. } = self;
        let slot = indexes.iter().position(|index| index.positions == positions).unwrap_or_else(|| {
            indexes.push(Index { positions: positions.to_vec(), groups: HashTable::new(), fibres_seen: 0 });
            indexes.len() - 1
        });
        let index = &mut indexes[slot];
        let (keys, key_width) = (&*keys, *key_width);
        let part = |fibre: u32| positions.iter().map(move |position| keys[fibre as usize * key_width + position]);
        for fibre in index.fibres_seen as u32..self.rows.len() as u32 {
            let same = |group: &SmallVec<[u32; 4]>| part(group[0]).eq(part(fibre));
            let entry = index.groups.entry(hash(hasher, part(fibre)), same, |group| hash(hasher, part(group[0])));
            entry.or_insert_with(SmallVec::new).get_mut().push(fibre);
        }
        index.fibres_seen = self.rows.len();
    }

    /// The fibres whose keys have `values` at `positions`, which [`Tensor::index`] must have been given.
    pub fn matching(&self, positions: &[usize], values: &[u32]) -> &[u32] {
        let index = self.indexes.iter().find(|index| index.positions == positions).expect("the plan was prepared");
        let same = |group: &SmallVec<[u32; 4]>| {
            let key = self.key(group[0] as usize);
            positions.iter().zip(values).all(|(&position, &value)| key[position] == value)
        };
        index.groups.find(hash(&self.hasher, values.iter().copied()), same).map_or(&[], |group| group)
    }

    /// An estimate of the memory held.
    pub fn bytes(&self) -> usize {
        let per_fibre = size_of::<Row>() + 4 * self.key_width + 8 + 24 * self.indexes.len();
        self.rows.capacity() * per_fibre + self.row_bytes
    }
}
