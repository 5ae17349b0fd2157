//! Downloads benchmark datasets into the user's cache.
//!
//! A dataset is put together in a temporary folder and completed by a rename, so a folder in the cache is whole.

mod archive;
mod attempt;
mod catalogue;
mod network;

use std::path::{Path, PathBuf};
use std::time::Duration;
use std::{env, fs, io, thread};

use attempt::Failure;
pub use catalogue::CATALOGUE;
pub use network::Network;

use crate::reader::sha256;
use crate::{Error, Result, did_you_mean};

const GITHUB: &str = "https://raw.githubusercontent.com";

/// A dataset that can be downloaded.
#[derive(Clone, Copy, Debug)]
pub struct Source<'a> {
    /// The name of its folder in the cache.
    pub name: &'a str,
    /// What it holds.
    pub about: &'a str,
    /// Its terms of use, and whom to credit.
    pub licence: &'a str,
    /// `owner/repository/commit`.
    pub repository: &'a str,
    /// The folder in that repository, with a final slash unless it is the root.
    pub folder: &'a str,
    /// Its files.
    pub files: &'a [File<'a>],
}

impl Source<'static> {
    /// The entry of the [`CATALOGUE`] with this name, in which letter case, `-` and `_` do not count.
    pub fn named(name: &str) -> Result<&'static Self> {
        let key = |name: &str| name.to_lowercase().replace(['-', '_'], "");
        CATALOGUE.iter().find(|source| key(source.name) == key(name)).ok_or_else(|| {
            let names: Vec<&str> = CATALOGUE.iter().map(|source| source.name).collect();
            let hint = did_you_mean(name, names.iter().copied());
            Error::Setting(format!("`{name}` is not one of the datasets {}{hint}", names.join(", ")))
        })
    }

    /// As [`Source::named`], where `countries` also stands for `countries_s1`, `countries_s2` and so on.
    pub fn group(name: &str) -> Result<Vec<&'static Self>> {
        Self::named(name).map(|source| vec![source]).or_else(|error| {
            let prefix = format!("{}_", name.to_lowercase());
            let members: Vec<_> = CATALOGUE.iter().filter(|source| source.name.starts_with(&prefix)).collect();
            if members.is_empty() { Err(error) } else { Ok(members) }
        })
    }
}

/// One file of a [`Source`].
#[derive(Clone, Copy, Debug)]
pub struct File<'a> {
    remote: &'a str,
    sha256: &'a str,
    kept: Kept<'a>,
}

/// What becomes of a download.
#[derive(Clone, Copy, Debug)]
enum Kept<'a> {
    As(&'a str),
    Unpacked,
    /// It is many files, which keep their names.
    Each,
}

impl<'a> File<'a> {
    /// A file that is kept as it comes.
    pub const fn plain(name: &'a str, sha256: &'a str) -> Self {
        Self { remote: name, sha256, kept: Kept::As(name) }
    }

    /// A `.tar.gz` that is unpacked.
    pub const fn archive(name: &'a str, sha256: &'a str) -> Self {
        Self { remote: name, sha256, kept: Kept::Unpacked }
    }

    /// Many files, with white space between their names. The checksum is that of what `sha256sum` prints for them.
    pub const fn many(names: &'a str, sha256: &'a str) -> Self {
        Self { remote: names, sha256, kept: Kept::Each }
    }

    /// The same file, kept under another name.
    pub const fn saved_as(self, name: &'a str) -> Self {
        Self { kept: Kept::As(name), ..self }
    }
}

/// What one request asks for.
struct Request<'a> {
    url: String,
    name: &'a str,
    /// None for a file that is checked together with others.
    sha256: Option<&'a str>,
}

/// What a download reports as it goes.
#[derive(Clone, Copy, Debug)]
pub enum Progress<'a> {
    /// A file has begun to arrive.
    Started {
        /// Its name.
        file: &'a str,
        /// Its size in bytes, if the server says.
        size: Option<u64>,
    },
    /// So many bytes of it have arrived in all.
    Received(u64),
    /// An attempt failed for this reason, and another follows.
    Retrying(&'a str),
}

/// Where datasets come from and where they are kept.
#[derive(Clone, Debug)]
pub struct Fetcher {
    /// The folder that holds one folder for each dataset.
    pub cache: PathBuf,
    /// The server. A file is at `SERVER/OWNER/REPOSITORY/COMMIT/PATH`.
    pub server: String,
    /// How often a file is asked for.
    pub attempts: u32,
    /// The wait before the second attempt, which doubles for each later one. A server may ask for a longer one.
    pub pause: Duration,
}

impl Fetcher {
    /// Keeps data in `prooflog/data` under `XDG_CACHE_HOME` or `~/.cache`, and asks `PROOFLOG_MIRROR` or GitHub.
    pub fn from_env() -> Result<Self> {
        let variable = |name| env::var_os(name).filter(|value| !value.is_empty());
        let base = variable("XDG_CACHE_HOME").map(PathBuf::from).or_else(|| Some(env::home_dir()?.join(".cache")));
        let base = base.ok_or_else(|| Error::Setting("there is no cache folder: set XDG_CACHE_HOME or HOME".into()))?;
        let server = variable("PROOFLOG_MIRROR").map_or(GITHUB.into(), |mirror| mirror.to_string_lossy().into());
        Ok(Self { cache: base.join("prooflog/data"), server, attempts: 4, pause: Duration::from_millis(500) })
    }

    /// The folder of a dataset that is already in the cache.
    pub fn cached(&self, source: &Source) -> Option<PathBuf> {
        Some(self.cache.join(source.name)).filter(|folder| folder.is_dir())
    }

    /// Downloads a dataset, checks it, and gives its folder. A copy in the cache is replaced only on success.
    pub fn fetch(&self, source: &Source, progress: impl FnMut(Progress)) -> Result<PathBuf> {
        self.fetch_over(&Network::default(), source, progress)
    }

    /// As [`Fetcher::fetch`], with a proxy, certificates or waits of the caller's choice.
    pub fn fetch_over(
        &self,
        network: &Network,
        source: &Source,
        mut progress: impl FnMut(Progress),
    ) -> Result<PathBuf> {
        let in_cache = |cause| Error::io(&self.cache, cause);
        fs::create_dir_all(&self.cache).map_err(in_cache)?;
        let agent = network.agent(&self.server)?;
        let mut downloads = Vec::new();
        let base = format!("{}/{}/{}", self.server.trim_end_matches('/'), source.repository, source.folder);
        for file in source.files {
            if let Kept::Each = file.kept {
                let each = self.download_each(&agent, network, &base, file, &mut progress)?;
                downloads.extend(each.into_iter().map(|(name, bytes)| (Kept::As(name), bytes, base.clone())));
            } else {
                let request =
                    Request { url: format!("{base}{}", file.remote), name: file.remote, sha256: Some(file.sha256) };
                downloads.push((file.kept, self.download(&agent, network, &request, &mut progress)?, request.url));
            }
        }
        // Nothing is written until all has arrived, so Ctrl-C during a download leaves nothing behind.
        let scratch = tempfile::Builder::new().prefix(".partial-").tempdir_in(&self.cache).map_err(in_cache)?;
        let new = scratch.path().join("new");
        fs::create_dir(&new).map_err(in_cache)?;
        for (kept, bytes, url) in downloads {
            match kept {
                Kept::As(name) => fs::write(new.join(name), bytes).map_err(in_cache)?,
                _ => archive::unpack(&bytes, &new)
                    .map_err(|cause| Error::Download { url, message: cause.to_string() })?,
            }
        }
        let folder = self.cache.join(source.name);
        replace(&folder, &new, &scratch.path().join("old")).map_err(|cause| Error::io(&folder, cause))?;
        Ok(folder)
    }

    /// Downloads the files of a [`File::many`] in turn, and reports them as one.
    fn download_each<'a>(
        &self,
        agent: &ureq::Agent,
        network: &Network,
        base: &str,
        group: &File<'a>,
        progress: &mut impl FnMut(Progress),
    ) -> Result<Vec<(&'a str, Vec<u8>)>> {
        let names = group.remote.split_whitespace();
        progress(Progress::Started { file: &format!("{} files", names.clone().count()), size: None });
        let mut files = Vec::new();
        let mut received = 0;
        for name in names {
            let request = Request { url: format!("{base}{name}"), name, sha256: None };
            let bytes = self.download(agent, network, &request, &mut |event| {
                if let Progress::Retrying(_) = event {
                    progress(event);
                }
            })?;
            received += bytes.len();
            if received > attempt::MAX_DOWNLOAD {
                let message = format!("more than {} MiB came", attempt::MAX_DOWNLOAD >> 20);
                return Err(Error::Download { url: base.into(), message });
            }
            progress(Progress::Received(received as u64));
            files.push((name, bytes));
        }

        let listing: String = files.iter().map(|(name, bytes)| format!("{}  {name}\n", sha256(bytes))).collect();
        attempt::verify(listing.as_bytes(), group.sha256)
            .map_err(|message| Error::Download { url: base.into(), message })?;
        Ok(files)
    }

    fn download(
        &self,
        agent: &ureq::Agent,
        network: &Network,
        request: &Request,
        progress: &mut impl FnMut(Progress),
    ) -> Result<Vec<u8>> {
        let mut attempts = 0;
        let mut pause = self.pause;
        loop {
            attempts += 1;
            let Failure { mut message, retry_after } = match attempt::get(agent, network, request, progress) {
                Ok(bytes) => return Ok(bytes),
                Err(failure) => failure,
            };
            let Some(wait) = retry_after.filter(|_| attempts < self.attempts) else {
                if attempts > 1 {
                    message += &format!(" (after {attempts} attempts)");
                }
                return Err(Error::Download { url: request.url.clone(), message });
            };
            progress(Progress::Retrying(&message));
            thread::sleep(pause.max(wait));
            pause = pause.saturating_mul(2);
        }
    }
}

fn replace(folder: &Path, new: &Path, old: &Path) -> io::Result<()> {
    if folder.exists() {
        fs::rename(folder, old)?;
    }
    match fs::rename(new, folder) {
        // Another process has just completed the same files.
        Err(cause) if cause.kind() == io::ErrorKind::DirectoryNotEmpty => Ok(()),
        result => result,
    }
}
