//! One link a line: CSV with or without a header, tsnkit's topology, and Rocketfuel's weights.

use nines_common::input::Source;
use nines_common::number::{Rational, parse_decimal};
use nines_common::{Result, quoted, work};

use super::attributes::{Field, Owner, amount};
use super::{Builder, Figure, MEASURED, lines};
use crate::names;
use crate::sheet::{self, Column, DELIMITERS, FROM, Row, Sheet, TO};
use crate::topology::{Direction, Kind, Timing};

const NAME: Column = &["name"];
const DIRECTED: Column = &["directed"];

const TSNKIT_LINK: Column = &["link"];
const TSNKIT_RATE: Column = &["rate"];
const TSNKIT_QUEUES: Column = &["q_num"];
/// In nanoseconds.
const TSNKIT_DELAYS: [Column; 2] = [&["t_proc"], &["t_prop"]];
const TSNKIT_OTHERS: [Column; 3] = [TSNKIT_RATE, TSNKIT_DELAYS[0], TSNKIT_DELAYS[1]];
/// The figures that a stream scenario takes from further columns. The `rate` is the link's speed.
const TSNKIT_FIGURES: [Figure; 5] = [
    Figure::Fit,
    Figure::Mtbf,
    Figure::PDown,
    Figure::Ber,
    Figure::Loss,
];

pub fn read(builder: &mut Builder) -> Result<()> {
    let source = builder.source;
    let is_for_streams = builder.kind == Kind::Streams;
    let measured: &[_] = if is_for_streams { &MEASURED } else { &[] };
    let mut optional = TSNKIT_OTHERS.to_vec();
    if is_for_streams {
        optional.extend(TSNKIT_FIGURES.map(Figure::keys));
    }
    if let Some(sheet) =
        Sheet::find_measured(source, &[TSNKIT_LINK, TSNKIT_QUEUES], &optional, measured)?
    {
        return read_tsnkit(&sheet, builder);
    }
    let mut optional = vec![DIRECTED];
    if builder.kind != Kind::Routed {
        optional.push(NAME);
    }
    optional.extend(
        Field::of(Owner::Link, builder.kind)
            .iter()
            .map(|field| field.keys()),
    );
    if let Some(sheet) = Sheet::find_measured(source, &[FROM, TO], &optional, measured)? {
        return read_csv(&sheet, builder);
    }
    read_bare(builder)
}

fn read_csv(sheet: &Sheet, builder: &mut Builder) -> Result<()> {
    if sheet.has(&["jitter"]) && sheet.has(&["period"]) {
        return Err(builder.source.error(
            "these are tsnkit streams, not a topology; import the file with the `link` column",
        ));
    }
    for row in &sheet.rows {
        let directed = sheet.parsed(row, DIRECTED, |cell| match cell.to_lowercase().as_str() {
            "true" | "yes" | "1" => Ok(true),
            "false" | "no" | "0" => Ok(false),
            _ => Err(format!("expected true or false, found {}", quoted(cell))),
        })?;
        let (from, to) = (sheet.required(row, FROM)?, sheet.required(row, TO)?);
        let edge = builder.edge_with_nodes(from, to, Direction::new(directed.unwrap_or(false)));
        let edge = edge.map_err(|cause| sheet.error(row, FROM, cause))?;
        edge.name = sheet.cell(row, NAME).map(str::to_owned);
        for &field in Field::of(Owner::Link, builder.kind) {
            if let Field::Reliability(figure) = field {
                let edge = builder.topology.edges.last_mut().expect("a link was added");
                figure.read(sheet, row, &mut edge.reliability)?;
                continue;
            }
            let read = if field.is_rate() {
                Sheet::probability
            } else {
                Sheet::decimal
            };
            if let Some(text) = read(sheet, row, field.keys())? {
                builder
                    .set(Owner::Link, field, &text)
                    .map_err(|cause| sheet.error(row, field.keys(), cause))?;
            }
        }
    }
    if !sheet.has(DIRECTED) {
        warn_if_doubled(builder);
    }
    Ok(())
}

fn warn_if_doubled(builder: &Builder) {
    if builder.forced.is_none() && builder.is_symmetric() {
        let cause = "every link is also listed the other way round, so each gives two parallel links; \
            if a row is one direction, add --directed";
        work::warn(builder.source.error(cause));
    }
}

/// A link is a tuple such as `(0, 1)`, and goes one way.
fn read_tsnkit(sheet: &Sheet, builder: &mut Builder) -> Result<()> {
    let routed = builder.kind == Kind::Routed;
    let is_for_streams = builder.kind == Kind::Streams;
    for row in &sheet.rows {
        let cell = sheet.required(row, TSNKIT_LINK)?;
        let outcome = match sheet::pair(cell) {
            Some([from, to]) => builder.edge_with_nodes(from, to, Direction::OneWay),
            None => Err(format!(
                "expected a pair such as (0, 1), found {}",
                quoted(cell)
            )),
        };
        let edge = outcome.map_err(|cause| sheet.error(row, TSNKIT_LINK, cause))?;
        edge.timing = Some(timing(sheet, row));
        if is_for_streams {
            for figure in TSNKIT_FIGURES {
                figure.read(sheet, row, &mut edge.reliability)?;
            }
            let gigabits = sheet
                .decimal(row, TSNKIT_RATE)?
                .map(|rate| format!("{rate} Gbit/s").parse());
            edge.reliability.speed = gigabits
                .transpose()
                .map_err(|cause: String| sheet.error(row, TSNKIT_RATE, cause))?;
        }
        for column in TSNKIT_DELAYS.into_iter().filter(|_| routed) {
            if let Some(nanoseconds) = sheet.parsed(row, column, |cell| amount(cell, "a time"))? {
                *edge.delay.get_or_insert_default() += nanoseconds / Rational::from(1_000_000u32);
            }
        }
    }
    Ok(())
}

fn timing(sheet: &Sheet, row: &Row) -> Result<Timing> {
    let [processing, propagation] = TSNKIT_DELAYS.map(|column| sheet.count(row, column, 0));
    let rate = sheet
        .decimal(row, TSNKIT_RATE)?
        .and_then(|text| parse_decimal(&text).ok());
    let no_rate = || {
        sheet.error(
            row,
            TSNKIT_RATE,
            "expected bits per nanosecond, a number above 0",
        )
    };
    Ok(Timing {
        bits_per_ns: rate
            .filter(|rate| *rate > Rational::ZERO)
            .ok_or_else(no_rate)?,
        latency: processing? + propagation?,
    })
}

/// Without a header, a line is two names or, as in Rocketfuel, two names and a weight.
fn read_bare(builder: &mut Builder) -> Result<()> {
    let source = builder.source;
    let rows = bare_rows(source);
    let Some((first_line, first)) = rows.first() else {
        return Ok(());
    };
    let weighted = first.len() == 3 && parse_decimal(&first[2]).is_ok();
    if !(weighted || first.len() == 2) {
        let cause = "expected GraphML, GML, SNDlib, node-link JSON, Rocketfuel, REPETITA, tsnkit, \
            or CSV with a header that has the columns from and to";
        return Err(source.on_line(*first_line, cause));
    }
    // Headings that are not recognised must not become two more nodes.
    let first_names: Vec<_> = first.iter().map(|name| names::normal(name)).collect();
    let mut later_names = rows[1..]
        .iter()
        .flat_map(|(_, row)| row)
        .map(|name| names::normal(name));
    if !weighted && rows.len() > 1 && !later_names.any(|name| first_names.contains(&name)) {
        let cause = format!(
            "{} and {} are in no other row, so they may be headings or a link apart from the rest; \
            make the first line a CSV header with the columns from and to",
            quoted(&first[0]),
            quoted(&first[1])
        );
        return Err(source.on_line(*first_line, cause));
    }
    for (line, row) in &rows {
        let outcome = match &row[..] {
            [from, to] if !weighted => builder
                .edge_with_nodes(from, to, Direction::BothWays)
                .map(drop),
            [from, to, weight] if weighted => {
                let weight = if builder.kind == Kind::Routed {
                    amount(weight, "a weight")
                } else {
                    parse_decimal(weight)
                };
                weight.and_then(|weight| {
                    builder
                        .edge_with_nodes(from, to, Direction::OneWay)
                        .map(|edge| edge.weight = Some(weight))
                })
            }
            _ => Err(format!(
                "expected {} fields as on line {first_line}, found {}",
                first.len(),
                row.len()
            )),
        };
        outcome.map_err(|cause| source.on_line(*line, cause))?;
    }
    if !weighted {
        warn_if_doubled(builder);
    } else if builder.forced.is_none() && !builder.is_symmetric() {
        return Err(source
            .error("not every link is listed both ways, as in Rocketfuel's files; say --directed or --undirected"));
    } else if builder.kind == Kind::Streams {
        let cause = "the third column is not used; rates need a CSV header such as from,to,rate";
        work::warn(source.on_line(*first_line, cause));
    } else if builder.kind == Kind::Switched {
        let cause = "the third column is taken for weights, which only --routed uses; \
            rates need a CSV header such as from,to,p_crash";
        work::warn(source.on_line(*first_line, cause));
    }
    Ok(())
}

/// Split at blanks if the first line then is two names and a weight, since Rocketfuel's names hold commas;
/// otherwise at a delimiter, if there is one.
fn bare_rows(source: &Source) -> Vec<(usize, Vec<String>)> {
    let first = lines(source).next().map_or(Vec::new(), |(_, words)| words);
    let rocketfuel = matches!(first[..], [from, to, weight] if parse_decimal(weight).is_ok() && !from.ends_with(',') && !to.ends_with(','));
    let has_tab = source.text().contains('\t');
    let delimiter = DELIMITERS
        .into_iter()
        .find(|&byte| first.concat().contains(char::from(byte)) || (byte == b'\t' && has_tab));
    match delimiter.filter(|_| !rocketfuel) {
        Some(delimiter) => {
            let rows = sheet::rows(source, delimiter).filter(|row| !row.cells[0].starts_with('#'));
            rows.map(|row| {
                (
                    row.line,
                    row.cells
                        .into_iter()
                        .filter(|cell| !cell.is_empty())
                        .collect(),
                )
            })
            .collect()
        }
        None => lines(source)
            .map(|(line, words)| (line, words.into_iter().map(str::to_owned).collect()))
            .collect(),
    }
}
