//! Dataset folders and single files.

use std::collections::HashSet;

use prooflog_datasets::{Dataset, ReadOptions, Reader, Split, Vocabulary, WarningKind};

use crate::{assert_says, folder, warnings};

#[test]
fn a_folder_gives_splits_rules_domains_and_descriptions() {
    let folder = folder(&[
        ("Train.tsv", "a\thypernym\tb\nb\thypernym\tc\n"),
        ("dev.csv", "a,hypernym,b\n"),
        ("test.txt", "part(new,a)."),
        ("rules.txt", "r0:1:part(y,x) -> part(x,y)\nr1:1:_hypernym(x,y) -> part(x,y)"),
        ("domain2constants.txt", "top c b \n"),
        ("entity2text.txt", "b\tbee, an insect\n"),
    ]);
    let mut reader = Reader::default();
    let data = reader.dataset(folder.path()).unwrap();
    let entities = &data.vocabulary.entities;
    assert_eq!(entities.iter().collect::<Vec<_>>(), ["a", "b", "c", "new"]);
    assert_eq!((data.train_entities(), data.rules.len()), (3, 2));
    assert_eq!(Split::ALL.map(|split| data.split(split).len()), [2, 1, 1]);
    assert_eq!(data.domains[0].entities, [entities.get("c").unwrap(), entities.get("b").unwrap()]);
    assert_eq!(data.description(entities.get("b").unwrap()), Some("bee, an insect"));
    assert_says(
        &warnings(&reader, WarningKind::Overlap)[0],
        &["dev.csv: ", "1 fact with the train split", "hypernym(a, b)"],
    );
    assert_says(
        &warnings(&reader, WarningKind::UnknownPredicate)[0],
        &["rules.txt:2: ", "`_hypernym`", "mean `hypernym`?"],
    );
    assert_eq!((reader.warnings().len(), reader.checksums().len()), (2, 6));
}

#[test]
fn the_rule_file_is_chosen_by_name() {
    let amie = "?b  <p>  ?a   => ?a  <p>  ?b\t1\t1\t1\t1\t1";
    let folder = folder(&[("train.nt", "<a> <p> <b> ."), ("rules_amie.txt", amie), ("rules_other.txt", "")]);
    let read = |rules: Option<&str>| {
        let mut reader = Reader::new(ReadOptions { rules: rules.map(String::from), ..ReadOptions::default() });
        reader.dataset(folder.path()).map(|data| (data.rules, reader.take_warnings()))
    };
    assert_eq!(read(Some("rules_amie")).unwrap().0[0].to_string(), "p(X,Y) :- p(Y,X).");
    assert_eq!(read(Some("none")).unwrap(), (vec![], vec![]));
    assert_says(&read(None).unwrap().1[0], &["read no rules", "the option `rules`"]);
    assert_says(read(Some("rules_aime.txt")).unwrap_err(), &["did you mean `rules_amie.txt`?"]);
}

#[test]
fn an_unusable_folder_says_what_it_lacks() {
    let error = |files| Reader::default().dataset(folder(files).path()).unwrap_err();
    assert_says(error(&[("trian.txt", "a r b")]), &["needs a train file", "trian.txt"]);
    assert_says(error(&[("train.txt", "a r b"), ("train.csv", "a,r,c")]), &["both train.csv and train.txt"]);
    assert_says(error(&[("train.txt", "\n")]), &["no training facts"]);
}

#[test]
fn a_single_file_is_split_by_its_seed_and_keeps_every_name_in_train() {
    let lines: String = (0..200).map(|n| format!("e{} r{} e{}\n", n % 50, n % 3, n / 2)).collect();
    let folder = folder(&[("graph.txt", &lines)]);
    let read = |split_seed| {
        Reader::new(ReadOptions { split_seed, ..ReadOptions::default() })
            .dataset(folder.path().join("graph.txt"))
            .unwrap()
    };
    let data = read(1);
    assert_eq!(Split::ALL.map(|split| data.split(split).len()), [160, 20, 20]);
    assert_eq!(Split::ALL.iter().flat_map(|&split| data.split(split)).collect::<HashSet<_>>().len(), 200);
    assert_eq!(data.train.iter().flat_map(|triple| [triple.head, triple.tail]).collect::<HashSet<_>>().len(), 100);
    assert_eq!(data.test, read(1).test);
    assert_ne!(data.test, read(2).test);
}

#[test]
fn a_name_with_the_marks_of_a_rule_does_not_make_a_rule_file() {
    for name in ["?a => b", "f(x):-y", "a:-b", "r:1:f(x)->y"] {
        let (mut written, mut vocabulary) = (Vec::new(), Vocabulary::default());
        prooflog_datasets::write_facts(&mut written, [[name; 3]]).unwrap();
        let text = prooflog_datasets::Text::new("graph.txt", String::from_utf8(written).unwrap());
        let triples = Reader::default().parse_triples(text, &mut vocabulary).unwrap();
        assert_eq!(vocabulary.names(triples[0]), [name; 3]);
    }
}

#[test]
fn a_written_dataset_reads_back() {
    let names =
        ["BZh91AY", "007", "New York", "it's", "a,b", "f(x)", "[", "%", "#", "1::", "a\nb", " x", "\"", "北京", "a;b"];
    let mut vocabulary = Vocabulary::default();
    let train = names.iter().map(|name| vocabulary.triple(name, name, name)).collect();
    let (data, folder) = (Dataset::new(vocabulary, train, vec![], vec![]), folder(&[]));
    data.write(folder.path()).unwrap();
    let back = Reader::default().dataset(folder.path()).unwrap();
    assert_eq!((back.vocabulary.entities.iter().collect::<Vec<_>>(), back.train), (names.to_vec(), data.train));
}

#[test]
fn a_prolog_file_beside_a_graph_is_never_left_out_in_silence() {
    for (train, is_task) in [("a,r,b", false), ("r(a,b).", true)] {
        let (folder, mut reader) = (folder(&[("train.txt", train), ("my.pl", "s(X,Y) :- r(Y,X).")]), Reader::default());
        assert_eq!(reader.is_task(folder.path()).unwrap(), is_task);
        reader.program(&[folder.path()]).unwrap();
        assert_says(&reader.take_warnings()[0], &["rules.pl"]);
        reader.dataset(folder.path()).unwrap();
        assert_says(&reader.warnings()[0], &["my.pl: not read", "rules.pl"]);
    }
}
