//! Building routed scenarios through the library.

use nines_common::number::{Rational, parse_decimal};
use rand::SeedableRng;

use super::*;
use crate::generate;

fn build_on(topology: Topology, options: &Options) -> (Result<Draft, Refusal>, Vec<Warning>) {
    let mut warnings = Vec::new();
    let random = &mut Random::seed_from_u64(1);
    let draft = build(topology, options, random, &mut warnings);
    (draft, warnings)
}

#[test]
fn the_default_flow_crosses_the_whole_grid() {
    let (draft, warnings) = build_on(generate::grid(2, 3).unwrap(), &Options::default());
    let queries = draft.unwrap().check().unwrap().queries;
    assert_eq!(queries, ["traffic from r1c2 to r0c0 arrives"]);
    assert_eq!(warnings, []);
}

#[test]
fn fractional_weights_are_scaled_alike() {
    let mut ring = generate::ring(3).unwrap();
    for (edge, weight) in ring.edges.iter_mut().zip(["0.25", "1", "2.5"]) {
        edge.weight = Some(parse_decimal(weight).unwrap());
    }
    let (draft, warnings) = build_on(ring, &Options::default());
    let links = draft.unwrap().links;
    let weights: Vec<_> = links.iter().map(|link| link.weights.backward).collect();
    assert_eq!(weights, [25, 100, 250]);
    assert_eq!(warnings, [Warning::WeightsScaled(Rational::from(100u8))]);
}

#[test]
fn a_setting_needs_its_property_and_a_property_its_setting() {
    let refusal = |options| build_on(generate::ring(3).unwrap(), &options).0.err();
    let setting = Setting::Length;
    let property_type = PropertyType::PathLength;
    let only_the_setting = Options {
        length: Some(2),
        ..Options::default()
    };
    let unused = Refusal::UnusedSetting {
        setting,
        used_by: property_type,
    };
    assert_eq!(refusal(only_the_setting), Some(unused));

    let only_the_property = Options {
        properties: vec![PropertyRequest::OfType(property_type)],
        ..Options::default()
    };
    let missing = Refusal::MissingSetting {
        setting,
        needed_by: property_type,
    };
    assert_eq!(refusal(only_the_property), Some(missing));
}
