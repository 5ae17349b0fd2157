//! Any text, through each format of rules: what is read loads, and is written as Prolog that reads back the same.
#![no_main]

use prooflog_datasets::{Reader, RuleFormat, Text, write_rules};
use prooflog_logic::ProgramBuilder;

libfuzzer_sys::fuzz_target!(|text: &str| {
    let text = Text::new("rules.txt", text);
    let _ = Reader::default().load_text(text.clone(), &mut ProgramBuilder::new());
    for rule in Reader::default().parse_rules(&text).unwrap_or_default() {
        // In Prolog this name states object identity, so no relation can have it.
        if rule.atoms().any(|atom| atom.relation == "\\==") {
            continue;
        }
        let mut written = Vec::new();
        write_rules(&mut written, std::slice::from_ref(&rule), RuleFormat::Prolog).unwrap();
        let written = Text::new("rules.pl", String::from_utf8(written).unwrap());
        let back = Reader::default().parse_rules(&written).unwrap_or_else(|error| panic!("{rule}: {error}"));
        assert_eq!((&back[0].head, &back[0].body), (&rule.head, &rule.body), "{rule}");
    }
});
