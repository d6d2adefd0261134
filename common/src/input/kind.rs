//! Telling what a file is, so that one given to the wrong tool is told which tool takes it.
//!
//! A valid file of one kind must never pass for another. What is not plainly of any kind is left to the reader, whose
//! message has the place of the mistake.

use serde::Deserializer;

use super::Source;
use super::json::Members;
use crate::Result;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Switched,
    Routed,
    Formula,
    Model,
    Properties,
    Processes,
    Rules,
    Topology,
    Result,
    Part,
    Picture,
}

impl Kind {
    /// What it is called, and where it goes.
    fn words(self) -> [&'static str; 2] {
        match self {
            Self::Switched => [
                "a switched scenario",
                "compile-cnf, explore-hot, mc-sim and check-dtmc take it",
            ],
            Self::Routed => ["a routed scenario", "explore-hot and mc-sim take it"],
            Self::Formula => ["a DIMACS formula", "count-models takes it"],
            Self::Model => [
                "a PRISM model",
                "check-dtmc, factorize and mc-sim take it as their first file",
            ],
            Self::Properties => [
                "a properties file",
                "check-dtmc, factorize and mc-sim take it after a model",
            ],
            Self::Processes => ["a description of processes", "gen-network ipc takes it"],
            Self::Rules => [
                "a file of forwarding rules",
                "gen-network takes it with --rules",
            ],
            Self::Topology => ["a topology", "gen-network import takes it"],
            Self::Result => [
                "a result",
                "gen-network draw --result takes it, and only --shard makes parts",
            ],
            Self::Part => [
                "a part from --shard",
                "the tool that made it takes it with --merge",
            ],
            Self::Picture => ["a picture", "no tool reads it"],
        }
    }

    fn of(text: &str) -> Option<Self> {
        let text = text.trim_start();
        let lines = || text.lines().map(str::trim).filter(|line| !line.is_empty());
        let code = || {
            lines()
                .filter(|line| !line.starts_with('#'))
                .flat_map(|line| line.split("//").next())
        };
        let header = lines()
            .find(|line| !line.starts_with('c'))
            .unwrap_or("")
            .split_whitespace();
        let first = code().find(|line| !line.is_empty()).unwrap_or("");
        let asks = |line: &str| {
            line.split("=?")
                .skip(1)
                .any(|rest| rest.trim_start().starts_with('['))
        };
        Some(match header.take(2).collect::<Vec<_>>()[..] {
            _ if text.starts_with('{') => return Self::of_json(text),
            _ if text.starts_with("<svg") => Self::Picture,
            _ if text.starts_with('<') => Self::Topology,
            ["p", "cnf" | "wcnf" | "pcnf"] => Self::Formula,
            _ if first
                .split_once(':')
                .is_some_and(|(word, _)| word.trim() == "Process") =>
            {
                Self::Processes
            }
            _ if text.contains("endmodule") && code().any(ends_module) => Self::Model,
            _ if first.starts_with("query,") => Self::Result,
            _ if text.contains("=?") && code().any(asks) => Self::Properties,
            _ if code().any(|line| line.starts_with("for ") && line.contains(": send ")) => {
                Self::Rules
            }
            _ if is_topology(
                &code()
                    .filter(|line| !line.is_empty())
                    .take(5)
                    .collect::<Vec<_>>(),
            ) =>
            {
                Self::Topology
            }
            _ => return None,
        })
    }

    /// By the keys of the first object.
    fn of_json(text: &str) -> Option<Self> {
        let members = serde_json::Deserializer::from_str(text)
            .deserialize_map(Members)
            .ok()?;
        let get = |key: &str| {
            members
                .iter()
                .find(|(name, _)| name == key)
                .map(|(_, value)| value.get())
        };
        let has = |key| get(key).is_some();
        match get("format") {
            Some(format) => format.starts_with("\"switched/").then_some(Self::Switched),
            None if has("nodes") && (has("links") || has("edges")) => {
                (!has("timeout")).then_some(Self::Topology)
            }
            None if has("topology") || has("properties") => Some(Self::Routed),
            None if has("shard") => Some(Self::Part),
            None => has("query").then_some(Self::Result),
        }
    }
}

/// The keyword itself, and no label or longer name.
fn ends_module(line: &str) -> bool {
    let unquoted = line.split('"').step_by(2);
    unquoted
        .flat_map(|part| part.split(|c: char| !c.is_alphanumeric() && c != '_'))
        .any(|word| word == "endmodule")
}

/// By its first lines: GML, SNDlib, REPETITA, CSV with a header, or two names and perhaps a number on each.
fn is_topology(lines: &[&str]) -> bool {
    let is_header = |line: &&str| {
        let names = ["from", "source", "src", "link", "stream"];
        line.split([',', ';', '\t', '|']).any(|cell| {
            names
                .iter()
                .any(|name| cell.trim().eq_ignore_ascii_case(name))
        })
    };
    let is_link = |line: &&str| {
        (2..=3).contains(&line.split_whitespace().count())
            && !line.contains([';', ':', '=', '<', '>', '[', '(', '"'])
            && !line.starts_with(|c: char| c.is_ascii_digit() || c == '-')
            && !["c ", "p ", "w "]
                .iter()
                .any(|start| line.starts_with(start))
    };
    lines.iter().any(|line| {
        *line == "graph"
            || ["graph [", "?SNDlib", "NODES "]
                .iter()
                .any(|s| line.starts_with(s))
    }) || lines.first().is_some_and(is_header)
        || (lines.len() > 1 && lines.iter().all(is_link))
}

impl Source {
    pub fn kind(&self) -> Option<Kind> {
        *self.kind.get_or_init(|| Kind::of(&self.text))
    }

    /// Whether it is meant as JSON, valid or not. No model starts like that.
    pub fn is_json(&self) -> bool {
        self.text.trim_start().starts_with(['{', '['])
    }

    /// Refuses a file that is plainly none of the kinds `wanted`.
    pub fn admit(&self, wanted: &[Kind]) -> Result<()> {
        let Some(kind) = self.kind().filter(|kind| !wanted.contains(kind)) else {
            return Ok(());
        };
        let ([name, advice], wanted) = (
            kind.words(),
            wanted
                .iter()
                .map(|kind| kind.words()[0])
                .collect::<Vec<_>>(),
        );
        Err(self.error(format_args!(
            "this is {name}, not {}; {advice}",
            wanted.join(" or ")
        )))
    }
}
