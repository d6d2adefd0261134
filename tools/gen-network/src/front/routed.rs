//! The flags that make a routed scenario.

pub use gen_network::routed::RoutedFlags;
use gen_network::topology::Topology;
use gen_network::{Random, routed};
use nines_common::Result;
use nines_common::render::Format;

pub fn on_topology(
    topology: Topology,
    flags: &RoutedFlags,
    random: &mut Random,
    format: Format,
) -> Result<String> {
    routed::render(&routed::build(topology, flags, random)?, format)
}
