//! Making OpenMP's idle threads sleep soon, and spin again, while the process runs.
//!
//! An idle thread of GNU OpenMP looks for work 300,000 times before it sleeps. That is quickest on a machine with free
//! cores. On a busy one it takes the core from the very thread that it waits for. libgomp reads the count from the
//! environment once, and has no call to change it. But, as its manual says under `GOMP_SPINCOUNT`, it spins only 100
//! times while it has more threads than there are CPUs. So a team of sleeping threads is the switch.

use std::ffi::{c_uint, c_void};
use std::mem::transmute;
use std::sync::mpsc::{Sender, channel};
use std::{ptr, thread};

type Body = extern "C" fn(*mut c_void);
type Parallel = extern "C" fn(body: Body, data: *mut c_void, threads: c_uint, flags: c_uint);

extern "C" fn nothing(_: *mut c_void) {}

/// While one of these lives, idle OpenMP threads sleep soon. How work is shared out stays the same, and so do results.
#[derive(Debug)]
pub struct ShortSpins {
    _alive: Sender<()>,
}

impl ShortSpins {
    /// `cpus` is the number that the process may run on. There is none unless libtorch uses GNU OpenMP.
    pub fn begin(cpus: usize) -> Option<Self> {
        // SAFETY: the name is a C string, and the signature is libgomp's, which compiled code relies on too.
        let parallel = unsafe {
            transmute::<*mut c_void, Option<Parallel>>(libc::dlsym(libc::RTLD_DEFAULT, c"GOMP_parallel".as_ptr()))?
        };
        let (alive, dropped) = channel();
        // libgomp keeps a thread's team until that thread ends.
        let hold_team = move || {
            parallel(nothing, ptr::null_mut(), cpus as c_uint + 1, 0);
            let _ = dropped.recv();
        };
        thread::Builder::new().spawn(hold_team).ok().map(|_| ShortSpins { _alive: alive })
    }
}
