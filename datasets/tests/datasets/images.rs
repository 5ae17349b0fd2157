//! Folders of PNG and JPEG files.

use std::fs;

use png::ColorType::{self, Grayscale, GrayscaleAlpha, Rgb};
use prooflog_datasets::arrays::{Array, ImageShape};
use prooflog_datasets::{Error, ReadOptions, Reader, Result, WarningKind};
use tempfile::TempDir;

use crate::{assert_says, folder, rows, warnings};

/// 8 pixels high and 16 wide: the left half is red (200, 30, 30), and the right half blue (30, 30, 200).
const HALVES: &[u8] = include_bytes!("../samples/halves.jpg");
/// The same size, progressive and with one channel: 40 on the left and 220 on the right.
const GREY_HALVES: &[u8] = include_bytes!("../samples/grey-halves.jpg");

fn png([height, width]: [u32; 2], colour: ColorType, pixels: &[u8]) -> Vec<u8> {
    let mut bytes = Vec::new();
    let mut encoder = png::Encoder::new(&mut bytes, width, height);
    encoder.set_color(colour);
    encoder.write_header().unwrap().write_image_data(pixels).unwrap();
    bytes
}

fn album(files: &[(&str, &[u8])]) -> TempDir {
    let album = folder(&[]);
    for (name, bytes) in files {
        let path = album.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, bytes).unwrap();
    }
    album
}

fn read(files: &[(&str, &[u8])], row_shape: &[usize]) -> Result<Array> {
    Reader::default().images(album(files).path(), &ImageShape::of_row(row_shape).unwrap_or_default())
}

fn levels(array: &Array) -> Vec<Vec<u8>> {
    rows(array).iter().map(|row| row.iter().map(|value| (value * 255.0).round() as u8).collect()).collect()
}

#[test]
fn a_folder_gives_a_named_row_for_each_image_and_one_checksum() {
    let plain = png([1, 2], Grayscale, &[0, 51]);
    let grey_in_rgb = png([1, 2], Rgb, &[7, 7, 7, 9, 9, 9]);
    let ink = png([1, 2], GrayscaleAlpha, &[0, 255, 0, 0]);
    let album =
        album(&[("b.PNG", &plain), ("a/1.png", &grey_in_rgb), ("c.jpg", &ink), ("notes.txt", b""), (".x", b"")]);
    let mut reader = Reader::default();
    let array = reader.array(album.path(), None).unwrap();
    assert_eq!(array.row_shape(), [1, 2]);
    assert_eq!(levels(&array), [[7, 9], [0, 51], [0, 255]]);
    assert!(array.row_names().unwrap().eq(["a/1.png", "b.PNG", "c.jpg"]));
    assert_eq!(array.row_named("b.PNG"), Some(1));
    assert_says(&warnings(&reader, WarningKind::Skipped)[0], &["1 file", "notes.txt"]);

    let checksums = || {
        let mut reader = Reader::default();
        reader.array(album.path(), None).unwrap();
        reader.checksums().to_vec()
    };
    let before = checksums();
    assert_eq!((before.len(), &before), (1, &checksums()));
    fs::write(album.path().join("b.PNG"), &ink).unwrap();
    assert_ne!(checksums(), before);
}

#[test]
fn images_are_brought_to_one_shape() {
    let files: [(&str, &[u8]); 2] =
        [("a.png", &png([1, 2], Rgb, &[255, 0, 0, 0, 0, 255])), ("b.png", &png([1, 2], Grayscale, &[10, 20]))];
    let colour = read(&files, &[]).unwrap();
    assert_eq!(colour.row_shape(), [3, 1, 2]);
    assert_eq!(levels(&colour), [[255, 0, 0, 0, 0, 255], [10, 20, 10, 20, 10, 20]]);
    assert_eq!(levels(&read(&files, &[1, 2]).unwrap()), [[76, 29], [10, 20]]);

    // Each of two new pixels covers one old pixel and half of the middle one.
    let wide = png([2, 3], Grayscale, &[0, 30, 60, 60, 90, 120]);
    let resized = read(&[("a.png", &wide), ("b.png", &png([1, 1], Grayscale, &[5]))], &[1, 2]).unwrap();
    assert_eq!(levels(&resized), [[40, 80], [5, 5]]);
}

#[test]
fn a_jpeg_has_the_colours_that_it_was_made_with() {
    assert_eq!(read(&[("a.jpg", GREY_HALVES)], &[]).unwrap().row_shape(), [8, 16]);
    let halves = levels(&read(&[("a.jpg", HALVES), ("b.jpeg", GREY_HALVES)], &[3, 1, 2]).unwrap()).concat();
    let made = [200, 30, 30, 30, 30, 200, 40, 220, 40, 220, 40, 220];
    assert!(halves.iter().zip(made).all(|(found, made)| found.abs_diff(made) <= 2), "{halves:?}");
}

#[test]
fn a_photo_is_turned_as_its_camera_says() {
    // Orientation 6 is a quarter turn clockwise, which brings the left half to the top.
    for (orientation, shape, first) in [(1, [8, 16], 40), (3, [8, 16], 220), (6, [16, 8], 40), (8, [16, 8], 220)] {
        let header = b"\xff\xe1\0\x22Exif\0\0MM\0*\0\0\0\x08\0\x01\x01\x12\0\x03\0\0\0\x01\0";
        let photo = [&GREY_HALVES[..2], header, &[orientation, 0, 0, 0, 0, 0, 0], &GREY_HALVES[2..]].concat();
        let array = read(&[("photo.jpg", &photo)], &[]).unwrap();
        assert_eq!(array.row_shape(), shape);
        assert!(levels(&array)[0][0].abs_diff(first) <= 2, "{orientation}");
    }
}

#[test]
fn a_bad_image_is_refused_by_name() {
    let good = png([1, 2], Grayscale, &[0, 51]);
    for (bad, why) in [
        (&png([2, 1], Grayscale, &[0, 51])[..], "2 high and 1 wide, and a.png is 1 high"),
        (&good[..good.len() - 20], "PNG file is damaged"),
        (&HALVES[..HALVES.len() - 12], "JPEG file is damaged"),
        (b"GIF89a", "neither PNG nor JPEG"),
        (b"", "neither PNG nor JPEG"),
    ] {
        assert_says(read(&[("a.png", &good), ("b.png", bad)], &[]).unwrap_err(), &["b.png: ", why]);
    }
    assert_says(read(&[("a.gif", b"")], &[]).unwrap_err(), &["no .png", "a.gif"]);
    assert_says(read(&[("a.png", &good)], &[0, 4]).unwrap_err(), &["at least 1 by 1"]);
}

#[test]
fn images_that_unpack_past_the_limit_are_refused() {
    let blank = |side: u32| png([side, side], Grayscale, &vec![0; (side * side) as usize]);
    for files in [&[("a.png", &blank(1100)[..])][..], &[("a.png", &blank(800)), ("b.png", &blank(800))]] {
        let mut reader = Reader::new(ReadOptions { max_file_mb: 1, ..ReadOptions::default() });
        let error = reader.array(album(files).path(), None).unwrap_err();
        assert!(matches!(error, Error::Limit { .. }));
        assert_says(error, &["the option `max_file_mb`"]);
    }
}
