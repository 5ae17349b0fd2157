//! The modules of this crate depend on each other as docs/architecture.md says.

use std::fs;
use std::path::{Path, PathBuf};

/// From the bottom up.
const LAYERS: [&str; 9] = ["device", "tensors", "loss", "inputs", "graphs", "policy", "task", "algorithm", "registry"];
const AXES: [&str; 3] = ["policy", "task", "algorithm"];

fn sources(path: PathBuf) -> Vec<PathBuf> {
    match fs::read_dir(&path) {
        Ok(entries) => entries.flat_map(|entry| sources(entry.unwrap().path())).collect(),
        Err(_) => vec![path],
    }
}

#[test]
fn no_module_uses_one_above_it_or_a_concrete_type_of_another_axis() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let height = |module: &str| LAYERS.iter().position(|layer| *layer == module);
    for file in sources(root.clone()).into_iter().filter(|file| !file.ends_with("lib.rs")) {
        let own = file.strip_prefix(&root).unwrap().iter().next().unwrap().to_str().unwrap().trim_end_matches(".rs");
        assert!(height(own).is_some(), "{own} has no place among the layers");
        for path in fs::read_to_string(&file).unwrap().split("crate::").skip(1) {
            let mut words = path.split(|letter: char| !letter.is_alphanumeric() && letter != '_');
            let (used, inner) = (words.next().unwrap(), words.nth(1).unwrap_or_default());
            assert!(height(used) <= height(own), "{} uses {used}", file.display());
            let is_concrete = !inner.is_empty()
                && ["", ".rs"].iter().any(|end| root.join(used).join(inner.to_owned() + end).exists());
            let crosses_axes = own != used && AXES.contains(&own) && AXES.contains(&used);
            assert!(!(is_concrete && crosses_axes), "{} uses {used}::{inner}", file.display());
        }
    }
}
