//! `--shard` and `--merge`: printing one part of a job, and joining the parts.
//!
//! Only the steps that touch a tool's own type of [`Finding`] are generic. The rest is compiled
//! once.

use super::part::{self, Summary};
use super::report::warn_if_stopped;
use super::{Context, Exit, ResultFlags};
use crate::Result;
use crate::record::{Finding, Record};
use crate::work::{Shard, Stop, warn};

impl Context {
    /// Prints what a run has found: as results, or with `--shard` as one part of a job.
    pub fn answer<F: Finding>(&self, findings: Vec<F>, flags: &ResultFlags) -> Result<Exit> {
        let Some(shard) = flags.shard else {
            return self.report(F::records(vec![findings], true)?, flags);
        };
        let mut serialised = Vec::new();
        for finding in &findings {
            serialised.push(serde_json::to_string(finding).expect("a finding is plain data"));
        }
        let records = F::records(vec![findings], shard == Shard::WHOLE)?;
        self.print_part(shard, &records, serialised)
    }

    /// Prints a part. `findings` has the serialised finding behind each of the records.
    fn print_part(&self, shard: Shard, records: &[Record], findings: Vec<String>) -> Result<Exit> {
        let microseconds = self.elapsed_microseconds();
        self.write(|out| part::write(&self.job, shard, microseconds, records, findings, out))?;
        Ok(warn_if_stopped(records))
    }

    /// Does all that a tool does for `--merge`: reads the parts, joins them and prints the results.
    pub fn merge<F: Finding>(&self, flags: &ResultFlags) -> Result<Exit> {
        self.merge_adjusted(flags, |_: &mut F| ())
    }

    /// Merges as [`Self::merge`] does, but calls `adjust` on every finding first. This is for a
    /// tool in which the merge's own flags bear on the findings.
    pub fn merge_adjusted<F: Finding>(
        &self,
        flags: &ResultFlags,
        adjust: impl Fn(&mut F),
    ) -> Result<Exit> {
        let paths = flags.merge.as_deref().unwrap_or_default();
        let mut parts = part::read(self, paths)?;
        for finding in parts.findings.iter_mut().flatten() {
            adjust(finding);
        }
        let records = F::records(parts.findings, parts.summary.is_whole())?;
        self.report_merged(records, &parts.summary, flags)
    }

    /// Reports joined records, with the time of all their parts and a word on any missing part.
    fn report_merged(
        &self,
        mut records: Vec<Record>,
        parts: &Summary,
        flags: &ResultFlags,
    ) -> Result<Exit> {
        for record in &mut records {
            record.set_time_if_absent(parts.microseconds);
        }
        self.describe_merge(&parts.job, &records);
        if parts.is_whole() {
            return self.report(records, flags);
        }

        warn(format_args!(
            "of {} parts, these are missing: {}",
            parts.job.parts,
            as_ranges(&parts.missing)
        ));
        if records.is_empty() {
            if self.page.is_some() {
                warn("the given parts have no result, so no report is written");
            }
            return Ok(Exit::Stopped);
        }
        for record in &mut records {
            record.stopped = Some(Stop::Missing);
        }
        self.report(records, flags)
    }
}

/// Writes rising numbers as `2,5-9`, which is how Slurm's `--array` takes them.
fn as_ranges(numbers: &[usize]) -> String {
    let mut ranges = Vec::new();
    for consecutive in numbers.chunk_by(|&number, &next| number + 1 == next) {
        ranges.push(match consecutive {
            [first, .., last] => format!("{first}-{last}"),
            _ => consecutive[0].to_string(),
        });
    }
    ranges.join(",")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn consecutive_numbers_become_a_range() {
        assert_eq!(as_ranges(&[2, 5, 6, 7, 9, 10]), "2,5-7,9-10");
    }
}
