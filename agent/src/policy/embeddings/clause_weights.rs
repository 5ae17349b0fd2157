//! The part of the policy that needs no embeddings: a number for each clause and for each predicate.

use prooflog_logic::Program;
use tch::{Device, Tensor};

use super::Batch;
use crate::policy::parameters::Parameters;
use crate::tensors::{floats, indices, segment_log_sum};

/// A weight of 0 starts from here, so that its logarithm is finite.
const LEAST_WEIGHT: f64 = 1e-9;

/// Each tensor has an entry for each clause group and one more for no clause. A predicate uses the entry of
/// its first clause.
pub(super) struct Biases {
    clauses: Tensor,
    /// The score of False. If the policy is classical, that of the weight which no clause has.
    falses: Tensor,
    values: Tensor,
    classical: Option<Classical>,
}

/// Which weights a stochastic logic program learns: those marked `t(...)`, or all if none is marked.
struct Classical {
    /// The groups whose weights are learned.
    groups: Tensor,
    /// The predicate of each.
    predicates: Tensor,
    /// For each, the logarithm of what the fixed weights of its predicate leave of 1.
    room: Tensor,
    /// For every group, the logarithm of its weight if that is fixed, and otherwise 0.
    fixed: Tensor,
}

impl Biases {
    pub fn new(program: &Program, classical: bool, parameters: &mut Parameters, device: Device) -> Self {
        let count = program.group_count() + 1;
        let mut clauses = vec![0.0; count];
        let mut spare = vec![1.0; count];
        let mut room = vec![1.0; count];
        let mut fixed = vec![0.0; count];
        let has_marks = program.clauses().any(|clause| program.is_learned(clause.id()));
        let mut groups = Vec::new();
        let mut predicates = Vec::new();
        for (clause, weight) in program.clauses().filter_map(|clause| Some((clause, clause.weight()?))) {
            let predicate = program.clauses_of(clause.head().functor()).next().unwrap_or(clause).group();
            clauses[clause.group()] = weight.max(LEAST_WEIGHT).ln();
            spare[predicate] -= weight;
            if has_marks && !program.is_learned(clause.id()) {
                fixed[clause.group()] = clauses[clause.group()];
                room[predicate] -= weight;
            } else {
                groups.push(clause.group() as i64);
                predicates.push(predicate as i64);
            }
        }
        let falses = spare.into_iter().map(|spare: f64| if classical { spare.max(1e-4).ln() } else { 0.0 });
        Biases {
            clauses: parameters.dense("policy.clause_bias", floats(clauses, device)),
            falses: parameters.dense("policy.false_bias", floats(falses, device)),
            values: parameters.dense("value.bias", floats(vec![0.0; count], device)),
            classical: classical.then(|| Classical {
                room: floats(
                    predicates.iter().map(|&predicate| LEAST_WEIGHT.max(room[predicate as usize]).ln()),
                    device,
                ),
                groups: indices(groups, device),
                predicates: indices(predicates, device),
                fixed: floats(fixed, device),
            }),
        }
    }

    pub fn is_classical(&self) -> bool {
        self.classical.is_some()
    }

    /// The bias of each group. If the policy is classical, the learned weights of a predicate share a softmax
    /// with its spare weight.
    fn logs(&self) -> Tensor {
        let Some(Classical { groups, predicates, room, fixed }) = &self.classical else {
            return self.clauses.shallow_clone();
        };
        let own = self.clauses.index_select(0, groups);
        let totals = segment_log_sum(&own, predicates, self.clauses.size()[0]).logaddexp(&self.falses);
        fixed.index_copy(0, groups, &(own - totals.index_select(0, predicates) + room))
    }

    /// The weight of each group if the policy is classical, and otherwise its bias.
    pub fn of_groups(&self) -> Tensor {
        if self.is_classical() { self.logs().exp() } else { self.logs() }
    }

    /// A score for each entry of a batch. The ways of one action add up.
    pub fn scores(&self, batch: &Batch) -> Tensor {
        let ways = self.logs().index_select(0, &batch.way_groups);
        let actions =
            batch.action_of_way.as_ref().map_or(ways.shallow_clone(), |of| segment_log_sum(&ways, of, batch.actions));
        Tensor::cat(&[actions, self.falses.index_select(0, &batch.predicates)], 0)
    }

    /// Each set's share of the value network's log-odds.
    pub fn values(&self, batch: &Batch) -> Tensor {
        self.values.index_select(0, &batch.predicates)
    }
}
