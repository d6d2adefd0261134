//! Records as JSON.

use serde_json::{Map, Value};

use crate::number::WithEnds;
use crate::record::Record;

/// A record as an object. Its fields are printed in the order in which they are put in here.
pub(crate) fn record(record: &Record) -> Value {
    let mut fields = Map::new();
    let mut put = |name: &str, value: Value| fields.insert(name.to_owned(), value);
    put("query", record.query.as_str().into());
    put("method", record.method.as_str().into());
    let WithEnds { value, low, high } = record.cells();
    put("value", value);
    put("interval", vec![low, high].into());
    if let Some(WithEnds { value, low, high }) = record.complement_cells() {
        put("complement", value);
        put("complement_interval", vec![low, high].into());
    }
    if let Some(minutes) = record.minutes_cell() {
        put("minutes_a_year", minutes);
    }
    for (name, value) in super::mission::fields(record) {
        put(name, value);
    }
    for (name, value) in super::improvement::fields(record) {
        put(name, value);
    }
    if let Some(confidence) = record.confidence {
        put("confidence", confidence.into());
    }
    if let Some(exact) = &record.exact {
        put("exact", exact.to_string().into());
    }
    if !record.constants.is_empty() {
        put("constants", record.constants.iter().cloned().collect());
    }
    if let Some(chosen) = record.chosen {
        put("chosen", chosen.into());
    }
    if let Some(global) = record.global {
        put("global", global.into());
    }
    if let Some(function) = &record.function {
        put("function", function.as_str().into());
    }
    if let Some(stop) = record.stopped {
        put("stopped", stop.name().into());
    }
    for table in &record.tables {
        put(table.name, table.objects().collect());
    }
    put("stats", record.stats.iter().cloned().collect());
    fields.into()
}
