//! Spelling out the requested properties as the JSON of a routed scenario.
//!
//! Most properties can be requested by their type, and then take their other keys from the options.
//! All such properties of one flow are about the same flow.

use nines_common::routed::PathChoice;

use super::bgp::Bgp;
use super::flow::Flow;
use super::{Network, Options, PropertyRequest, PropertyType, Refusal, Setting, Warning};
use crate::json::{object, string};

/// The settings that only one type of property uses.
const SETTINGS_OF_TYPES: [(Setting, PropertyType); 6] = [
    (Setting::Via, PropertyType::Waypoint),
    (Setting::Egress, PropertyType::Egress),
    (Setting::Length, PropertyType::PathLength),
    (Setting::Bound, PropertyType::Latency),
    (Setting::Paths, PropertyType::Latency),
    (Setting::Utilisation, PropertyType::Capacity),
];

/// Returns each property as a line of JSON.
pub(super) fn spell_out(
    network: &Network,
    bgp: Option<&Bgp>,
    options: &Options,
    warnings: &mut Vec<Warning>,
) -> Result<Vec<String>, Refusal> {
    let requests = if options.properties.is_empty() {
        &[PropertyRequest::OfType(PropertyType::Reachable)]
    } else {
        &options.properties[..]
    };
    refuse_unused_settings(requests, options)?;

    // The flow is chosen only if it is needed, since choosing it can earn warnings.
    let mut chosen_flow = None;
    let mut lines = Vec::new();
    for request in requests {
        lines.push(match request {
            PropertyRequest::Json(line) => line.clone(),
            PropertyRequest::OfType(property_type) if !property_type.has_flow() => {
                network_property_json(*property_type, network, options)?
            }
            PropertyRequest::OfType(property_type) => {
                let flow = match &chosen_flow {
                    Some(flow) => flow,
                    None => chosen_flow.insert(Flow::choose(network, bgp, options, warnings)?),
                };
                flow_property_json(*property_type, flow, network, options, warnings)?
            }
        });
    }
    Ok(lines)
}

/// Refuses a setting that no property would use, since it was probably meant to have an effect.
fn refuse_unused_settings(requests: &[PropertyRequest], options: &Options) -> Result<(), Refusal> {
    let mut requested_types = Vec::new();
    for request in requests {
        if let PropertyRequest::OfType(property_type) = request {
            requested_types.push(*property_type);
        }
    }
    for setting in [Setting::From, Setting::To] {
        if options.has(setting) && !requested_types.iter().any(|it| it.has_flow()) {
            return Err(Refusal::NoFlowToDescribe(setting));
        }
    }
    for (setting, used_by) in SETTINGS_OF_TYPES {
        if options.has(setting) && !requested_types.contains(&used_by) {
            return Err(Refusal::UnusedSetting { setting, used_by });
        }
    }
    Ok(())
}

/// Spells out a property of all demands or of all nodes.
fn network_property_json(
    property_type: PropertyType,
    network: &Network,
    options: &Options,
) -> Result<String, Refusal> {
    let mut demands = network.topology.demands.iter();
    if PropertyType::OF_DEMANDS.contains(&property_type)
        && demands.all(|demand| demand.volume.amount.is_zero())
    {
        return Err(Refusal::NoDemands(property_type));
    }
    let utilisation = options.utilisation.clone();
    Ok(object([
        ("type", Some(string(property_type.name_in_scenario()))),
        (
            "utilisation",
            utilisation.filter(|_| property_type == PropertyType::Capacity),
        ),
    ]))
}

/// Spells out a property of one flow. A setting that its type needs must have a value.
fn flow_property_json(
    property_type: PropertyType,
    flow: &Flow,
    network: &Network,
    options: &Options,
    warnings: &mut Vec<Warning>,
) -> Result<String, Refusal> {
    let missing = |setting| Refusal::MissingSetting {
        setting,
        needed_by: property_type,
    };
    let mut keys = vec![
        ("type", Some(string(property_type.name_in_scenario()))),
        ("flow", Some(flow.json.clone())),
    ];
    match property_type {
        PropertyType::Waypoint => {
            let name = options.via.as_ref().ok_or(missing(Setting::Via))?;
            let waypoint = network.find(Setting::Via, name)?;
            keys.push(("waypoint", Some(string(network.name(waypoint)))));
        }
        PropertyType::Egress => {
            let name = options.egress.as_ref().ok_or(missing(Setting::Egress))?;
            let egress = network.find(Setting::Egress, name)?;
            if !flow.exits.contains(&egress) {
                warnings.push(Warning::EgressIsNoExit(name.clone()));
            }
            keys.push(("egress", Some(string(network.name(egress)))));
        }
        PropertyType::PathLength => {
            let length = options.length.ok_or(missing(Setting::Length))?;
            keys.push(("length", Some(length.to_string())));
        }
        PropertyType::Latency => {
            let bound = options.bound.clone().ok_or(missing(Setting::Bound))?;
            keys.push(("bound", Some(bound)));
            keys.push(("paths", options.paths.map(path_choice_json)));
        }
        _ => {}
    }
    Ok(object(keys))
}

fn path_choice_json(choice: PathChoice) -> String {
    string(match choice {
        PathChoice::Ecmp => "ecmp",
        PathChoice::Best => "best",
        PathChoice::Worst => "worst",
    })
}
