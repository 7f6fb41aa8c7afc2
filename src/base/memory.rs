//! How much memory there is, for refusing what will not fit.

use sysinfo::{MemoryRefreshKind, System};

/// The bytes that this process can still take, within its container's limit; unlimited if that cannot be told.
pub(crate) fn available() -> u64 {
    let Ok(mut system) = System::new() else { return u64::MAX };
    system.refresh_memory_specifics(MemoryRefreshKind::nothing().with_ram());
    // A container's file cache can be given back, so only its resident memory counts as used.
    let in_container = system.cgroup_limits().map(|limits| limits.total_memory.saturating_sub(limits.rss));
    [Some(system.available_memory()), in_container]
        .into_iter()
        .flatten()
        .filter(|&bytes| bytes > 0)
        .min()
        .unwrap_or(u64::MAX)
}

/// A number of bytes as people read it, such as `1.5 GB`.
pub(crate) fn show_bytes(bytes: u64) -> String {
    const UNITS: [&str; 7] = ["B", "kB", "MB", "GB", "TB", "PB", "EB"];
    let power = bytes.max(1).ilog10() as usize / 3;
    let digits = usize::from(power > 0);
    format!("{:.digits$} {}", bytes as f64 / 1000_f64.powi(power as i32), UNITS[power])
}
