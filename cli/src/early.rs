//! What must happen before libtorch is initialised: the commands that never call it run, and the others set up OpenMP.
//!
//! libtorch's static constructors register thousands of operators, which takes 0.3 s and 100 MiB before `main`: many
//! times what a small Datalog program costs. The dynamic loader calls an executable's `.preinit_array` after it has
//! relocated every library and before it runs their constructors, so a command that starts and exits there skips them.
#![allow(unsafe_code)]

use std::ffi::{CStr, OsStr, c_char, c_int};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::process::CommandExt;
use std::{env, process};

/// Nothing that these commands reach may call libtorch or read `std::env::args`, unless given `--run`.
const COMMANDS: &[&str] = &["check", "datalog", "mln", "prove", "query"];
/// From this version on glibc is one library, which the loader has readied by then, threads and all.
const OLDEST_GLIBC: [u32; 2] = [2, 34];
/// How often an idle OpenMP thread looks for work before it sleeps. libgomp's own 300,000 take milliseconds, in which
/// the thread that it waits for may have no core on a busy machine.
const SPINS: &str = "1000";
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
    if !is_recent {
        return;
    }
    // SAFETY: there is one thread. This is what glibc's constructor would do later.
    unsafe { environ = environment };
    if has_run || !arguments.get(1).is_some_and(|name| COMMANDS.iter().any(|command| name == command)) {
        return restart_with_short_spins(&arguments);
    }
    // SAFETY: there is one thread. This is what Rust's runtime would do later.
    unsafe { signal(SIGPIPE, SIG_IGN) };
    process::exit(prooflog::run(arguments).into());
}

/// Whether another task is ready to run. On an idle machine, short spins slow a convolutional network by a quarter.
fn is_busy() -> bool {
    // The fourth field is `running/all`, and counts this process.
    let load = std::fs::read_to_string("/proc/loadavg").unwrap_or_default();
    load.split([' ', '/']).nth(3).and_then(|running| running.parse::<u32>().ok()).is_some_and(|running| running > 1)
}

/// libgomp reads its settings from the environment that the process began with, and has no call to change them. So
/// on a busy machine, unless the user has chosen, the process replaces itself. If it cannot, it goes on as it is.
fn restart_with_short_spins(arguments: &[&OsStr]) {
    let is_chosen = ["OMP_WAIT_POLICY", "GOMP_SPINCOUNT"].iter().any(|name| env::var_os(name).is_some());
    // Where the loader was run by hand, the executable is the loader.
    let is_loader = |path: &std::path::Path| path.file_name().is_none_or(|name| name.as_bytes().starts_with(b"ld-"));
    if let (false, Ok(binary), [name, rest @ ..]) = (is_chosen, env::current_exe(), arguments)
        && !is_loader(&binary)
        && is_busy()
    {
        let _ = process::Command::new(binary).arg0(name).args(rest).env("GOMP_SPINCOUNT", SPINS).exec();
    }
}
