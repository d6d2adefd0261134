//! Why a guarantee is missed: the links to blame, and each message's own risk. Both add up over parts.

use std::collections::BTreeMap;

use nines_common::number::Odds;
use nines_common::record::{Table, estimate_cells};
use nines_common::work::Shard;
use serde::{Deserialize, Serialize};

use super::TABLES;
use super::cargo::Blame;
use super::losses::{Counts, Losses, split_group};
use super::network::Network;
use crate::goal::{self, rounded};

#[derive(Serialize, Deserialize)]
struct Link {
    name: String,
    group: usize,
    /// The failing mass in which a message has met a fault of it.
    mass: f64,
}

#[derive(Serialize, Deserialize)]
struct Risk {
    name: String,
    lost: f64,
    open: f64,
}

#[derive(Default, Serialize, Deserialize)]
pub struct Reasons {
    links: BTreeMap<usize, Link>,
    /// By group: any of its links may lack this much.
    faint: Vec<f64>,
    /// The failing mass that was followed to the end, and all that was dropped.
    traced: f64,
    dropped: f64,
    messages: BTreeMap<u32, Risk>,
}

impl Reasons {
    /// `None` if no pass was done.
    pub fn new(
        losses: &Losses,
        network: &Network,
        groups: &[Vec<(u32, u32)>],
        shard: Shard,
    ) -> Option<Self> {
        let mut reasons = Self {
            dropped: losses.tally.counts.0.iter().map(|masses| masses[1]).sum(),
            ..Self::default()
        };
        reasons.blame_links(losses, network);
        // What a part finds of a group that is not split is already about all runs.
        let split = split_group(groups);
        for (_, (pass, group)) in losses
            .passes
            .iter()
            .zip(groups)
            .enumerate()
            .filter(|&(group, _)| group == split || shard.is_first())
        {
            let open = pass.dropped.values().sum();
            for &(_, place) in group {
                let message = network.layout.places[place as usize].message.index();
                let (name, lost) = (
                    network.scenario.messages[message].name.clone(),
                    pass.losses.get(&(message as u32)),
                );
                reasons.messages.insert(
                    message as u32,
                    Risk {
                        name,
                        lost: lost.copied().unwrap_or(0.0),
                        open,
                    },
                );
            }
        }
        (!losses.passes.is_empty()).then_some(reasons)
    }

    fn blame_links(&mut self, losses: &Losses, network: &Network) {
        let (spare, counts) = (
            network.spare(),
            losses.passes.iter().map(Counts::of).collect::<Vec<_>>(),
        );
        let (mut earlier, mut later) = (Counts::none(), vec![Counts::none()]);
        counts
            .iter()
            .rev()
            .for_each(|own| later.push(own.with(&later[later.len() - 1], spare + 1)));
        for (group, pass) in losses.passes.iter().enumerate() {
            let others = earlier.with(&later[counts.len() - 1 - group], spare + 1);
            let share = |lost: u32| {
                others
                    .0
                    .iter()
                    .skip((spare + 1).saturating_sub(lost as usize))
                    .map(|masses| masses[0])
                    .sum::<f64>()
            };
            let failing = || {
                pass.ends
                    .iter()
                    .map(|(lost, blame): &(u32, Blame)| (share(*lost), blame))
            };
            for (share, blame) in failing() {
                for &(link, mass) in &blame.links {
                    let new = || Link {
                        name: network.scenario.link_name(link),
                        group,
                        mass: 0.0,
                    };
                    self.links.entry(link.index()).or_insert_with(new).mass += share * mass;
                }
            }
            self.faint
                .push(failing().map(|(share, blame)| share * blame.faint).sum());
            self.traced = failing().map(|(share, blame)| share * blame.mass).sum();
            earlier = earlier.with(&counts[group], spare + 1);
        }
    }

    pub fn joined(mut self, other: Self) -> Self {
        (self.traced, self.dropped) = (self.traced + other.traced, self.dropped + other.dropped);
        self.faint
            .iter_mut()
            .zip(other.faint)
            .for_each(|(own, more)| *own += more);
        for (number, link) in other.links {
            self.links
                .entry(number)
                .and_modify(|own| own.mass += link.mass)
                .or_insert(link);
        }
        for (number, risk) in other.messages {
            let add = |own: &mut Risk| {
                (own.lost, own.open) = (own.lost + risk.lost, own.open + risk.open)
            };
            self.messages.entry(number).and_modify(add).or_insert(risk);
        }
        self
    }

    /// A link's share is the chance that a message has met a fault of it, given that the guarantee is missed.
    pub fn causes(&self, rounding: f64, top: usize) -> Table {
        let (traced, untraced) = (self.traced, self.dropped + 4.0 * rounding * self.traced);
        let mut links: Vec<_> = self.links.values().filter(|link| link.mass > 0.0).collect();
        // Links that differ only by rounding keep the order of the file.
        links.sort_by(|a, b| ((b.mass / traced) as f32).total_cmp(&((a.mass / traced) as f32)));
        let title = "The share of the failure probability in which each link has a fault";
        let mut table = Table::new(
            TABLES[1],
            title,
            &["kind", "name", "share", "share_low", "share_high"],
        );
        for Link { name, group, mass } in links.into_iter().take(top) {
            let (low, high) = (
                mass / (traced + untraced),
                ((mass + self.faint[*group] + untraced) / traced).min(1.0),
            );
            table.push([
                "link".into(),
                name.as_str().into(),
                rounded(mass / traced),
                low.into(),
                high.into(),
            ]);
        }
        table
    }

    /// The likeliest to miss its deadline first.
    pub fn messages(&self, rounding: f64, top: usize) -> Table {
        let mut risks: Vec<_> = self.messages.values().collect();
        risks.sort_by(|a, b| (b.lost.ln() as f32).total_cmp(&(a.lost.ln() as f32)));
        let title = "Each message's chance of missing its deadline";
        let mut table = Table::new(
            TABLES[2],
            title,
            &["message", "miss", "miss_low", "miss_high"],
        );
        for risk in risks.into_iter().take(top) {
            let miss = goal::estimate(
                Odds {
                    holds: f64::INFINITY,
                    fails: risk.lost,
                    open: risk.open,
                },
                rounding,
            );
            table.push(
                [risk.name.as_str().into()]
                    .into_iter()
                    .chain(estimate_cells(&miss.complement())),
            );
        }
        table
    }
}
