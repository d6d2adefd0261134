//! Telling what a file is, so that one given to the wrong tool is told which tool takes it.
//!
//! A valid file of one kind must never pass for another. What is not plainly of any kind is left to
//! the reader, whose message has the place of the mistake.

use serde::Deserializer;

use super::Source;
use super::json::Members;
use super::wording::wording;
use crate::Result;

/// What a file holds.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Streams,
    Switched,
    Routed,
    Formula,
    /// A model in PRISM's language.
    Model,
    Jani,
    Properties,
    /// A list of processes with their runtimes.
    Processes,
    /// Forwarding rules for the switches of a switched scenario.
    Rules,
    Topology,
    /// Streams as an engineer has them, from which a scenario can be made.
    StreamList,
    FaultTree,
    /// The records that an analysis has printed, as JSON or CSV.
    Result,
    /// What one part of a split job has written for the merge.
    Part,
    Picture,
}

impl Kind {
    /// The kind that a text plainly has, if any.
    fn of(text: &str) -> Option<Self> {
        let text = text.trim_start();
        if text.starts_with('{') {
            Self::of_json(text)
        } else if text.starts_with('<') {
            Some(Self::of_xml(text))
        } else {
            Self::of_lines(text)
        }
    }

    /// Judges by the keys of the first object. Returns `None` if they fit no kind, and for broken
    /// JSON other than JANI.
    fn of_json(text: &str) -> Option<Self> {
        let mut parser = serde_json::Deserializer::from_str(text);
        let Ok(members) = parser.deserialize_map(Members) else {
            // A broken JANI file must reach the reader of JANI, which has the place of the mistake.
            return text.contains("\"jani-version\"").then_some(Self::Jani);
        };
        let has = |key: &str| members.iter().any(|(name, _)| name == key);
        if has("jani-version") || (has("automata") && has("system")) {
            return Some(Self::Jani);
        }
        if let Some((_, format)) = members.iter().find(|(name, _)| name == "format") {
            // This is the value as it is written, so it starts with its quote.
            return match format.get().split_once('/') {
                Some(("\"switched", _)) => Some(Self::Switched),
                Some(("\"streams", _)) => Some(Self::Streams),
                _ => (has("mission") && has("streams")).then_some(Self::Streams),
            };
        }
        if has("mission") && has("streams") {
            Some(Self::Streams)
        } else if has("nodes") && (has("links") || has("edges")) {
            // With a timeout it is a switched scenario that lacks its format, as its reader will
            // say.
            (!has("timeout")).then_some(Self::Topology)
        } else if has("topology") || has("properties") {
            Some(Self::Routed)
        } else if has("shard") {
            Some(Self::Part)
        } else {
            has("query").then_some(Self::Result)
        }
    }

    /// Judges by the first element, passing over declarations and comments. Any element that is not
    /// known here is taken for a topology.
    fn of_xml(text: &str) -> Self {
        // A comment may hold tags of its own.
        let pieces = text.split("-->");
        let uncommented = pieces.filter_map(|piece| piece.split("<!--").next());
        let mut tags = uncommented.flat_map(|piece| piece.split('<').skip(1));
        let root = tags.find(|tag| !tag.starts_with(['?', '!'])).unwrap_or("");
        match root
            .split(|letter: char| letter.is_whitespace() || matches!(letter, '>' | '/'))
            .next()
        {
            Some("svg") => Self::Picture,
            Some("elements") => Self::StreamList,
            Some("opsa-mef" | "open-psa") => Self::FaultTree,
            _ => Self::Topology,
        }
    }

    /// Guesses the kind of a text from how it opens. The first test that fits decides.
    ///
    /// A word further down only confirms a guess, since it may as well be the name of a node.
    fn of_lines(text: &str) -> Option<Self> {
        let first = code_lines(text).next().unwrap_or("");
        let first_few: Vec<_> = code_lines(text).take(5).collect();
        if has_dimacs_header(text) {
            Some(Self::Formula)
        } else if is_statement(first, "Process") && code_lines(text).any(gives_runtime) {
            Some(Self::Processes)
        } else if is_model(text, first) {
            Some(Self::Model)
        } else if is_result_header(first) {
            Some(Self::Result)
        } else if is_stream_list(text, first) {
            Some(Self::StreamList)
        } else if is_topology(&first_few) {
            Some(Self::Topology)
        } else if is_properties(text, first) {
            Some(Self::Properties)
        } else if opens_with(first, &["for", "let"]) && code_lines(text).any(sends_by_rule) {
            Some(Self::Rules)
        } else {
            None
        }
    }
}

/// The words with which a PRISM model may begin.
const MODEL_OPENINGS: [&str; 17] = [
    "dtmc",
    "ctmc",
    "mdp",
    "pta",
    "pomdp",
    "popta",
    "probabilistic",
    "stochastic",
    "nondeterministic",
    "const",
    "global",
    "formula",
    "label",
    "module",
    "rewards",
    "init",
    "system",
];

/// A list of links without a header has two names and perhaps a weight in a row.
const MAX_CELLS_OF_A_BARE_LINK: usize = 3;

/// Whether the first word of the line, up to a blank, is one of `words`.
fn opens_with(line: &str, words: &[&str]) -> bool {
    let first = line.split_whitespace().next();
    first.is_some_and(|word| words.contains(&word))
}

/// Whether the line starts with `keyword` and a colon, as a statement about processes does.
fn is_statement(line: &str, keyword: &str) -> bool {
    line.split_once(':')
        .is_some_and(|(word, _)| word.trim() == keyword)
}

/// Whether the line states the runtime of a process.
fn gives_runtime(line: &str) -> bool {
    is_statement(line, "Runtime")
}

/// Whether the text opens as a PRISM model does, and has a statement and the end of a module.
fn is_model(text: &str, first_line: &str) -> bool {
    opens_with(first_line, &MODEL_OPENINGS)
        && text.contains(';')
        && code_lines(text).any(ends_module)
}

/// Whether the line heads results in CSV, and is not a link from a node that is called `query`.
fn is_result_header(line: &str) -> bool {
    line.starts_with("query,") && line.split(',').count() > MAX_CELLS_OF_A_BARE_LINK
}

/// Whether the text opens with a declaration or a property, and has a numeric query.
fn is_properties(text: &str, first_line: &str) -> bool {
    let opens_so =
        opens_with(first_line, &["const", "label", "formula"]) || first_line.contains('[');
    opens_so && text.contains(']') && code_lines(text).any(asks_for_a_number)
}

/// Whether the line is a forwarding rule of the form `for …: send …`.
fn sends_by_rule(line: &str) -> bool {
    line.starts_with("for ") && line.contains(": send ")
}

/// The lines without comments, which start with `#` or `//`, and without those that are then empty.
fn code_lines(text: &str) -> impl Iterator<Item = &str> {
    text.lines()
        .map(str::trim)
        .filter(|line| !line.starts_with('#'))
        .filter_map(|line| line.split("//").next())
        .filter(|line| !line.is_empty())
}

/// Whether the first line that is no comment is `p cnf` with its two counts.
fn has_dimacs_header(text: &str) -> bool {
    let mut lines = text.lines().map(str::trim);
    let header = lines.find(|line| !line.is_empty() && !line.starts_with('c'));
    let words: Vec<_> = header.unwrap_or("").split_whitespace().take(4).collect();
    matches!(words[..], ["p", "cnf" | "wcnf" | "pcnf", _, _])
}

/// Whether the line has the keyword `endmodule`, and not only a label or a longer name with it.
fn ends_module(line: &str) -> bool {
    let unquoted = line.split('"').step_by(2);
    unquoted
        .flat_map(|part| part.split(|letter: char| !letter.is_alphanumeric() && letter != '_'))
        .any(|word| word == "endmodule")
}

/// Whether the line has a query such as `P=? [`.
fn asks_for_a_number(line: &str) -> bool {
    line.split("=?")
        .skip(1)
        .any(|rest| rest.trim_start().starts_with('['))
}

/// Whether a line of CSV has a cell that is one of `headings`.
fn has_heading(line: &str, headings: &[&str]) -> bool {
    let mut cells = line.split([',', ';', '\t', '|']).map(str::trim);
    cells.any(|cell| {
        headings
            .iter()
            .any(|heading| cell.eq_ignore_ascii_case(heading))
    })
}

/// Whether it is a table with the columns `talker` and `listeners`, or a file in the format of
/// Thales's TSN data set, which declares each stream with `TSN_Stream`.
fn is_stream_list(text: &str, first_line: &str) -> bool {
    let is_table = has_heading(first_line, &["talker"]) && has_heading(first_line, &["listeners"]);
    let declares_stream = |line: &str| opens_with(line, &["TSN_Stream"]);
    let gives_size = |line: &str| {
        line.split_once('=')
            .is_some_and(|(key, _)| key.trim_end().ends_with(".maxFrameSize"))
    };
    is_table || (code_lines(text).any(declares_stream) && code_lines(text).any(gives_size))
}

/// Whether the first lines are those of a format of topologies, of CSV with a header, or of a bare
/// list.
fn is_topology(lines: &[&str]) -> bool {
    let opens_a_graph = |line: &&str| {
        let opens_dot = ["graph ", "digraph ", "strict "]
            .iter()
            .any(|word| line.starts_with(word));
        ["graph", "topology:", "INTERFACES_TABLE"].contains(line)
            || (opens_dot && line.contains('{'))
            || line.starts_with("OSPF Router with ID")
            || ["graph [", "?SNDlib", "NODES "]
                .iter()
                .any(|start| line.starts_with(start))
    };
    let is_header = |line: &&str| {
        // A property may have such a word between two of its bars.
        !line.contains(['=', '<', '>'])
            && has_heading(
                line,
                &[
                    "from",
                    "source",
                    "src",
                    "link",
                    "stream",
                    "side_a_device",
                    "device a",
                ],
            )
    };
    lines.iter().any(opens_a_graph)
        || lines.first().is_some_and(is_header)
        || (lines.len() > 1 && lines.iter().all(|line| is_bare_link(line)))
}

/// Whether a line is two names and perhaps a number, and looks like neither DIMACS nor code.
fn is_bare_link(line: &str) -> bool {
    let words: Vec<_> = line.split_whitespace().collect();
    let has_its_words = match words[..] {
        [_, _] => true,
        [_, _, weight] => weight.parse::<f64>().is_ok(),
        _ => false,
    };
    has_its_words
        && !line.contains([';', ':', '=', '<', '>', '[', '(', '"'])
        && !line.starts_with(|letter: char| letter.is_ascii_digit() || letter == '-')
        && !["c ", "p ", "w "]
            .iter()
            .any(|start| line.starts_with(start))
}

impl Source {
    /// What the text plainly is, if its kind can be told.
    pub fn kind(&self) -> Option<Kind> {
        *self.kind.get_or_init(|| Kind::of(&self.text))
    }

    /// Whether it is meant as JSON, valid or not. No model in PRISM's language starts like that.
    pub fn is_json(&self) -> bool {
        self.text.trim_start().starts_with(['{', '['])
    }

    /// Whether it is meant as a model in PRISM's language or in JANI, given that it is that or a
    /// scenario. Any text that is not JSON counts as a model.
    pub fn is_model(&self) -> bool {
        !self.is_json() || self.kind() == Some(Kind::Jani)
    }

    /// Refuses a file that is plainly of a kind other than those `wanted`. One whose kind cannot be
    /// told passes.
    pub fn admit(&self, wanted: &[Kind]) -> Result<()> {
        let Some(kind) = self.kind().filter(|kind| !wanted.contains(kind)) else {
            return Ok(());
        };
        Err(self.error((wording().wrong_kind)(kind, wanted)))
    }
}
