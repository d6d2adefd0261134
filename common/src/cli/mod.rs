//! What the contract promises of every tool: flags, limits, Ctrl-C, progress and exit codes.

mod choices;
mod flags;
mod help;
mod job;
mod merge;
mod part;
mod prism;
mod reasons;
mod require;
mod respell;
mod routed;
mod streams;
mod study;
mod watchdog;

use std::env;
use std::io::{self, BufWriter, IsTerminal, Write};
use std::path::Path;
use std::process::ExitCode;
use std::time::Instant;

use clap::parser::ValueSource;
use clap::{ArgMatches, Args, Command, CommandFactory, FromArgMatches};
use flags::CommonFlags;
pub use flags::{ResultFlags, open_unit};
use job::Job;
pub use prism::{ModelInput, PrismFlags};
pub use routed::RoutedFlags;
pub use streams::StaticFlags;
pub use study::{StudyFlags, StudyRequest};

use crate::input::Source;
use crate::record::Record;
use crate::render::{self, Format};
use crate::work::{self, Budget, say, warn};
use crate::{Error, Result};

/// How a run that was not refused ends.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Exit {
    Answered = 0,
    RequirementNotMet = 1,
    Stopped = 3,
}

/// What a tool's `main` works with.
pub struct Context {
    pub format: Format,
    /// As `--format` names it, if it is given.
    pub asked_format: Option<String>,
    pub budget: Budget,
    matches: ArgMatches,
    job: Job,
    started: Instant,
}

/// A tool's own flags, and those of every tool.
pub fn command<F: CommandFactory>() -> Command {
    CommonFlags::augment_args(F::command())
}

/// Reads the command line, runs a tool's body under its limits, and turns the outcome into the exit code.
pub fn run<F: FromArgMatches>(
    mut tool: Command,
    body: impl FnOnce(&F, &Context) -> Result<Exit>,
) -> ExitCode {
    let mut arguments: Vec<_> = env::args_os().collect();
    if flags::takes_models(&tool) {
        respell::from_prism(&mut arguments, &mut tool).unwrap_or_else(|error| error.exit());
    }
    let matches = match arguments
        .get(1)
        .is_some_and(|first| first.to_string_lossy().starts_with("--write-help"))
    {
        true => tool
            .clone()
            .subcommand_required(false)
            .get_matches_from(arguments),
        false => tool
            .try_get_matches_from_mut(arguments)
            .unwrap_or_else(|error| error.exit()),
    };
    let common: CommonFlags = read(&matches);
    work::speak_as(tool.get_name(), common.quiet);
    let outcome = match &common.write_help {
        Some(share) => help::write(tool, share).map(|()| Exit::Answered),
        None => Context::new(&tool, &matches, &common)
            .and_then(|context| body(&read(&matches), &context)),
    };
    match outcome {
        Ok(exit) => ExitCode::from(exit as u8),
        Err(error) => {
            say(format_args!("error: {error}"));
            ExitCode::from(2)
        }
    }
}

fn read<F: FromArgMatches>(matches: &ArgMatches) -> F {
    F::from_arg_matches(matches).unwrap_or_else(|error| error.exit())
}

impl Context {
    fn new(tool: &Command, matches: &ArgMatches, flags: &CommonFlags) -> Result<Self> {
        let usual = if io::stdout().is_terminal() {
            Format::Text
        } else {
            Format::Json
        };
        Ok(Self {
            format: flags.format.unwrap_or(usual),
            asked_format: matches
                .get_raw("format")
                .and_then(|mut names| Some(names.next()?.to_str()?.to_owned())),
            matches: matches.clone(),
            job: Job::new(tool, matches)?,
            budget: watchdog::watched_budget(flags),
            started: Instant::now(),
        })
    }

    /// Reads the tool's input: a file, or standard input for `-` or no path. If this run is one part
    /// of a job, that file and those opened through it go into the part's checksum.
    pub fn open(&self, path: Option<&Path>) -> Result<Source> {
        Source::open_with_digest(path, self.job.input.clone())
    }

    /// Whether the command line has the flag whose field is called `id`, which has a default.
    pub fn was_given(&self, id: &str) -> bool {
        self.matches.value_source(id) == Some(ValueSource::CommandLine)
    }

    fn microseconds(&self) -> u64 {
        self.started.elapsed().as_micros() as u64
    }

    /// Writes to standard output. A limit or a first Ctrl-C no longer cuts it short, and a closed
    /// pipe is no error.
    pub fn write(&self, content: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
        self.budget.stop_gracefully();
        let mut out = BufWriter::with_capacity(1 << 16, io::stdout().lock());
        match content(&mut out).and_then(|()| out.flush()) {
            Err(error) if error.kind() != io::ErrorKind::BrokenPipe => Err(Error::new(format!(
                "standard output: cannot write: {error}"
            ))),
            _ => Ok(()),
        }
    }

    /// For a flag that adds a table: a row of CSV has no place for it.
    pub fn point_to_table(&self, name: &str, flags: &ResultFlags) {
        if self.format == Format::Csv && flags.table.is_none() {
            warn(format_args!(
                "CSV leaves tables out; --table {name} prints this one"
            ));
        }
    }

    /// Prints the results, and decides the exit code by what stopped them and by `--require`.
    pub fn report(&self, records: Vec<Record>, flags: &ResultFlags) -> Result<Exit> {
        self.report_as(records, flags, |records| {
            render::render(records, self.format, flags.table.as_deref())
        })
    }

    /// The same, in a format of the tool's own.
    pub fn report_as(
        &self,
        mut records: Vec<Record>,
        flags: &ResultFlags,
        render: impl FnOnce(&[Record]) -> Result<String>,
    ) -> Result<Exit> {
        let microseconds = self.microseconds();
        records
            .iter_mut()
            .for_each(|record| record.took(microseconds));
        let shortfall = flags
            .require
            .as_ref()
            .map(|gate| gate.shortfall(&records))
            .transpose()?;
        let text = render(&records)?;
        self.write(|out| out.write_all(text.as_bytes()))?;
        if let Some(path) = &flags.plot {
            render::plot::save(&records, path)?;
        }
        if exit_of(&records) == Exit::Stopped {
            return Ok(Exit::Stopped);
        }
        if let Some(shortfall) = shortfall.flatten() {
            warn(shortfall);
            return Ok(Exit::RequirementNotMet);
        }
        if records.iter().filter_map(|record| record.chosen).max() == Some(false) {
            warn("no configuration is known to meet the constraints");
            return Ok(Exit::RequirementNotMet);
        }
        Ok(Exit::Answered)
    }
}

/// By whether something has stopped them, which earns a warning.
pub(crate) fn exit_of(records: &[Record]) -> Exit {
    let Some(stop) = records.iter().find_map(|record| record.stopped) else {
        return Exit::Answered;
    };
    warn(format_args!(
        "stopped by {stop}; the result holds the bounds reached so far"
    ));
    Exit::Stopped
}
