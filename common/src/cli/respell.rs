//! Accepts PRISM's command line, by rewriting it as ours before clap sees it.
//!
//! PRISM calls its flags *switches*, and takes each with one dash or two. With two dashes, a flag
//! of the tool's own comes first. Any other word with one dash is refused here, since clap would
//! read it as single letters: `-hybird` as `-h`.

use std::collections::VecDeque;
use std::env;
use std::ffi::{OsStr, OsString};

use clap::error::ErrorKind;
use clap::{Arg, Command};

use super::switches::{self, Switch, Translation, Treatment};
use crate::number::{Rational, exact_text, parse_decimal};
use crate::{quoted, suggestion};

/// The flags that `mc-sim` shares with the tools that check a model.
const SHARED_WITH_SIMULATOR: [&str; 7] = [
    "const",
    "prop",
    "select",
    "format",
    "threads",
    "time-limit",
    "require",
];

/// The letters that may end the value of `-timeout`, each with the seconds that it stands for.
const TIME_UNITS: [(char, u64); 5] = [
    ('s', 1),
    ('m', 60),
    ('h', 60 * 60),
    ('d', 24 * 60 * 60),
    ('w', 7 * 24 * 60 * 60),
];

/// A command line in our own spelling.
pub(super) struct Respelled {
    /// The words, of which the first is the program's name.
    pub(super) words: Vec<OsString>,
    /// What the user should know about a switch that is not followed to the letter.
    pub(super) warning: Option<String>,
}

/// Rewrites a command line that may hold PRISM's switches. `-dir` takes effect at once.
pub(super) fn from_prism(
    words: Vec<OsString>,
    tool: &mut Command,
) -> Result<Respelled, clap::Error> {
    let mut unread = VecDeque::from(words);
    let program = unread.pop_front();
    let mut rewriter = Rewriter {
        tool,
        unread,
        arguments: Vec::new(),
        simulation: Simulation::default(),
        has_bare_h: false,
    };
    if let Err(cause) = rewriter.read_all() {
        return Err(tool.error(ErrorKind::UnknownArgument, cause));
    }
    Ok(rewriter.finish(program))
}

/// One of our flags with its values, or a file.
#[derive(Clone)]
struct Argument {
    /// The long name of the flag. It is `None` for a file and for a flag of one letter.
    flag: Option<String>,
    /// All its words, with the flag itself.
    words: Vec<OsString>,
}

impl Argument {
    /// The flag of this long name, with these values.
    fn flag(name: &str, values: impl IntoIterator<Item = OsString>) -> Self {
        let mut words = vec![OsString::from(format!("--{name}"))];
        words.extend(values);
        Self {
            flag: Some(name.to_owned()),
            words,
        }
    }

    /// A word that is passed on as it is.
    fn word(word: OsString) -> Self {
        Self {
            flag: None,
            words: vec![word],
        }
    }

    /// Whether this names a file, a property or constants, and so shows that work is meant.
    fn asks_for_work(&self) -> bool {
        match &self.flag {
            Some(name) => name == "prop" || name == "const" || name.starts_with("import"),
            None => self.words[0] == "-" || !self.words[0].as_encoded_bytes().starts_with(b"-"),
        }
    }
}

/// What the switches of PRISM's simulator ask for, as flags of `mc-sim`.
#[derive(Default)]
struct Simulation {
    is_asked_for: bool,
    samples: Option<Argument>,
    half_width: Option<Argument>,
    confidence: Option<Argument>,
}

impl Simulation {
    /// The flags. A number of samples fixes the width, so it comes before a width that is given.
    fn arguments(&self) -> impl Iterator<Item = &Argument> {
        let effort = self.samples.as_ref().or(self.half_width.as_ref());
        effort.into_iter().chain(&self.confidence)
    }
}

/// A command line that is being rewritten. An error is the cause of a refusal.
struct Rewriter<'a> {
    tool: &'a Command,
    unread: VecDeque<OsString>,
    arguments: Vec<Argument>,
    simulation: Simulation,
    /// Whether `-h` has been met, which is PRISM's hybrid engine and also our help.
    has_bare_h: bool,
}

impl<'a> Rewriter<'a> {
    /// Turns all unread words into arguments.
    fn read_all(&mut self) -> Result<(), String> {
        while let Some(word) = self.unread.pop_front() {
            let text = word.to_string_lossy().into_owned();
            if text == "--" {
                // No flags follow.
                self.arguments.push(Argument::word(word));
                self.arguments
                    .extend(self.unread.drain(..).map(Argument::word));
            } else if text == "-h" {
                self.has_bare_h = true;
            } else if let Some(name) = text.strip_prefix("--") {
                self.read_with_two_dashes(name, word)?;
            } else if let Some(name) = text.strip_prefix('-') {
                self.read_with_one_dash(name, word)?;
            } else {
                self.arguments.push(Argument::word(word));
            }
        }
        Ok(())
    }

    /// The tool's own flag of this long name.
    fn own_flag(&self, name: &str) -> Option<&'a Arg> {
        self.tool.get_arguments().find(|flag| {
            let aliases = flag.get_all_aliases().unwrap_or_default();
            flag.get_long() == Some(name) || aliases.contains(&name)
        })
    }

    /// Reads a `word` that is two dashes and `name`. Clap refuses it if it is nobody's flag.
    fn read_with_two_dashes(&mut self, name: &str, word: OsString) -> Result<(), String> {
        // `--param` is read as PRISM's switch even where the tool has such a flag, so that a range
        // as in `p=0:1` is dropped.
        let own = self.own_flag(name).filter(|_| name != "param");
        if own.is_none()
            && let Some(switch) = find_switch(name)
        {
            return self.read_switch(switch, &word.to_string_lossy());
        }
        let mut words = vec![word];
        // The value is taken along, since it may start with a dash, as a formula may.
        let takes_value = own.is_some_and(|flag| {
            let least = flag.get_num_args().map_or(1, |count| count.min_values());
            flag.get_action().takes_values() && least > 0
        });
        if takes_value {
            words.extend(self.unread.pop_front());
        }
        let flag = name.split('=').next().map(str::to_owned);
        self.arguments.push(Argument { flag, words });
        Ok(())
    }

    /// Reads a `word` that is one dash and `name`.
    fn read_with_one_dash(&mut self, name: &str, word: OsString) -> Result<(), String> {
        if let Some(switch) = find_switch(name) {
            return self.read_switch(switch, &format!("-{name}"));
        }
        if name.len() < 2 || !name.starts_with(|c: char| c.is_ascii_alphabetic()) {
            // This is `-`, a flag of one letter or a negative number.
            self.arguments.push(Argument::word(word));
            return Ok(());
        }
        let hint = match self.own_flag(name) {
            Some(_) => format!("; did you mean --{name}?"),
            None => suggestion(name, switches::names()),
        };
        Err(format!("there is no flag -{name}{hint}"))
    }

    /// Reads the values of a switch, which was typed as `written`, and adds what stands for it.
    fn read_switch(&mut self, switch: Switch, written: &str) -> Result<(), String> {
        if self.unread.len() < switch.value_count {
            return Err(format!("{written} lacks a value"));
        }
        let values: Vec<_> = self.unread.drain(..switch.value_count).collect();
        match switch.treatment {
            Treatment::NoEffect if switch.name == "epsilon" && self.is_simulator() => Err(format!(
                "{written} tunes PRISM's solvers; for the half-width of the interval, write \
                 --epsilon"
            )),
            Treatment::NoEffect => refuse_flag_as_value(&values, written),
            Treatment::SameName => self.add_own(switch.name, values, written),
            Treatment::Translated(translation) => {
                let value = values.first().map(|value| value.to_string_lossy());
                self.translate(translation, &value.unwrap_or_default(), written)
            }
            Treatment::Refused(reason) => {
                Err(format!("PRISM's {written} is not supported: {reason}"))
            }
        }
    }

    /// Adds the flag `name` for the switch that was typed as `written`, if the tool has that flag.
    fn add_own(&mut self, name: &str, values: Vec<OsString>, written: &str) -> Result<(), String> {
        if self.own_flag(name).is_none() {
            return Err(format!(
                "{} does not take PRISM's {written}; check-dtmc does",
                self.tool.get_name()
            ));
        }
        self.arguments.push(Argument::flag(name, values));
        Ok(())
    }

    /// Follows a switch that needs work of its own. `value` is empty if it takes none.
    fn translate(&mut self, what: Translation, value: &str, written: &str) -> Result<(), String> {
        let with_value = |name| Some(Argument::flag(name, [value.into()]));
        let refusal = |expected| format!("{written}: expected {expected}, not {}", quoted(value));
        match what {
            Translation::Directory => env::set_current_dir(value)
                .map_err(|error| format!("{written}: cannot enter {value}: {error}"))?,
            Translation::Formula => self.arguments.extend(with_value("prop")),
            Translation::Help => self.arguments.push(Argument::flag("help", [])),
            Translation::Parameters => {
                let names = parameter_names(value)
                    .ok_or_else(|| refusal("names, each with or without a range such as p=0:1"))?;
                self.add_own("param", vec![names.into()], written)?;
            }
            // PRISM's `-prop` picks by name or number, but it is easily typed for our `--prop`.
            Translation::Selection if value.contains(['[', '(']) => {
                self.arguments.extend(with_value("prop"));
            }
            Translation::Selection => {
                let list = value.trim().trim_end_matches(',');
                self.arguments.push(Argument::flag("select", [list.into()]));
            }
            Translation::Simulation => self.simulation.is_asked_for = true,
            Translation::SimulationConfidence => {
                // PRISM takes the chance of a miss, and `mc-sim` that of a hit.
                let miss = parse_decimal(value).map_err(|_| refusal("a number"))?;
                let hit = exact_text(&(Rational::ONE - miss));
                self.simulation.confidence = Some(Argument::flag("confidence", [hit.into()]));
            }
            Translation::SimulationSamples => self.simulation.samples = with_value("samples"),
            Translation::SimulationWidth => self.simulation.half_width = with_value("epsilon"),
            Translation::Timeout => match timeout_seconds(value) {
                None => return Err(refusal("a whole number of seconds, or such as 10m or 2h")),
                // To PRISM, 0 is no limit.
                Some(0) => {}
                Some(seconds) => {
                    self.add_own("time-limit", vec![seconds.to_string().into()], written)?;
                }
            },
            Translation::Unfair => self
                .arguments
                .retain(|argument| argument.flag.as_deref() != Some("fair")),
            Translation::Version => self.arguments.push(Argument::flag("version", [])),
        }
        Ok(())
    }

    /// Whether the tool is the one that answers by simulation.
    fn is_simulator(&self) -> bool {
        self.own_flag("samples").is_some()
    }

    /// The command that simulates what the arguments ask for, as a shell would read it.
    fn simulator_command(&self) -> String {
        let is_shared = |argument: &&Argument| {
            let flag = argument.flag.as_deref();
            flag.is_none_or(|name| SHARED_WITH_SIMULATOR.contains(&name))
        };
        let shared = self.arguments.iter().filter(is_shared);
        let mut command = "mc-sim".to_owned();
        for argument in shared.chain(self.simulation.arguments()) {
            for word in &argument.words {
                command.push(' ');
                command += &for_shell(word);
            }
        }
        command
    }

    /// Puts the command line together, after the name of the `program`.
    fn finish(self, program: Option<OsString>) -> Respelled {
        let mut words = Vec::from_iter(program);
        if self.has_bare_h && !self.arguments.iter().any(Argument::asks_for_work) {
            words.push("-h".into());
        }
        let mut warning = None;
        if self.is_simulator() {
            for argument in self.simulation.arguments() {
                words.extend(argument.words.iter().cloned());
            }
        } else if self.simulation.is_asked_for {
            warning = Some(format!(
                "-sim: the answer is computed, with a certain interval, and not simulated. To \
                 simulate, run: {}",
                self.simulator_command()
            ));
        }
        for argument in self.arguments {
            words.extend(argument.words);
        }
        Respelled { words, warning }
    }
}

/// The switch of this name, which may be followed by options, as in `intervaliter:lower`.
fn find_switch(name_and_options: &str) -> Option<Switch> {
    switches::find(name_and_options.split(':').next()?)
}

/// Refuses to drop a switch as the value of another, whose own value must have been left out.
fn refuse_flag_as_value(values: &[OsString], written: &str) -> Result<(), String> {
    for value in values {
        let text = value.to_string_lossy();
        if text.starts_with('-') && find_switch(text.trim_start_matches('-')).is_some() {
            return Err(format!("{written} lacks a value"));
        }
    }
    Ok(())
}

/// Turns `p=0.1:0.9,q` into `p,q`, or gives `None` if a range is not two ends around a colon. The
/// ranges are not needed, since a rational function is the same in any of them.
fn parameter_names(list: &str) -> Option<String> {
    let mut names = Vec::new();
    for item in list.trim().trim_end_matches(',').split(',') {
        match item.split_once('=') {
            None => names.push(item),
            Some((name, range)) if range.split(':').count() == 2 => names.push(name),
            Some(_) => return None,
        }
    }
    Some(names.join(","))
}

/// Reads a whole number, with or without one of the [`TIME_UNITS`].
fn timeout_seconds(text: &str) -> Option<u64> {
    for (letter, seconds) in TIME_UNITS {
        if let Some(number) = text.strip_suffix(letter) {
            return number.parse::<u64>().ok()?.checked_mul(seconds);
        }
    }
    text.parse().ok()
}

/// A word as a POSIX shell must be given it: in single quotes, unless it is plain.
fn for_shell(word: &OsStr) -> String {
    let text = word.to_string_lossy();
    let is_plain = |c: char| c.is_ascii_alphanumeric() || "-_.,:/=+".contains(c);
    if !text.is_empty() && text.chars().all(is_plain) {
        return text.into_owned();
    }
    format!("'{}'", text.replace('\'', r"'\''"))
}
