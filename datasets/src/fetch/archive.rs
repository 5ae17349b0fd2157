//! Unpacks a `.tar.gz` into one folder, and nowhere else.

use std::fs;
use std::io::{self, Error};
use std::path::{Component, Path};

use flate2::read::GzDecoder;
use tar::{Archive, EntryType};

const MAX_UNPACKED: u64 = 2 << 30;

/// Only files and folders are taken: with no links, a path without `..` or a root cannot lead outside.
pub(super) fn unpack(archive: &[u8], folder: &Path) -> io::Result<()> {
    let mut unpacked = 0u64;
    for entry in Archive::new(GzDecoder::new(archive)).entries()? {
        let mut entry = entry?;
        let path = entry.path()?.into_owned();
        let refuse = |why: &str| Err(Error::other(format!("the archive's entry `{}` {why}", path.display())));
        if !path.components().all(|part| matches!(part, Component::Normal(_) | Component::CurDir)) {
            return refuse("leads outside the dataset's folder");
        }
        unpacked = unpacked.saturating_add(entry.size());
        match entry.header().entry_type() {
            EntryType::Directory | EntryType::XGlobalHeader => {}
            EntryType::Regular if unpacked > MAX_UNPACKED => return refuse("takes it past 2 GiB"),
            EntryType::Regular => {
                let target = folder.join(&path);
                fs::create_dir_all(target.parent().unwrap_or(folder))?;
                io::copy(&mut entry, &mut fs::File::create(target)?)?;
            }
            _ => return refuse("is a link or a device, not a file"),
        }
    }
    Ok(())
}
