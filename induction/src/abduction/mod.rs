//! Abduction of whole relations by linear algebra, after Sato, Inoue and Sakama, "Abducing Relations in Continuous
//! Spaces" (IJCAI 2018).
//!
//! - [`Ridge`] finds the missing link of `r3(X,Z) :- r1(X,Y), r2(Y,Z)`, given `r1` and `r3`.
//! - [`linear_base`] and [`smallest_base`] find a relation whose transitive closure is a given one.
//! - [`discover`] tries many pairs of relations, and names each link after the nearest known relation.
//!
//! The paper works on dense n x n matrices. Here dense algebra runs only on the occupied rows and columns of one
//! connected component at a time, and a pair that lies in no component is never abduced. [`smallest_base`] is not in
//! the paper.
//!
//! ```
//! use prooflog_induction::abduction::{Ridge, Settings};
//! use prooflog_tensor::datalog::Matrix;
//!
//! // People 0 to 2 live in cities 10 and 11, and are citizens of countries 20 and 21.
//! let lives_in: Matrix = [(0, 10), (1, 10), (2, 11)].into_iter().collect();
//! let citizen_of: Matrix = [(0, 20), (1, 20), (2, 21)].into_iter().collect();
//! let link = Ridge::new(&lives_in, &Settings::default())?.abduce(&citizen_of)?;
//! assert_eq!(link.relation.pairs().collect::<Vec<_>>(), [(10, 20), (11, 21)]);
//! assert_eq!(link.agreement.f_measure(), 1.0);
//! # Ok::<(), prooflog_induction::abduction::Error>(())
//! ```

mod agreement;
mod closure;
mod components;
mod discover;
mod error;
mod linear_base;
mod ridge;
mod settings;
mod threshold;

pub use agreement::Agreement;
pub use closure::{smallest_base, transitive_closure};
pub use discover::{Discovery, Nearest, Search, discover};
pub use error::Error;
pub use linear_base::linear_base;
pub use ridge::{Link, Ridge};
pub use settings::Settings;
