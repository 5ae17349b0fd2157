//! Any bytes as an idx, npy or safetensors file: an array that is read has rows.
#![no_main]

use std::sync::LazyLock;

use prooflog_datasets::{ReadOptions, Reader};
use tempfile::NamedTempFile;

static FILE: LazyLock<NamedTempFile> = LazyLock::new(|| NamedTempFile::new().unwrap());

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    std::fs::write(FILE.path(), bytes).unwrap();
    if let Ok(array) = Reader::new(ReadOptions { max_file_mb: 1, ..ReadOptions::default() }).array(FILE.path(), None) {
        assert!(array.rows() > 0 && array.row_len() > 0);
    }
});
