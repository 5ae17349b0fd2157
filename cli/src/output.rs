//! Where a result goes: to stdout, or to a file that is replaced only on request.

use std::fs::{self, File};
use std::io::{Write, stdout};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};

#[derive(clap::Args)]
pub struct OutArgs {
    /// Write to this new file, and not to stdout
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
    /// Replace output files that exist
    #[arg(long, visible_alias = "overwrite")]
    force: bool,
}

impl OutArgs {
    pub fn path(&self) -> Option<&Path> {
        self.out.as_deref()
    }

    /// Refuses, before the work, a file that writing would refuse after it.
    pub fn check(&self) -> Result<()> {
        self.check_with(&None)
    }

    /// As [`OutArgs::check`], for a command that may write a second file.
    pub fn check_with(&self, second: &Option<PathBuf>) -> Result<()> {
        ensure!(second.is_none() || *second != self.out, "two outputs cannot go to one file");
        for path in self.out.iter().chain(second) {
            ensure!(!path.is_dir(), "{} is a folder", path.display());
            ensure!(self.force || !path.exists(), "{} exists; --force replaces it", path.display());
            let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty());
            ensure!(folder.is_none_or(Path::is_dir), "the folder of {} does not exist", path.display());
        }
        Ok(())
    }

    pub fn write(&self, text: &str) -> Result<()> {
        match &self.out {
            Some(path) => self.write_to(path, text),
            None => Ok(stdout().write_all(text.as_bytes())?),
        }
    }

    pub fn write_to(&self, path: &Path, text: &str) -> Result<()> {
        let written = match self.force {
            true => fs::write(path, text),
            false => File::create_new(path).and_then(|mut file| file.write_all(text.as_bytes())),
        };
        written.with_context(|| format!("cannot write {}", path.display()))
    }
}
