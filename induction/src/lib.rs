//! Where rules come from: mining, abduction and templates.
