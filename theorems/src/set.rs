//! A folder of problems, in three splits.

use std::io::Read;
use std::path::{Path, PathBuf};

use prooflog_datasets::{Error, Reader, Result, Split};

use crate::Problem;
use crate::source::Files;

/// In a flat folder, one problem in this many is a test problem.
const TEST_EVERY: usize = 5;
/// Where no validation problems are given, one training problem in this many becomes one.
const VALID_EVERY: usize = 10;

/// Problems to learn from, to choose settings on, and to report on.
#[derive(Clone, Debug, Default)]
pub struct ProblemSet {
    /// What is learned from.
    pub train: Vec<Problem>,
    /// What settings are chosen on.
    pub valid: Vec<Problem>,
    /// What figures are reported on.
    pub test: Vec<Problem>,
    is_flat: bool,
}

fn has_ending(path: &Path, endings: &[&str]) -> bool {
    let name = path.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
    !name.starts_with('.') && endings.iter().any(|ending| name.ends_with(ending))
}

/// Whether a file's name says that it holds a TPTP problem: it ends in `.p` or `.tptp`, and then perhaps in `.gz`.
pub fn is_problem_file(path: impl AsRef<Path>) -> bool {
    has_ending(path.as_ref(), &[".p", ".p.gz", ".tptp", ".tptp.gz"])
}

fn is_archive(path: &Path) -> bool {
    has_ending(path, &[".tar.gz", ".tgz", ".tar"])
}

/// The files in a folder and in those under it, hidden ones aside. A link to a folder is followed only at the top.
fn files_under(root: &Path) -> Result<Vec<PathBuf>> {
    let mut files = Vec::new();
    let mut folders = vec![root.to_path_buf()];
    while let Some(folder) = folders.pop() {
        for entry in folder.read_dir().map_err(|cause| Error::io(&folder, cause))? {
            let entry = entry.map_err(|cause| Error::io(&folder, cause))?;
            let path = entry.path();
            match path.is_dir() {
                _ if entry.file_name().as_encoded_bytes().starts_with(b".") => {}
                true if folder == root || !path.is_symlink() => folders.push(path),
                true => {}
                false => files.push(path),
            }
        }
    }
    Ok(files)
}

/// Unpacks an archive in memory, as if it were a folder.
fn unpack(files: &mut Files, archive: &Path) -> Result<()> {
    let bytes = files.reader.bytes(archive)?;
    let damaged = |cause| Error::invalid(archive, format!("this tar archive is damaged ({cause})"));
    for entry in tar::Archive::new(&bytes[..]).entries().map_err(damaged)? {
        let mut entry = entry.map_err(damaged)?;
        if entry.header().entry_type().is_file() {
            let mut content = Vec::new();
            entry.read_to_end(&mut content).map_err(damaged)?;
            let inner = entry.path().map_err(damaged)?;
            files.unpacked.insert(archive.join(inner.strip_prefix("/").unwrap_or(&inner)), content);
        }
    }
    Ok(())
}

/// The problem files at `root`, by name. If it has none of its own, they are those of its one archive.
fn problem_files(files: &mut Files, root: &Path) -> Result<Vec<PathBuf>> {
    let mut found = if root.is_file() { vec![root.into()] } else { files_under(root)? };
    if !found.iter().any(is_problem_file) {
        found.retain(|path| is_archive(path));
        if let [one, other, ..] = &found[..] {
            let message = format!("both {} and {} could hold the problems; name one", one.display(), other.display());
            return Err(Error::invalid(root, message));
        }
        found.iter().try_for_each(|archive| unpack(files, archive))?;
        found = files.unpacked.keys().cloned().collect();
    }
    found.retain(|path| is_problem_file(path));
    if found.is_empty() {
        let message = "there is no TPTP problem here: expected .p files, or folders train/ and test/ of them";
        return Err(Error::invalid(root, message));
    }
    found.sort_by(|one, other| one.file_name().cmp(&other.file_name()).then_with(|| one.cmp(other)));
    Ok(found)
}

/// The split that a folder between `root` and the file is named after.
fn split_of(root: &Path, file: &Path) -> Option<Split> {
    let folders = file.strip_prefix(root).ok()?.parent()?;
    folders.iter().find_map(|folder| folder.to_str()?.to_lowercase().parse().ok())
}

/// Takes out the `period`th problem, the one that many after it, and so on.
fn take_every(period: usize, problems: &mut Vec<Problem>) -> Vec<Problem> {
    let mut count = 0;
    let is_taken = |_: &mut Problem| {
        count += 1;
        count % period == 0
    };
    problems.extract_if(.., is_taken).collect()
}

impl ProblemSet {
    /// Reads the problems in a folder or a tar archive, in the order of their names' bytes.
    ///
    /// Folders named `train`, `valid` and `test` give the splits. With none of them, every fifth problem is a test
    /// problem. With no `valid`, every tenth of the training problems is a validation problem.
    pub fn read(reader: &mut Reader, root: impl AsRef<Path>) -> Result<Self> {
        let root = root.as_ref();
        let mut files = Files::on_disk(reader);
        let paths = problem_files(&mut files, root)?;
        let is_flat = paths.iter().all(|path| split_of(root, path).is_none());

        let mut set = ProblemSet { is_flat, ..ProblemSet::default() };
        for path in paths {
            let split = match split_of(root, &path) {
                Some(Split::Train) => &mut set.train,
                Some(Split::Valid) => &mut set.valid,
                Some(Split::Test) => &mut set.test,
                None if is_flat => &mut set.train,
                None => {
                    return Err(Error::invalid(
                        path,
                        "the other problems are in train/, valid/ or test/; move this one",
                    ));
                }
            };
            split.push(Problem::from_text(&files.text(&path)?, Some(&mut files))?);
        }
        if is_flat {
            set.test = take_every(TEST_EVERY, &mut set.train);
        }
        if set.valid.is_empty() {
            set.valid = take_every(VALID_EVERY, &mut set.train);
        }
        Ok(set)
    }

    /// Whether [`ProblemSet::read`] would find problems here.
    pub fn is_in(root: impl AsRef<Path>) -> bool {
        problem_files(&mut Files::on_disk(&mut Reader::default()), root.as_ref()).is_ok()
    }

    /// Whether the problems came with no split of their own.
    pub fn is_flat(&self) -> bool {
        self.is_flat
    }

    /// The problems of one split.
    pub fn split(&self, split: Split) -> &[Problem] {
        match split {
            Split::Train => &self.train,
            Split::Valid => &self.valid,
            Split::Test => &self.test,
        }
    }

    /// The problems of every split.
    pub fn all(&self) -> impl Iterator<Item = &Problem> {
        self.train.iter().chain(&self.valid).chain(&self.test)
    }
}
