//! tsnkit's periodic streams. Each sends one *frame* a period, from its source to its target. Times
//! are in nanoseconds.

use dashu_base::Gcd;
use foldhash::HashSet;
use nines_common::input::Source;
use nines_common::number::Rational;
use nines_common::switched::MAX_MESSAGES;
use nines_common::{Error, LinkId, NodeId, Result, quoted};

use super::network::Network;
use crate::sheet::{Column, FROM, Row, Sheet, TO};
use crate::tsnkit::{BITS_A_BYTE, STREAM};

pub const DEADLINE: Column = &["deadline"];
const SIZE: Column = &["size"];
const PERIOD: Column = &["period"];

/// A column that tsnkit writes, and that is allowed but not used.
const JITTER: Column = &["jitter"];

pub struct Stream {
    pub name: String,
    pub source: NodeId,
    pub target: NodeId,
    pub period: u64,
    /// How long after its start a frame must have arrived.
    pub deadline: u64,
    /// The size of a frame in bytes.
    bytes: u64,
}

/// How long a frame takes over one link.
pub struct HopTime {
    /// The time for which it occupies the link.
    pub transmission: u64,
    /// The time after that until it can go on from the next switch.
    pub latency: u64,
}

impl Stream {
    /// How long a frame of this stream takes over `link`. The transmission is rounded up to whole
    /// nanoseconds, and refused if it does not fit in 32 bits.
    pub fn hop_time(&self, link: LinkId, network: &Network) -> Result<HopTime> {
        let timing = network.timing(link)?;
        let bits = Rational::from(BITS_A_BYTE * self.bytes);
        let Ok(transmission) = u32::try_from((bits / timing.bits_per_ns).ceil()) else {
            return Err(Error::new(format!(
                "a frame of stream {} takes over {} ns on a link",
                quoted(&self.name),
                u32::MAX
            )));
        };
        Ok(HopTime {
            transmission: transmission.into(),
            latency: timing.latency,
        })
    }
}

/// One frame of a stream.
pub struct Frame {
    /// The position of its stream.
    pub stream: usize,
    /// Its number within the stream, from 0.
    pub number: usize,
    /// When it is ready at the source, from the start of the hyperperiod.
    pub start: u64,
    /// For each link of its path, the time by which it is ranked at the link's switch.
    pub departures: Vec<u64>,
}

impl Frame {
    /// The name of the message that the frame becomes.
    pub fn name(&self, streams: &[Stream]) -> String {
        format!("stream {} frame {}", streams[self.stream].name, self.number)
    }
}

/// The table of streams in `source`, or `None` if that is a file of another kind.
pub fn find_sheet(source: &Source) -> Result<Option<Sheet<'_>>> {
    Sheet::find(
        source,
        &[STREAM, FROM, TO, SIZE, PERIOD, DEADLINE],
        &[JITTER],
    )
}

/// Reads one stream from each row.
pub fn read(sheet: &Sheet, network: &Network) -> Result<Vec<Stream>> {
    if sheet.rows.is_empty() {
        return Err(sheet.source.error("there are no streams"));
    }
    let mut names = HashSet::default();
    let mut streams = Vec::new();
    for row in &sheet.rows {
        let name = sheet.required(row, STREAM)?;
        let source = read_node(sheet, row, FROM, network)?;
        let target = read_node(sheet, row, TO, network)?;
        if !names.insert(name) {
            let cause = format!("there already is a stream {}", quoted(name));
            return Err(sheet.error(row, STREAM, cause));
        }
        if source == target {
            return Err(sheet.error(row, TO, "the stream ends where it starts"));
        }
        streams.push(Stream {
            name: name.to_owned(),
            source,
            target,
            bytes: sheet.count(row, SIZE, 1)?,
            period: sheet.count(row, PERIOD, 1)?,
            deadline: sheet.count(row, DEADLINE, 1)?,
        });
    }
    Ok(streams)
}

/// Reads a node, which tsnkit may write as a list of one, such as `[3]`.
fn read_node(sheet: &Sheet, row: &Row, column: Column, network: &Network) -> Result<NodeId> {
    let cell = sheet.required(row, column)?;
    let in_brackets = cell
        .strip_prefix('[')
        .and_then(|rest| rest.strip_suffix(']'));
    if in_brackets.is_some_and(|list| list.contains(',')) {
        let cause = format!(
            "{} is several nodes; multicast is not supported",
            quoted(cell)
        );
        return Err(sheet.error(row, column, cause));
    }
    let name = in_brackets.unwrap_or(cell);
    network
        .directory
        .find(name)
        .map_err(|cause| sheet.error(row, column, cause))
}

/// The least common multiple of the periods, after which all streams repeat. It is refused at the
/// row that takes the number of frames in it over the limit.
pub fn hyperperiod(sheet: &Sheet, streams: &[Stream]) -> Result<u64> {
    // The row that goes over the limit may also go past 64 bits, and the refusal gives its numbers.
    let mut length = 1u128;
    let mut frames = 0;
    for (stream, row) in streams.iter().zip(&sheet.rows) {
        let period = u128::from(stream.period);
        let repeats = period / length.gcd(period);
        length *= repeats;
        frames = frames * repeats + length / period;
        if frames > MAX_MESSAGES as u128 {
            let cause = format!(
                "with this stream the hyperperiod is {length} ns and holds {frames} frames, over \
                 the limit of {MAX_MESSAGES}; periods that divide one another keep it short"
            );
            return Err(sheet.error(row, PERIOD, cause));
        }
    }
    Ok(length as u64)
}
