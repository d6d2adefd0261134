//! Helps to write input files and command lines, and to look at plain output.

use std::fmt::Display;

/// Writes `item(0)` to `item(count − 1)`, with `separator` between them.
pub fn numbered(count: usize, separator: &str, item: impl Fn(usize) -> String) -> String {
    (0..count).map(item).collect::<Vec<_>>().join(separator)
}

/// Writes a file of PRISM properties.
pub fn properties_file(properties: impl IntoIterator<Item = impl Display>) -> String {
    let lines = properties.into_iter().map(|one| format!("{one};\n"));
    lines.collect()
}

/// Writes a `--prop` flag for each of `properties`.
pub fn prop_flags(properties: &[&str]) -> String {
    let flags: Vec<_> = properties
        .iter()
        .map(|one| format!("--prop '{one}'"))
        .collect();
    flags.join(" ")
}

/// Returns `text` as Windows programs save it: with a byte-order mark, and CR LF at each line end.
pub fn as_on_windows(text: &str) -> String {
    format!("\u{feff}{}", text.replace('\n', "\r\n"))
}

/// Encodes `text` in UTF-16 with a byte-order mark. `to_bytes` decides the order.
pub fn as_utf16(text: &str, to_bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    let marked = format!("\u{feff}{text}");
    marked.encode_utf16().flat_map(to_bytes).collect()
}

/// Asserts that `text` contains each of `parts`.
#[track_caller]
pub fn assert_contains(text: &str, parts: &[&str]) {
    for part in parts {
        assert!(text.contains(part), "expected {part:?} in:\n{text}");
    }
}
