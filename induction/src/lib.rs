//! Where rules come from: mining, abduction and templates.

pub mod abduction;
pub mod mining;
pub mod templates;
