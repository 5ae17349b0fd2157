//! The crate as its users see it. One test binary, so that it links once.

mod arrays;
mod exports;
mod features;
mod fetch;
mod folders;
mod generators;
mod images;
mod network;
mod programs;
mod published;
mod rdf;
mod rules;
mod saved_files;

use std::fs;
use std::io::Write;

use flate2::write::GzEncoder;
use prooflog_datasets::arrays::Array;
use prooflog_datasets::{Reader, WarningKind};
use prooflog_logic::{Budget, Program};
use tempfile::TempDir;

/// A temporary folder with these files.
fn folder(files: &[(&str, &str)]) -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    files.iter().for_each(|(name, content)| fs::write(folder.path().join(name), content).unwrap());
    folder
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

/// The warnings of one kind, as they print.
fn warnings(reader: &Reader, kind: WarningKind) -> Vec<String> {
    reader.warnings().iter().filter(|warning| warning.kind == kind).map(ToString::to_string).collect()
}

fn answers(program: &Program, goal: &str) -> Vec<String> {
    let query = program.query(goal).unwrap();
    let answers = program.solve(&query, Budget::default());
    answers.map(|answer| program.terms().display(answer.unwrap()).to_string()).collect()
}

fn rows(array: &Array) -> Vec<Vec<f32>> {
    let mut values = Vec::new();
    (0..array.rows()).for_each(|row| array.append_row(row, &mut values));
    values.chunks(array.row_len()).map(Vec::from).collect()
}

#[track_caller]
fn assert_says(message: impl ToString, parts: &[&str]) {
    let message = message.to_string();
    parts.iter().for_each(|part| assert!(message.contains(part), "`{part}` is missing from: {message}"));
}
