//! Any text as a relation's table, JSON records, OpenKE's files, features, word vectors and labelled queries: what is
//! read has the shape promised.
#![no_main]

use std::sync::LazyLock;

use prooflog_datasets::arrays::FeatureColumns;
use prooflog_datasets::{ReadOptions, Reader, RelationFile, Text};
use prooflog_logic::{Program, ProgramBuilder};
use tempfile::{NamedTempFile, TempDir};

static FILE: LazyLock<NamedTempFile> = LazyLock::new(|| NamedTempFile::new().unwrap());
static FOLDER: LazyLock<TempDir> = LazyLock::new(|| TempDir::new().unwrap());

libfuzzer_sys::fuzz_target!(|text: &str| {
    std::fs::write(FILE.path(), text).unwrap();
    let options = ReadOptions { max_file_mb: 1, ..ReadOptions::default() };
    let columns = [&[][..], &["2", "1"], &["from", "to"]][text.len() % 3].iter().map(|&column| column.into()).collect();
    let file = RelationFile { name: "edge".into(), path: FILE.path().into(), columns };
    let _ = Reader::new(options.clone()).load_relation(&file, &mut ProgramBuilder::new());

    let records = vec![["capital.0", "capital_of", "name.common"].map(String::from)];
    if let Ok(dataset) = Reader::new(ReadOptions { records, ..options }).dataset(FILE.path()) {
        assert!(dataset.train.iter().all(|&triple| dataset.vocabulary.names(triple)[1] == "capital_of"));
    }

    if let [entities, relations, train] = text.split("\n\n").collect::<Vec<_>>()[..] {
        for (name, content) in [("entity2id.txt", entities), ("relation2id.txt", relations), ("train2id.txt", train)] {
            std::fs::write(FOLDER.path().join(name), content).unwrap();
        }
        if let Ok(dataset) = Reader::default().dataset(FOLDER.path()) {
            assert!(dataset.vocabulary.entities.iter().all(|name| !name.is_empty()));
        }
    }

    let text = Text::new("input.txt", text);
    if let Ok(features) = Reader::default().parse_features(text.clone(), &FeatureColumns::default()) {
        let rows = features.array.rows();
        assert_eq!(features.array.row_len(), features.columns.len());
        assert!(features.labels.is_none_or(|labels| labels.len() == rows));
        assert!(features.array.row_names().is_none_or(|names| names.len() == rows));
    }
    if let Ok(vectors) = Reader::default().parse_word_vectors(&text) {
        assert!(vectors.dimensions > 0 && vectors.values.len() == vectors.words.len() * vectors.dimensions);
        assert!(vectors.values.iter().all(|value| value.is_finite()));
    }
    // Loading a program reads the library too, which would be most of the time spent on other texts.
    if text.as_str().contains("p(") {
        let program = Program::from_source("p(a, 1).").unwrap();
        for labelled in Reader::default().parse_queries(&text, &program).unwrap_or_default() {
            assert!(!labelled.query.text(program.terms()).is_empty());
        }
    }
});
