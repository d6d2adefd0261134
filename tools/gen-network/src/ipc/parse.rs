//! The statements of a process file, one a line. Every name is a slice of the source, and so knows its place.

use std::fmt::Display;

use nines_common::input::Source;
use nines_common::number::{Probability, Rational, parse_decimal};
use nines_common::{Error, Result, quoted, suggestion};

use super::refuse;

const MAX_PROCESSES: usize = 1000;

/// Of one process; also the most targets.
const MAX_CAPABILITIES: usize = 1000;

const STATEMENTS: [&str; 5] = [
    "Process",
    "Cap",
    "Runtime",
    "prob_send_message",
    "prob_target",
];
const PUNCTUATION: [char; 3] = [':', ',', '='];

/// One process as it is written.
#[derive(Default)]
pub struct Block<'a> {
    pub name: &'a str,
    pub capabilities: Vec<Capability<'a>>,
    pub runtime: Option<Rational>,
    /// With its text.
    pub send: Option<(&'a str, Probability)>,
    /// By the name of a capability.
    pub targets: Vec<(&'a str, Probability)>,
}

pub struct Capability<'a> {
    pub name: &'a str,
    pub id: i64,
    pub id_text: &'a str,
    pub serves: bool,
}

pub fn blocks(source: &Source) -> Result<Vec<Block<'_>>> {
    let mut blocks = Vec::<Block>::new();
    for text in source.text().lines() {
        let mut line = Line {
            source,
            rest: text.split_once('#').map_or(text, |(code, _)| code).trim(),
        };
        if line.rest.is_empty() {
            continue;
        }
        let statement = line.one_of(&STATEMENTS)?;
        line.one_of(&[":"])?;
        if statement == "Process" {
            let name = line.name("the name of the process")?;
            if blocks.iter().any(|block| block.name == name) {
                return Err(line.refuse(
                    name,
                    format_args!("there already is a process named {}", quoted(name)),
                ));
            }
            if blocks.len() == MAX_PROCESSES {
                return Err(line.refuse(
                    name,
                    format_args!("there are more processes than the limit of {MAX_PROCESSES}"),
                ));
            }
            blocks.push(Block {
                name,
                ..Block::default()
            });
        } else {
            let block = blocks
                .last_mut()
                .ok_or_else(|| line.refuse(statement, "expected \"Process: NAME\" first"))?;
            block.add(statement, &mut line)?;
        }
        if !line.rest.is_empty() {
            let extra = line.token();
            return Err(line.expected("the end of the line", extra));
        }
    }
    Ok(blocks)
}

impl<'a> Block<'a> {
    fn add(&mut self, statement: &str, line: &mut Line<'a>) -> Result<()> {
        let (source, process) = (line.source, quoted(self.name));
        let twice = |part, what: &str| {
            refuse(
                source,
                part,
                format_args!("process {process} already has {what}"),
            )
        };
        match statement {
            "Cap" => {
                let capability = line.capability()?;
                if self
                    .capabilities
                    .iter()
                    .any(|known| known.name == capability.name)
                {
                    return Err(twice(
                        capability.name,
                        &format!("a capability named {}", quoted(capability.name)),
                    ));
                }
                self.capabilities.push(capability);
            }
            "prob_target" => {
                let name = line.name("the name of a capability")?;
                if self.targets.iter().any(|&(known, _)| known == name) {
                    return Err(twice(name, &format!("a prob_target for {}", quoted(name))));
                }
                line.one_of(&[","])?;
                self.targets
                    .push((name, line.probability(statement, &process)?.1));
            }
            "Runtime" if self.runtime.is_none() => self.runtime = Some(line.runtime()?),
            "prob_send_message" if self.send.is_none() => {
                self.send = Some(line.probability(statement, &process)?)
            }
            _ => return Err(twice(statement, &format!("a {statement}"))),
        }
        if self.capabilities.len().max(self.targets.len()) > MAX_CAPABILITIES {
            let cause = format!(
                "process {process} has more {statement} lines than the limit of {MAX_CAPABILITIES}"
            );
            return Err(line.refuse(statement, cause));
        }
        Ok(())
    }
}

struct Line<'a> {
    source: &'a Source,
    /// What is left of it, without its comment and without spaces at its end.
    rest: &'a str,
}

impl<'a> Line<'a> {
    /// A punctuation mark, or everything up to the next one or a space. Empty at the end of the line.
    fn token(&mut self) -> &'a str {
        let rest = self.rest.trim_start();
        let end = rest.find(|c: char| c.is_whitespace() || PUNCTUATION.contains(&c));
        let token;
        (token, self.rest) = rest.split_at(end.map_or(rest.len(), |end| end.max(1)));
        token
    }

    fn refuse(&self, part: &str, cause: impl Display) -> Error {
        refuse(self.source, part, cause)
    }

    fn expected(&self, wanted: &str, token: &str) -> Error {
        self.refuse(token, mismatch(wanted, token))
    }

    fn one_of(&mut self, words: &[&str]) -> Result<&'a str> {
        let token = self.token();
        if words.contains(&token) {
            return Ok(token);
        }
        let wanted = words
            .iter()
            .map(|word| quoted(word))
            .collect::<Vec<_>>()
            .join(" or ");
        let hint = if words.len() > 1 {
            suggestion(token, words.iter().copied())
        } else {
            String::new()
        };
        Err(self.refuse(token, mismatch(&wanted, token) + &hint))
    }

    fn word(&mut self, wanted: &str) -> Result<&'a str> {
        let token = self.token();
        if token.is_empty() || token.starts_with(PUNCTUATION) {
            Err(self.expected(wanted, token))
        } else {
            Ok(token)
        }
    }

    fn name(&mut self, wanted: &str) -> Result<&'a str> {
        let name = self.word(wanted)?;
        if !name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_') {
            return Err(self.refuse(
                name,
                "a name holds only the letters A to Z and a to z, digits and _",
            ));
        }
        Ok(name)
    }

    fn runtime(&mut self) -> Result<Rational> {
        let text = self.word("a number")?;
        match parse_decimal(text) {
            Ok(steps) if steps >= Rational::ONE => Ok(steps),
            Ok(_) => Err(self.refuse(
                text,
                "Runtime is a mean number of steps, and must be at least 1",
            )),
            Err(cause) => Err(self.refuse(text, format_args!("Runtime: {cause}"))),
        }
    }

    fn probability(&mut self, statement: &str, process: &str) -> Result<(&'a str, Probability)> {
        let text = self.word("a probability")?;
        let refusal = |cause| {
            self.refuse(
                text,
                format_args!("{statement} of process {process}: {cause}"),
            )
        };
        Ok((text, text.parse().map_err(refusal)?))
    }

    fn capability(&mut self) -> Result<Capability<'a>> {
        self.tokens(&["name", "="])?;
        let name = self.name("the name of the capability")?;
        self.tokens(&[",", "id", "="])?;
        let id_text = self.token();
        let id = id_text
            .parse()
            .map_err(|_| self.expected("a whole number of at most 64 bits", id_text))?;
        self.tokens(&[",", "access", "="])?;
        Ok(Capability {
            name,
            id,
            id_text,
            serves: self.one_of(&["client", "server"])? == "server",
        })
    }

    fn tokens(&mut self, tokens: &[&str]) -> Result<()> {
        tokens
            .iter()
            .try_for_each(|token| self.one_of(&[token]).map(drop))
    }
}

fn mismatch(wanted: &str, token: &str) -> String {
    format!(
        "expected {wanted}, found {}",
        if token.is_empty() {
            "the end of the line".into()
        } else {
            quoted(token)
        }
    )
}
