//! Any text as a TPTP problem: its clauses read back the same, and a proof that a short search finds passes its check.
#![no_main]

use prooflog_env::{BestFirst, Uniform};
use prooflog_theorems::{Compiled, Problem};

libfuzzer_sys::fuzz_target!(|text: &str| {
    let Ok(problem) = Problem::parse("fuzz.p", text) else { return };
    // The axiom of reflexivity always holds, so it would be dropped when read.
    for clause in problem.clause_texts().take(20).filter(|clause| clause != "X = X") {
        let again = Problem::parse("clause.p", &format!("cnf(c, axiom, {clause}).")).unwrap();
        assert_eq!(again.clause_texts().next(), Some(clause));
    }
    problem.compile().prove(&mut Uniform, Compiled::settings(), &BestFirst::within(20)).unwrap();
});
