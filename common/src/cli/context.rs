//! The surroundings of a tool's body: its budget, its input and its standard output.

use std::io::{self, BufWriter, IsTerminal, Write};
use std::path::Path;
use std::time::Instant;

use clap::parser::ValueSource;
use clap::{ArgMatches, Command};

use super::flags::CommonFlags;
use super::job::Job;
use super::page::Page;
use super::{advice, watchdog};
use crate::input::{InputLog, Source, Trail};
use crate::render::Format;
use crate::work::{Budget, progress};
use crate::{Error, Result};

/// As much as a pipe holds on Linux, so that a long formula takes few system calls.
const OUTPUT_BUFFER_BYTES: usize = 64 << 10;

/// What a tool's body works with. The modules `report` and `merge` add the ways to print results.
pub struct Context {
    /// The format of the results, whether it was asked for or is the default.
    pub format: Format,
    /// The word given to `--format`, if any. A tool may accept formats of its own there.
    pub asked_format: Option<String>,
    pub budget: Budget,
    pub(super) job: Job,
    /// The report that `--report` asks for.
    pub(super) page: Option<Page>,
    matches: ArgMatches,
    started: Instant,
}

/// Something that writes a tool's output.
type Content<'a> = Box<dyn FnOnce(&mut dyn Write) -> io::Result<()> + 'a>;

impl Context {
    /// Checks the flags that split a job and the file of a report, and starts the clock and the
    /// watchdog.
    pub(super) fn new(tool: &Command, matches: &ArgMatches, flags: &CommonFlags) -> Result<Self> {
        let default_format = if io::stdout().is_terminal() {
            Format::Text
        } else {
            Format::Json
        };
        let asked_format = matches
            .get_raw("format")
            .and_then(|mut words| words.next()?.to_str());
        Ok(Self {
            format: flags.format.unwrap_or(default_format),
            asked_format: asked_format.map(str::to_owned),
            job: Job::new(tool, matches)?,
            page: Page::asked_for(tool, matches)?,
            budget: watchdog::watched_budget(flags),
            matches: matches.clone(),
            started: Instant::now(),
        })
    }

    /// Reads the tool's input: a file, or standard input for `-` or no path. If this run is one
    /// part of a job, that file and those opened through it go into the part's checksum. A report
    /// lists them too.
    pub fn open(&self, path: Option<&Path>) -> Result<Source> {
        let trail = Trail {
            digest: self.job.input.clone(),
            log: self.input_log(),
        };
        Source::open_on(path, trail)
    }

    /// The list of inputs, which is kept only if there is to be a report.
    fn input_log(&self) -> Option<InputLog> {
        self.page.as_ref().map(|page| page.inputs.clone())
    }

    /// Whether the flag whose field is called `id` stands on the command line. The value of a flag
    /// with a default does not tell.
    pub fn was_given(&self, id: &str) -> bool {
        self.matches.value_source(id) == Some(ValueSource::CommandLine)
    }

    /// The wall time since the tool began.
    pub(super) fn elapsed_microseconds(&self) -> u64 {
        self.started.elapsed().as_micros() as u64
    }

    /// Lets `content` write to standard output. From here on a limit or a first Ctrl-C does not end
    /// the process, so the output is never cut short. A closed pipe is no error.
    pub fn write(&self, content: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
        self.write_boxed(Box::new(content))
    }

    /// Does the work of [`Self::write`], and is compiled once for all its callers.
    fn write_boxed(&self, content: Content) -> Result<()> {
        self.budget.stop_gracefully();
        advice::end_work();
        progress::pause();
        let mut out = BufWriter::with_capacity(OUTPUT_BUFFER_BYTES, io::stdout().lock());
        match content(&mut out).and_then(|()| out.flush()) {
            Ok(()) => Ok(()),
            // The reader has all it wants, as `head` does.
            Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(()),
            Err(error) => Err(Error::new(format!(
                "standard output: cannot write: {error}"
            ))),
        }
    }
}
