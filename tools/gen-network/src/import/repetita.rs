//! REPETITA's `.graph` files: `NODES n` and `EDGES m`, each with a line of headings and that many
//! records. An edge goes one way, and names its nodes by position.

use nines_common::Result;

use super::attributes::Owner;
use super::{Builder, lines};
use crate::topology::Direction;

pub fn read(builder: &mut Builder) -> Result<()> {
    let source = builder.source;
    let mut lines =
        lines(source).filter(|(_, words)| !matches!(words[..], ["label", "x" | "src", ..]));
    for section in ["NODES", "EDGES"] {
        let (start, words) = lines
            .next()
            .ok_or_else(|| source.error(format_args!("there is no {section} section")))?;
        let count = match words[..] {
            [word, count] if word == section => count.parse::<usize>().ok(),
            _ => None,
        };
        let count = count
            .ok_or_else(|| source.on_line(start, format_args!("expected `{section} COUNT`")))?;
        for position in 0..count {
            let record = lines.next().filter(|(_, words)| words[0] != "EDGES");
            let too_few = || {
                source.on_line(
                    start,
                    format_args!("{count} records are declared, but there are {position}"),
                )
            };
            let (line, words) = record.ok_or_else(too_few)?;
            let outcome = match (section, &words[..]) {
                ("NODES", _) => builder.node(&position.to_string(), Some(words[0])),
                (_, [_, from, to, ..]) => builder.edge(from, to, Direction::OneWay).map(drop),
                _ => Err("expected an edge: label src dest weight bw delay".to_owned()),
            };
            outcome.map_err(|cause| source.on_line(line, cause))?;
            let (owner, columns) = match section {
                "NODES" => (Owner::Node, [(1, "x"), (2, "y")]),
                _ => (Owner::Link, [(3, "weight"), (5, "delay")]),
            };
            for (text, key) in columns
                .iter()
                .filter_map(|&(column, key)| words.get(column).zip(Some(key)))
            {
                builder.attribute(owner, key, text, |cause| source.on_line(line, cause))?;
            }
        }
    }
    lines.next().map_or(Ok(()), |(line, _)| {
        Err(source.on_line(line, "there are more edges than declared"))
    })
}
