//! The recipes of `runs/`, which are compiled in. They are only text here; a trainer gives them their meaning.

macro_rules! recipes {
    ($($name:literal),* $(,)?) => {
        &[$(($name, include_str!(concat!("../../runs/", $name, ".toml")))),*]
    };
}

/// The name and text of each built-in recipe whose trainer needs libtorch.
pub(crate) const POLICY_RECIPES: &[(&str, &str)] = recipes![
    "demo",
    "search",
    "theorems",
    "theorems-ppo",
    "ppo",
    "reachability",
    "family-ppo",
    "wn18rr-ppo",
    "rules-ppo",
    "dp",
    "reinforce",
    "slp",
    "mnist-addition",
    "mnist-addition-pg",
    "mnist-addition-lenet",
];

/// The name and text of each built-in recipe whose trainer is `kg`.
pub const GRAPH_RECIPES: &[(&str, &str)] = recipes![
    "kg",
    "family",
    "wn18rr",
    "fb15k237",
    "countries",
    "world-countries",
    "fb15k237-superposition",
    "fb15k237-two-hop",
];
