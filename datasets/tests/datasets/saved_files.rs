//! One small graph, saved in every way that people save files.

use prooflog_datasets::{Error, ReadOptions, Reader, Result, Text, Vocabulary, WarningKind, did_you_mean};

use crate::{assert_says, folder, gzip, warnings};

const GRAPH: [[&str; 3]; 4] =
    [["zoë", "knows", "007"], ["7", "knows", "nan"], ["NA", "likes", "null"], ["7", "likes", "zoë"]];

fn joined(delimiter: &str) -> String {
    GRAPH.map(|row| row.join(delimiter) + "\n").concat()
}

fn each(line: impl Fn([&str; 3]) -> String) -> String {
    GRAPH.map(|row| line(row) + "\n").concat()
}

fn read_by(reader: &mut Reader, bytes: impl Into<Vec<u8>>) -> Result<Vec<[String; 3]>> {
    let mut vocabulary = Vocabulary::default();
    let text = reader.decode("graph.txt", bytes.into())?;
    let triples = reader.parse_triples(text, &mut vocabulary)?;
    Ok(triples.into_iter().map(|triple| vocabulary.names(triple).map(String::from)).collect())
}

fn read(bytes: impl Into<Vec<u8>>) -> Result<Vec<[String; 3]>> {
    read_by(&mut Reader::default(), bytes)
}

fn layouts() -> Vec<String> {
    let mut layouts = ["\t", ",", ";", " ", "   ", ", ", " | "].map(joined).to_vec();
    layouts.extend([
        each(|[h, r, t]| format!("{r}({h},{t}).")),
        each(|[h, r, t]| format!("  {r}( '{h}', \"{t}\" ) % a note")),
        each(|[h, r, t]| format!("<{h}> <{r}> <{t}> .")),
        format!("# people\n@prefix e: <http://e/> .\n{}", each(|[h, r, t]| format!("<{h}> <{r}> '{t}' ."))),
        each(|[h, r, t]| format!("\"{h}\",\"{r}\",\"{t}\"")),
        each(|[h, r, t]| format!("\"{h}\" \"{r}\" \"{t}\"")),
        each(|[h, r, t]| format!("{h};{r};{t};;")) + ";;;;\n",
        each(|[h, r, t]| format!("{h},{r},{t}\t")),
        format!("head\trelation\ttail\n{}", joined("\t")),
        format!("s p o\n{}", joined(" ")),
        format!("Object,SUBJECT,Predicate\n{}", each(|[h, r, t]| format!("{t},{h},{r}"))),
        format!(",Source ID,Edge type,Target ID\n{}", each(|[h, r, t]| format!("1,{h},{r},{t}"))),
        format!("Who knows whom\n{}", joined(",")),
        format!("Who knows whom,,\n,,\nhead,relation,tail\n{}", joined(",")),
        format!("Who knows whom\nhead relation tail\n{}", joined(" ")),
        format!("Friends, exported in May\n\n{}", joined(",")),
        format!("sep=;\n{}", joined(";")),
        format!("% asym unweighted\n{}# the very end\n", joined(" ")),
        format!("head,relation,tail\n{}head,relation,tail\n", joined(",")),
    ]);
    layouts
}

#[test]
fn every_layout_in_every_encoding_gives_the_same_graph() {
    for layout in layouts() {
        let spacings = [
            layout.clone(),
            layout.replace('\n', "\r\n"),
            layout.replace('\n', "\r"),
            format!("\n{}\n", layout.replace('\n', "\n\n")),
            layout.replace('\n', "  \n"),
            layout.trim_end().into(),
        ];
        for text in spacings {
            let marked = format!("\u{feff}{text}");
            let little = |text: &str| text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>();
            let big = |text: &str| text.encode_utf16().flat_map(u16::to_be_bytes).collect::<Vec<_>>();
            let western: Vec<u8> = text.chars().map(|c| c as u8).collect();
            let (plain, zipped) = (text.clone().into(), gzip(&little(&marked)));
            for bytes in
                [plain, zipped, little(&marked), big(&marked), little(&text), big(&text), western, marked.into()]
            {
                assert_eq!(read(bytes).unwrap_or_else(|error| panic!("{text:?}: {error}")), GRAPH, "{text:?}");
            }
        }
    }
}

#[test]
fn awkward_names_stay_as_they_came() {
    for (file, names) in [
        ("\"Weird Al\" Yankovic\tborn in\tDowney, CA", ["\"Weird Al\" Yankovic", "born in", "Downey, CA"]),
        ("\"a,\"\"b\"\"\",r,\"two\nlines\"", ["a,\"b\"", "r", "two\nlines"]),
        ("#tag\t/film/genre\t%20", ["#tag", "/film/genre", "%20"]),
        ("<script>\tr\t北京", ["<script>", "r", "北京"]),
        ("New York,in,Texas_(state)", ["New York", "in", "Texas_(state)"]),
        ("co-occurs_with(Paris_(Texas),'s-Hertogenbosch).", ["Paris_(Texas)", "co-occurs_with", "'s-Hertogenbosch"]),
        ("_:b1 <http://x/p> \"caf\\u00e9 \\\"x\\\"\"@fr .", ["_:b1", "http://x/p", "café \"x\"@fr"]),
        ("<a> <age> \"7\"^^<http://www.w3.org/2001/XMLSchema#integer> .", ["a", "age", "7"]),
    ] {
        assert_eq!(read(file).unwrap(), [names]);
    }
    assert_eq!(read("h r t\na r b\n").unwrap(), [["h", "r", "t"], ["a", "r", "b"]]);
}

#[test]
fn an_ambiguous_file_names_the_line_and_the_option_that_then_settles_it() {
    let default = ReadOptions::default;
    for (file, option, options) in [
        (
            each(|[h, r, t]| format!("1,{h},{r},{t}")),
            "the option `columns` 2,3,4",
            ReadOptions { columns: Some("2,3,4".into()), ..default() },
        ),
        (
            format!("person,relationship,other\n{}", joined(",")),
            "the option `header` yes",
            ReadOptions { header: Some(true), ..default() },
        ),
        (
            format!("a,b,c,d\n{}", each(|[h, r, t]| format!("{t},x,{h},{r}"))),
            "the option `columns`",
            ReadOptions { columns: Some("C, d, a".into()), ..default() },
        ),
        (format!("My graph\n{}", joined(" ")), "the option `skip_lines`", ReadOptions { skip_lines: 1, ..default() }),
    ] {
        assert_says(read(file.clone()).unwrap_err(), &["graph.txt:1: ", option]);
        assert_eq!(read_by(&mut Reader::new(options), file).unwrap(), GRAPH);
    }
    assert_says(read("1,5;r;2,5").unwrap_err(), &["the option `delimiter`"]);
    let mut reader = Reader::new(ReadOptions { delimiter: Some(";".parse().unwrap()), ..default() });
    assert_eq!(read_by(&mut reader, "1,5;r;2,5").unwrap(), [["1,5", "r", "2,5"]]);
}

#[test]
fn the_chosen_columns_must_be_three_different_ones() {
    for columns in ["1,2", "1,2,2", "1,2,1", "1,2,3,3"] {
        let mut reader = Reader::new(ReadOptions { columns: Some(columns.into()), ..ReadOptions::default() });
        assert_says(read_by(&mut reader, joined(",")).unwrap_err(), &[columns, "three different columns"]);
    }
}

#[test]
fn a_code_page_is_assumed_only_for_western_text_and_with_a_warning() {
    let mut reader = Reader::default();
    assert_eq!(read_by(&mut reader, b"a,r,b\n\x80,r,caf\xe9").unwrap()[1], ["€", "r", "café"]);
    assert_says(&warnings(&reader, WarningKind::Encoding)[0], &["graph.txt:2: ", "Windows-1252"]);
    let russian = b"\xcc\xee\xf1\xea\xe2\xe0,in,ru";
    assert_says(read(russian).unwrap_err(), &["graph.txt:1: ", "the option `encoding`"]);
    let mut reader = Reader::new(ReadOptions { encoding: Some("windows-1251".into()), ..ReadOptions::default() });
    assert_eq!(read_by(&mut reader, russian).unwrap(), [["Москва", "in", "ru"]]);
    assert_says(read(b"caf\xc3\xa9,r,a\ncaf\xe9,r,b").unwrap_err(), &["graph.txt:2: ", "mixes encodings"]);
}

#[test]
fn a_broken_file_is_refused_at_its_line() {
    let zipped = gzip(joined("\t").as_bytes());
    for (file, parts) in [
        (&b"a\tr\tb\r\n\r\nc\tr\td\r\nc\tr\r\n"[..], &["graph.txt:4: ", "expected 3 fields", "found 2"][..]),
        (b"a\tr\nb\tr\tc\nc\tr\td\n", &["graph.txt:1: ", "found 2"]),
        (b"a,r,b\nc,r,d\ne,r,f,g\n", &["graph.txt:3: ", "double quotes"]),
        (b"a,r,b\nc,,d\n", &["graph.txt:2: ", "relation is empty"]),
        (b"a,r,b\nc,r,\"d\ne,r,f\n", &["graph.txt:2: ", "not closed"]),
        (b"New York\tUSA\n", &["graph.txt:1: ", "found 2 fields"]),
        (b"p(a,b).\np(b,c).\np(c,d\n", &["graph.txt:3:6: ", "expected `,` or `)`"]),
        (b"p(a,b).\np(a).\n", &["graph.txt:2:1: ", "two arguments"]),
        (b"p(a,b).\n0::p(b,c).\n", &["graph.txt:2:1: ", "label"]),
        (b"<a> <p> <b> .\n<a> <p> <c>\n", &["graph.txt:2:12: ", "expected `.`"]),
        (b"PK\x03\x04....", &["spreadsheet"]),
        (b"<!doctype html>\n<html>\n", &["a web page"]),
        (b"<?xml version=\"1.0\"?>\n<rdf:RDF>\n", &["RDF/XML", "Turtle"]),
        (b"\xff\xfea\0\n\0b", &["graph.txt:2: ", "UTF-16"]),
        (&zipped[..zipped.len() - 9], &["gzip", "cut off"]),
    ] {
        assert_says(read(file).unwrap_err(), parts);
    }
}

#[test]
fn a_file_that_unpacks_past_the_limit_is_refused() {
    let mut reader = Reader::new(ReadOptions { max_file_mb: 1, ..ReadOptions::default() });
    let error = read_by(&mut reader, gzip(&vec![b'\n'; 2 << 20])).unwrap_err();
    assert!(matches!(error, Error::Limit { .. }));
    assert_says(error, &["the option `max_file_mb`"]);
}

#[test]
fn doubts_about_the_graph_are_warnings() {
    let mut reader = Reader::default();
    assert_eq!(read_by(&mut reader, "a,r,b\nb,r,c\n\na,r,b\na,r,b\n").unwrap().len(), 2);
    assert_says(&warnings(&reader, WarningKind::Duplicates)[0], &["graph.txt:4: ", "2 duplicate facts", "r(a, b)"]);
    read_by(&mut reader, format!("Kopf,Beziehung,Ziel\n{}", joined(","))).unwrap();
    read_by(&mut reader, (0..20).map(|n| format!("e{n} e{} next\n", n + 1)).collect::<String>()).unwrap();
    let layout = warnings(&reader, WarningKind::Layout);
    assert_says(&layout[0], &["the option `header` yes"]);
    assert_says(&layout[1], &["the option `columns` 1,3,2"]);
}

#[test]
fn a_table_gives_chosen_columns_and_edge_lists() {
    let mut reader = Reader::default();
    let mut table = reader.parse_table(Text::new("people.csv", "id,Name,note\n1,ann,\n2,bob,\"x, y\"\n")).unwrap();
    assert_eq!(table.select(&["name", "3"]).unwrap(), [1, 2]);
    let rows: Vec<_> =
        table.rows().map(Result::unwrap).map(|row| format!("{} {}/{}", row.line, row.get(1), row.get(2))).collect();
    assert_eq!(rows, ["2 ann/", "3 bob/x, y"]);
    assert_says(table.select(&["nmae"]).unwrap_err(), &["people.csv:1: ", "did you mean `Name`?"]);
    assert_says(table.select(&["4"]).unwrap_err(), &["3 columns"]);

    let edges = reader.parse_table(Text::new("edges", "% sym\n1\t2\t1 99\n1 3 1 99 \n")).unwrap();
    assert_eq!(edges.rows().map(|row| row.unwrap().fields.join("-")).collect::<Vec<_>>(), ["1-2-1-99", "1-3-1-99"]);
}

#[test]
fn a_file_read_has_its_checksum_and_a_missing_one_a_suggestion() {
    let folder = folder(&[("facts.txt", "abc")]);
    let mut reader = Reader::default();
    reader.text(folder.path().join("facts.txt")).unwrap();
    // The test vector of FIPS 180.
    assert_eq!(reader.checksums()[0].sha256, "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad");
    assert_says(reader.text(folder.path().join("fatcs.txt")).unwrap_err(), &["did you mean `facts.txt`?"]);
    assert_eq!(did_you_mean("sister", ["mother", "brother"]), "");
}

#[test]
fn names_that_differ_only_at_their_end_stay_apart() {
    let names: Vec<String> = (0..20).flat_map(|length| ["\0", "a", "b"].map(|end| "x".repeat(length) + end)).collect();
    let entities = &mut Vocabulary::default().entities;
    for _ in 0..2 {
        assert!(names.iter().map(|name| entities.intern(name).index()).eq(0..names.len()));
    }
}

#[test]
fn a_header_or_a_comment_that_looks_like_data_is_no_fact() {
    assert_eq!(read("source,type,target\ncat,type,animal\n").unwrap(), [["cat", "type", "animal"]]);
    let mut reader = Reader::default();
    let rows = read_by(&mut reader, "a,r,b\n# c,r,d\n\"# e\",r,f\n").unwrap();
    assert_eq!(rows, [["a", "r", "b"], ["# e", "r", "f"]]);
    assert_says(&warnings(&reader, WarningKind::Skipped)[0], &["graph.txt:2: ", "comment"]);
    assert_eq!(read_by(&mut reader, "s,p,o\na,p,b\n").unwrap().len(), 2);
    assert_says(&warnings(&reader, WarningKind::Layout)[0], &["graph.txt:1: ", "the option `header` yes"]);
}
