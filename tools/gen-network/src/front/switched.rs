//! The flags and the commands that make or read a switched scenario.

pub use gen_network::switched::SwitchedFlags;
use gen_network::topology::Topology;
use gen_network::{Random, switched};
use nines_common::Result;
use nines_common::input::Source;
use nines_common::render::Format;

pub fn on_topology(
    topology: Topology,
    flags: &SwitchedFlags,
    random: &mut Random,
    format: Format,
) -> Result<String> {
    Ok(switched::render(
        &switched::build(topology, flags, random)?,
        format,
    ))
}

pub fn from_formula(formula: &Source, format: Format) -> Result<String> {
    Ok(switched::render(
        &switched::from_cnf::scenario(formula)?,
        format,
    ))
}

pub fn as_model(scenario: &Source) -> Result<String> {
    switched::prism::model(scenario)
}
