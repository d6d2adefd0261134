//! `--shard` and `--merge`: printing one part of a job, and joining the parts.

use super::{Context, Exit, ResultFlags, exit_of, part};
use crate::Result;
use crate::record::Finding;
use crate::work::{Shard, Stop, warn};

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
        Ok(exit_of(&records))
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
        warn(missing);
        if records.is_empty() {
            Ok(Exit::Stopped)
        } else {
            self.report(records, flags)
        }
    }
}
