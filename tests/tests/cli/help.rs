//! The `--help` of every command.

use prooflog_tests::Scratch;

#[test]
fn every_help_has_an_example_of_its_own_command_whose_flags_exist() {
    let (scratch, mut pending, mut seen) = (Scratch::default(), vec![String::from("prooflog")], 0);
    while let Some(command) = pending.pop() {
        let help = scratch.run(&command.split(' ').skip(1).chain(["--help"]).collect::<Vec<_>>()).ok();
        let (options, examples) = help.split_once("\nExample").unwrap_or_else(|| panic!("{command} has no example"));
        let example = examples.lines().find(|line| line.trim_start().starts_with(&command));
        let example = example.unwrap_or_else(|| panic!("no example starts with `{command}`"));
        let Some((_, listed)) = options.split_once("\nCommands:\n") else {
            for flag in example.split([' ', '=']).filter(|word| word.starts_with("--")) {
                assert!(options.split_whitespace().any(|word| word == flag), "{command} has no {flag}");
            }
            seen += 1;
            continue;
        };
        let rows = listed.lines().take_while(|line| !line.is_empty()).filter(|line| !line.starts_with("   "));
        let names = rows.filter_map(|line| line.split_whitespace().next()).filter(|&name| name != "help");
        pending.extend(names.map(|name| format!("{command} {name}")));
    }
    assert!(seen >= 9, "only {seen} commands were found");
}
