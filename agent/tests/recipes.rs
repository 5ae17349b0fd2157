//! Recipes, checked with no data.

use prooflog_agent::{Recipe, validate};

#[test]
fn every_file_of_runs_is_a_built_in_recipe_with_valid_settings() {
    let files = std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/../runs")).unwrap();
    let files = files.map(|entry| entry.unwrap().file_name().into_string().unwrap());
    let mut names: Vec<_> = files.filter_map(|file| file.strip_suffix(".toml").map(String::from)).collect();
    let mut built_in: Vec<_> = Recipe::built_in().map(|(name, _)| name).collect();
    names.sort();
    built_in.sort();
    assert_eq!(names, built_in);
    for name in built_in {
        validate(&Recipe::load(name).unwrap()).unwrap_or_else(|error| panic!("{name}: {error}"));
    }
}

/// Each value of a table that is no table, by its dotted path.
fn leaves(table: &toml::Table, prefix: &str) -> Vec<(String, toml::Value)> {
    let of_entry = |(key, value): (&String, &toml::Value)| match value.as_table() {
        Some(inner) => leaves(inner, &format!("{prefix}{key}.")),
        None => vec![(format!("{prefix}{key}"), value.clone())],
    };
    table.iter().flat_map(of_entry).collect()
}

/// A new key must not take the last word of a released one, or commands that leave out the table would stop working.
#[test]
fn a_key_that_needed_no_table_in_the_first_release_still_needs_none() {
    let pinned: serde_json::Value = serde_json::from_str(include_str!("../../tests/fixtures/pinned.json")).unwrap();
    for (run, name) in [("ppo", "ppo"), ("dp", "dp"), ("kg", "kg"), ("neural-dp", "mnist-addition")] {
        let released = leaves(&pinned["runs"][run]["recipe"].as_str().unwrap().parse().unwrap(), "");
        let last_word = |path: &str| path.rsplit('.').next().unwrap().to_string();
        for (path, value) in released.iter().filter(|(path, _)| path.contains('.')) {
            if released.iter().filter(|(other, _)| last_word(other) == last_word(path)).count() == 1 {
                let mut recipe = Recipe::load(name).unwrap();
                recipe.set(&format!("{}={value}", last_word(path))).unwrap();
                validate(&recipe).unwrap_or_else(|error| panic!("{name}: {error}"));
            }
        }
    }
}

#[test]
fn a_pairing_that_makes_no_sense_is_refused_with_its_reason() {
    let plain = r#"networks.digit_net={ kind = "mlp" }"#;
    for (name, settings, reason) in [
        ("search", &["env.lookahead=true"][..], "nothing to search for"),
        ("rules-ppo", &["rule_depth=2"], "rules that the facts let fire"),
        ("dp", &["reinforce.rollouts=4"], "only to the trainer `reinforce`"),
        ("mnist-addition", &["ppo.episodes=8"], "only if training.method"),
        ("mnist-addition", &["method=ppo"], "corrupt the ratio"),
        ("mnist-addition", &["method=ppo", plain], "episodes do not give"),
    ] {
        let mut recipe = Recipe::load(name).unwrap();
        settings.iter().for_each(|setting| recipe.set(setting).unwrap());
        let error = validate(&recipe).unwrap_err().to_string();
        assert!(error.contains(reason), "{settings:?}: {error}");
    }
}
