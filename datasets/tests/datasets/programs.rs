//! Files as programs, and labelled queries.

use prooflog_datasets::{ReadOptions, Reader, RelationFile, WarningKind};
use prooflog_logic::ProgramBuilder;

use crate::{answers, assert_says, folder, warnings};

#[test]
fn any_mix_of_files_is_one_program() {
    let files = [
        ("rules.txt", "r0:23.5:parent(x,z), parent(z,y) -> grand(x,y)\nr1:1:_parent(x,y) -> grand(x,y)"),
        ("a.csv", "007,parent,7\n"),
        ("b.txt", "parent(7,New York).\nage(7,41,years).\n"),
        ("c.pl", "old(X) :- age(X, A, _), A > 40.\n"),
        ("d.txt", "path([a,b]).\npath(f(c)).\n"),
    ];
    let folder = folder(&files);
    let mut reader = Reader::default();
    let program = reader.program(&files.map(|(name, _)| folder.path().join(name))).unwrap();
    assert_eq!(answers(&program, "grand(007, Y)"), ["grand('007','New York')"]);
    assert_eq!(answers(&program, "old(X), integer(X)"), ["old(7),integer(7)"]);
    assert_eq!(answers(&program, "path([_|T])"), ["path([a,b])"]);
    assert!(program.clauses().all(|clause| clause.weight().is_none()));
    let unknown = warnings(&reader, WarningKind::UnknownPredicate).concat();
    assert_says(unknown, &["rules.txt:2: ", "`_parent`; did you mean `parent`?"]);
}

#[test]
fn a_dataset_and_its_folder_give_the_same_clauses_and_only_train_is_provable() {
    let rules = "2\t1\t0.5\tsibling(X,Y) <= child(X,A), child(Y,A)";
    let folder =
        folder(&[("train.txt", "a child p\nb child p\n"), ("test.txt", "c child p\nc likes a"), ("rules.txt", rules)]);
    let data = Reader::default().dataset(folder.path()).unwrap();
    let (program, symbols) = data.program().unwrap();
    assert_eq!(answers(&program, "sibling(X, Y)"), ["sibling(a,b)", "sibling(b,a)"]);
    assert_eq!(answers(&program, "likes(X, Y)"), [""; 0]);
    let (functor, [head, _]) = symbols.atom(data.test[1]);
    assert_eq!(
        (symbols.relation(functor), symbols.entity(head)),
        (Some(data.test[1].relation), Some(data.test[1].head))
    );
    assert_eq!(program.terms().spelling(head), "c");

    let loaded = Reader::default().program(&[folder.path()]).unwrap();
    let [from_data, from_folder] = [&program, &loaded]
        .map(|p| p.clauses().map(|clause| format!("{clause} {:?}", clause.place())).collect::<Vec<_>>());
    assert_eq!(from_data, from_folder);
}

#[test]
fn a_folders_prolog_rules_keep_their_clause_weights_and_may_go_beyond_graphs() {
    let program =
        |rules| Reader::default().program(&[folder(&[("train.txt", "1 p 2"), ("rules.pl", rules)]).path()]).unwrap();
    assert_eq!(program("0.3 :: p(X,Y) :- q(Y,X).").clauses().last().unwrap().weight(), Some(0.3));
    assert_eq!(answers(&program("up(X) :- p(X,Y), X < Y."), "up(X)"), ["up(1)"]);
}

#[test]
fn labelled_queries_stand_beside_a_program() {
    let folder = folder(&[
        ("even.pl", "even(0). even(s(s(N))) :- even(N)."),
        ("train.txt", "1 :: even(0).\n0 :: even(s(0)).\neven(X), X = 0.\n"),
        ("test.pl", "0::even(s(0))."),
    ]);
    let mut reader = Reader::default();
    assert!(reader.is_task(folder.path()).unwrap());
    let task = reader.task(folder.path()).unwrap();
    let terms = task.program.terms();
    let shown = task.train.iter().map(|query| format!("{} {}", query.label, query.query.text(terms)));
    assert_eq!(shown.collect::<Vec<_>>(), ["true even(0)", "false even(s(0))", "true even(X),X=0"]);
    assert_eq!((task.valid.len(), task.test.len(), task.program.clauses().len()), (0, 1, 2));
    assert_says(&warnings(&reader, WarningKind::Overlap)[0], &["test.pl: ", "even(s(0))"]);
    assert_eq!(reader.program(&[folder.path()]).unwrap().clauses().len(), 2);
}

#[test]
fn a_bad_query_is_refused_at_its_line() {
    for (query, part) in
        [("0.5 :: even(0).", "1 or 0"), ("1 :: evne(0).", "did you mean `even/1`?"), ("1 :: 7.", "no goal")]
    {
        let folder = folder(&[("program.pl", "even(0)."), ("train.txt", &format!("even(0).\n{query}"))]);
        assert_says(Reader::default().task(folder.path()).err().unwrap(), &["train.txt:2:1: ", part]);
    }
}

#[test]
fn a_file_between_facts_and_prolog_names_the_flag_that_settles_it() {
    let late_rule = (0..300).map(|n| format!("e({n},a).\n")).collect::<String>() + "p(X) :- e(X,a).";
    let folder = folder(&[("bands.txt", "in(Phil,uk).\nplays(Phil,genesis(band)).\n"), ("late.txt", &late_rule)]);
    let mut reader = Reader::default();
    reader.program(&[folder.path().join("bands.txt")]).unwrap();
    assert_says(&warnings(&reader, WarningKind::Layout)[0], &["bands.txt:2: ", "the option `format` facts"]);
    let refusal = reader.program(&[folder.path().join("late.txt")]).err().unwrap();
    assert_says(refusal, &["late.txt:301:", "the option `format` prolog"]);

    for (file, format, goal, answer) in
        [("bands.txt", "facts", "in(X, uk)", "in('Phil',uk)"), ("late.txt", "prolog", "p(299)", "p(299)")]
    {
        let mut reader = Reader::new(ReadOptions { format: format.parse().ok(), ..ReadOptions::default() });
        assert_eq!(answers(&reader.program(&[folder.path().join(file)]).unwrap(), goal), [answer]);
        assert_eq!(reader.warnings(), []);
    }
}

#[test]
fn a_repeated_fact_of_any_arity_is_dropped_with_a_warning() {
    let folder = folder(&[("facts.txt", "p(a).\nq(a).\np(a).\nt(a,b,c).\nt(a,b,c).\n"), ("edges", "1 2\n1 3\n1 2\n")]);
    let (mut reader, mut builder) = (Reader::default(), ProgramBuilder::new());
    for (name, columns) in [("edge", vec![]), ("source", vec!["1".to_string()])] {
        let file = RelationFile { name: name.into(), path: folder.path().join("edges"), columns };
        reader.load_relation(&file, &mut builder).unwrap();
    }
    reader.load(&[folder.path().join("facts.txt")], &mut builder).unwrap();
    let program = builder.finish();
    let counts = ["edge(X, Y)", "source(X)", "p(X)", "q(X)", "t(X, Y, Z)"].map(|goal| answers(&program, goal).len());
    assert_eq!(counts, [2, 1, 1, 1, 1]);
    let said = warnings(&reader, WarningKind::Duplicates);
    assert_eq!(said.len(), 2);
    assert_says(&said[0], &["edges: ", "1 duplicate fact,", "edge(1,2)"]);
    assert_says(&said[1], &["facts.txt: ", "2 duplicate facts", "p(a)"]);
}
