//! Knowledge-graph completion: a [`Ranker`] joins an embedding prior to a [`Prover`], and its answers have proofs.
//!
//! [`train`] mines rules and trains a policy over them by exact DP. Any other policy becomes a ranker through
//! [`Prover`] and [`Ranker::train`]. Entities and relations are the ids of the run's [`Knowledge`].

mod chain_goal;
mod combine;
mod evaluate;
mod findings;
mod fit;
mod goals;
mod knowledge;
mod policy;
mod predict;
pub(crate) mod prior;
mod prover;
mod ranker;
mod rules;
mod survey;
mod trainer;
mod trials;

pub use combine::{CombineMethod, CombineSettings};
pub use evaluate::{Evaluation, EvaluationSettings, RankFigures, Scorer, average_precision};
use knowledge::triple_of;
pub use knowledge::{Knowledge, edge_of};
pub use policy::PolicySettings;
pub use predict::{Answer, Basis, Prediction};
pub use prior::{PriorModel, PriorSettings};
pub use prover::{Proved, Prover, Request};
pub use ranker::Ranker;
pub use trainer::{Settings, open, train};

use prooflog_env::ranking::Negatives;

/// The name and text of each built-in recipe whose trainer is `kg`.
pub const RECIPES: &[(&str, &str)] = &[
    ("kg", include_str!("../../../runs/kg.toml")),
    ("family", include_str!("../../../runs/family.toml")),
    ("wn18rr", include_str!("../../../runs/wn18rr.toml")),
    ("fb15k237", include_str!("../../../runs/fb15k237.toml")),
    ("countries", include_str!("../../../runs/countries.toml")),
    ("world-countries", include_str!("../../../runs/world-countries.toml")),
    ("fb15k237-superposition", include_str!("../../../runs/fb15k237-superposition.toml")),
    ("fb15k237-two-hop", include_str!("../../../runs/fb15k237-two-hop.toml")),
];

/// A setting in which 0 stands for all.
fn negatives(count: usize) -> Negatives {
    if count == 0 { Negatives::All } else { Negatives::Sampled(count) }
}
