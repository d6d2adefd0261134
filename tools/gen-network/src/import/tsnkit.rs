//! The topology table of tsnkit. A link is a pair such as `(0, 1)`, and goes one way.

use nines_common::input::Source;
use nines_common::number::{Rational, parse_decimal};
use nines_common::{Result, quoted};

use super::{Builder, Figure, MEASURED, Reliability};
use crate::sheet::units::amount;
use crate::sheet::{self, Column, Measured, Row, Sheet};
use crate::topology::{Direction, Kind, Timing};

const LINK: Column = &["link"];
/// The number of queues is not used, but it marks the table as tsnkit's.
const QUEUES: Column = &["q_num"];
/// The speed of a link in bits per nanosecond, which is Gbit/s. It is no failure rate.
const SPEED: Column = &["rate"];
/// The two delays of a link, in nanoseconds.
const PROCESSING: Column = &["t_proc"];
const PROPAGATION: Column = &["t_prop"];

/// The figures that a stream scenario takes from columns that a user has added.
const FIGURES: [Figure; 5] = [
    Figure::Fit,
    Figure::Mtbf,
    Figure::PDown,
    Figure::Ber,
    Figure::Loss,
];

const NANOSECONDS_PER_MILLISECOND: u32 = 1_000_000;

/// The table in `source`, if that has tsnkit's header. Columns that a scenario of this `kind` does
/// not use are warned of.
pub fn find(source: &Source, kind: Kind) -> Result<Option<Sheet<'_>>> {
    let mut optional = vec![SPEED, PROCESSING, PROPAGATION];
    let mut measured: &[Measured] = &[];
    if kind == Kind::Streams {
        optional.extend(FIGURES.map(Figure::keys));
        measured = &MEASURED;
    }
    Sheet::find_measured(source, &[LINK, QUEUES], &optional, measured)
}

/// Adds an edge for each row.
pub fn read(sheet: &Sheet, builder: &mut Builder) -> Result<()> {
    let kind = builder.kind;
    for row in &sheet.rows {
        let cell = sheet.required(row, LINK)?;
        let Some([from, to]) = sheet::pair(cell) else {
            let cause = format!("expected a pair such as (0, 1), found {}", quoted(cell));
            return Err(sheet.error(row, LINK, cause));
        };
        let edge = builder
            .add_edge_with_nodes(from, to, Direction::OneWay)
            .map_err(|cause| sheet.error(row, LINK, cause))?;
        edge.timing = Some(timing(sheet, row));
        match kind {
            Kind::Streams => *edge.reliability = reliability(sheet, row)?,
            Kind::Routed => edge.delay = delay_in_milliseconds(sheet, row)?,
            Kind::Switched => {}
        }
    }
    Ok(())
}

/// What a schedule needs to know of the link in `row`.
fn timing(sheet: &Sheet, row: &Row) -> Result<Timing> {
    let speed = sheet.decimal(row, SPEED)?;
    let speed = speed.and_then(|text| parse_decimal(&text).ok());
    let Some(bits_per_ns) = speed.filter(|speed| *speed > Rational::ZERO) else {
        return Err(sheet.error(row, SPEED, "expected bits per nanosecond, a number above 0"));
    };
    let processing = sheet.count(row, PROCESSING, 0)?;
    let propagation = sheet.count(row, PROPAGATION, 0)?;
    Ok(Timing {
        bits_per_ns,
        latency: processing + propagation,
    })
}

/// The speed of the link in `row`, and whatever added columns say of its failures.
fn reliability(sheet: &Sheet, row: &Row) -> Result<Reliability> {
    let mut reliability = Reliability::default();
    for figure in FIGURES {
        figure.read(sheet, row, &mut reliability)?;
    }
    if let Some(gigabits) = sheet.decimal(row, SPEED)? {
        Figure::Speed
            .set(&format!("{gigabits} Gbit/s"), &mut reliability)
            .map_err(|cause| sheet.error(row, SPEED, cause))?;
    }
    Ok(reliability)
}

/// The sum of the delays that `row` has, or `None` if it has neither.
fn delay_in_milliseconds(sheet: &Sheet, row: &Row) -> Result<Option<Rational>> {
    let mut delay: Option<Rational> = None;
    for column in [PROCESSING, PROPAGATION] {
        if let Some(nanoseconds) = sheet.parsed(row, column, |cell| amount(cell, "a time"))? {
            let milliseconds = nanoseconds / Rational::from(NANOSECONDS_PER_MILLISECOND);
            *delay.get_or_insert_default() += milliseconds;
        }
    }
    Ok(delay)
}
