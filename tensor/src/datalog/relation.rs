//! The facts of one predicate, along every axis that some join reads.

use super::error::Result;
use super::row::Row;
use super::settings::Budget;
use super::tensor::Tensor;

/// Equal tensors along different axes. The first, the primary one, is the one that rules write to.
#[derive(Debug)]
pub(super) struct Relation {
    tensors: Vec<Tensor>,
    len: u64,
    /// For each primary fibre, the members that each round added. Kept only for proofs.
    history: Option<Vec<Vec<(u32, Row)>>>,
    history_bytes: usize,
}

impl Relation {
    pub fn new(order: usize, axis: usize, with_history: bool) -> Self {
        Relation {
            tensors: vec![Tensor::new(order, axis)],
            len: 0,
            history: with_history.then(Vec::new),
            history_bytes: 0,
        }
    }

    pub fn len(&self) -> u64 {
        self.len
    }

    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    pub fn primary(&self) -> &Tensor {
        &self.tensors[0]
    }

    /// The tensor along an axis that [`Relation::store_along`] has been given.
    pub fn along(&self, axis: usize) -> &Tensor {
        self.tensors.iter().find(|tensor| tensor.axis() == axis).expect("the plan was prepared")
    }

    /// The tensor along `axis`, transposed on first use and maintained from then on.
    pub fn store_along(&mut self, axis: usize, budget: &Budget) -> Result<&mut Tensor> {
        let slot = self.tensors.iter().position(|tensor| tensor.axis() == axis).unwrap_or(self.tensors.len());
        if slot == self.tensors.len() {
            self.tensors.push(self.primary().transposed(axis, budget)?);
        }
        Ok(&mut self.tensors[slot])
    }

    /// Adds what a round derived (along the primary axis), and returns the facts that were new.
    pub fn absorb(&mut self, derived: Tensor, round: u32, budget: &Budget) -> Result<Relation> {
        let (primary, others) = self.tensors.split_first_mut().expect("there is a primary tensor");
        let (mut fresh, mut len) = (primary.empty_like(), 0);
        derived.drain(|key, mut row| {
            if let Some(fibre) = primary.find(key) {
                row.subtract(primary.row(fibre));
            }
            if row.is_empty() {
                return;
            }
            len += row.len() as u64;
            let fibre = primary.union_row(key, &row);
            if let Some(history) = &mut self.history {
                history.resize_with(primary.fibre_count(), Vec::new);
                let added = row.compact();
                self.history_bytes += 2 * size_of::<(u32, Row)>() + added.heap_bytes();
                history[fibre].push((round, added));
            }
            fresh.push(key, row);
        });
        self.len += len;
        let mut delta = Relation { tensors: vec![fresh], len, history: None, history_bytes: 0 };
        for tensor in others {
            delta.store_along(tensor.axis(), budget)?.fibres().for_each(|(key, row)| _ = tensor.union_row(key, row));
        }
        Ok(delta)
    }

    /// The round that first derived `tuple`, if history is kept and the tuple is a fact.
    pub fn round_of(&self, tuple: &[u32]) -> Option<u32> {
        let (key, member) = self.primary().split(tuple);
        let rounds = &self.history.as_ref()?[self.primary().find(&key)?];
        rounds.iter().find(|(_, added)| added.contains(member)).map(|&(round, _)| round)
    }

    pub fn bytes(&self) -> usize {
        self.tensors.iter().map(Tensor::bytes).sum::<usize>() + self.history_bytes
    }
}
