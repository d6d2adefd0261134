//! `--shard` and `--merge`: one job in independent parts.
//!
//! An engine hands over [`Finding`]s, from which records are made in one way, whether they come from a single run, from
//! one part or from many. So a single run is the merge of its only part, and the two cannot drift apart.

mod job;
mod part;

use std::str::FromStr;

pub(crate) use job::{Job, note_input};
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::Result;
use crate::cli::{self, Context, Exit, ResultFlags, Stop};
use crate::report::Record;

const MAX_PARTS: usize = 10_000;

/// Which of how many parts.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Shard {
    /// From 0.
    pub index: usize,
    pub count: usize,
}

impl Shard {
    pub const WHOLE: Self = Self { index: 0, count: 1 };

    /// Of items that are dealt out in turn.
    pub fn owns(self, item: usize) -> bool {
        item % self.count == self.index
    }

    /// What all parts find out alike is reported by the first.
    pub fn is_first(self) -> bool {
        self.index == 0
    }
}

impl Default for Shard {
    fn default() -> Self {
        Self::WHOLE
    }
}

impl FromStr for Shard {
    type Err = String;

    fn from_str(text: &str) -> std::result::Result<Self, String> {
        match text
            .split_once('/')
            .map(|(number, count)| (number.parse::<usize>(), count.parse()))
        {
            Some((Ok(number), Ok(count)))
                if (1..=count).contains(&number) && count <= MAX_PARTS =>
            {
                Ok(Self {
                    index: number - 1,
                    count,
                })
            }
            _ => Err(format!(
                "expected I/N with I from 1 to N, and N up to the limit of {MAX_PARTS}"
            )),
        }
    }
}

/// What an engine knows of one record, unrounded. Its serialised form is part of the format of parts.
pub trait Finding: Serialize + DeserializeOwned {
    /// `parts` has each part's findings, and is not empty. Unless they are all the parts, the records must allow for
    /// anything in the others. One part alone gives a record for each finding, in order.
    fn records(parts: Vec<Vec<Self>>, is_whole: bool) -> Result<Vec<Record>>;
}

/// For parts that all answer the same questions: one finding for each.
pub fn joined<F>(parts: Vec<Vec<F>>, join: impl Fn(&mut F, F)) -> Vec<F> {
    let both = |mut sums: Vec<F>, part: Vec<F>| {
        sums.iter_mut()
            .zip(part)
            .for_each(|(sum, finding)| join(sum, finding));
        sums
    };
    parts.into_iter().reduce(both).unwrap_or_default()
}

impl Context {
    /// Prints the records of a run, which with `--shard` are a part.
    pub fn answer<F: Finding>(&self, findings: Vec<F>, flags: &ResultFlags) -> Result<Exit> {
        let Some(shard) = flags.shard else {
            return self.report(F::records(vec![findings], true)?, flags);
        };
        let states = findings
            .iter()
            .map(|finding| serde_json::to_string(finding).expect("it is plain data"))
            .collect();
        let records = F::records(vec![findings], shard == Shard::WHOLE)?;
        self.write(|out| {
            part::write(&self.job, shard, self.microseconds(), &records, states, out)
        })?;
        Ok(cli::exit_of(&records))
    }

    /// All that a tool does for `--merge`.
    pub fn merge<F: Finding>(&self, flags: &ResultFlags) -> Result<Exit> {
        self.merge_adjusted(flags, |_: &mut F| ())
    }

    /// The same, where the merge's own flags bear on the findings.
    pub fn merge_adjusted<F: Finding>(
        &self,
        flags: &ResultFlags,
        adjust: impl Fn(&mut F),
    ) -> Result<Exit> {
        let mut parts = part::read(&self.job, flags.merge.as_deref().unwrap_or_default())?;
        parts.findings.iter_mut().flatten().for_each(adjust);
        let mut records = F::records(parts.findings, parts.missing.is_none())?;
        for record in &mut records {
            record.took(parts.microseconds);
            record.stopped = parts
                .missing
                .as_ref()
                .map(|_| Stop::Missing)
                .or(record.stopped);
        }
        let Some(missing) = parts.missing else {
            return self.report(records, flags);
        };
        cli::warn(missing);
        if records.is_empty() {
            Ok(Exit::Stopped)
        } else {
            self.report(records, flags)
        }
    }
}
