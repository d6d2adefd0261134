//! What a caller may choose about a switched scenario. Whatever is `None` gets a default.

use std::path::PathBuf;

use nines_common::number::Probability;
use nines_common::switched::{Crashes, Omissions};

#[derive(Default)]
pub struct Options {
    /// How many random messages to draw. By default there are as many as nodes.
    pub message_count: Option<usize>,
    /// A file that lists the messages, or tsnkit's streams, to take in place of random ones.
    pub messages_from: Option<PathBuf>,
    /// The last step. By default it is a little after the last arrival without faults.
    pub timeout: Option<u32>,
    /// How many messages must arrive. By default all must.
    pub guarantee: Option<usize>,
    pub p_crash: Option<Probability>,
    pub p_omit: Option<Probability>,
    pub crashes: Option<Crashes>,
    /// What becomes of an omitted message. By default it is resent, except on tsnkit's networks.
    pub omissions: Option<Omissions>,
    /// The algorithm. By default it is `wait` for scheduled traffic, and otherwise `hot-potato`.
    pub forwarding: Option<Forwarding>,
    pub schedule: ScheduleOptions,
    pub labels: OptionLabels,
}

/// How switches are to forward.
pub enum Forwarding {
    HotPotato,
    Wait,
    /// They follow the rules in this file.
    Rules(PathBuf),
}

/// The options for time-triggered traffic.
#[derive(Default)]
pub struct ScheduleOptions {
    /// One table of slots, or tsnkit's schedule files, or none.
    pub files: Vec<PathBuf>,
    /// The length of a slot for tsnkit's streams, in nanoseconds. By default it is the longest hop.
    pub slot: Option<u32>,
    /// Whether each message gets a way around every link of its path.
    pub fallback: bool,
}

/// What the caller's user knows some options as. A refusal at a row of one file often has to point
/// to another file or setting, and does so in these words.
#[derive(Clone, Copy, Default)]
pub struct OptionLabels {
    pub messages: &'static str,
    pub messages_from: &'static str,
    pub guarantee: &'static str,
    pub schedule: &'static str,
    pub slot: &'static str,
    pub fallback: &'static str,
}
