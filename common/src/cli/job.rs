//! What the parts of one job have in common: the tool, the flags that bear on the answer, and the input.

use std::any::TypeId;
use std::path::PathBuf;

use clap::parser::ValueSource;
use clap::{Arg, ArgMatches, Command};

use crate::input::InputDigest;
use crate::{Error, Result};

/// These say only how an answer is computed or shown, so each part and the merge may have their own.
const PRESENTATION: [&str; 10] = [
    "format",
    "threads",
    "quiet",
    "time_limit",
    "memory_limit",
    "require",
    "table",
    "plot",
    "shard",
    "merge",
];

pub struct Job {
    pub tool: String,
    /// Those that differ from their defaults, in the order of `--help`. Files count by their content instead.
    pub flags: String,
    /// The checksum of the files read so far, which is kept only if this run is a part.
    pub input: Option<InputDigest>,
}

impl Job {
    pub fn new(tool: &Command, matches: &ArgMatches) -> Result<Self> {
        let has = |id: &str| matches.try_contains_id(id).unwrap_or(false);
        let values = |flag: &Arg| {
            matches
                .get_raw(flag.get_id().as_str())
                .into_iter()
                .flatten()
        };
        let name = |flag: &Arg| flag.get_long().map(|long| format!("--{long}"));
        let mut given = tool.get_arguments().filter(|flag| {
            let id = flag.get_id().as_str();
            has(id)
                && !PRESENTATION.contains(&id)
                && matches.value_source(id) == Some(ValueSource::CommandLine)
        });
        if let Some(flag) = has("merge").then(|| given.next()).flatten() {
            let what = name(flag)
                .unwrap_or_else(|| values(flag).map(|file| file.to_string_lossy()).collect());
            return Err(Error::new(format!(
                "--merge needs only the parts, which know their job; leave out {what}"
            )));
        }
        if has("shard") {
            if matches
                .get_raw("format")
                .into_iter()
                .flatten()
                .any(|format| format != "json")
            {
                return Err(Error::new("--shard prints JSON; give --format to --merge"));
            }
        }
        let words = given
            .filter(|flag| flag.get_value_parser().type_id() != TypeId::of::<PathBuf>())
            .filter(|flag| {
                !values(flag).eq(flag
                    .get_default_values()
                    .iter()
                    .map(|value| value.as_os_str()))
            })
            .flat_map(|flag| {
                let values = values(flag).filter(|_| flag.get_action().takes_values());
                name(flag)
                    .into_iter()
                    .chain(values.map(|value| value.to_string_lossy().into_owned()))
            });
        Ok(Self {
            tool: tool.get_name().to_owned(),
            flags: words.collect::<Vec<_>>().join(" "),
            input: has("shard").then(InputDigest::default),
        })
    }
}
