//! The benchmark datasets in the folder that `PROOFLOG_DATA` names, against their published counts.

use std::path::PathBuf;

use prooflog_datasets::{Reader, WarningKind};

use crate::{assert_says, warnings};

fn data(name: &str) -> Option<PathBuf> {
    prooflog_tests::real_data(name).map(PathBuf::from)
}

#[test]
fn every_graph_has_its_published_size() {
    for (name, sizes) in [
        ("family", [19_845, 2_799, 5_626, 2_968, 12]),
        ("wn18rr", [86_835, 2_824, 2_924, 40_559, 11]),
        ("wn18rr_tsv", [86_835, 3_034, 3_134, 40_943, 11]),
        ("countries_s1", [1_115, 24, 24, 271, 4]),
        ("countries_s2", [1_067, 24, 24, 271, 4]),
        ("countries_s3", [983, 24, 24, 271, 4]),
        ("umls", [1_959, 1_300, 3_245, 134, 41]),
        ("nations", [1_592, 199, 201, 14, 55]),
        ("fb15k237", [272_115, 17_535, 20_466, 14_541, 237]),
        ("fb15k", [483_142, 50_000, 59_071, 14_951, 1_345]),
    ] {
        let Some(folder) = data(name) else { continue };
        let mut reader = Reader::default();
        let graph = reader.dataset(&folder).unwrap();
        let names = &graph.vocabulary;
        assert_eq!(
            [graph.train.len(), graph.valid.len(), graph.test.len(), names.entities.len(), names.relations.len()],
            sizes
        );
        match name {
            "countries_s1" | "countries_s2" => assert_says(&warnings(&reader, WarningKind::Overlap)[0], &["13 facts"]),
            "countries_s3" => assert_says(&warnings(&reader, WarningKind::Overlap)[0], &["6 facts"]),
            "umls" => assert_eq!(warnings(&reader, WarningKind::UnknownPredicate).len(), 5),
            _ => assert_eq!(reader.warnings(), [], "{name}"),
        }
        for file in folder.read_dir().unwrap().map(|entry| entry.unwrap().path()) {
            let file_name = file.file_name().unwrap().to_string_lossy();
            // Rules that repeat another under other variable names.
            let variants = match (name, &*file_name) {
                ("family", "rules_deepprooflog_2026.txt" | "rules_keras_ns_2026.txt") => 6,
                ("umls", "rules_all.txt") => 2,
                ("wn18rr", "rules_combined.txt") => 1,
                _ => 0,
            };
            if file_name.starts_with("rules") {
                let lines = std::fs::read_to_string(&file).unwrap().lines().count();
                assert_eq!(reader.rules(&file).unwrap().len(), lines - variants, "{}", file.display());
            }
        }
    }
}

#[test]
fn tables_and_edge_lists_have_their_published_rows() {
    for (name, rows) in [
        ("bible/BibleData-Person.csv", 1 + 3_009),
        ("bible/BibleData-PersonRelationship.csv", 1 + 5_450),
        ("networks/moreno_blogs.txt", 19_025),
        ("networks/dblp_cite.txt", 49_743),
        ("networks/dblp_cite_timestamps.txt", 49_759),
        ("networks/reactome.txt", 147_547),
        ("networks/subelj_cora.txt", 91_500),
        ("networks/ego_twitter.txt", 33_101),
    ] {
        let Some(file) = data(name) else { continue };
        assert_eq!(Reader::default().table(file).unwrap().rows().map(Result::unwrap).count(), rows, "{name}");
    }
}
