//! Turtle and N-Triples.

use prooflog_datasets::{ReadOptions, Reader, Result, Text, Vocabulary, WarningKind};

use crate::{assert_says, folder, warnings};

fn read_by(reader: &mut Reader, name: &str, content: &str) -> Result<Vec<String>> {
    let mut vocabulary = Vocabulary::default();
    let triples = reader.parse_triples(Text::new(name, content), &mut vocabulary)?;
    Ok(triples.into_iter().map(|triple| vocabulary.names(triple).join(" ")).collect())
}

fn read(name: &str, content: &str) -> Result<Vec<String>> {
    read_by(&mut Reader::default(), name, content)
}

#[test]
fn turtle_gives_the_names_of_the_same_graph_in_n_triples() {
    let turtle = r#"# people
        @prefix e: <http://e/> .
        BASE <http://e/>
        e:ann a e:Person ;
            e:knows <bob>, _:b1 ;
            e:age 7 ;
            e:says "colour"@en-GB, """two
# lines""" ."#;
    let ntriples = r#"<http://e/ann> <http://www.w3.org/1999/02/22-rdf-syntax-ns#type> <http://e/Person> .
        <http://e/ann> <http://e/knows> <http://e/bob> .
        % A comment that only N-Triples may have.
        <http://e/ann> <http://e/knows> _:b1 .
        <http://e/ann> <http://e/age> "7"^^<http://www.w3.org/2001/XMLSchema#integer> .
        <http://e/ann> <http://e/says> "colour"@en-GB .
        <http://e/ann> <http://e/says> "two\n# lines" ."#;
    let expected = read("graph.nt", ntriples).unwrap();
    assert_eq!(expected[4], "http://e/ann http://e/says colour@en-GB");
    assert_eq!(read("graph.ttl", turtle).unwrap(), expected);
    assert_eq!(read("graph.txt", turtle).unwrap(), expected);
}

#[test]
fn turtle_needs_no_directive() {
    let expected = ["a r b", "b r c", "b s d"];
    assert_eq!(read("graph.txt", "<a> <r> <b> .\n<b> <r> <c> ;\n  <s> <d> .\n").unwrap(), expected);
    let mut stated = Reader::new(ReadOptions { format: Some("turtle".parse().unwrap()), ..ReadOptions::default() });
    assert_eq!(read_by(&mut stated, "graph.txt", "<a>\n<r>\n<b>. <b>\n<r> <c>; <s> <d>.").unwrap(), expected);
}

#[test]
fn nodes_with_no_label_get_the_same_names_every_time_and_stay_apart() {
    let graph = read("g.ttl", "_:g_1 <r> [ <s> <a> ], [] .").unwrap();
    assert_eq!(graph, ["_:g_2 s a", "_:g_1 r _:g_2", "_:g_1 r _:g_3"]);

    let folder = folder(&[("train.ttl", "[] <r> <a> ."), ("test.ttl", "[] <r> <a> .")]);
    let dataset = Reader::default().dataset(folder.path()).unwrap();
    assert_ne!(dataset.train[0].head, dataset.test[0].head);
}

#[test]
fn broken_turtle_is_refused_at_its_line() {
    for (file, parts) in [
        ("@prefix e: <http://e/> .\n\ne:a e:r e:b .\ne:a f:r e:b .\n", ["g.ttl:4:5: ", "f:"]),
        ("<a> <r> <b> .\n<a> <r> <c> ;\n  <s> .\n", ["g.ttl:3:7: ", "Turtle"]),
        ("<a> <r> <b> .\n<a> <r> <c>", ["g.ttl:2:", "Turtle"]),
        ("<a> <r> <b .\n<c> .\n", ["g.ttl:2: ", "no closing `>`"]),
    ] {
        assert_says(read("g.ttl", file).unwrap_err(), &parts);
    }
    let unclosed = format!("<a> <r> \"\"\"{}", "a long literal\n".repeat(200_000));
    assert_says(read("g.ttl", &unclosed).unwrap_err(), &["g.ttl:1:9: ", "end of file"]);
}

#[test]
fn a_literal_that_merges_with_an_iri_is_a_warning() {
    let merges = |files: &[&str]| {
        let mut reader = Reader::default();
        files.iter().for_each(|file| drop(read_by(&mut reader, "g.nt", file).unwrap()));
        warnings(&reader, WarningKind::Duplicates)
    };
    assert_eq!(merges(&["<a> <n> \"chat\"@en .\n<chat> <n> \"x\" .\n<b> <n> \"x\" ."]), [""; 0]);
    assert_says(&merges(&["<a> <n> <b> .\n<c> <n> \"a\" .\n<d> <n> \"a\" ."])[0], &["g.nt:2: ", "1 name, such as `a`"]);
    assert_says(&merges(&["<c> <n> 'a' .\n<d> <n> <e> .\n<e> <n> <a> ."])[0], &["g.nt:3: ", "a literal and an IRI"]);
    assert_eq!(merges(&["<a> <n> <b> .", "<c> <n> \"b\" ."]).len(), 1);
}
