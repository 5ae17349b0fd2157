//! Reading idx, npy and safetensors files.

use std::io::Write;

use prooflog_datasets::arrays::Array;
use prooflog_datasets::{Reader, Result};

use crate::gzip;

fn decode(bytes: &[u8], tensor: Option<&str>) -> Result<Array> {
    let mut file = tempfile::NamedTempFile::new().unwrap();
    file.write_all(bytes).unwrap();
    Reader::default().array(file.path(), tensor)
}

fn npy(descr: &str, fortran: &str, shape: &str, data: &[u8]) -> Vec<u8> {
    let header = format!("{{'descr': {descr}, 'fortran_order': {fortran}, 'shape': {shape}, }}\n");
    [b"\x93NUMPY\x01\x00", &(header.len() as u16).to_le_bytes()[..], header.as_bytes(), data].concat()
}

fn two_tensors() -> Vec<u8> {
    let header = r#"{"x":{"dtype":"BF16","shape":[1,2],"data_offsets":[0,4]},
                     "y":{"dtype":"I8","shape":[2],"data_offsets":[4,6]}}"#;
    [&(header.len() as u64).to_le_bytes()[..], header.as_bytes(), &[0x80, 0x3f, 0x20, 0xc0, 7, 0xff]].concat()
}

const IDX: [u8; 16] = [0, 0, 8, 2, 0, 0, 0, 2, 0, 0, 0, 2, 0, 255, 51, 102];

fn row(bytes: &[u8], tensor: Option<&str>, row: usize) -> Vec<f32> {
    let mut out = Vec::new();
    decode(bytes, tensor).unwrap().append_row(row, &mut out);
    out
}

#[test]
fn idx_bytes_are_scaled_to_the_unit_interval_gzipped_or_not() {
    assert_eq!(row(&IDX, None, 0), [0.0, 1.0]);
    assert_eq!(row(&gzip(&IDX), None, 1), [0.2, 0.4]);
}

#[test]
fn npy_honours_type_and_byte_order() {
    assert_eq!(row(&npy("'>i2'", "False", "(1, 2)", &[0xff, 0xfe, 1, 0]), None, 0), [-2.0, 256.0]);
    assert_eq!(row(&npy("'<f8'", "False", "(1,)", &1.5f64.to_le_bytes()), None, 0), [1.5]);
    assert_eq!(row(&npy("'<f2'", "False", "(1L, 2L)", &[0, 0xc1, 1, 0]), None, 0), [-2.5, 2f32.powi(-24)]);
    assert_eq!(row(&npy("'|b1'", "False", "(1, 2)", &[1, 0]), None, 0), [1.0, 0.0]);
}

#[test]
fn a_column_major_npy_gives_the_same_rows() {
    let by_column = npy("'|i1'", "True", "(2, 3, 2)", &[0, 6, 2, 8, 4, 10, 1, 7, 3, 9, 5, 11]);
    assert_eq!(row(&by_column, None, 1), [6.0, 7.0, 8.0, 9.0, 10.0, 11.0]);
}

#[test]
fn a_safetensors_tensor_is_chosen_by_name() {
    assert_eq!(row(&two_tensors(), Some("x"), 0), [1.0, -2.5]);
    assert_eq!(decode(&two_tensors(), Some("y")).unwrap().labels(), Some(vec![7, -1]));
}

#[test]
fn only_one_whole_number_a_row_counts_as_labels() {
    assert_eq!(decode(&IDX, None).unwrap().labels(), None);
    let float = |x: f32| decode(&npy("'<f4'", "False", "(1,)", &x.to_le_bytes()), None).unwrap().labels();
    assert_eq!((float(3.0), float(3.5)), (Some(vec![3]), None));
}

#[test]
fn bad_files_are_refused_with_the_cause() {
    let cases = [
        (two_tensors(), None, "[x, y]; choose one"),
        (two_tensors(), Some("z"), "no tensor `z`"),
        (IDX.to_vec(), Some("x"), "not a whole safetensors"),
        (IDX[..15].to_vec(), None, "takes 4 bytes, and 3 follow"),
        (npy("'|O'", "False", "(1,)", &[0; 8]), None, "dtype `|O`"),
        (npy("[('a', '<f4')]", "False", "(1,)", &[0; 4]), None, "structured"),
        (npy("'<f4'", "False", "(2,)", &[0, 0, 0, 0, 0, 0, 0xc0, 0x7f]), None, "row 1 holds NaN"),
        (npy("'<f4'", "False", "()", &[0; 4]), None, "no rows"),
        (npy("'<f4'", "False", "(99999999999, 99999999999)", &[]), None, "impossible shape"),
        (b"PK\x03\x04".to_vec(), None, "zip archive"),
    ];
    for (bytes, tensor, cause) in cases {
        let message = decode(&bytes, tensor).unwrap_err().to_string();
        assert!(message.contains(cause), "{message}");
    }
}

#[test]
fn every_truncation_is_an_error() {
    let files = [(gzip(&IDX), None), (npy("'<i2'", "True", "(1, 1)", &[1, 0]), None), (two_tensors(), Some("x"))];
    for (bytes, tensor) in files {
        assert!(decode(&bytes, tensor).is_ok());
        for length in 0..bytes.len() {
            assert!(decode(&bytes[..length], tensor).is_err(), "{length} bytes");
        }
    }
}
