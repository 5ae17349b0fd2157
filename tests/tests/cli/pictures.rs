//! The digit images in the proofs of an addition run, each decoded and traced back to its row.

use std::io::Cursor;

use base64::prelude::{BASE64_STANDARD, Engine};
use prooflog_tests::Scratch;

/// Not square, so that swapped axes show.
const HEIGHT: u8 = 6;
const WIDTH: u8 = 8;
const TRAIN_ROWS: u8 = 24;
const TEST_ROWS: u8 = 8;

const GOAL: &str = "addition([test(5),train(5)], [test(0),test(7)], [3,4])";
const IN_GOAL: [&str; 4] = ["test(5)", "train(5)", "test(0)", "test(7)"];
/// The program reads the two numbers place by place.
const AS_READ: [&str; 4] = ["test(5)", "test(0)", "train(5)", "test(7)"];

/// An untrained run on sums of two digits. Each image has one white pixel, in a place that no other image has it.
fn untrained() -> Scratch {
    let scratch = Scratch::default();
    for (prefix, first, rows) in [("train", 0, TRAIN_ROWS), ("t10k", TRAIN_ROWS, TEST_ROWS)] {
        let mut images = vec![0, 0, 8, 3, 0, 0, 0, rows, 0, 0, 0, HEIGHT, 0, 0, 0, WIDTH];
        let mut labels = vec![0, 0, 8, 1, 0, 0, 0, rows];
        for row in 0..rows {
            images.extend((0..HEIGHT * WIDTH).map(|at| if at == first + row { 255 } else { 0 }));
            labels.push(row % 10);
        }
        scratch.write(&format!("digits/{prefix}-images-idx3-ubyte"), images);
        scratch.write(&format!("digits/{prefix}-labels-idx1-ubyte"), labels);
    }
    let mut train = vec!["train", "mnist-addition", "--data", "digits", "--out", "run", "--threads", "1"];
    for setting in [r#"networks.digit_net={ kind = "mlp", hidden = [4] }"#, "epochs=0", "digits=2"] {
        train.extend(["--set", setting]);
    }
    scratch.run(&train).ok();
    scratch
}

/// The row that a PNG shows, as a term.
fn row_in(png: &[u8]) -> String {
    let mut reader = png::Decoder::new(Cursor::new(png)).read_info().unwrap();
    assert_eq!(reader.info().size(), (u32::from(WIDTH), u32::from(HEIGHT)));
    let mut pixels = vec![0; usize::from(HEIGHT * WIDTH)];
    reader.next_frame(&mut pixels).unwrap();
    assert_eq!(pixels.iter().filter(|&&pixel| pixel != 0).count(), 1);
    let white = pixels.iter().position(|&pixel| pixel == 255).unwrap();
    white.checked_sub(TRAIN_ROWS.into()).map_or(format!("train({white})"), |row| format!("test({row})"))
}

/// The rows that the pictures in some markup show, in order.
fn shown(markup: &str) -> Vec<String> {
    let addresses = markup.split("\"data:image/png;base64,").skip(1).map(|rest| rest.split('"').next().unwrap());
    addresses.map(|encoded| row_in(&BASE64_STANDARD.decode(encoded).unwrap())).collect()
}

/// As [`shown`], after asserting that each picture stands right behind the term that names its row.
fn shown_in_place(html: &str) -> Vec<String> {
    let rows = shown(html);
    for (before, row) in html.split("<img").zip(&rows) {
        assert!(before.ends_with(row), "the picture of {row} follows {before}");
    }
    rows
}

#[test]
fn html_shows_each_digit_in_the_query_and_where_it_is_read() {
    let page = untrained().run(&["prove", "--run", "run", "--goal", GOAL, "--format", "html"]).ok();
    assert_eq!(shown_in_place(&page), [IN_GOAL, AS_READ].concat());
}

#[test]
fn svg_shows_each_digit_on_the_cards_that_name_it() {
    let svg = untrained().run(&["prove", "--run", "run", "--goal", GOAL, "--format", "svg"]).ok();
    let cards = |kind: &str| svg.split("<rect class=\"").filter(|card| card.starts_with(kind)).collect::<Vec<_>>();
    assert_eq!(shown(cards("rule")[0]), IN_GOAL);
    assert_eq!(cards("neural").len(), AS_READ.len());
    for (card, row) in cards("neural").into_iter().zip(AS_READ) {
        assert!(card.contains(&format!(">digit({row},")), "{card}");
        assert_eq!(shown(card), [row]);
    }
}

#[test]
fn a_report_shows_every_test_digit_in_its_query_and_in_its_proof() {
    let mut rows = shown_in_place(&untrained().run(&["report", "run", "--out", "-"]).ok());
    rows.sort();
    assert_eq!(rows, (0..2 * TEST_ROWS).map(|nth| format!("test({})", nth / 2)).collect::<Vec<_>>());
}
