//! Any text as graph rules, as saved rules and as examples: rules that are read can be printed and applied.
#![no_main]

use prooflog_induction::templates::{Lexicon, RuleSet, Search};

libfuzzer_sys::fuzz_target!(|text: &str| {
    let words = ["cat", "lion", "eat", "fish"].map(String::from).to_vec();
    let vectors = [[1.0, 0.0, 0.0], [1.0, 0.2, 0.2], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]];
    let mut lexicon = Lexicon::new(words, 3, vectors.concat()).unwrap();
    let _ = (lexicon.examples(text), lexicon.facts(text), lexicon.goal(text));
    let Ok(rules) = RuleSet::read(text, 0.6, &mut lexicon) else { return };
    let facts = lexicon.facts("lion(a), eat(a,b), fish(b)").unwrap();
    if Search::default().apply(&rules, &facts, None, &lexicon).is_ok() {
        let saved = rules.save(&lexicon);
        let back = RuleSet::read(&saved, 0.6, &mut lexicon).unwrap_or_else(|error| panic!("{saved}: {error}"));
        assert_eq!(back.text(&lexicon), rules.text(&lexicon));
    }
});
