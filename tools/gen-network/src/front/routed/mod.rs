//! Making a routed scenario as the flags describe it.

mod flags;
mod messages;
mod values;

use gen_network::topology::Topology;
use gen_network::{Random, routed};
use nines_common::render::Format;
use nines_common::{Result, work};

pub use self::flags::RoutedFlags;
use super::HOW_TO_GET_THE_SCENARIO;

/// Builds a routed scenario on `topology`, and returns what there is to print in this format.
pub fn on_topology(
    topology: Topology,
    flags: &RoutedFlags,
    random: &mut Random,
    format: Format,
) -> Result<String> {
    let options = flags.options(&topology)?;
    let mut warnings = Vec::new();
    let draft = routed::build(topology, &options, random, &mut warnings);
    // Warnings may explain a refusal, so they are shown in either case.
    for warning in &warnings {
        work::warn(messages::warning(warning));
    }
    let draft = draft.map_err(messages::refusal)?;
    let checked = draft.check().map_err(messages::refusal)?;
    Ok(match format {
        Format::Json => checked.json,
        Format::Csv => draft.link_table().render(format),
        Format::Text => draft.summary(&checked.queries) + HOW_TO_GET_THE_SCENARIO,
    })
}
