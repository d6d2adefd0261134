//! What the parts of one job have in common: the tool, the flags that bear on the answer, and the
//! input. Every part carries these, so that a merge can refuse a part of another job.

use std::any::TypeId;
use std::ffi::OsStr;
use std::path::PathBuf;

use clap::parser::ValueSource;
use clap::{Arg, ArgMatches, Command};

use crate::input::InputDigest;
use crate::{Error, Result};

/// The flags that say only how an answer is computed or shown. Each part and the merge may have
/// their own.
const PRESENTATION_FLAGS: [&str; 11] = [
    "format",
    "threads",
    "quiet",
    "time_limit",
    "memory_limit",
    "require",
    "table",
    "plot",
    "report",
    "shard",
    "merge",
];

/// What a command line asks for, apart from how it is computed and shown.
pub(super) struct Job {
    pub(super) tool: String,
    /// The flags that bear on the answer and differ from their defaults, in the order of `--help`.
    /// Paths are left out, since files count by their content.
    pub(super) flags: String,
    /// The checksum of the files read so far, which is kept only if this run is a part.
    pub(super) input: Option<InputDigest>,
}

impl Job {
    /// Describes the job of a command line, and refuses flags that `--shard` or `--merge` rule out.
    pub(super) fn new(tool: &Command, matches: &ArgMatches) -> Result<Self> {
        let given = arguments_that_bear_on_the_answer(tool, matches);
        if is_present(matches, "merge")
            && let Some(argument) = given.first()
        {
            return Err(Error::new(format!(
                "--merge needs only the parts, which know their job; leave out {}",
                argument.name_in_messages()
            )));
        }
        let is_part = is_present(matches, "shard");
        let formats = raw_values(matches, "format");
        if is_part && formats.iter().any(|&format| format != "json") {
            return Err(Error::new("--shard prints JSON; give --format to --merge"));
        }

        let mut words = Vec::new();
        for argument in &given {
            if !argument.is_path() && !argument.repeats_default() {
                words.extend(argument.words());
            }
        }
        Ok(Self {
            tool: tool.get_name().to_owned(),
            flags: words.join(" "),
            input: is_part.then(InputDigest::default),
        })
    }
}

/// A flag or a positional argument that stands on the command line.
struct GivenArgument<'a> {
    definition: &'a Arg,
    values: Vec<&'a OsStr>,
}

impl GivenArgument<'_> {
    /// The flag with its two dashes, or `None` for a positional argument.
    fn flag(&self) -> Option<String> {
        self.definition.get_long().map(|long| format!("--{long}"))
    }

    fn value_texts(&self) -> impl Iterator<Item = String> {
        let values = self.values.iter();
        values.map(|value| value.to_string_lossy().into_owned())
    }

    /// The flag, or for a positional argument what the user typed.
    fn name_in_messages(&self) -> String {
        self.flag().unwrap_or_else(|| self.value_texts().collect())
    }

    fn is_path(&self) -> bool {
        takes_paths(self.definition)
    }

    /// Whether the argument only spells out the value that it would have anyway.
    fn repeats_default(&self) -> bool {
        let defaults = self.definition.get_default_values().iter();
        let defaults = defaults.map(|value| value.as_os_str());
        self.values.iter().copied().eq(defaults)
    }

    /// The argument as it could be typed.
    fn words(&self) -> Vec<String> {
        let mut words = Vec::from_iter(self.flag());
        // Clap gives a switch the value `true`, which nobody types.
        if self.definition.get_action().takes_values() {
            words.extend(self.value_texts());
        }
        words
    }
}

/// What the command line has besides the [`PRESENTATION_FLAGS`], in the order of `--help`.
fn arguments_that_bear_on_the_answer<'a>(
    tool: &'a Command,
    matches: &'a ArgMatches,
) -> Vec<GivenArgument<'a>> {
    let mut given = Vec::new();
    for definition in tool.get_arguments() {
        let id = definition.get_id().as_str();
        let is_given =
            is_present(matches, id) && matches.value_source(id) == Some(ValueSource::CommandLine);
        if is_given && !PRESENTATION_FLAGS.contains(&id) {
            given.push(GivenArgument {
                definition,
                values: raw_values(matches, id),
            });
        }
    }
    given
}

/// The files that the command line may name, apart from those of the argument called `id`.
pub(super) fn paths_apart_from(id: &str, tool: &Command, matches: &ArgMatches) -> Vec<PathBuf> {
    let mut paths = Vec::new();
    for argument in tool.get_arguments().filter(|it| it.get_id() != id) {
        let value_names = argument.get_value_names().unwrap_or_default();
        let is_file_as_text = !takes_paths(argument) && value_names.iter().any(|it| it == "FILE");
        for value in raw_values(matches, argument.get_id().as_str()) {
            if takes_paths(argument) || is_file_as_text {
                paths.push(PathBuf::from(value));
            }
            // PRISM's flags take options after a colon, as in `results.txt:csv`.
            if is_file_as_text && let Some((file, _)) = value.to_string_lossy().rsplit_once(':') {
                paths.push(PathBuf::from(file));
            }
        }
    }
    paths
}

fn takes_paths(argument: &Arg) -> bool {
    argument.get_value_parser().type_id() == TypeId::of::<PathBuf>()
}

/// Whether the tool has an argument called `id`, and that has a value.
fn is_present(matches: &ArgMatches, id: &str) -> bool {
    matches.try_contains_id(id).unwrap_or(false)
}

/// The values of an argument as they were typed.
fn raw_values<'a>(matches: &'a ArgMatches, id: &str) -> Vec<&'a OsStr> {
    matches.get_raw(id).into_iter().flatten().collect()
}
