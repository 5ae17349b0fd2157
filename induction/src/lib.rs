//! Where rules come from: mining, abduction and templates.

pub mod abduction;
pub mod mining;
#[cfg(feature = "libtorch")]
pub mod templates;
