//! Files of demands: a table with a row for each, a square `matrix`, or REPETITA's or SNDlib's.

mod matrix;

use nines_common::input::Source;
use nines_common::{MAX_LINKS, NodeId, Result};

use super::builder::Unplaced;
use super::{repetita, sndlib, xml};
use crate::names::Directory;
use crate::sheet::units::{bandwidth, bit_rate_unit};
use crate::sheet::{self, Column, FROM, Measured, Sheet, TO};
use crate::topology::Demand;

/// The most demands. The reader of routed scenarios holds their list to the limit on links.
const MAX_DEMANDS: usize = MAX_LINKS;

const VOLUME: Column = &["volume", "demand", "traffic", "bw"];

/// The headings of the two ends that cannot as well be names of nodes above a matrix.
const WORDS_FOR_ENDS: [Column; 2] = [
    &["src", "source", "from"],
    &["dst", "dest", "destination", "target", "to"],
];

const MEASURED: [Measured; 1] = [Measured {
    column: VOLUME,
    is_unit: |word| bit_rate_unit(word).is_some(),
}];

/// Reads the demands between these `nodes`. The format is told from the content.
pub fn read(source: &Source, nodes: &[String]) -> Result<Vec<Demand>> {
    let directory = Directory::new(nodes);
    let mut demands = Vec::new();
    let mut add_record = |record: sndlib::Record| {
        let ends = [directory.find(record.from)?, directory.find(record.to)?];
        push(&mut demands, ends, record.volume)
    };
    if source.text().trim_start().starts_with('<') {
        sndlib::read_xml_demands(&xml::parse(source)?, &mut add_record)?;
    } else if sndlib::recognises_native(source) {
        sndlib::read_native_demands(source, &mut add_record)?;
    } else if repetita::recognises_demands(source) {
        demands = repetita::read_demands(source, nodes.len())?;
    } else if let Some(listed) = read_table(source, &directory)? {
        demands = listed;
    } else {
        demands = matrix::read(source, nodes)?;
    }
    if demands.is_empty() {
        return Err(source.error("there is no demand in it"));
    }
    Ok(demands)
}

/// Whether a row near the top is the header of a table of demands.
pub fn has_demand_header(source: &Source) -> bool {
    sheet::has_header(source, &[FROM, TO, VOLUME], &MEASURED)
}

/// Parses a volume, and adds a demand for it between these ends.
pub(super) fn push(list: &mut Vec<Demand>, [from, to]: [NodeId; 2], volume: &str) -> Unplaced<()> {
    if list.len() == MAX_DEMANDS {
        return Err(format!("the demands are over the limit of {MAX_DEMANDS}"));
    }
    let volume = bandwidth(volume)?;
    list.push(Demand { from, to, volume });
    Ok(())
}

/// The table of demands in `source`, if that has its header.
pub(super) fn find_table(source: &Source) -> Result<Option<Sheet<'_>>> {
    let columns = sheet::Columns {
        required: &[FROM, TO, VOLUME],
        measured: &MEASURED,
        ignored: &["name", "label", "id"],
        ..sheet::Columns::default()
    };
    Sheet::find_with(source, &columns)
}

/// Reads the file as a table, whose cells may be parted by blanks. Returns `None` if it has no
/// table's header. A header with the two ends and no volume is refused.
fn read_table(source: &Source, directory: &Directory) -> Result<Option<Vec<Demand>>> {
    if let Some(sheet) = find_table(source)? {
        return read_rows(&sheet, directory).map(Some);
    }
    if let Some(sheet) = find_table(&sheet::with_tabs(source))? {
        return read_rows(&sheet, directory).map(Some);
    }
    match Sheet::find_among_others(source, &WORDS_FOR_ENDS)? {
        Some((_, line)) => Err(source.on_line(line, "there is no column \"volume\"")),
        None => Ok(None),
    }
}

/// Reads a demand from each row of a table that [`find_table`] has found.
pub(super) fn read_rows(sheet: &Sheet, directory: &Directory) -> Result<Vec<Demand>> {
    let mut demands = Vec::new();
    for row in &sheet.rows {
        let node_in = |column| {
            let found = directory.find(sheet.required(row, column)?);
            found.map_err(|cause| sheet.error(row, column, cause))
        };
        let ends = [node_in(FROM)?, node_in(TO)?];
        sheet.required(row, VOLUME)?;
        let volume = sheet.measurement(row, VOLUME)?.unwrap_or_default();
        push(&mut demands, ends, &volume).map_err(|cause| sheet.error(row, VOLUME, cause))?;
    }
    Ok(demands)
}
