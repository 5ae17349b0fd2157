//! The commands that never call libtorch run before it is initialised.
//!
//! libtorch's static constructors register thousands of operators, which takes 0.3 s and 100 MiB before `main`: many
//! times what a small Datalog program costs. The dynamic loader calls an executable's `.preinit_array` after it has
//! relocated every library and before it runs their constructors, so a command that starts and exits there skips them.
#![allow(unsafe_code)]

use std::ffi::{CStr, OsStr, c_char, c_int};
use std::os::unix::ffi::OsStrExt;
use std::process;

/// Nothing that these commands reach may call libtorch or read `std::env::args`, unless given `--run`.
const COMMANDS: &[&str] = &["check", "datalog", "mln", "prove", "query"];
/// From this version on glibc is one library, which the loader has readied by then, threads and all.
const OLDEST_GLIBC: [u32; 2] = [2, 34];
const SIGPIPE: c_int = 13;
const SIG_IGN: usize = 1;

type Strings = *const *const c_char;

unsafe extern "C" {
    static mut environ: Strings;
    safe fn gnu_get_libc_version() -> *const c_char;
    fn signal(number: c_int, handler: usize) -> usize;
}

#[used]
#[unsafe(link_section = ".preinit_array")]
static HOOK: unsafe extern "C" fn(c_int, Strings, Strings) = run;

/// # Safety
/// The arguments must be those of C's `main`, and no other thread may exist.
unsafe extern "C" fn run(count: c_int, arguments: Strings, environment: Strings) {
    // SAFETY: the loader passes `count` C strings, and the version is one too. All live as long as the process.
    let (arguments, version) = unsafe {
        let argument = |at| OsStr::from_bytes(CStr::from_ptr(*arguments.add(at)).to_bytes());
        ((0..count as usize).map(argument).collect::<Vec<_>>(), CStr::from_ptr(gnu_get_libc_version()))
    };
    let is_recent = version.to_string_lossy().split('.').map_while(|part| part.parse::<u32>().ok()).ge(OLDEST_GLIBC);
    let has_run = arguments.iter().any(|argument| argument.as_bytes().starts_with(b"--run"));
    if !is_recent || has_run || !arguments.get(1).is_some_and(|name| COMMANDS.iter().any(|command| name == command)) {
        return;
    }
    // SAFETY: there is one thread. This is what glibc's constructor and Rust's runtime would do later.
    unsafe {
        environ = environment;
        signal(SIGPIPE, SIG_IGN);
    }
    process::exit(prooflog::run(arguments).into());
}
