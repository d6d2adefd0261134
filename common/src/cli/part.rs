//! The format of a part: its records, each with a label that says where it belongs and holds its finding.
//!
//! Each line stands on its own, so parts may be concatenated or interleaved. The finding is a string under a checksum: it
//! passes unharmed through programs that round JSON's numbers, and an engine never sees one that it did not write.

use std::collections::BTreeMap;
use std::io::{self, Write};
use std::path::PathBuf;

use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;
use serde_json::{Value, json};
use sha2::{Digest, Sha256};

use super::job::Job;
use crate::input::{Json, Kind, Source, short_checksum};
use crate::record::{Finding, Record};
use crate::render::json_record;
use crate::work::{MAX_PARTS, Shard};
use crate::{Error, Result, quoted};

const FORMAT: &str = "part/1";

#[derive(Clone, Serialize, Deserialize)]
struct Label {
    format: String,
    tool: String,
    version: String,
    flags: String,
    input: String,
    part: usize,
    parts: usize,
    /// From 1; a part without records has one line, with 0 of 0.
    record: usize,
    records: usize,
    microseconds: u64,
    finding: String,
    check: String,
}

impl Label {
    fn checksum(&self) -> String {
        let unchecked = Self {
            check: String::new(),
            ..self.clone()
        };
        short_checksum(Sha256::new_with_prefix(
            serde_json::to_vec(&unchecked).expect("it is plain data"),
        ))
    }

    /// Why it is no part of the job of `first`, which `place` names.
    fn mismatch(&self, first: &Self, place: &str) -> Option<String> {
        Some(if self.version != first.version {
            format!(
                "it comes from version {}, and {place} from {}",
                self.version, first.version
            )
        } else if self.input != first.input {
            format!("it comes from another input than {place}")
        } else if self.flags != first.flags {
            format!(
                "it was run with the flags {:?}, and {place} with {:?}",
                self.flags, first.flags
            )
        } else if self.parts != first.parts {
            format!(
                "it is one of {} parts, and {place} one of {}",
                self.parts, first.parts
            )
        } else {
            return None;
        })
    }
}

pub fn write(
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
    let mut line = |mut fields: Value, label: Label| {
        fields["shard"] = json!(Label {
            check: label.checksum(),
            ..label
        });
        writeln!(out, "{fields}")
    };
    for ((record, finding), number) in records.iter().zip(findings).zip(1..) {
        let mut record = record.clone();
        record.took(microseconds);
        line(
            json_record(&record),
            Label {
                record: number,
                finding,
                ..blank.clone()
            },
        )?;
    }
    if records.is_empty() {
        line(json!({}), blank)
    } else {
        Ok(())
    }
}

pub struct Parts<F> {
    /// By part, in order.
    pub findings: Vec<Vec<F>>,
    /// Names the parts that are absent, if any are.
    pub missing: Option<String>,
    /// Of all parts together.
    pub microseconds: u64,
}

/// The lines of one part that have been met.
struct Met<F> {
    file: String,
    label: Label,
    findings: BTreeMap<usize, Option<F>>,
}

/// With no `paths`, from standard input.
pub fn read<F: Finding>(job: &Job, paths: &[PathBuf]) -> Result<Parts<F>> {
    let mut parts = BTreeMap::<usize, Met<F>>::new();
    for path in paths
        .iter()
        .map(|path| Some(path.as_path()))
        .chain(paths.is_empty().then_some(None))
    {
        let source = Source::open(path)?;
        source.admit(&[Kind::Part])?;
        for line in serde_json::Deserializer::from_str(source.text()).into_iter::<&RawValue>() {
            let line = line
                .map_err(|error| Json::syntax_error(&source, &error))?
                .get();
            add(&mut parts, job, source.name(), line).map_err(|cause| source.at(line, cause))?;
        }
    }
    if let Some(Met {
        file,
        label,
        findings,
    }) = parts
        .values()
        .find(|met| met.findings.len() < met.label.records)
    {
        let (found, Label { part, records, .. }) = (findings.len(), label);
        return Err(Error::new(format!(
            "{file}: part {part} has only {found} of its {records} records; is it cut off?"
        )));
    }
    let count = parts.values().map(|met| met.label.parts).max().unwrap_or(0);
    let absent: Vec<_> = (1..=count)
        .filter(|number| !parts.contains_key(number))
        .collect();
    Ok(Parts {
        missing: (!absent.is_empty())
            .then(|| format!("of {count} parts, these are missing: {}", ranges(&absent))),
        microseconds: parts
            .values()
            .fold(0, |sum, met| met.label.microseconds.saturating_add(sum)),
        findings: parts
            .into_values()
            .map(|met| met.findings.into_values().flatten().collect())
            .collect(),
    })
}

fn add<F: Finding>(
    parts: &mut BTreeMap<usize, Met<F>>,
    job: &Job,
    file: &str,
    line: &str,
) -> std::result::Result<(), String> {
    let mut label = label_of(line)?;
    if label.tool != job.tool {
        return Err(format!(
            "this is a part from another tool; {} --merge takes it",
            label.tool.escape_debug()
        ));
    }
    let other = |first: &Met<F>| {
        label.mismatch(
            &first.label,
            &format!("part {} in {}", first.label.part, first.file),
        )
    };
    if let Some(cause) = parts.values().next().and_then(other) {
        return Err(format!(
            "part {} belongs to another job: {cause}",
            label.part
        ));
    }
    let text = std::mem::take(&mut label.finding);
    let finding = (label.records > 0)
        .then(|| serde_json::from_str(&text))
        .transpose();
    let finding =
        finding.map_err(|error| format!("this release cannot read the part's finding: {error}"))?;
    let (part, record) = (label.part, label.record);
    let met = parts.entry(part).or_insert(Met {
        file: file.to_owned(),
        label,
        findings: BTreeMap::new(),
    });
    match met.findings.insert(record, finding) {
        Some(_) => Err(format!(
            "part {part} is a duplicate; it is already in {}",
            met.file
        )),
        None => Ok(()),
    }
}

fn label_of(line: &str) -> std::result::Result<Label, String> {
    let mut fields: Value =
        serde_json::from_str(line).map_err(|error| format!("this is no record: {error}"))?;
    let label = fields
        .get_mut("shard")
        .ok_or("this is no part, since it has no \"shard\"; --shard makes parts")?
        .take();
    if let Some(format) = label["format"].as_str().filter(|&format| format != FORMAT) {
        return Err(format!(
            "this part has the format {}, and this release reads {FORMAT:?}",
            quoted(format)
        ));
    }
    let is_intact = |label: &Label| label.check == label.checksum() && label.parts <= MAX_PARTS;
    serde_json::from_value(label)
        .ok()
        .filter(is_intact)
        .ok_or_else(|| "this part is damaged or was edited".to_owned())
}

/// `2,5-9`, as Slurm's `--array` takes it.
fn ranges(numbers: &[usize]) -> String {
    let run = |run: &[usize]| match run {
        [first, .., last] => format!("{first}-{last}"),
        _ => run[0].to_string(),
    };
    numbers
        .chunk_by(|a, b| a + 1 == *b)
        .map(run)
        .collect::<Vec<_>>()
        .join(",")
}
