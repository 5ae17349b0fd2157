//! Any JSON as a proof: the checker ends, and accepts only answers that Prolog proves too.
#![no_main]

use std::sync::LazyLock;

use prooflog_logic::{Budget, Program, ProofSet};

static PROGRAM: LazyLock<Program> =
    LazyLock::new(|| Program::from_source("e(a,b). e(b,c). p(X,Y) :- e(X,Z), (e(Z,Y) ; Y = Z), X \\== Y.").unwrap());

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Ok(set) = serde_json::from_slice::<ProofSet>(bytes) else { return };
    let budget = Budget { max_inferences: 2000, max_memory: 64, max_integer_bits: 4096 };
    if set.check(&PROGRAM, budget).is_ok() {
        assert!(PROGRAM.solve(&PROGRAM.query(&set.goal).unwrap(), budget).next().is_some(), "{}", set.goal);
    }
});
