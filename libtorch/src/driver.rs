//! Asking the NVIDIA driver what it supports. That needs none of libtorch's CUDA libraries.

use std::ffi::{c_int, c_void};
use std::mem::transmute;

/// The oldest CUDA that a driver must support for libtorch's libraries to run, numbered as [`Driver::cuda`] is.
pub const OLDEST_CUDA: i32 = 13_000;

/// The NVIDIA driver of this machine.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Driver {
    /// The latest CUDA that it supports, as 1000 times the major version plus 10 times the minor.
    pub cuda: i32,
}

impl Driver {
    /// The driver, if its library can be loaded.
    pub fn find() -> Option<Self> {
        // SAFETY: the names are C strings, the library stays loaded, and the signature is that of NVIDIA's cuda.h.
        let get_version = unsafe {
            let library = libc::dlopen(c"libcuda.so.1".as_ptr(), libc::RTLD_LAZY);
            if library.is_null() {
                return None;
            }
            let symbol = libc::dlsym(library, c"cuDriverGetVersion".as_ptr());
            transmute::<*mut c_void, Option<extern "C" fn(&mut c_int) -> c_int>>(symbol)?
        };
        let mut cuda = 0;
        (get_version(&mut cuda) == 0).then_some(Driver { cuda })
    }
}
