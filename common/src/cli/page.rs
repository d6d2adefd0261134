//! `--report`: checking the file before the work, gathering what the page says of the run, and
//! writing it.

use std::env;
use std::fmt::Display;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

use clap::{ArgMatches, Command};

use super::{Context, ResultFlags, job, quoting, reasons};
use crate::input::{HashedFile, InputLog, Kind};
use crate::record::Record;
use crate::render::report::{Before, MergedJob, Report, Run, Subject};
use crate::{Error, Result, file, work};

/// The report that a command line asks for, and what has been gathered for it.
pub(super) struct Page {
    path: PathBuf,
    pub inputs: InputLog,
    /// The kind of input that the tool takes unless a front end or the records say otherwise.
    usual_kind: Kind,
    gathered: Mutex<Gathered>,
}

/// What a run has told its report so far.
#[derive(Default)]
struct Gathered {
    subject: Option<Subject>,
    before: Option<Before>,
    written: Option<HashedFile>,
    merged: Option<MergedJob>,
}

impl Page {
    /// The report that `matches` ask for, if any. A file that cannot be written, or that the
    /// command also uses for something else, is refused.
    pub fn asked_for(tool: &Command, matches: &ArgMatches) -> Result<Option<Self>> {
        let Ok(Some(path)) = matches.try_get_one::<PathBuf>("report") else {
            return Ok(None);
        };
        let other_paths = job::paths_apart_from("report", tool, matches);
        if other_paths.iter().any(|other| file::is_same(other, path)) {
            return Err(refusal(path, "the command also reads or writes that file"));
        }
        if let Some(stream) = file::standard_stream_on(path) {
            return Err(refusal(path, format_args!("that file is also {stream}")));
        }
        file::check_replaceable(path).map_err(|error| refusal(path, error))?;
        work::keep_warnings();
        let takes_models = super::flags::takes_models(tool);
        Ok(Some(Self {
            path: path.clone(),
            inputs: InputLog::new(path),
            usual_kind: if takes_models {
                Kind::Model
            } else {
                Kind::Formula
            },
            gathered: Mutex::default(),
        }))
    }

    fn gathered(&self) -> MutexGuard<'_, Gathered> {
        self.gathered.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

fn refusal(path: &Path, cause: impl Display) -> Error {
    Error::new(format!(
        "--report: cannot write {}: {cause}",
        path.display()
    ))
}

impl Context {
    /// Tells the report, if one is asked for, which scenario or fault tree is being analysed. The
    /// last call counts.
    pub fn describe(&self, input: impl Into<Subject>) {
        if let Some(page) = &self.page {
            page.gathered().subject = Some(input.into());
        }
    }

    /// Tells the report, if one is asked for, that the scenario described so far has these
    /// `records`, and that an improved one has been written to `path` with this `text`.
    pub fn describe_improvement(&self, records: &[Record], path: &Path, text: &str) {
        if let Some(page) = &self.page {
            let mut gathered = page.gathered();
            let subject = gathered.subject.take();
            gathered.before = subject.map(|subject| Before::new(records.to_vec(), subject));
            gathered.written = Some(HashedFile::of_text(path.display().to_string(), text));
        }
    }

    /// Tells the report, if one is asked for, that the `records` are merged from the parts of
    /// `job`.
    pub(super) fn describe_merge(&self, job: &MergedJob, records: &[Record]) {
        if let Some(page) = &self.page {
            let mut gathered = page.gathered();
            gathered.merged = Some(job.clone());
            gathered.subject = Some(Subject::of_merge(records, page.usual_kind));
        }
    }

    /// Writes the report if one is asked for, whole or not at all.
    pub(super) fn save_report(&self, records: &[Record], flags: &ResultFlags) -> Result<()> {
        let Some(page) = &self.page else {
            return Ok(());
        };
        let Gathered {
            subject,
            mut before,
            written,
            merged,
        } = std::mem::take(&mut *page.gathered());
        let mut subject = subject.unwrap_or_else(|| Subject::of_kind(page.usual_kind));
        if let Some(before) = &mut before {
            before.align_with(&mut subject);
        }
        let tool = &self.job.tool;
        let run = Run {
            tool: tool.clone(),
            command: quoting::command_line(tool, env::args_os().skip(1)),
            inputs: page.inputs.files(),
            written,
            merged,
            warnings: work::kept_warnings(),
        };
        let report = Report {
            records,
            subject: &subject,
            before: before.as_ref(),
            required: flags.required_probability(),
            run: &run,
            hints: &reasons::HINTS,
        };
        file::replace(&page.path, report.page().as_bytes())
            .map_err(|error| refusal(&page.path, error))
    }
}
