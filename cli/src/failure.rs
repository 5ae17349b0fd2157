//! libtorch's failures, such as a full GPU, as one message.
//!
//! Most of tch's operations panic with libtorch's message and its C++ frames. A few return that as an error.

use std::panic::{self, AssertUnwindSafe};
use std::sync::{Once, OnceLock};

use anyhow::Result;
use prooflog_experiment::Error;

use crate::exit::LibtorchFailed;

/// How tch's panics begin: it unwraps a `TchError::Torch`.
const UNWRAPPED: &str = "called `Result::unwrap()` on an `Err` value: Torch(\"";
/// A user's module that fails is bad input, unless libtorch's message has one of these.
const OF_THE_DEVICE: [&str; 3] = ["CUDA out of memory", "CUDA error", "DefaultCPUAllocator"];

/// The first failure, on whichever thread. Any later panic follows from it.
static FIRST: OnceLock<String> = OnceLock::new();

/// Does the work, and makes a [`LibtorchFailed`] of a failure of libtorch, with `advice` after the cause.
pub fn caught<T>(advice: &str, work: impl FnOnce() -> Result<T>) -> Result<T> {
    static HOOK: Once = Once::new();
    HOOK.call_once(|| {
        let usual = panic::take_hook();
        panic::set_hook(Box::new(move |panic| match panic.payload_as_str().and_then(cause_of_panic) {
            Some(cause) => drop(FIRST.set(cause)),
            None if FIRST.get().is_none() => usual(panic),
            None => {}
        }));
    });
    let cause = match (panic::catch_unwind(AssertUnwindSafe(work)), FIRST.get()) {
        (Err(_), Some(cause)) => format!("libtorch: {cause}"),
        (Err(other), None) => panic::resume_unwind(other),
        (Ok(Err(error)), _) if error.chain().any(is_failure) => format!("{error:#}"),
        (Ok(outcome), _) => return outcome,
    };
    Err(LibtorchFailed(format!("{}. {advice}", cause.trim_end_matches('.'))).into())
}

/// The first line of libtorch's message, which the panic holds in Rust's quotes.
fn cause_of_panic(message: &str) -> Option<String> {
    let quoted = message.strip_prefix(UNWRAPPED)?.trim_end_matches("\")");
    Some(quoted.split("\\n").next()?.replace("\\\"", "\""))
}

fn is_failure(cause: &(dyn std::error::Error + 'static)) -> bool {
    match (cause.downcast_ref(), cause.downcast_ref()) {
        (Some(Error::Torch(_)), _) => true,
        (Some(Error::Env(prooflog_env::Error::Policy(inner))), _) | (_, Some(prooflog_env::Error::Policy(inner))) => {
            is_failure(&**inner)
        }
        (Some(Error::Invalid(message)), _) => OF_THE_DEVICE.iter().any(|words| message.contains(words)),
        _ => false,
    }
}
