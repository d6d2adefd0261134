//! Running a tool: from its command line, through its body, to its exit code.

use std::env;
use std::ffi::OsString;
use std::process::ExitCode;

use clap::{ArgMatches, Args, Command, CommandFactory, FromArgMatches};

use super::flags::{self, CommonFlags};
use super::respell::Respelled;
use super::{Context, help, reasons, respell};
use crate::Result;
use crate::work::{self, progress, say};

/// How a run that was not refused ends. The numbers are the exit codes.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Exit {
    Answered = 0,
    /// There is an answer, but it does not meet `--require` or the constraints of a search.
    RequirementNotMet = 1,
    /// A limit or Ctrl-C came first, or a merge lacks parts.
    Stopped = 3,
}

/// The exit code for an [`Error`](crate::Error). It is also that of clap for bad usage.
const REFUSED: u8 = 2;

/// The command line of a tool: its own flags `F`, and those of every tool.
pub fn command<F: CommandFactory>() -> Command {
    CommonFlags::augment_args(F::command())
}

/// Reads the command line, runs a tool's body under its limits, and turns the outcome into the exit
/// code.
pub fn run<F: FromArgMatches>(
    tool: Command,
    body: impl FnOnce(&F, &Context) -> Result<Exit>,
) -> ExitCode {
    run_boxed(
        tool,
        Box::new(|matches, context| body(&flags_or_exit(matches), context)),
    )
}

/// A tool's body together with the reading of its own flags.
type Body<'a> = Box<dyn FnOnce(&ArgMatches, &Context) -> Result<Exit> + 'a>;

/// Does the work of [`run`]. It is not generic, so that it is compiled once for all tools.
fn run_boxed(mut tool: Command, body: Body) -> ExitCode {
    let Respelled { words, warning } = command_line_or_exit(&mut tool);
    let matches = parse_or_exit(&mut tool, words);
    let common: CommonFlags = flags_or_exit(&matches);
    work::speak_as(tool.get_name(), common.quiet);
    reasons::INPUT_WORDING.install();
    if let Some(warning) = warning {
        work::warn(warning);
    }

    progress::resume();
    let outcome = match &common.write_help {
        Some(folder) => help::write(tool, folder).map(|()| Exit::Answered),
        None => Context::new(&tool, &matches, &common).and_then(|context| body(&matches, &context)),
    };
    progress::pause();
    match outcome {
        Ok(exit) => ExitCode::from(exit as u8),
        Err(error) => {
            say(format_args!("error: {error}"));
            ExitCode::from(REFUSED)
        }
    }
}

/// The arguments of the process, in our own spelling. One of PRISM's that is refused ends it here.
fn command_line_or_exit(tool: &mut Command) -> Respelled {
    let words = env::args_os().collect();
    if flags::takes_models(tool) {
        return respell::from_prism(words, tool).unwrap_or_else(|error| error.exit());
    }
    Respelled {
        words,
        warning: None,
    }
}

/// Parses a command line. Bad usage, `--help` and `--version` end the process here.
fn parse_or_exit(tool: &mut Command, arguments: Vec<OsString>) -> ArgMatches {
    let only_writes_help = arguments
        .get(1)
        .is_some_and(|first| first.to_string_lossy().starts_with("--write-help"));
    if only_writes_help {
        // This needs no subcommand. A copy is relaxed, since the man page is made from `tool`.
        let relaxed = tool.clone().subcommand_required(false);
        return relaxed.get_matches_from(arguments);
    }
    tool.try_get_matches_from_mut(arguments)
        .unwrap_or_else(|error| error.exit())
}

/// Fills a struct of flags from the parsed command line. Bad usage ends the process here.
fn flags_or_exit<F: FromArgMatches>(matches: &ArgMatches) -> F {
    F::from_arg_matches(matches).unwrap_or_else(|error| error.exit())
}
