//! Prolog text to terms and back.

mod lexer;
mod operators;
mod reader;
mod writer;

pub(crate) use lexer::{TextKind, is_plain_integer, is_plain_name, is_symbolic};
pub(crate) use operators::SharedOperators;
pub use reader::{Reader, Sentence};
pub(crate) use writer::Style;
pub use writer::TermDisplay;
