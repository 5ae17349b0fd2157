//! How a command ends, and the exit code for each ending.

use std::io::{self, Write};

use prooflog_logic::{CheckError, SolveError};

/// The ending of a command that raised no error.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Exit {
    /// Code 0.
    Done,
    /// Code 1: no answer, no proof, or a proof that fails its check.
    No,
}

impl Exit {
    pub fn done_if(yes: bool) -> Self {
        if yes { Exit::Done } else { Exit::No }
    }
}

/// An error that ends the command with code 3. Its message names the setting to raise.
#[derive(Debug)]
pub struct LimitReached(pub String);

impl std::fmt::Display for LimitReached {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        out.write_str(&self.0)
    }
}

impl std::error::Error for LimitReached {}

/// An error that ends the command with code 4.
#[derive(Debug)]
pub struct LibtorchFailed(pub String);

impl std::fmt::Display for LibtorchFailed {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        out.write_str(&self.0)
    }
}

impl std::error::Error for LibtorchFailed {}

fn is_limit(cause: &(dyn std::error::Error + 'static)) -> bool {
    cause.is::<LimitReached>()
        || cause.downcast_ref().is_some_and(SolveError::is_limit)
        || cause.downcast_ref().is_some_and(prooflog_env::Error::is_limit)
        || cause.downcast_ref().is_some_and(prooflog_experiment::Error::is_limit)
        || cause.downcast_ref().is_some_and(prooflog_tensor::datalog::Error::is_limit)
        || cause.downcast_ref().is_some_and(prooflog_induction::abduction::Error::is_limit)
        || matches!(cause.downcast_ref(), Some(CheckError::Limit(_)))
        || matches!(cause.downcast_ref(), Some(prooflog_datasets::Error::Limit { .. }))
}

fn is_closed_pipe(cause: &(dyn std::error::Error + 'static)) -> bool {
    let from_json = cause.downcast_ref().and_then(serde_json::Error::io_error_kind);
    from_json.or(cause.downcast_ref().map(io::Error::kind)) == Some(io::ErrorKind::BrokenPipe)
}

/// A library's message in the words of the command line: "the option `skip_lines`" becomes `--skip-lines`.
fn with_flags(message: &str) -> String {
    let mut parts = message.split("the option `");
    let mut spelled = parts.next().unwrap_or_default().to_string();
    for part in parts {
        spelled += &match part.split_once('`') {
            Some(("format", rest)) => format!("--input-format{rest}"),
            Some((name, rest)) => format!("--{}{rest}", name.replace('_', "-")),
            None => format!("the option `{part}"),
        };
    }
    spelled
}

/// Writes a line to stderr, with options spelled as flags. Unlike `eprintln!`, it does not panic if that is closed.
pub fn note(line: impl std::fmt::Display) {
    let _ = writeln!(io::stderr(), "{}", with_flags(&line.to_string()));
}

/// As [`note`], marked as a warning.
pub fn warn(warning: impl std::fmt::Display) {
    note(format_args!("warning: {warning}"));
}

/// Prints the error, if any, and gives the exit code.
pub fn report(outcome: anyhow::Result<Exit>) -> u8 {
    match outcome {
        Ok(Exit::Done) => 0,
        Ok(Exit::No) => 1,
        // The reader, such as `head`, has all that it wants.
        Err(error) if error.chain().any(is_closed_pipe) => 0,
        Err(error) if matches!(error.downcast_ref(), Some(prooflog_experiment::Error::Interrupted)) => {
            note(error);
            130
        }
        Err(error) if error.is::<LibtorchFailed>() => {
            note(format_args!("error: {error}"));
            4
        }
        Err(error) => {
            let mut message = format!("error: {error:#}");
            // Beside Datalog's `--max-memory`, abduction's limit has a longer flag.
            if error.chain().any(|cause| cause.is::<prooflog_induction::abduction::Error>()) {
                message = message.replace("the option `max_memory`", "--max-dense-memory");
            }
            note(message);
            if error.chain().any(is_limit) { 3 } else { 2 }
        }
    }
}
