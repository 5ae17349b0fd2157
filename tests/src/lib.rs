//! What the end-to-end tests share: running the binary in a scratch folder, and finding the real data.

use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};

/// The `prooflog` binary that was built beside the running test.
pub fn binary() -> PathBuf {
    let test = std::env::current_exe().unwrap();
    let binary = test.ancestors().nth(2).unwrap().join("prooflog");
    assert!(binary.is_file(), "{} is missing: test with --workspace, or run `make test`", binary.display());
    binary
}

/// The root of the checkout.
pub fn checkout() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap()
}

/// Says that a test is skipped, past the harness's capture of output. Where `CI` is set, the test fails instead.
#[track_caller]
pub fn skip(why: &str) {
    assert!(
        std::env::var_os("CI").is_none_or(|value| value.is_empty()),
        "no test may be skipped where CI is set: {why}"
    );
    let _ = writeln!(std::io::stderr(), "skipped {}: {why}", std::thread::current().name().unwrap_or("a test"));
}

/// A file or folder of the real data, or none after saying that the test is skipped.
#[track_caller]
pub fn real_data(name: &str) -> Option<String> {
    let root = std::env::var_os("PROOFLOG_DATA").filter(|root| !root.is_empty());
    let path = root.map(|root| checkout().join(root).join(name)).filter(|path| path.exists());
    if path.is_none() {
        skip(&format!("PROOFLOG_DATA does not name a folder with {name}"));
    }
    path.map(|path| path.display().to_string())
}

/// How a command ended.
#[derive(Debug)]
pub struct Ran {
    /// The exit code; none if a signal ended it.
    pub code: Option<i32>,
    /// Its results.
    pub stdout: String,
    /// Its progress, warnings and errors.
    pub stderr: String,
}

impl From<Output> for Ran {
    fn from(Output { status, stdout, stderr }: Output) -> Self {
        let [stdout, stderr] = [stdout, stderr].map(|bytes| String::from_utf8_lossy(&bytes).into_owned());
        Ran { code: status.code(), stdout, stderr }
    }
}

impl Ran {
    /// Asserts the exit code.
    #[track_caller]
    pub fn code(self, code: i32) -> Self {
        assert_eq!(self.code, Some(code), "stdout:\n{}\nstderr:\n{}", self.stdout, self.stderr);
        self
    }

    /// Asserts success, and gives stdout.
    #[track_caller]
    pub fn ok(self) -> String {
        self.code(0).stdout
    }

    /// Asserts success, and gives stdout as JSON.
    #[track_caller]
    pub fn json(self) -> serde_json::Value {
        serde_json::from_str(&self.ok()).unwrap()
    }

    /// Asserts the exit code, and that stderr has each of `words`.
    #[track_caller]
    pub fn fails(self, code: i32, words: &[&str]) {
        let stderr = self.code(code).stderr;
        assert!(words.iter().all(|word| stderr.contains(word)), "expected {words:?} in:\n{stderr}");
    }
}

/// A temporary folder in which commands run, with a cache of its own.
pub struct Scratch(tempfile::TempDir);

impl Default for Scratch {
    fn default() -> Self {
        Scratch(tempfile::tempdir().unwrap())
    }
}

impl Scratch {
    /// A path inside it.
    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    /// Writes a file, and the folders above it.
    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), contents).unwrap();
    }

    /// The contents of a file.
    #[track_caller]
    pub fn read(&self, name: &str) -> Vec<u8> {
        fs::read(self.path(name)).unwrap()
    }

    /// Copies a file or folder of the checkout to the same place in here.
    pub fn copy(&self, name: &str) {
        match fs::read_dir(checkout().join(name)) {
            Ok(entries) => {
                entries.for_each(|entry| self.copy(&format!("{name}/{}", entry.unwrap().file_name().display())))
            }
            Err(_) => self.write(name, fs::read(checkout().join(name)).unwrap()),
        }
    }

    /// Any program, set to run in here.
    pub fn program(&self, program: impl AsRef<std::ffi::OsStr>) -> Command {
        let mut command = Command::new(program);
        command.current_dir(self.0.path()).env("XDG_CACHE_HOME", self.path("cache")).env_remove("LD_LIBRARY_PATH");
        // Tests run side by side, and threads that spin while they wait would starve each other.
        command.env("OMP_WAIT_POLICY", "PASSIVE");
        command
    }

    /// `prooflog` with these arguments, not yet started.
    pub fn command(&self, args: &[&str]) -> Command {
        let mut command = self.program(binary());
        command.args(args);
        command
    }

    /// Runs `prooflog` with these arguments.
    pub fn run(&self, args: &[&str]) -> Ran {
        self.command(args).output().unwrap().into()
    }
}
