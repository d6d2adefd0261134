//! Reading the statements of a process file, each of which has a line of its own.
//!
//! This checks only what a line and those before it show. Names and some numbers are kept as slices
//! of the source, so that later errors can point at them.

use nines_common::input::Source;
use nines_common::number::{Probability, Rational, parse_decimal};
use nines_common::{Error, Result, quoted};

use super::line::Line;

/// The most processes. The limits keep the searches for names and cycles quick, and the recursion
/// of the search for cycles shallow.
const MAX_PROCESSES: usize = 1000;

/// The most capabilities of one process, and also the most targets.
const MAX_CAPABILITIES: usize = 1000;

const STATEMENTS: [&str; 5] = [
    "Process",
    "Cap",
    "Runtime",
    "prob_send_message",
    "prob_target",
];

/// One process as the file defines it.
#[derive(Default)]
pub(super) struct Definition<'a> {
    pub name: &'a str,
    pub capabilities: Vec<Capability<'a>>,
    /// The mean number of steps in a working phase.
    pub runtime: Option<Rational>,
    /// The probability that work ends in a message, and not in an answer.
    pub p_send: Option<WrittenProbability<'a>>,
    pub targets: Vec<Target<'a>>,
}

/// The right to use a channel.
pub(super) struct Capability<'a> {
    /// What this process calls the channel.
    pub name: &'a str,
    /// The channel's number, which is the same in the whole file.
    pub channel: i64,
    /// That number as it is written.
    pub channel_text: &'a str,
    pub access: Access,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Access {
    /// The process may send messages on the channel.
    Client,
    /// The process receives the channel's messages.
    Server,
}

/// The share of a process's messages that use one of its capabilities.
pub(super) struct Target<'a> {
    pub capability: &'a str,
    pub share: Probability,
}

pub(super) struct WrittenProbability<'a> {
    pub value: Probability,
    pub text: &'a str,
}

/// Reads all processes, in the order of the file.
pub(super) fn definitions(source: &Source) -> Result<Vec<Definition<'_>>> {
    let mut definitions = Vec::new();
    for text in source.text().lines() {
        let mut line = Line::new(source, text);
        if line.is_at_end() {
            continue;
        }
        let statement = line.keyword(&STATEMENTS)?;
        line.expect(&[":"])?;
        if statement == "Process" {
            let definition = start_process(&mut line, &definitions)?;
            definitions.push(definition);
        } else if let Some(current) = definitions.last_mut() {
            current.read_statement(statement, &mut line)?;
        } else {
            return Err(line.error_at(statement, "expected \"Process: NAME\" first"));
        }
        line.expect_end()?;
    }
    Ok(definitions)
}

/// Reads the name of a new process, which comes after the `earlier` ones.
fn start_process<'a>(line: &mut Line<'a>, earlier: &[Definition]) -> Result<Definition<'a>> {
    let name = line.name("the name of the process")?;
    if earlier.iter().any(|other| other.name == name) {
        let cause = format!("there already is a process named {}", quoted(name));
        return Err(line.error_at(name, cause));
    }
    if earlier.len() == MAX_PROCESSES {
        let cause = format!("there are more processes than the limit of {MAX_PROCESSES}");
        return Err(line.error_at(name, cause));
    }
    Ok(Definition {
        name,
        ..Definition::default()
    })
}

impl<'a> Definition<'a> {
    /// Lists the capabilities with this kind of access.
    pub fn capabilities_as(&self, access: Access) -> impl Iterator<Item = &Capability<'a>> {
        let capabilities = self.capabilities.iter();
        capabilities.filter(move |capability| capability.access == access)
    }

    /// Reads the rest of a line that began with the keyword `statement` and a colon.
    fn read_statement(&mut self, statement: &str, line: &mut Line<'a>) -> Result<()> {
        match statement {
            "Cap" => self.add_capability(line)?,
            "prob_target" => self.add_target(statement, line)?,
            "Runtime" if self.runtime.is_none() => self.runtime = Some(read_runtime(line)?),
            "prob_send_message" if self.p_send.is_none() => {
                self.p_send = Some(self.read_probability(statement, line)?);
            }
            _ => return Err(self.already_has(&format!("a {statement}"), line, statement)),
        }
        if self.capabilities.len().max(self.targets.len()) > MAX_CAPABILITIES {
            let process = quoted(self.name);
            let cause = format!(
                "process {process} has more {statement} lines than the limit of {MAX_CAPABILITIES}"
            );
            return Err(line.error_at(statement, cause));
        }
        Ok(())
    }

    /// Reads the rest of a `Cap` line, and refuses a name that this process has used before.
    fn add_capability(&mut self, line: &mut Line<'a>) -> Result<()> {
        let capability = read_capability(line)?;
        let name = capability.name;
        if self.capabilities.iter().any(|known| known.name == name) {
            let what = format!("a capability named {}", quoted(name));
            return Err(self.already_has(&what, line, name));
        }
        self.capabilities.push(capability);
        Ok(())
    }

    /// Reads `NAME, NUMBER`. The capability of that name may be defined later.
    fn add_target(&mut self, statement: &str, line: &mut Line<'a>) -> Result<()> {
        let capability = line.name("the name of a capability")?;
        let mut targets = self.targets.iter();
        if targets.any(|known| known.capability == capability) {
            let what = format!("a prob_target for {}", quoted(capability));
            return Err(self.already_has(&what, line, capability));
        }
        line.expect(&[","])?;
        let share = self.read_probability(statement, line)?.value;
        self.targets.push(Target { capability, share });
        Ok(())
    }

    /// Reads a probability. A refusal names the `statement` and this process.
    fn read_probability(
        &self,
        statement: &str,
        line: &mut Line<'a>,
    ) -> Result<WrittenProbability<'a>> {
        let text = line.word("a probability")?;
        match text.parse() {
            Ok(value) => Ok(WrittenProbability { value, text }),
            Err(cause) => {
                let process = quoted(self.name);
                Err(line.error_at(text, format!("{statement} of process {process}: {cause}")))
            }
        }
    }

    /// Makes the error for a `token` that defines `what` for a second time.
    fn already_has(&self, what: &str, line: &Line, token: &str) -> Error {
        let process = quoted(self.name);
        line.error_at(token, format!("process {process} already has {what}"))
    }
}

/// Reads `name=NAME, id=INT, access=client` or `access=server`.
fn read_capability<'a>(line: &mut Line<'a>) -> Result<Capability<'a>> {
    line.expect(&["name", "="])?;
    let name = line.name("the name of the capability")?;
    line.expect(&[",", "id", "="])?;
    let channel_text = line.token();
    let Ok(channel) = channel_text.parse() else {
        return Err(line.unexpected(channel_text, "a whole number of at most 64 bits"));
    };
    line.expect(&[",", "access", "="])?;
    let access = match line.keyword(&["client", "server"])? {
        "client" => Access::Client,
        _ => Access::Server,
    };
    Ok(Capability {
        name,
        channel,
        channel_text,
        access,
    })
}

/// Reads the mean number of steps in a working phase, which is at least 1.
fn read_runtime(line: &mut Line) -> Result<Rational> {
    let text = line.word("a number")?;
    let steps = parse_decimal(text)
        .map_err(|cause| line.error_at(text, format_args!("Runtime: {cause}")))?;
    if steps < Rational::ONE {
        let cause = "Runtime is a mean number of steps, and must be at least 1";
        return Err(line.error_at(text, cause));
    }
    Ok(steps)
}
