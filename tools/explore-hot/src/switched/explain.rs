//! Why the guarantee is missed: the links to blame, and each message's own risk.
//!
//! Both are kept as masses, which add up over the parts of a job, and become shares and ranks only
//! in the tables.

use std::collections::BTreeMap;

use nines_common::number::Odds;
use nines_common::record::{Table, estimate_cells};
use nines_common::sort;
use nines_common::switched::Release;
use nines_common::work::Shard;
use serde::{Deserialize, Serialize};

use super::losses::LossDistribution;
use super::network::Network;
use super::pairs::Pairs;
use super::pass::Pass;
use super::refine::Refinement;
use super::weight::Blame;
use super::{CAUSES_TABLE, MESSAGES_TABLE};
use crate::goal::{self, rounded};

/// A link whose faults are met in failing runs.
#[derive(Serialize, Deserialize)]
struct Cause {
    name: String,
    /// The position of the group whose messages use the link.
    group: usize,
    /// The failing mass in which a message has met a fault of the link.
    mass: f64,
}

/// What is known of one message's missing its deadline.
#[derive(Serialize, Deserialize)]
struct Risk {
    name: String,
    /// The mass in which the message is known to be lost.
    lost: f64,
    /// The pruned mass of its group, in any of which it may be lost too.
    open: f64,
}

/// The masses behind the table of causes and that of messages. Its serialised form is part of the
/// format `part/1`.
#[derive(Default, Serialize, Deserialize)]
pub struct Reasons {
    /// The links to blame, by their indices.
    links: BTreeMap<usize, Cause>,
    /// For each group, the most by which the mass of any one of its links may be too small, since
    /// states forget the links that have a negligible share of their blame.
    #[serde(rename = "faint")]
    forgotten: Vec<f64>,
    /// The failing mass that was followed to the end. Only its faults are all known.
    traced: f64,
    /// All mass that was not followed to the end.
    #[serde(rename = "dropped")]
    pruned: f64,
    /// The messages that have to travel, by their indices.
    messages: BTreeMap<usize, Risk>,
}

impl Reasons {
    /// The reasons that one part has found, or `None` if it has completed no pass.
    pub fn new(refinement: &Refinement, network: &Network, shard: Shard) -> Option<Self> {
        if refinement.passes.is_empty() {
            return None;
        }
        let mut reasons = Self {
            pruned: refinement.tally.losses.pruned(),
            ..Self::default()
        };
        reasons.add_causes(&refinement.passes, network);
        let split_group = network.split_group();
        for (group, pass) in refinement.passes.iter().enumerate() {
            // Every part explores a group that is not split in full, so only one may report it.
            if group == split_group || shard.is_first() {
                reasons.add_risks(pass, &network.groups[group], network);
            }
        }
        Some(reasons)
    }

    /// The reasons that the analysis of pairs has found. It takes all messages as one group.
    pub fn of_pairs(pairs: &Pairs, network: &Network) -> Self {
        let scenario = network.scenario;
        let odds = pairs.losses.odds(network.tolerated_losses());
        let mut reasons = Self {
            forgotten: vec![0.0],
            traced: odds.fails,
            pruned: odds.open,
            ..Self::default()
        };
        for (link, &mass) in scenario.link_ids().zip(&pairs.blamed) {
            let cause = Cause {
                name: scenario.link_name(link),
                group: 0,
                mass,
            };
            reasons.links.insert(link.index(), cause);
        }
        for release in network.layout.releases() {
            let message = network.message_of(release.place);
            let miss = pairs.misses[message.index()];
            let risk = Risk {
                name: scenario.message(message).name.clone(),
                lost: miss.fails,
                open: miss.open,
            };
            reasons.messages.insert(message.index(), risk);
        }
        reasons
    }

    /// Adds the risk of each message of the group that has these `releases`.
    fn add_risks(&mut self, pass: &Pass<Blame>, releases: &[Release], network: &Network) {
        let open = pass.pruned.values().sum();
        for release in releases {
            let message = network.message_of(release.place);
            let risk = Risk {
                name: network.scenario.message(message).name.clone(),
                lost: pass.message_losses.get(&message).copied().unwrap_or(0.0),
                open,
            };
            self.messages.insert(message.index(), risk);
        }
    }

    /// Adds the links to blame from the pass of every group.
    ///
    /// Whether a group's run is part of a failure depends on the losses of all other groups. Those
    /// come from convolving the groups before it with the groups after it, and both are built up
    /// one group at a time, so the work is linear in the number of groups.
    fn add_causes(&mut self, passes: &[Pass<Blame>], network: &Network) {
        // This many lost messages miss the guarantee, so larger numbers need not be told apart.
        let fatal = network.tolerated_losses() + 1;
        let distributions: Vec<_> = passes.iter().map(LossDistribution::of_pass).collect();
        // Entry `group` is about the groups from that one on.
        let mut onwards = vec![LossDistribution::no_losses(); passes.len() + 1];
        for (group, own) in distributions.iter().enumerate().rev() {
            onwards[group] = own.convolve(&onwards[group + 1], fatal);
        }
        let mut before = LossDistribution::no_losses();
        for (group, pass) in passes.iter().enumerate() {
            let others = before.convolve(&onwards[group + 1], fatal);
            self.add_causes_of_group(group, pass, &others, network);
            before = before.convolve(&distributions[group], fatal);
        }
    }

    /// Adds the links to blame in one group, given the losses of all other groups together as
    /// `others`.
    fn add_causes_of_group(
        &mut self,
        group: usize,
        pass: &Pass<Blame>,
        others: &LossDistribution,
        network: &Network,
    ) {
        let fatal = network.tolerated_losses() + 1;
        let mut forgotten = 0.0;
        let mut traced = 0.0;
        for ending in &pass.endings {
            // The probability that the other groups lose enough to make this ending a failure.
            let fails = others.known_at_least(fatal.saturating_sub(ending.lost));
            for blame in &ending.weight.links {
                let cause = self
                    .links
                    .entry(blame.link.index())
                    .or_insert_with(|| Cause {
                        name: network.scenario.link_name(blame.link),
                        group,
                        mass: 0.0,
                    });
                cause.mass += fails * blame.mass;
            }
            forgotten += fails * ending.weight.forgotten;
            traced += fails * ending.weight.mass;
        }
        self.forgotten.push(forgotten);
        // Every group arrives at the same total, each by its own order of summing.
        self.traced = traced;
    }

    /// Adds what another part of the job has found.
    pub fn joined(mut self, other: Self) -> Self {
        self.traced += other.traced;
        self.pruned += other.pruned;
        for (own, more) in self.forgotten.iter_mut().zip(other.forgotten) {
            *own += more;
        }
        for (link, cause) in other.links {
            if let Some(own) = self.links.get_mut(&link) {
                own.mass += cause.mass;
            } else {
                self.links.insert(link, cause);
            }
        }
        for (message, risk) in other.messages {
            if let Some(own) = self.messages.get_mut(&message) {
                own.lost += risk.lost;
                own.open += risk.open;
            } else {
                self.messages.insert(message, risk);
            }
        }
        self
    }

    /// The table of the `top` links with the largest shares. A link's share is the probability that
    /// a message has met a fault of it, given that the guarantee is missed. Each mass may be off by
    /// the share `rounding` of itself.
    pub fn causes(&self, rounding: f64, top: usize) -> Table {
        let traced = self.traced;
        // At worst every pruned run fails: without the link for the lower end, and with it for the
        // upper. A share is a quotient of two masses, so rounding moves it by up to 2·rounding of
        // itself. Both ends allow for that if 2·rounding·(traced + pruned) more is taken as pruned,
        // and that sum is at most twice its larger term.
        let untraced = self.pruned + 4.0 * rounding * traced.max(self.pruned);
        let mut causes: Vec<_> = self
            .links
            .values()
            .filter(|cause| cause.mass > 0.0)
            .collect();
        // In single precision, links that differ only by rounding keep the order of the file.
        let rough_share = |cause: &Cause| (cause.mass / traced) as f32;
        sort::by(&mut causes, |a, b| {
            rough_share(b).total_cmp(&rough_share(a))
        });

        let mut table = Table::new(
            CAUSES_TABLE,
            "The share of the failure probability in which each link has a fault",
            &["kind", "name", "share", "share_low", "share_high"],
        );
        for Cause { name, group, mass } in causes.into_iter().take(top) {
            let low = mass / (traced + untraced);
            let high = ((mass + self.forgotten[*group] + untraced) / traced).min(1.0);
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

    /// The table of the `top` messages that are likeliest to miss their deadlines.
    pub fn messages(&self, rounding: f64, top: usize) -> Table {
        let mut risks: Vec<_> = self.messages.values().collect();
        // In single precision, messages that differ only by rounding keep the order of the file.
        // The logarithm brings every risk into its range.
        let rough_risk = |risk: &Risk| risk.lost.ln() as f32;
        sort::by(&mut risks, |a, b| rough_risk(b).total_cmp(&rough_risk(a)));

        let mut table = Table::new(
            MESSAGES_TABLE,
            "Each message's chance of missing its deadline",
            &["message", "miss", "miss_low", "miss_high"],
        );
        for risk in risks.into_iter().take(top) {
            // Bounds are taken from the smaller side. The mass in which the message arrives is not
            // kept, so an infinite one stands in for it and is never chosen.
            let odds = Odds {
                holds: f64::INFINITY,
                fails: risk.lost,
                open: risk.open,
            };
            let miss = goal::estimate(odds, rounding).complement();
            let mut row = vec![risk.name.as_str().into()];
            row.extend(estimate_cells(&miss));
            table.push(row);
        }
        table
    }
}

#[cfg(test)]
mod tests {
    use nines_common::render::Format;

    use super::*;

    /// The share of itself by which every mass is off. It is far above the precision of a double.
    const ROUNDING: f64 = 1e-6;

    /// The true failing mass that is traced, and the part of it that is blamed on the link.
    const TRACED: f64 = 0.0004;
    const BLAMED: f64 = 0.0001;

    /// One end of the link's share, if its own mass has come out too large by the share `error`,
    /// and the other masses too small by as much.
    fn end_of_share(column: &str, pruned: f64, error: f64) -> f64 {
        let cause = Cause {
            name: "a -> b".to_owned(),
            group: 0,
            mass: BLAMED * (1.0 + error),
        };
        let reasons = Reasons {
            links: BTreeMap::from([(0, cause)]),
            forgotten: vec![0.0],
            traced: TRACED * (1.0 - error),
            pruned: pruned * (1.0 - error),
            messages: BTreeMap::new(),
        };
        let row = reasons.causes(ROUNDING, 1).render(Format::Json);
        let row: serde_json::Value = serde_json::from_str(&row).unwrap();
        row[column].as_f64().unwrap()
    }

    /// Where most mass is pruned, an allowance for the traced mass alone would be too small.
    #[test]
    fn the_bounds_on_a_share_allow_for_the_rounding_of_every_mass() {
        for pruned in [0.0, 0.1 * TRACED, 1000.0 * TRACED] {
            // All pruned runs may fail, either all without the link or all with it.
            let least = BLAMED / (TRACED + pruned);
            let most = (BLAMED + pruned) / (TRACED + pruned);
            let low = end_of_share("share_low", pruned, ROUNDING);
            let high = end_of_share("share_high", pruned, -ROUNDING);
            assert!(low <= least && most <= high, "{pruned}: {low} to {high}");
            assert!(low >= least * (1.0 - 10.0 * ROUNDING), "{pruned}: {low}");
        }
    }
}
