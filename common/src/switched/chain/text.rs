//! Small pieces of PRISM's syntax.

use std::fmt::Display;

/// `a | b | c`, or `false` if there are no parts.
pub(super) fn disjunction(parts: &[String]) -> String {
    if parts.is_empty() {
        "false".to_owned()
    } else {
        parts.join(" | ")
    }
}

/// `min(a, b, last)`, or just `last` if there are no parts, since `min` needs two arguments.
pub(super) fn minimum(parts: &[String], last: &str) -> String {
    if parts.is_empty() {
        last.to_owned()
    } else {
        format!("min({}, {last})", parts.join(", "))
    }
}

/// The update `(variable'=value)`.
pub(super) fn assign(variable: impl Display, value: impl Display) -> String {
    format!("({variable}'={value})")
}

/// The conditions under which a command is enabled. All must hold.
pub(super) struct Guard(String);

impl Guard {
    pub(super) fn new(condition: String) -> Self {
        Self(condition)
    }

    /// This guard with one more condition.
    pub(super) fn and(&self, condition: impl Display) -> Self {
        Self(format!("{} & {condition}", self.0))
    }

    /// The line of the command that makes `updates` under this guard.
    pub(super) fn command(&self, updates: &str) -> String {
        format!("  [] {} -> {updates};", self.0)
    }
}
