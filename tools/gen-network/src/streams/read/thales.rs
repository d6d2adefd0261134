//! The streams of Thales's "Resilient TSN" challenge. Each is a line `TSN_Stream NAME`, followed by
//! lines `NAME.key = value`.

use foldhash::HashMap;
use nines_common::input::Source;
use nines_common::streams::Speed;
use nines_common::{Result, quoted};

use super::{ListedPath, ListedStream, Place, parse_bytes, parse_period};
use crate::names;

const KEYWORD: &str = "TSN_Stream";

/// One stream's lines.
struct Declaration<'a> {
    line: usize,
    name: &'a str,
    values: HashMap<&'a str, OnLine<'a>>,
}

/// Some text, with the number of its line.
#[derive(Clone, Copy)]
struct OnLine<'a> {
    line: usize,
    text: &'a str,
}

/// The name that a line declares, if it is a declaration.
fn declared_name(line: &str) -> Option<&str> {
    let rest = line.trim().strip_prefix(KEYWORD)?;
    rest.starts_with(char::is_whitespace).then(|| rest.trim())
}

/// Whether a file declares a stream in this format.
pub fn is_stream_file(source: &Source) -> bool {
    source.text().contains('=')
        && source
            .text()
            .lines()
            .any(|line| declared_name(line).is_some())
}

/// The speed that the opening comment gives all links, as in `Links bandwidth = 1 gbps`.
pub fn link_speed(source: &Source) -> Option<Speed> {
    let (_, rest) = source.text().split_once("Links bandwidth")?;
    rest.lines().next()?.trim().strip_prefix('=')?.parse().ok()
}

/// Appends the streams that the file declares. A key must follow its own stream's declaration.
pub fn read<'a>(source: &'a Source, streams: &mut Vec<ListedStream<'a>>) -> Result<()> {
    let mut declarations: Vec<Declaration> = Vec::new();
    for OnLine { line, text: code } in code_lines(source)? {
        if let Some(name) = declared_name(code) {
            let values = HashMap::default();
            declarations.push(Declaration { line, name, values });
            continue;
        }
        let assignment = declarations.last_mut().and_then(|declaration| {
            let (target, text) = code.split_once('=')?;
            let key = target
                .trim()
                .strip_prefix(declaration.name)?
                .strip_prefix('.')?;
            Some((declaration, key, text.trim()))
        });
        let Some((declaration, key, text)) = assignment else {
            let cause = format!(
                "expected \"{KEYWORD} NAME\", or \"NAME.key = value\" for that stream, found {}",
                quoted(code)
            );
            return Err(source.on_line(line, cause));
        };
        if declaration
            .values
            .insert(key, OnLine { line, text })
            .is_some()
        {
            return Err(source.on_line(line, format_args!("{} is given twice", quoted(key))));
        }
    }
    for declaration in &declarations {
        streams.push(declaration.stream(source)?);
    }
    Ok(())
}

/// The text of each line without its comments, unless that is blank. Comments are as in C.
fn code_lines(source: &Source) -> Result<Vec<OnLine<'_>>> {
    let mut lines = Vec::new();
    let mut comment_from = None;
    for (number, mut text) in (1..).zip(source.text().lines()) {
        if comment_from.is_none()
            && let Some((before, comment)) = text.split_once("/*")
        {
            lines.push(OnLine {
                line: number,
                text: before,
            });
            comment_from = Some(number);
            text = comment;
        }
        if comment_from.is_some() {
            let Some((_, after)) = text.split_once("*/") else {
                continue;
            };
            comment_from = None;
            text = after;
        }
        let text = text.split("//").next().unwrap_or(text);
        lines.push(OnLine { line: number, text });
    }
    if let Some(line) = comment_from {
        return Err(source.on_line(line, "this comment is never closed"));
    }
    lines.retain(|code| !code.text.trim().is_empty());
    Ok(lines)
}

impl Declaration<'_> {
    /// The declared stream. It has one path, whose last node is its listener.
    fn stream<'a>(&self, source: &'a Source) -> Result<ListedStream<'a>> {
        let value = |key: &str| {
            let missing = || {
                source.on_line(
                    self.line,
                    format_args!("stream {} has no {key}", quoted(self.name)),
                )
            };
            self.values.get(key).copied().ok_or_else(missing)
        };
        let talker = value("source")?;
        let period = value("period")?;
        let size = value("maxFrameSize")?;
        let path = value("path")?;
        let mut stream = ListedStream::new(
            Place::Line(source, self.line),
            self.name,
            talker.text,
            parse_period(period.text, "ns")
                .map_err(|cause| source.on_line(period.line, format_args!("period: {cause}")))?,
            parse_bytes(size.text, 1).map_err(|cause| {
                source.on_line(size.line, format_args!("maxFrameSize: {cause}"))
            })?,
        );
        let names: Vec<_> = path.text.split_whitespace().map(names::normal).collect();
        stream.listeners.extend(names.last().cloned());
        stream.class = value("trafficClass")
            .ok()
            .map(|class| names::normal(class.text))
            .filter(|class| !class.is_empty());
        stream
            .routes
            .push(vec![ListedPath::new(Place::Line(source, path.line), names)]);
        Ok(stream)
    }
}
