//! The two things that are asked of the operating system directly.
#![allow(unsafe_code)]

/// Lowers the calling thread's scheduling priority, on Linux.
pub fn step_back(_niceness: i32) {
    // SAFETY: the call takes no pointers. On Linux it applies to the calling thread alone.
    #[cfg(target_os = "linux")]
    unsafe {
        libc::nice(_niceness);
    }
}

/// glibc keeps freed memory in each thread's arena, which after evictions can be several times the cache.
pub fn return_free_memory() {
    // SAFETY: the call takes no pointers, and locks each arena itself.
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    unsafe {
        libc::malloc_trim(0);
    }
}
