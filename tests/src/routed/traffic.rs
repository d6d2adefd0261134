//! The properties of a scenario's demands and the rows of their tables, from each demand's paths.

use serde_json::{Value, json};

use super::property::{RoutedFlow, load, slack};
use super::{Arc, End, Masses, Network};
use crate::{Fraction, fraction, indicator, sum};

/// A row of the table `demands` or `links`.
#[derive(Debug)]
pub struct Row {
    /// The cells that tell it from other rows: `src`, `dst` and `volume`, or `u`, `v` and `name`.
    pub key: Value,
    /// The probabilities that the demand is served or the link within its capacity, and that it is
    /// not.
    pub masses: Masses,
    /// For a link, its load over its capacity with nothing down, if that is a number.
    pub utilisation: Option<Fraction>,
}

impl Network<'_> {
    /// Returns the score of `Delivered`, `Capacity` or `Carried`, given the demands' paths.
    pub(super) fn traffic_score(&self, property: &Value, routed: &[RoutedFlow]) -> Fraction {
        match property["type"].as_str().unwrap() {
            "Delivered" => indicator(routed.iter().all(|flow| exiting_share(flow).is_one())),
            "Capacity" => {
                let mut arcs = self.arcs_with_capacity();
                indicator(arcs.all(|arc| self.fits(arc, property, routed)))
            }
            _ => {
                let carried = |flow: &RoutedFlow| flow.volume() * exiting_share(flow);
                let carried: Vec<_> = routed.iter().map(carried).collect();
                let offered: Vec<_> = routed.iter().map(RoutedFlow::volume).collect();
                sum(&carried) / sum(&offered)
            }
        }
    }

    /// Lists the rows of a property's table, in no particular order. Only a property of the demands
    /// has any.
    pub fn rows(&self, property: &Value) -> Vec<Row> {
        match property["type"].as_str().unwrap() {
            "Delivered" | "Carried" => {
                let demands = 0..self.flows(property).len();
                demands.map(|it| self.demand_row(it, property)).collect()
            }
            "Capacity" => {
                let arcs = self.arcs_with_capacity();
                arcs.map(|arc| self.link_row(arc, property)).collect()
            }
            _ => Vec::new(),
        }
    }

    /// Returns the row of the demand at this `position`. `Delivered` needs all its traffic to exit,
    /// and `Carried` counts the share that does.
    fn demand_row(&self, position: usize, property: &Value) -> Row {
        let demand = &self.flows(property)[position];
        let score = |state| {
            let share = exiting_share(&self.routed(property, state)?[position]);
            let is_all_or_nothing = property["type"] == "Delivered";
            Some(if is_all_or_nothing {
                indicator(share.is_one())
            } else {
                share
            })
        };
        Row {
            key: json!([demand["src"], demand["dst"], demand["volume"].as_f64()]),
            masses: self.masses_by(score),
            utilisation: None,
        }
    }

    /// Returns the row of one direction of a link, which must have a capacity.
    fn link_row(&self, arc: Arc, property: &Value) -> Row {
        let link = self.link(arc);
        let score = |state| {
            Some(indicator(self.fits(
                arc,
                property,
                &self.routed(property, state)?,
            )))
        };
        let capacity = fraction(&link["capacity"]);
        let utilisation = match self.routed(property, 0).and_then(|all| load(&[arc], &all)) {
            Some(load) if load.is_zero() => Some(load),
            Some(load) if !capacity.is_zero() => Some(load / capacity),
            _ => None,
        };
        Row {
            key: json!([self.nodes[arc.from], self.nodes[arc.to], link["name"]]),
            masses: self.masses_by(score),
            utilisation,
        }
    }

    fn arcs_with_capacity(&self) -> impl Iterator<Item = Arc> {
        let arcs = self.arcs.iter().copied();
        arcs.filter(|&arc| !self.link(arc)["capacity"].is_null())
    }

    /// Whether the load on `arc` is within the share of its capacity that `property` allows.
    fn fits(&self, arc: Arc, property: &Value, routed: &[RoutedFlow]) -> bool {
        let share = property.get("utilisation").map_or(Fraction::ONE, fraction);
        let most = share * fraction(&self.link(arc)["capacity"]) + slack(routed);
        load(&[arc], routed).is_some_and(|load| load <= most)
    }
}

/// Returns the share of a flow that gets to its destination, or to an external router.
fn exiting_share(flow: &RoutedFlow) -> Fraction {
    let exiting = flow.paths.iter().filter(|path| path.end == End::Exit);
    sum(exiting.map(|path| &path.share))
}
