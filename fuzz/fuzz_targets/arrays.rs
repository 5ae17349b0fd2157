//! Any bytes as an idx, npy, safetensors, PNG or JPEG file: an array that is read has rows.
#![no_main]

use std::sync::LazyLock;

use prooflog_datasets::arrays::ImageShape;
use prooflog_datasets::{ReadOptions, Reader};
use tempfile::NamedTempFile;

static FILE: LazyLock<NamedTempFile> = LazyLock::new(|| NamedTempFile::new().unwrap());

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    std::fs::write(FILE.path(), bytes).unwrap();
    let mut reader = Reader::new(ReadOptions { max_file_mb: 1, ..ReadOptions::default() });
    let shape = ImageShape::of_row([&[][..], &[2, 3], &[3, 5, 1]][bytes.len() % 3]).unwrap_or_default();
    for array in [reader.array(FILE.path(), None), reader.images(FILE.path(), &shape)].into_iter().flatten() {
        assert!(array.rows() > 0 && array.row_len() > 0);
        array.append_row(array.rows() - 1, &mut Vec::new());
    }
});
