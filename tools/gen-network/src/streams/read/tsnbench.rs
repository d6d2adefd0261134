//! The `.pat` files of TSNBench: a JSON object with a member for each stream. Its `.top` files are
//! node-link JSON, which is read like any other topology.

use nines_common::input::{Json, Source};
use nines_common::{MAX_NODES, Result, plural, work};

use super::{ListedStream, Place, parse_bytes, parse_period};
use crate::names;

/// Whether a JSON file is a `.pat` file, which is so if some member is a stream.
pub fn is_pattern(source: &Source) -> Result<bool> {
    let top = Json::parse(source)?.object()?;
    let is_stream = |json: &Json| {
        json.is_object()
            && json
                .object()
                .is_ok_and(|keys| keys.get("sources").is_some())
    };
    Ok(top.members().iter().any(|(_, member)| is_stream(member)))
}

/// Appends the streams of a `.pat` file, which have no routes. Warns if any asks for redundancy.
pub fn read<'a>(source: &'a Source, streams: &mut Vec<ListedStream<'a>>) -> Result<()> {
    let top = Json::parse(source)?.object()?;
    let mut redundant = 0;
    for (name, json) in top.members() {
        let keys = json.object()?;
        let sources = keys.require("sources")?;
        let [talker] = &sources.list(MAX_NODES)?[..] else {
            return Err(sources.error("a stream has exactly one source"));
        };
        let period = keys.require("cycle_time_ns")?;
        let size = keys.require("frame_size_b")?;
        let mut stream = ListedStream::new(
            Place::Json(json.clone()),
            name,
            &talker.as_text(),
            parse_period(&period.as_text(), "ns").map_err(|cause| period.error(cause))?,
            parse_bytes(&size.as_text(), 1).map_err(|cause| size.error(cause))?,
        );
        for listener in keys.require("destinations")?.list(MAX_NODES)? {
            stream.listeners.push(names::normal(&listener.as_text()));
        }
        streams.push(stream);
        let redundancy = keys
            .get("redundancy")
            .and_then(|json| json.whole(u32::MAX).ok());
        if redundancy.is_some_and(|paths| paths > 1) {
            redundant += 1;
        }
    }
    if redundant > 0 {
        work::warn(source.error(format_args!(
            "the redundancy above 1 of {} is not used, since the file has no routes",
            plural(redundant, "stream")
        )));
    }
    Ok(())
}
