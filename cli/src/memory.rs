//! Tuning the system's allocator.
#![allow(unsafe_code)]

/// glibc hands each large block back to the system and faults it in again for the next one, which took an eighth of
/// PPO's time and a quarter of a Markov network's. This has it keep that memory.
pub fn keep_freed() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    {
        const TRIM_THRESHOLD: i32 = -1;
        const MMAP_THRESHOLD: i32 = -3;
        // SAFETY: this is glibc's signature, and it accepts any two integers.
        unsafe extern "C" {
            safe fn mallopt(parameter: i32, value: i32) -> i32;
        }
        mallopt(TRIM_THRESHOLD, 128 << 20);
        mallopt(MMAP_THRESHOLD, 32 << 20);
    }
}
