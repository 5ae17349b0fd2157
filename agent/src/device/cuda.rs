//! Why a CUDA device is not there.

use prooflog_libtorch::{Driver, OLDEST_CUDA};

/// The oldest driver that supports [`OLDEST_CUDA`].
const OLDEST_DRIVER: u32 = 580;

/// The first thing that is missing, from the driver up, and how to get it.
pub(super) fn why_missing(index: usize) -> String {
    let version = |cuda: i32| format!("{}.{}", cuda / 1000, cuda % 1000 / 10);
    let has_libraries = tch::utils::has_cudart();
    let rebuild = "this build has no CUDA libraries, which `PROOFLOG_LIBTORCH_FLAVOUR=cuda make install` fetches";
    let besides = if has_libraries { String::new() } else { format!(". Besides, {rebuild}") };
    let reason = match Driver::find() {
        None => format!("there is no NVIDIA driver, since libcuda.so.1 cannot be loaded{besides}"),
        Some(Driver { cuda, .. }) if cuda < OLDEST_CUDA => format!(
            "the NVIDIA driver is too old. It supports CUDA {}, and libtorch needs {}, from driver {OLDEST_DRIVER} on{besides}",
            version(cuda),
            version(OLDEST_CUDA)
        ),
        Some(_) if !has_libraries => rebuild.into(),
        Some(_) => {
            format!("libtorch sees only {}; check nvidia-smi and CUDA_VISIBLE_DEVICES", super::devices().join(", "))
        }
    };
    format!("there is no CUDA device cuda:{index}: {reason}. Or use the option `device` cpu")
}
