//! Any text: each term that is read prints as text that reads back, and loading and running it ends.
#![no_main]

use prooflog_logic::{Budget, Program, Reader, Terms};

libfuzzer_sys::fuzz_target!(|text: &str| {
    let terms = Terms::new();
    for sentence in Reader::new(&terms, text).map_while(Result::ok) {
        let written = terms.display(sentence.term).to_string();
        let back = Reader::new(&terms, &written).single().unwrap_or_else(|error| panic!("{written}: {error}"));
        assert_eq!(back.term, sentence.term, "{written}");
    }
    // Loading reads the library too, which would be most of the time spent on texts with nothing to run.
    if text.starts_with("main")
        && let Ok(program) = Program::from_source(text)
    {
        let budget = Budget { max_inferences: 2000, max_memory: 16, max_integer_bits: 4096 };
        program.solve(&program.query("main").unwrap(), budget).take(5).for_each(drop);
    }
});
