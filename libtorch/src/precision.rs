//! TF32, the floats with a mantissa of 10 bits that libtorch lets NVIDIA's convolutions use in place of 32-bit ones.
//!
//! These are members of `at::Context`, called by their C++ names. The version of libtorch is pinned, and a name that
//! it lacked would fail the link.

use std::ffi::{c_int, c_void};
use std::sync::Once;

/// `Float32Backend::CUDA`.
const CUDA: c_int = 1;
/// `Float32Op::CONV`, `RNN` and `MATMUL`.
const OPERATIONS: [c_int; 3] = [1, 2, 3];
/// `Float32Precision::TF32`.
const TF32: c_int = 2;

unsafe extern "C" {
    #[link_name = "_ZN2at13globalContextEv"]
    fn context() -> *mut c_void;
    #[link_name = "_ZN2at7Context17setAllowTF32CuDNNEb"]
    fn set_allow_in_cudnn(context: *mut c_void, allow: bool);
    #[link_name = "_ZN2at7Context18setAllowTF32CuBLASEb"]
    fn set_allow_in_cublas(context: *mut c_void, allow: bool);
    #[link_name = "_ZNK2at7Context16float32PrecisionENS_14Float32BackendENS_9Float32OpE"]
    fn precision(context: *mut c_void, backend: c_int, operation: c_int) -> c_int;
}

/// Has CUDA devices compute 32-bit floats in 32 bits. Call it before the first tensor is made.
pub fn forbid_tf32() {
    static DONE: Once = Once::new();
    // SAFETY: the signatures are those of ATen/Context.h, and the context lives as long as the process.
    DONE.call_once(|| unsafe {
        set_allow_in_cudnn(context(), false);
        set_allow_in_cublas(context(), false);
    });
}

/// Whether libtorch would let any operation on a CUDA device use TF32.
pub fn allows_tf32() -> bool {
    // SAFETY: as above.
    OPERATIONS.into_iter().any(|operation| unsafe { precision(context(), CUDA, operation) } == TF32)
}
