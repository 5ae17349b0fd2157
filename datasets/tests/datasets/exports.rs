//! Graphs as OpenKE and Neo4j write them, and files that look like one format and are another.

use prooflog_datasets::{Dataset, Format, ReadOptions, Reader, Result, Split, WarningKind};

use crate::{answers, assert_says, folder, warnings};

const ENTITIES: (&str, &str) = ("entity2id.txt", "3\nNew York\t2\n007\t0\nWashington, D.C.\t1\n");
const RELATIONS: (&str, &str) = ("relation2id.txt", "2\nnear 1\nin 0\n");
const TRAIN: (&str, &str) = ("train2id.txt", "2\n0 2 0\n2 1 1\n");

fn shown(dataset: &Dataset, split: Split) -> Vec<String> {
    dataset.split(split).iter().map(|&triple| dataset.vocabulary.show(triple)).collect()
}

fn stating(format: Format) -> Reader {
    Reader::new(ReadOptions { format: Some(format), ..ReadOptions::default() })
}

/// The answers to a goal on these files.
fn ask(reader: &mut Reader, files: &[(&str, &str)], goal: &str) -> Result<Vec<String>> {
    let folder = folder(files);
    let paths: Vec<_> = files.iter().map(|(name, _)| folder.path().join(name)).collect();
    Ok(answers(&reader.program(&paths)?, goal))
}

#[test]
fn an_openke_folder_has_its_names_and_the_relation_last() {
    let folder = folder(&[ENTITIES, RELATIONS, TRAIN, ("test2id.txt", "1\n0\t1\t0\n"), ("type_constrain.txt", "0")]);
    let mut reader = Reader::default();
    let dataset = reader.dataset(folder.path()).unwrap();
    assert_eq!(shown(&dataset, Split::Train), ["in(007, New York)", "near(New York, Washington, D.C.)"]);
    assert_eq!(shown(&dataset, Split::Test), ["in(007, Washington, D.C.)"]);
    for path in [folder.path().into(), folder.path().join(TRAIN.0)] {
        assert_eq!(answers(&reader.program(&[path]).unwrap(), "in(X, Y)").len(), 1);
    }
    assert_eq!(reader.warnings(), []);
    assert_eq!(reader.checksums().len(), 4);
}

#[test]
fn splits_of_names_come_before_those_of_ids() {
    let folder = folder(&[ENTITIES, RELATIONS, TRAIN, ("train.txt", "a\tr\tb"), ("test2id.txt", "1\n0 1 0")]);
    let dataset = Reader::default().dataset(folder.path()).unwrap();
    assert_eq!([shown(&dataset, Split::Train), shown(&dataset, Split::Test)].concat(), ["r(a, b)"]);
}

#[test]
fn an_openke_folder_that_does_not_add_up_says_where() {
    for (file, parts) in [
        (("train2id.txt", "1\n0 1 2\n"), ["train2id.txt:2: ", "relation2id.txt has no id 2"]),
        (("train2id.txt", "1\n0 1\n"), ["train2id.txt:2: ", "head, tail and relation"]),
        (("entity2id.txt", "2\na\t0\nb\t0\n"), ["entity2id.txt:3: ", "both `a` and `b`"]),
        (("entity2id.txt", "2\na\t0\na\t1\n"), ["entity2id.txt:3: ", "two ids"]),
        (("relation2id.txt", "1\n0\tin\n"), ["relation2id.txt:2: ", "a name and then its id"]),
    ] {
        let folder = folder(&[ENTITIES, RELATIONS, TRAIN, file]);
        assert_says(Reader::default().dataset(folder.path()).unwrap_err(), &parts);
    }

    let mut reader = Reader::default();
    let dataset = reader.dataset(folder(&[RELATIONS, ("train2id.txt", "5\n0 2 1\n")]).path()).unwrap();
    assert_eq!(shown(&dataset, Split::Train), ["near(0, 2)"]);
    assert_says(warnings(&reader, WarningKind::Layout).concat(), &["no entity2id.txt", "read 1 row", "there are 5"]);
}

#[test]
fn neo4j_gives_its_relationships_whatever_its_properties_are_called() {
    let export = "\"_id\",\"_labels\",\"source\",\"type\",\"_start\",\"_end\",\"_type\",\"to\"\n\
        \"0\",\":P\",\"a\",\"x\",,,,\n\"1\",\":P\",\"b\",\"\",,,,\n,,,,\"0\",\"1\",\"KNOWS\",\"2020\"\n";
    let mut reader = Reader::default();
    assert_eq!(ask(&mut reader, &[("export.csv", export)], "'KNOWS'(X,Y)").unwrap(), ["'KNOWS'(0,1)"]);
    assert_says(warnings(&reader, WarningKind::Skipped).concat(), &["passed over 2 nodes"]);

    let mut reversed = Reader::new(ReadOptions { columns: Some("_end,_type,_start".into()), ..ReadOptions::default() });
    assert_eq!(ask(&mut reversed, &[("export.csv", export)], "'KNOWS'(X,Y)").unwrap(), ["'KNOWS'(1,0)"]);

    let import = ":START_ID(Actor),role,film:END_ID(Film),:TYPE\nann,lead,up,acted_in\n";
    assert_eq!(ask(&mut reader, &[("roles.csv", import)], "acted_in(X,Y)").unwrap(), ["acted_in(ann,up)"]);

    let broken = format!("{export},,,,\"0\",,\"KNOWS\",\n");
    assert_says(ask(&mut reader, &[("export.csv", &broken)], "true").unwrap_err(), &[":5: ", "tail is empty"]);
}

#[test]
fn one_name_that_looks_like_a_rule_does_not_decide_the_format() {
    for name in ["Does p => q hold?", "?a r ?b => ?a s ?b", "h(X) <= b(X)", "r:1:b(x) -> h(x)", "0.5::p(x)", "p:-q."] {
        for delimiter in ["\t", ",", ";"] {
            let file = format!("{name}|r|a\nb|r|c\nc|r|{name}\nd|r|e\ne|r|f\n").replace('|', delimiter);
            let found = ask(&mut Reader::default(), &[("graph.txt", &file)], "r(X,Y)");
            assert_eq!(found.unwrap_or_else(|error| panic!("{file}{error}")).len(), 5, "{file}");
        }
    }
    assert_eq!(ask(&mut Reader::default(), &[("g.txt", "Does p => q hold?\tr\ta")], "r(X,a)").unwrap().len(), 1);
}

#[test]
fn a_stated_format_wins_over_every_line() {
    let graph = ("graph.txt", "?a r ?b => ?a s ?b\tkind\trule\n");
    let rules = ("rules.txt", "r0:1:kind(x,y) -> of(y,x)\n");
    assert_eq!(ask(&mut stating(Format::Triples), &[graph, rules], "of(rule, X)").unwrap().len(), 1);
}

#[test]
fn the_rules_of_a_dataset_are_read_as_rules_and_its_facts_as_facts() {
    let log = "Using the default schema relations\nStarting the mining phase\n?b  r  ?a   => ?a  r  ?b\t1\t1\nDone";
    let folder = folder(&[("train.txt", "a\tr\tb\n"), ("mined.txt", log)]);
    for format in [None, Some(Format::Triples), Some(Format::Amie)] {
        let options = ReadOptions { format, rules: Some("mined.txt".into()), ..ReadOptions::default() };
        let dataset = Reader::new(options).dataset(folder.path()).unwrap();
        assert_eq!(dataset.rules[0].to_string(), "r(X,Y) :- r(Y,X).");
    }
}
