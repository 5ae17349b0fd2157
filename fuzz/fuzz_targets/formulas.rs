//! Any text as a Markov logic model: reading and grounding it ends.
#![no_main]

libfuzzer_sys::fuzz_target!(|text: &str| {
    let _ = text.parse::<prooflog_tensor::mln::KnowledgeBase>();
});
