//! Tables of features.

use prooflog_datasets::arrays::{FeatureColumns, Features};
use prooflog_datasets::{ReadOptions, Reader, Result, WarningKind};

use crate::{assert_says, folder, gzip, rows, warnings};

const FLOWERS: &str = "name,length,width,label\nrose 1,5.1,-0.25,rose\n007,1e3,2,iris\n";

fn read_by(reader: &mut Reader, bytes: impl Into<Vec<u8>>, columns: &FeatureColumns) -> Result<Features> {
    let text = reader.decode("flowers.csv", bytes.into())?;
    reader.parse_features(text, columns)
}

fn read(bytes: impl Into<Vec<u8>>) -> Result<Features> {
    read_by(&mut Reader::default(), bytes, &FeatureColumns::default())
}

fn choose(features: &[&str], label: Option<&str>, name: Option<&str>) -> FeatureColumns {
    let mut columns = FeatureColumns::default();
    columns.features = features.iter().map(|&feature| feature.into()).collect();
    columns.label = label.map(Into::into);
    columns.name = name.map(Into::into);
    columns
}

#[test]
fn a_table_gives_features_labels_and_names_however_it_is_saved() {
    let flowers = read(FLOWERS).unwrap();
    assert_eq!(rows(&flowers.array), [[5.1, -0.25], [1000.0, 2.0]]);
    assert_eq!(flowers.columns, ["length", "width"]);
    assert_eq!(flowers.labels.as_deref().unwrap(), ["rose", "iris"]);
    assert_eq!([flowers.array.row_named("007"), flowers.array.row_named("7")], [Some(1), None]);

    let german = FLOWERS.replace(',', ";").replace('.', ",").replace('\n', "\r\n");
    let utf16: Vec<u8> = format!("\u{feff}{german}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    let indexed: String = ["", "0", "1"].iter().zip(FLOWERS.lines()).map(|(n, row)| format!("{n},{row}\n")).collect();
    let titled = format!("Flowers of May\n\n{FLOWERS}");
    for saved in
        [utf16, gzip(FLOWERS.replace(',', "\t").replace('-', "\u{2212}").as_bytes()), indexed.into(), titled.into()]
    {
        assert_eq!(read(saved).unwrap(), flowers);
    }
    let folder = folder(&[("flowers.csv", FLOWERS)]);
    assert_eq!(Reader::default().array(folder.path().join("flowers.csv"), None).unwrap(), flowers.array);
}

#[test]
fn columns_are_chosen_by_name_or_number() {
    let table = "Kind,a,note,b,key\nx,1,red,TRUE,k1\ny,3,blue,false,k2\n";
    let chosen = read_by(&mut Reader::default(), table, &choose(&["B", "2"], Some("kind"), Some("key"))).unwrap();
    assert_eq!(rows(&chosen.array), [[1.0, 1.0], [0.0, 3.0]]);
    assert_eq!(chosen.labels.unwrap(), ["x", "y"]);
    assert!(chosen.array.row_names().unwrap().eq(["k1", "k2"]));

    let header = |header| Reader::new(ReadOptions { header: Some(header), ..ReadOptions::default() });
    let numbered = read_by(&mut header(true), "0,1\n5,6\n", &choose(&["1", "0"], None, None)).unwrap();
    assert_eq!(rows(&numbered.array), [[6.0, 5.0]]);
    let bare = read_by(&mut header(false), "0,1,x\n5,6,y\n", &choose(&[], Some("3"), None)).unwrap();
    assert_eq!(rows(&bare.array), [[0.0, 1.0], [5.0, 6.0]]);
}

#[test]
fn a_bad_table_is_refused_with_its_line_and_column() {
    for (table, parts) in [
        ("a,b\n1,2\n3,\n", &["flowers.csv:3: ", "`b`", "missing"][..]),
        ("a,b\nNaN,2\n", &["flowers.csv:2: ", "`a`", "missing"]),
        ("a,kind\n1,rose\n", &["flowers.csv:2: ", "`kind` holds `rose`", "`label`"]),
        ("a,b\n1,1e40\n", &["flowers.csv:2: ", "too large"]),
        ("a,b\n1,2\n\"1,234\",5\n", &["flowers.csv:3: ", "thousands"]),
        ("a;b\n1.234;2,5\n", &["flowers.csv:2: ", "other numbers have a point"]),
        ("a,label\n1,x\n2,\n", &["flowers.csv:3: ", "`label` is empty"]),
        ("1,2,x\n3,4,y\n", &["flowers.csv:1: ", "the option `header`"]),
        ("a,b\n", &["no rows"]),
        ("", &["no rows"]),
        ("name,label\na,b\n", &["no column of features"]),
    ] {
        assert_says(read(table).unwrap_err(), parts);
    }
    for (columns, part) in [
        (choose(&["lenght"], None, None), "did you mean `length`?"),
        (choose(&["width"], Some("width"), None), "`width` is chosen twice"),
    ] {
        assert_says(read_by(&mut Reader::default(), FLOWERS, &columns).unwrap_err(), &[part]);
    }
}

#[test]
fn repeated_names_are_an_error_only_in_a_column_that_was_chosen() {
    let table = "name,a\nann,1\nann,2\n";
    let mut reader = Reader::default();
    assert_says(read_by(&mut reader, table, &choose(&[], None, Some("name"))).unwrap_err(), &[":3: ", "`ann`"]);
    assert!(read_by(&mut reader, table, &FeatureColumns::default()).unwrap().array.row_names().is_none());
    assert_says(&warnings(&reader, WarningKind::Skipped)[0], &[":3: ", "left out the names"]);
}
