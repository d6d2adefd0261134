//! The format of a part: its records, each with a label that says where it belongs and holds its
//! finding.
//!
//! Each line stands on its own, so parts may be concatenated or interleaved. The finding is a
//! string under a checksum. So it passes unharmed through programs that round JSON's numbers, and
//! an engine never sees a finding that was damaged on the way.

use std::collections::BTreeMap;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;
use serde_json::{Value, json};
use sha2::{Digest, Sha256};

use super::Context;
use super::job::Job;
use crate::input::{Json, Kind, short_checksum};
use crate::record::{Finding, Record};
use crate::render::json_record;
use crate::render::report::MergedJob;
use crate::work::{MAX_PARTS, Shard};
use crate::{Error, Result, quoted};

/// The name and version of the format.
const FORMAT: &str = "part/1";

/// The field `shard` of a line. The names and the order of its fields are part of the format.
#[derive(Clone, Serialize, Deserialize)]
struct Label {
    format: String,
    tool: String,
    /// The release of the tool.
    version: String,
    /// The flags that bear on the answer, as in [`Job::flags`].
    flags: String,
    /// The checksum of the input files.
    input: String,
    /// The number of this part, counted from 1.
    part: usize,
    parts: usize,
    /// The number of this record within the part, counted from 1. A part without records has one
    /// line, which is record 0 of 0.
    record: usize,
    records: usize,
    /// The wall time of the whole part.
    microseconds: u64,
    /// The serialised [`Finding`] behind the record.
    finding: String,
    /// The checksum of all the other fields.
    check: String,
}

impl Label {
    /// What the field `check` should be.
    fn checksum(&self) -> String {
        let unchecked = Self {
            check: String::new(),
            ..self.clone()
        };
        let bytes = serde_json::to_vec(&unchecked).expect("a label is plain data");
        short_checksum(Sha256::new_with_prefix(bytes))
    }

    /// Reads the label of a line and verifies it. An error is the cause, without the place.
    fn from_line(line: &str) -> std::result::Result<Self, String> {
        let mut fields: Value =
            serde_json::from_str(line).map_err(|error| format!("this is no record: {error}"))?;
        let Some(label) = fields.get_mut("shard") else {
            return Err("this is no part, since it has no \"shard\"; --shard makes parts".into());
        };
        // Another format may have other fields, which should not be taken for damage.
        if let Some(format) = label["format"].as_str()
            && format != FORMAT
        {
            return Err(format!(
                "this part has the format {}, and this release reads {FORMAT:?}",
                quoted(format)
            ));
        }
        match serde_json::from_value::<Self>(label.take()) {
            Ok(label) if label.check == label.checksum() && label.parts <= MAX_PARTS => Ok(label),
            _ => Err("this part is damaged or was edited".to_owned()),
        }
    }

    /// Says how the job of this label differs from that of another part, if it does.
    fn difference_from(&self, other: &SeenPart) -> Option<String> {
        let theirs = &other.label;
        let place = format!("part {} in {}", theirs.part, other.file);
        if self.version != theirs.version {
            Some(format!(
                "it comes from version {}, and {place} from {}",
                self.version, theirs.version
            ))
        } else if self.input != theirs.input {
            Some(format!("it comes from another input than {place}"))
        } else if self.flags != theirs.flags {
            Some(format!(
                "it was run with the flags {:?}, and {place} with {:?}",
                self.flags, theirs.flags
            ))
        } else if self.parts != theirs.parts {
            Some(format!(
                "it is one of {} parts, and {place} one of {}",
                self.parts, theirs.parts
            ))
        } else {
            None
        }
    }
}

/// Writes one part of a job. `findings` has the serialised finding behind each of the records.
pub(super) fn write(
    job: &Job,
    shard: Shard,
    microseconds: u64,
    records: &[Record],
    findings: Vec<String>,
    out: &mut dyn Write,
) -> io::Result<()> {
    let blank = Label {
        format: FORMAT.to_owned(),
        tool: job.tool.clone(),
        version: env!("CARGO_PKG_VERSION").to_owned(),
        flags: job.flags.clone(),
        input: job.input.clone().unwrap_or_default().checksum(),
        part: shard.index + 1,
        parts: shard.count,
        record: 0,
        records: records.len(),
        microseconds,
        finding: String::new(),
        check: String::new(),
    };
    if records.is_empty() {
        // The merge must be able to tell a part with nothing to do from one that is missing.
        return write_line(json!({}), blank, out);
    }
    for (index, (record, finding)) in records.iter().zip(findings).enumerate() {
        let mut record = record.clone();
        record.set_time_if_absent(microseconds);
        let label = Label {
            record: index + 1,
            finding,
            ..blank.clone()
        };
        write_line(json_record(&record), label, out)?;
    }
    Ok(())
}

/// Writes the fields of a record, and the label with its checksum filled in.
fn write_line(mut fields: Value, mut label: Label, out: &mut dyn Write) -> io::Result<()> {
    label.check = label.checksum();
    fields["shard"] = json!(label);
    writeln!(out, "{fields}")
}

/// The parts that a merge was given.
pub(super) struct Parts<F> {
    /// The findings of each part that is present. Parts and findings are in order.
    pub(super) findings: Vec<Vec<F>>,
    pub(super) summary: Summary,
}

/// How much of a job its given parts are.
pub(super) struct Summary {
    pub(super) job: MergedJob,
    /// The numbers of the parts that are absent, counted from 1.
    pub(super) missing: Vec<usize>,
    /// The wall time of the given parts together.
    pub(super) microseconds: u64,
}

impl Summary {
    pub(super) fn is_whole(&self) -> bool {
        self.missing.is_empty()
    }
}

/// Reads the parts in some files, or on standard input if there are no `paths`.
pub(super) fn read<F: Finding>(context: &Context, paths: &[PathBuf]) -> Result<Parts<F>> {
    // The findings wait here in the order of the input, so that the reader need not be generic.
    let mut slots: Vec<Option<F>> = Vec::new();
    let sorted = read_slots(context, paths, &mut |text| {
        slots.push(Some(serde_json::from_str(text)?));
        Ok(slots.len() - 1)
    })?;

    let mut findings = Vec::new();
    for part in sorted.findings {
        let mut of_part = Vec::new();
        for slot in part {
            of_part.push(slots[slot].take().expect("a slot belongs to one line"));
        }
        findings.push(of_part);
    }
    Ok(Parts {
        findings,
        summary: sorted.summary,
    })
}

/// Where the caller of [`read_slots`] keeps a finding.
type Slot = usize;

/// Parses a serialised finding, keeps it, and says where.
type KeepFinding<'a> = dyn FnMut(&str) -> serde_json::Result<Slot> + 'a;

/// Reads parts as [`read`] does, with slots in place of the findings.
fn read_slots(context: &Context, paths: &[PathBuf], keep: &mut KeepFinding) -> Result<Parts<Slot>> {
    let mut reader = Reader {
        context,
        keep,
        parts: BTreeMap::new(),
    };
    if paths.is_empty() {
        reader.read_file(None)?;
    }
    for path in paths {
        reader.read_file(Some(path))?;
    }
    reader.finish()
}

/// A part of which at least one line has been read.
struct SeenPart {
    /// The file that held the first of its lines.
    file: String,
    /// The label of that line, without its finding.
    label: Label,
    /// The findings by the numbers of their records. The line of a part without records has none.
    findings: BTreeMap<usize, Option<Slot>>,
}

/// Sorts lines into their parts, and checks that all belong to one job.
struct Reader<'a> {
    /// The run that is merging.
    context: &'a Context,
    keep: &'a mut KeepFinding<'a>,
    /// The parts by their numbers.
    parts: BTreeMap<usize, SeenPart>,
}

impl Reader<'_> {
    /// Adds every line of one part's file, or of standard input if there is no `path`.
    fn read_file(&mut self, path: Option<&Path>) -> Result<()> {
        let source = self.context.open(path)?;
        source.admit(&[Kind::Part])?;
        // A "line" is any JSON value, so a part that was pretty-printed is read too.
        for line in serde_json::Deserializer::from_str(source.text()).into_iter::<&RawValue>() {
            let line = line.map_err(|error| Json::syntax_error(&source, &error))?;
            self.add_line(source.name(), line.get())
                .map_err(|cause| source.at(line.get(), cause))?;
        }
        Ok(())
    }

    /// Adds a line to its part. An error is the cause, without the place.
    fn add_line(&mut self, file: &str, line: &str) -> std::result::Result<(), String> {
        let mut label = Label::from_line(line)?;
        let part = label.part;
        let record = label.record;
        if label.tool != self.context.job.tool {
            return Err(format!(
                "this is a part from another tool; {} --merge takes it",
                label.tool.escape_debug()
            ));
        }
        // The parts so far agree with one another, so any one of them speaks for all.
        if let Some(other) = self.parts.values().next()
            && let Some(cause) = label.difference_from(other)
        {
            return Err(format!("part {part} belongs to another job: {cause}"));
        }

        let serialised = std::mem::take(&mut label.finding);
        let finding = if label.records == 0 {
            None
        } else {
            let slot = (self.keep)(&serialised)
                .map_err(|error| format!("this release cannot read the part's finding: {error}"))?;
            Some(slot)
        };

        let seen = self.parts.entry(part).or_insert_with(|| SeenPart {
            file: file.to_owned(),
            label,
            findings: BTreeMap::new(),
        });
        if seen.findings.insert(record, finding).is_some() {
            return Err(format!(
                "part {part} is a duplicate; it is already in {}",
                seen.file
            ));
        }
        Ok(())
    }

    /// Refuses a part that lacks some of its lines, and notes the parts that are absent altogether.
    fn finish(self) -> Result<Parts<Slot>> {
        let mut findings = Vec::new();
        let mut job = MergedJob::default();
        let mut microseconds = 0u64;
        for seen in self.parts.values() {
            let Label { part, records, .. } = seen.label;
            let found = seen.findings.len();
            if found < records {
                return Err(Error::new(format!(
                    "{}: part {part} has only {found} of its {records} records; is it cut off?",
                    seen.file
                )));
            }
            findings.push(seen.findings.values().flatten().copied().collect());
            job = MergedJob {
                parts: seen.label.parts,
                version: seen.label.version.clone(),
                flags: seen.label.flags.clone(),
                input: seen.label.input.clone(),
            };
            microseconds = microseconds.saturating_add(seen.label.microseconds);
        }
        let is_missing = |part: &usize| !self.parts.contains_key(part);
        let summary = Summary {
            missing: (1..=job.parts).filter(is_missing).collect(),
            job,
            microseconds,
        };
        Ok(Parts { findings, summary })
    }
}
