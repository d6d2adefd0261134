//! NetBox's cables as CSV, with the headings of its bulk import or with those of its export.
//!
//! Each cable in service that joins two devices and can carry traffic is a link both ways.

use foldhash::{HashMap, HashSet};
use nines_common::input::Source;
use nines_common::{Result, quoted, work};

use super::attributes::{Field, Owner};
use super::left_out::LeftOut;
use super::{Builder, table};
use crate::sheet::{Column, Columns, Row, Sheet};
use crate::topology::{Direction, Kind};

/// The columns that describe one end of a cable.
struct Side {
    device: Column,
    site: Column,
    /// The kind of port, such as `dcim.interface`.
    port_type: Column,
}

const SIDES: [Side; 2] = [
    Side {
        device: &["side_a_device", "device_a"],
        site: &["side_a_site", "site_a"],
        port_type: &["side_a_type"],
    },
    Side {
        device: &["side_b_device", "device_b"],
        site: &["side_b_site", "site_b"],
        port_type: &["side_b_type"],
    },
];

/// The columns by which a table of cables is known.
pub const CABLE_HEADER: &[Column] = &[SIDES[0].device, SIDES[1].device];

const STATUS: Column = &["status"];
const CABLE_TYPE: Column = &["type"];
const LABEL: Column = &["label"];
const LENGTH: Column = &["length"];
const LENGTH_UNIT: Column = &["length_unit"];

/// NetBox's other columns, on which no answer depends.
const IGNORED: Column = &[
    "id",
    "side_a_name",
    "side_b_name",
    "termination_a",
    "termination_b",
    "rack_a",
    "rack_b",
    "location_a",
    "location_b",
    "tenant",
    "tenant_group",
    "color",
    "color_name",
    "description",
    "comments",
    "tags",
    "created",
    "last_updated",
];

/// The table in `source`, if that has the header of NetBox's cables. It may have the columns of any
/// table of links besides.
pub fn find(source: &Source, kind: Kind) -> Result<Option<Sheet<'_>>> {
    let mut optional = vec![STATUS, CABLE_TYPE, LABEL, LENGTH, LENGTH_UNIT];
    optional.extend(SIDES.iter().flat_map(|side| [side.site, side.port_type]));
    let own = Columns {
        required: CABLE_HEADER,
        optional: &optional,
        ignored: IGNORED,
        ..Columns::default()
    };
    table::find_with_fields(source, kind, &own)
}

/// Adds an edge for each cable that is a link, and warns of the others.
pub fn read(sheet: &Sheet, builder: &mut Builder) -> Result<()> {
    let mut left_out = LeftOut::default();
    let mut cables = Vec::new();
    for row in &sheet.rows {
        match reason_to_leave_out(sheet, row) {
            Some(reason) => left_out.note(row.line, reason),
            None => cables.push(row),
        }
    }
    left_out.warn(sheet.source, "cable");
    warn_of_unclear_devices(sheet, &cables);

    let repeated = names_at_several_sites(sheet, &cables);
    for row in cables {
        let [from, to] = SIDES.each_ref().map(|side| {
            let device = sheet.cell(row, side.device).unwrap_or_default();
            match sheet.cell(row, side.site) {
                Some(site) if repeated.contains(device) => format!("{device} ({site})"),
                _ => device.to_owned(),
            }
        });
        let edge = builder
            .add_edge_with_nodes(&from, &to, Direction::BothWays)
            .map_err(|cause| sheet.source.on_line(row.line, cause))?;
        edge.name = sheet.cell(row, LABEL).map(str::to_owned);
        if builder.kind == Kind::Routed {
            read_length(sheet, row, builder)?;
        }
        table::read_fields(sheet, row, builder)?;
    }
    Ok(())
}

/// Why the cable in `row` is no link, if it is none.
fn reason_to_leave_out(sheet: &Sheet, row: &Row) -> Option<&'static str> {
    let status = sheet.cell(row, STATUS);
    if status.is_some_and(|status| !status.eq_ignore_ascii_case("connected")) {
        Some("the status is not connected")
    } else if mentions(sheet, row, &["power", "console"]) {
        Some("power and console cables carry no traffic")
    } else if SIDES
        .iter()
        .any(|side| sheet.cell(row, side.device).is_none())
    {
        Some(
            "one end has no device, as at a provider's circuit; a link over a circuit needs a \
             row with both its devices",
        )
    } else {
        None
    }
}

/// Whether the type of the cable in `row`, or that of one of its ports, has one of these `words`.
fn mentions(sheet: &Sheet, row: &Row, words: &[&str]) -> bool {
    let columns = [CABLE_TYPE, SIDES[0].port_type, SIDES[1].port_type];
    let cells = columns
        .into_iter()
        .filter_map(|column| sheet.cell(row, column));
    cells
        .map(str::to_lowercase)
        .any(|cell| words.iter().any(|word| cell.contains(word)))
}

/// Warns of the first cable that ends at a patch panel, and of the first that may end at several
/// devices.
fn warn_of_unclear_devices(sheet: &Sheet, cables: &[&Row]) {
    let is_patched = |row: &&&Row| mentions(sheet, row, &["frontport", "rearport"]);
    if let Some(row) = cables.iter().find(is_patched) {
        work::warn(sheet.source.on_line(
            row.line,
            "a patch panel is read as a node, so traffic can pass between any of its cables",
        ));
    }
    for row in cables {
        let mut devices = SIDES.iter().filter_map(|side| sheet.cell(row, side.device));
        if let Some(device) = devices.find(|device| device.contains(',')) {
            let message = format!("{} is read as one device, not as a list", quoted(device));
            work::warn(sheet.source.on_line(row.line, message));
            return;
        }
    }
}

/// The names that devices at different sites share. NetBox keeps a name unique only within a site.
fn names_at_several_sites<'r>(sheet: &Sheet, cables: &[&'r Row]) -> HashSet<&'r str> {
    let mut first_sites = HashMap::default();
    let mut repeated = HashSet::default();
    for row in cables {
        for side in &SIDES {
            if let Some(device) = sheet.cell(row, side.device)
                && let Some(site) = sheet.cell(row, side.site)
                && *first_sites.entry(device).or_insert(site) != site
            {
                repeated.insert(device);
            }
        }
    }
    repeated
}

/// Gives the last edge the length in `row`. Its unit is in the same cell or in one of its own.
fn read_length(sheet: &Sheet, row: &Row, builder: &mut Builder) -> Result<()> {
    let Some(length) = sheet.measurement(row, LENGTH)? else {
        return Ok(());
    };
    let locate = |cause| sheet.error(row, LENGTH, cause);
    let text = match sheet.cell(row, LENGTH_UNIT) {
        _ if length.ends_with(char::is_alphabetic) => length,
        Some(unit) => format!("{length} {unit}"),
        None => {
            let cause = format!(
                "{} has no unit, and there is no length_unit",
                quoted(&length)
            );
            return Err(locate(cause));
        }
    };
    builder.set(Owner::Link, Field::Km, &text).map_err(locate)
}
