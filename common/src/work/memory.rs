//! How much memory the process may still take.

use std::fs;

/// The machine's memory in bytes, where the system does not say.
const ASSUMED_MEMORY: usize = 8 << 30;

/// The caps on memory, in bytes.
#[derive(Clone, Copy)]
pub(crate) struct MemoryLimit {
    /// The cap on the memory in use.
    resident: usize,
    /// The cap of `ulimit -v`.
    address_space: Option<usize>,
    /// The cap of `ulimit -d`.
    data: Option<usize>,
}

impl MemoryLimit {
    /// No limit at all.
    pub(super) const NONE: Self = Self {
        resident: usize::MAX,
        address_space: None,
        data: None,
    };

    /// Limits memory to `limit_bytes`, or without them to three quarters of the machine's memory or
    /// of its container's. The caps of `ulimit` apply as well.
    pub(crate) fn new(limit_bytes: Option<usize>) -> Self {
        Self {
            resident: limit_bytes.unwrap_or_else(|| installed_memory() / 4 * 3),
            address_space: number_after("/proc/self/limits", "Max address space"),
            data: number_after("/proc/self/limits", "Max data size"),
        }
    }

    /// The bytes that are left, which are 0 once the limit is reached.
    ///
    /// A `ulimit` also counts what is only reserved, and an allocation past it aborts the process.
    /// So there must always be room for every vector to double, and a new byte counts twice.
    pub(crate) fn free(&self) -> usize {
        let resident = memory_stats::memory_stats().map_or(0, |stats| stats.physical_mem);
        let mut free = self.resident.saturating_sub(resident);
        for (cap, label) in [(self.address_space, "VmSize:"), (self.data, "VmData:")] {
            if let Some(cap) = cap
                && let Some(reserved) = kilobytes_after("/proc/self/status", label)
            {
                free = free.min(cap.saturating_sub(reserved + resident) / 2);
            }
        }
        free
    }
}

/// The memory of the machine, or of the container if that has less.
fn installed_memory() -> usize {
    let caps = [
        kilobytes_after("/proc/meminfo", "MemTotal:"),
        number_after("/sys/fs/cgroup/memory.max", ""),
        number_after("/sys/fs/cgroup/memory/memory.limit_in_bytes", ""),
    ];
    caps.into_iter().flatten().min().unwrap_or(ASSUMED_MEMORY)
}

/// The first word after `label` in a file, if it is a number.
fn number_after(path: &str, label: &str) -> Option<usize> {
    let text = fs::read_to_string(path).ok()?;
    let (_, rest) = text.split_once(label)?;
    rest.split_whitespace().next()?.parse().ok()
}

/// The number of kilobytes after `label` in a file, converted to bytes.
fn kilobytes_after(path: &str, label: &str) -> Option<usize> {
    number_after(path, label).map(|kilobytes| kilobytes.saturating_mul(1024))
}
