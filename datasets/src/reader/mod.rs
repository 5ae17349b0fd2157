//! The one way in: every file passes through a [`Reader`], which remembers what it read.

mod programs;

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use flate2::read::MultiGzDecoder;
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use crate::{Error, Location, ReadOptions, Result, Text, Warning, WarningKind, did_you_mean, text};

/// The fingerprint of a file as it is stored, before any decompression.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Checksum {
    /// The file, as the caller named it.
    pub path: PathBuf,
    /// Its SHA-256, in lower-case hexadecimal.
    pub sha256: String,
}

/// Reads files under one set of options, and collects their warnings and checksums.
#[derive(Debug, Default)]
pub struct Reader {
    pub(crate) options: ReadOptions,
    warnings: Vec<Warning>,
    checksums: Vec<Checksum>,
    programs: programs::Programs,
    pub(crate) rdf_kinds: crate::rdf::Kinds,
}

impl Reader {
    /// A reader that has read nothing yet.
    pub fn new(options: ReadOptions) -> Self {
        Self { options, ..Self::default() }
    }

    /// The warnings so far, oldest first.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }

    /// Hands over the warnings so far, and forgets them.
    pub fn take_warnings(&mut self) -> Vec<Warning> {
        std::mem::take(&mut self.warnings)
    }

    /// One checksum for each file read, in the order of reading.
    pub fn checksums(&self) -> &[Checksum] {
        &self.checksums
    }

    pub(crate) fn warn(&mut self, kind: WarningKind, at: Location, message: String) {
        let warning = Warning { kind, at, message };
        if !self.warnings.contains(&warning) {
            self.warnings.push(warning);
        }
    }

    /// The content of a file, decompressed if it is gzip, whatever its name.
    pub fn bytes(&mut self, path: impl AsRef<Path>) -> Result<Vec<u8>> {
        let path = path.as_ref();
        let stored = self.stored(path)?;
        self.remember(path, &stored);
        self.decompress(path, stored)
    }

    /// The content of a file as it is stored, with no checksum taken.
    pub(crate) fn stored(&self, path: &Path) -> Result<Vec<u8>> {
        let file = File::open(path).map_err(|cause| cannot_open(path, cause))?;
        let size = file.metadata().map_or(0, |metadata| metadata.len());
        self.read_limited(path, file, size)
    }

    /// Takes the checksum of a path's content, unless it has one.
    pub(crate) fn remember(&mut self, path: &Path, stored: &[u8]) {
        if self.checksums.iter().all(|known| known.path != path) {
            self.checksums.push(Checksum { path: path.into(), sha256: sha256(stored) });
        }
    }

    /// The content of a text file, in any encoding and with any line ends.
    pub fn text(&mut self, path: impl AsRef<Path>) -> Result<Text> {
        let bytes = self.bytes(&path)?;
        text::decode(self, path.as_ref(), bytes)
    }

    /// As [`Reader::text`], for the content of a file that is already in memory. Messages call it `name`.
    pub fn decode(&mut self, name: impl AsRef<Path>, stored: Vec<u8>) -> Result<Text> {
        let bytes = self.decompress(name.as_ref(), stored)?;
        text::decode(self, name.as_ref(), bytes)
    }

    pub(crate) fn decompress(&self, path: &Path, stored: Vec<u8>) -> Result<Vec<u8>> {
        if !stored.starts_with(&[0x1f, 0x8b]) {
            return Ok(stored);
        }
        self.read_limited(path, MultiGzDecoder::new(&stored[..]), 0).map_err(|error| match error {
            Error::Io { cause, .. } => Error::invalid(path, format!("the gzip data is damaged or cut off ({cause})")),
            other => other,
        })
    }

    fn read_limited(&self, path: &Path, source: impl Read, expected_size: u64) -> Result<Vec<u8>> {
        let limit = self.options.max_file_mb.saturating_mul(1 << 20);
        if expected_size <= limit {
            let mut bytes = Vec::with_capacity(expected_size as usize);
            source.take(limit.saturating_add(1)).read_to_end(&mut bytes).map_err(|cause| Error::io(path, cause))?;
            if bytes.len() as u64 <= limit {
                return Ok(bytes);
            }
        }
        let message =
            format!("the content is larger than {} MiB; raise the option `max_file_mb`", self.options.max_file_mb);
        Err(Error::Limit { at: Location::file(path), message })
    }
}

pub(crate) fn sha256(bytes: &[u8]) -> String {
    Sha256::digest(bytes).iter().map(|byte| format!("{byte:02x}")).collect()
}

/// The names in a folder, sorted, without hidden files.
pub(crate) fn file_names(folder: &Path) -> Result<Vec<String>> {
    let entries = folder.read_dir().map_err(|cause| Error::io(folder, cause))?;
    let mut names: Vec<String> = entries.filter_map(|entry| entry.ok()?.file_name().into_string().ok()).collect();
    names.retain(|name| !name.starts_with('.'));
    names.sort();
    Ok(names)
}

/// Names a neighbour with almost the same name when the file does not exist.
fn cannot_open(path: &Path, cause: std::io::Error) -> Error {
    if cause.kind() != std::io::ErrorKind::NotFound {
        return Error::io(path, cause);
    }
    let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    let neighbours = file_names(folder).unwrap_or_default();
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    let message = format!("no such file or folder{}", did_you_mean(&name, neighbours.iter().map(String::as_str)));
    Error::io(path, std::io::Error::new(cause.kind(), message))
}
