//! Link prediction: a [`Ranker`] joins an embedding prior to a [`AnswerProver`], and its answers have proofs.
//!
//! [`train`] mines rules and trains a policy over them by exact DP, and a [`Predictor`] answers questions with it.
//! Any other policy becomes a ranker through
//! [`AnswerProver`] and [`Ranker::train`]. Entities and relations are the ids of the run's [`Knowledge`]. Nothing here needs
//! libtorch.
//!
//! ```
//! use prooflog_experiment::{Existing, Recipe, Training};
//!
//! let folder = tempfile::tempdir()?;
//! let couples: String = (0..20).map(|n| format!("wife(w{n}, h{n}).\nhusband(h{n}, w{n}).\n")).collect();
//! let data = folder.path().join("couples.txt");
//! std::fs::write(&data, couples + "wife(ann, bob).\n")?;
//!
//! let mut recipe = Recipe::load("kg")?;
//! recipe.set("data.valid_share=0.0")?;
//! recipe.set("data.test_share=0.0")?;
//! let out = folder.path().join("run");
//! let stop = &false.into();
//! let training = Training { data: Some(data), out, seed: 0, device: (), threads: 1, existing: Existing::Refuse, stop };
//! let ranker = prooflog_ranking::open(&prooflog_ranking::train(&recipe, &training, &mut |_| ())?)?;
//! assert_eq!(ranker.prove("husband(bob, X)", 1)?.proofs.proofs[0].answer, "husband(bob,ann)");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! # Layers
//!
//! From the bottom up. No module imports one that comes after it.
//!
//! | layer | modules |
//! | --- | --- |
//! | data | `knowledge`, `goals`, `prover`, `epochs` |
//! | models | `prior`, `rules`, `policy`, `chains` |
//! | ranking one query | `combine`, `evidence`, `protocol`, `fit`, `reranker`, `calibration`, `scoring` |
//! | a run | `settings`, `stored_prior`, `fitting`, `ranker`, `transfer` |
//! | using it | `evaluate`, `predict`, `chain_goal`, `predictor`, `report`, `trained` |
//! | training it | `rule_learning`, `tuning`, `trainer` |

mod calibration;
mod chain_goal;
mod chains;
mod combine;
mod epochs;
mod evaluate;
mod evidence;
mod fit;
mod fitting;
mod goals;
mod knowledge;
mod policy;
mod predict;
mod predictor;
mod prior;
mod protocol;
mod prover;
mod ranker;
mod report;
mod reranker;
mod rule_learning;
mod rules;
mod scoring;
mod settings;
mod stored_prior;
mod trained;
mod trainer;
mod transfer;
mod tuning;

pub use calibration::{Reliability, ReliabilityBin};
pub use chains::ChainSettings;
pub use combine::{CombineMethod, CombineSettings};
pub use evaluate::{Evaluation, RankMetrics, average_precision};
use knowledge::triple_of;
pub use knowledge::{Knowledge, edge_of};
pub use policy::{ContextSettings, PolicySettings, RuleModel};
pub use predict::{Answer, Basis, Prediction};
pub use predictor::{
    Facts, Grounds, MissingFact, PredictOptions, Predictor, Question, RankedAnswer, Ranking, RuleSummary,
};
pub use prior::{ComplexSettings, PriorModel, PriorSettings};
pub use prooflog_experiment::GRAPH_RECIPES as RECIPES;
pub use prover::{AnswerProver, ProvedAnswer, Request, TracedProofs};
pub use ranker::Ranker;
pub use reranker::RerankerSettings;
pub use scoring::Scorer;
pub use settings::{EvaluationSettings, Settings, TrainerSettings, TuningSettings};
pub use trained::{Searching, Trained};
pub use trainer::{open, train, validate, with_mined_rules};

/// The former name of [`RankMetrics`].
#[deprecated = "use `RankMetrics`"]
pub use RankMetrics as RankFigures;

/// The former name of [`AnswerProver`].
#[deprecated = "use `AnswerProver`"]
pub use AnswerProver as Prover;

/// The former name of [`ProvedAnswer`].
#[deprecated = "use `ProvedAnswer`"]
pub use ProvedAnswer as Proved;

use prooflog_env::ranking::Negatives;

/// A setting in which 0 stands for all.
fn negatives(count: usize) -> Negatives {
    if count == 0 { Negatives::All } else { Negatives::Sampled(count) }
}
