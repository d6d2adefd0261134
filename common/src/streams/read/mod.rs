//! The reader of the format `streams/1`. Every refusal names the line and the key.

mod network;
mod requirements;
mod traffic;

use std::str::FromStr;

use super::{FORMAT, Faults, Rate, Scenario};
use crate::input::{Json, Kind, Object, Source};
use crate::{Result, work};

const KEYS: [&str; 9] = [
    "format",
    "mission",
    "nodes",
    "links",
    "groups",
    "faults",
    "streams",
    "requirements",
    "coordinates",
];

impl Scenario {
    /// Reads and checks a stream scenario, and warns if a link is overloaded.
    pub fn read(source: &Source) -> Result<Self> {
        source.admit(&[Kind::Streams])?;
        let top = Json::parse(source)?.object()?;
        let format = top.require("format")?;
        if format.as_text() != FORMAT {
            return Err(
                format.expected(&format!("{FORMAT:?}, the version that this release reads"))
            );
        }
        let top = top.only(&KEYS)?;

        let mission = with_unit(top.require("mission")?)?;
        let mut network = network::read(&top)?;
        let streams = traffic::read(top.require("streams")?, &network)?;
        for stream in &streams {
            for station in stream.listeners.iter().chain([&stream.talker]) {
                network.nodes[station.index()].is_station = true;
            }
        }
        let scenario = Self {
            requirements: requirements::read(top.get("requirements"), &streams, &mission)?,
            faults: top.optional("faults", faults)?.unwrap_or_default(),
            mission,
            nodes: network.nodes,
            links: network.links,
            groups: network.groups,
            streams,
        };
        if let Some(warning) = scenario.overload_warning() {
            work::warn(source.error(warning));
        }
        Ok(scenario)
    }
}

/// Reads `faults`, the values for parts that have none of their own.
fn faults(json: &Json) -> Result<Faults> {
    let keys = json
        .object()?
        .only(&["link_rate", "switch_rate", "station_rate", "ber", "loss"])?;
    Ok(Faults {
        link_rate: keys.optional("link_rate", with_unit::<Rate>)?,
        switch_rate: keys.optional("switch_rate", with_unit::<Rate>)?,
        station_rate: keys.optional("station_rate", with_unit::<Rate>)?,
        ber: keys.optional("ber", Json::probability)?,
        loss: keys.optional("loss", Json::probability)?,
    })
}

/// A duration, a rate or a speed: a string with a unit, or a number where that may stand alone.
fn with_unit<T: FromStr<Err = String>>(json: &Json) -> Result<T> {
    if json.is_object() || json.is_list() {
        return Err(json.expected("a number with its unit"));
    }
    json.as_text().parse().map_err(|cause| json.error(cause))
}

/// A string that is not blank.
fn name(json: &Json) -> Result<String> {
    let name = json.string()?;
    if name.trim().is_empty() {
        return Err(json.expected("a name"));
    }
    Ok(name)
}

/// The whole number at `key`, from 1 to `most`, if the key is there.
fn count(keys: &Object, key: &str, most: usize) -> Result<Option<usize>> {
    keys.optional(key, |json| match json.whole(most as u32) {
        Ok(count @ 1..) => Ok(count as usize),
        _ => Err(json.expected(&format!("a whole number from 1 to {most}"))),
    })
}
