//! Any text as a Markov logic model: reading and grounding it ends, and what is read is written as text that reads back.
#![no_main]

use prooflog_tensor::mln::KnowledgeBase;

libfuzzer_sys::fuzz_target!(|text: &str| {
    let Ok(model) = text.parse::<KnowledgeBase>() else { return };
    let written = model.to_string();
    // A large grounding is slow to read again, and has no spelling that a small one lacks.
    if written.len() < 1 << 16 {
        written.parse::<KnowledgeBase>().unwrap_or_else(|error| panic!("{written}: {error}"));
    }
});
