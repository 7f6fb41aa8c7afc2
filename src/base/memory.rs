//! How much memory there is, for refusing what will not fit.

use sysinfo::{MemoryRefreshKind, ProcessRefreshKind, ProcessesToUpdate, System};

/// The bytes that this process can still take, within its own limits and its control group's, which is how containers
/// and Slurm set theirs; unlimited if that cannot be told.
pub(crate) fn available() -> u64 {
    let read = |name: &str| std::fs::read_to_string(format!("/proc/self/{name}")).unwrap_or_default();
    let within_limits = left_under_limits(&read("limits"), &read("status"));
    let Ok(mut system) = System::new() else { return within_limits.unwrap_or(u64::MAX) };
    system.refresh_memory_specifics(MemoryRefreshKind::nothing().with_ram());
    let own_group = sysinfo::get_current_pid().ok().and_then(|id| {
        system.refresh_processes_specifics(
            ProcessesToUpdate::Some(&[id]),
            false,
            ProcessRefreshKind::nothing().without_tasks(),
        );
        system.process(id)?.cgroup_limits()
    });
    // A group's file cache can be given back, so only its resident memory counts as used.
    let groups =
        own_group.into_iter().chain(system.cgroup_limits()).map(|group| group.total_memory.saturating_sub(group.rss));
    let free = groups.chain([system.available_memory()]).filter(|&bytes| bytes > 0);
    free.chain(within_limits).min().unwrap_or(u64::MAX)
}

/// What `ulimit -v` and `ulimit -d` leave, from the text of Linux's `limits` and `status`.
fn left_under_limits(limits: &str, status: &str) -> Option<u64> {
    let number = |text: &str, label: &str| {
        text.lines().find_map(|line| line.strip_prefix(label))?.split_whitespace().next()?.parse::<u64>().ok()
    };
    let left = |(limit, used)| Some(number(limits, limit)?.saturating_sub(number(status, used)? * 1024));
    let least = [("Max address space", "VmSize:"), ("Max data size", "VmData:")].into_iter().filter_map(left).min()?;
    // These limits also count what threads and the allocator reserve and never touch.
    Some(least - least / 8)
}

/// A number of bytes as people read it, such as `1.5 GB`.
pub(crate) fn show_bytes(bytes: u64) -> String {
    const UNITS: [&str; 7] = ["B", "kB", "MB", "GB", "TB", "PB", "EB"];
    let power = bytes.max(1).ilog10() as usize / 3;
    let digits = usize::from(power > 0);
    format!("{:.digits$} {}", bytes as f64 / 1000_f64.powi(power as i32), UNITS[power])
}

#[test]
fn the_tighter_of_the_limits_counts() {
    let status = "VmPeak:\t 9 kB\nVmSize:\t 4 kB\nVmData:\t 2 kB\n";
    let limits =
        |space: &str, data: &str| format!("Max data size  {data} unlimited bytes\nMax address space  {space} 1 bytes");
    assert_eq!(left_under_limits(&limits("unlimited", "unlimited"), status), None);
    assert_eq!(left_under_limits(&limits("12096", "unlimited"), status), Some(7000));
    assert_eq!(left_under_limits(&limits("12096", "2848"), status), Some(700));
    assert_eq!(left_under_limits(&limits("100", "2848"), status), Some(0));
}
