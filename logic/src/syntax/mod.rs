//! Prolog text to terms and back.

mod lexer;
mod operators;
mod reader;
mod writer;

pub(crate) use lexer::{is_plain_integer, is_plain_name};
pub use reader::{Reader, Sentence};
pub use writer::TermDisplay;
