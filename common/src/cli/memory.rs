//! How much memory the process may still take.

use std::fs;

/// Assumed where the system does not say.
const USUAL_MACHINE: usize = 8 << 30;

/// `ulimit -v` and `ulimit -d`: each one's label in `/proc/self/limits`, and that of its use in `/proc/self/status`.
const ULIMITS: [(&str, &str); 2] = [
    ("Max address space", "VmSize:"),
    ("Max data size", "VmData:"),
];

#[derive(Clone, Copy)]
pub(super) struct Limit {
    resident: usize,
    /// In the order of [`ULIMITS`].
    mapped: [Option<usize>; 2],
}

impl Limit {
    pub const NONE: Self = Self {
        resident: usize::MAX,
        mapped: [None; 2],
    };

    /// Without a size, three quarters of the machine's memory or of its container's.
    pub fn new(size: Option<usize>) -> Self {
        let default = || {
            let caps = [
                kilobytes_after("/proc/meminfo", "MemTotal:"),
                number_after("/sys/fs/cgroup/memory.max", ""),
                number_after("/sys/fs/cgroup/memory/memory.limit_in_bytes", ""),
            ];
            caps.into_iter().flatten().min().unwrap_or(USUAL_MACHINE) / 4 * 3
        };
        let mapped = ULIMITS.map(|(label, _)| number_after("/proc/self/limits", label));
        Self {
            resident: size.unwrap_or_else(default),
            mapped,
        }
    }

    /// In bytes; 0 once the limit is reached.
    ///
    /// A `ulimit` counts what is only reserved, and an allocation past it aborts the process. So there must always be room
    /// for every vector to double, and a new byte counts twice.
    pub fn free(&self) -> usize {
        let resident = memory_stats::memory_stats().map_or(0, |stats| stats.physical_mem);
        let under_ulimits = self
            .mapped
            .iter()
            .zip(ULIMITS)
            .filter_map(|(&cap, (_, label))| {
                Some(
                    cap?.saturating_sub(kilobytes_after("/proc/self/status", label)? + resident)
                        / 2,
                )
            });
        under_ulimits.fold(self.resident.saturating_sub(resident), usize::min)
    }
}

fn number_after(path: &str, label: &str) -> Option<usize> {
    fs::read_to_string(path)
        .ok()?
        .split_once(label)?
        .1
        .split_whitespace()
        .next()?
        .parse()
        .ok()
}

fn kilobytes_after(path: &str, label: &str) -> Option<usize> {
    number_after(path, label).map(|kilobytes| kilobytes.saturating_mul(1024))
}
