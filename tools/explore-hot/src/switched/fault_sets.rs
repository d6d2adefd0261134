//! The likeliest sets of faults that break a guarantee.

use nines_common::Result;
use nines_common::record::Table;
use nines_common::work;
use nines_common::work::Shard;

use super::cargo::History;
use super::cell::Fault;
use super::losses::Losses;
use super::network::Network;
use super::pass::{Explorer, Pass};
use super::{TABLES, TINY};
use crate::goal::rounded;

/// Fault sets with less than this share of the failure probability are not looked for.
const NEGLIGIBLE: f64 = 1e-6;

/// The search for fault sets may always have this many successors, and else as many as the answer took.
const ALLOWANCE: usize = 300_000;

fn probability(history: &History) -> f64 {
    history
        .faults
        .iter()
        .map(|fault| fault.probability)
        .product()
}

fn spell(fault: &Fault, network: &Network) -> String {
    let link = network.scenario.link_name(fault.link);
    match fault.since {
        None => format!("omission on {link} in step {}", fault.step),
        Some(since) if since == fault.step => format!("crash of {link} in step {since}"),
        Some(since) => format!("crash of {link} in steps {since} to {}", fault.step),
    }
}

/// The likeliest that have no listed one within them.
fn minimal(pass: Pass<History>, spare: usize, top: usize) -> Vec<History> {
    let mut failures: Vec<_> = pass
        .ends
        .into_iter()
        .filter(|(lost, _)| *lost as usize > spare)
        .map(|(_, history)| history)
        .collect();
    failures.sort_by(|a, b| {
        (probability(b) as f32)
            .total_cmp(&(probability(a) as f32))
            .then(
                probability(b)
                    .log2()
                    .round()
                    .total_cmp(&probability(a).log2().round()),
            )
    });
    let mut listed = Vec::<History>::new();
    for history in failures {
        let has = |fault: &Fault| {
            history.faults.iter().any(|own| {
                (own.link, own.step, own.since.is_some())
                    == (fault.link, fault.step, fault.since.is_some())
            })
        };
        if listed.len() < top && !listed.iter().any(|known| known.faults.iter().all(has)) {
            listed.push(history);
        }
    }
    listed
}

impl Explorer<'_> {
    /// From passes that keep every history apart, with a falling threshold. `fails` is about the failure probability.
    pub fn failure_sets(&mut self, losses: &Losses, fails: f64, top: usize) -> Result<Table> {
        let network = self.network;
        let spent = losses.passes.iter().map(|pass| 2 * pass.successors).sum();
        let most = if losses.is_done {
            ALLOWANCE.max(spent)
        } else {
            ALLOWANCE
        };
        let (mut sets, mut least) = (Vec::new(), 0.1);
        while fails > 0.0 && sets.len() < top && least >= (NEGLIGIBLE * fails).max(TINY) {
            let Some(pass) =
                self.pass::<History>(&network.layout.releases, Shard::WHOLE, least, most)?
            else {
                work::warn(
                    "the search for fault sets was cut short, so failure_sets may lack rows",
                );
                break;
            };
            let open = pass
                .dropped
                .keys()
                .filter(|(lost, _)| *lost as usize <= network.spare());
            least = open
                .map(|&(_, exponent)| 2f64.powi(exponent - 2))
                .fold(0.0, f64::max)
                .min(least / 4.0);
            sets = minimal(pass, network.spare(), top);
        }
        let mut table = Table::new(
            TABLES[0],
            "The likeliest faults that break it",
            &["probability", "failed", "lost"],
        );
        for mut history in sets {
            history.lost.sort_unstable();
            let lost = history
                .lost
                .iter()
                .map(|&message| network.scenario.messages[message as usize].name.as_str());
            table.push([
                rounded(probability(&history)),
                history
                    .faults
                    .iter()
                    .map(|fault| spell(fault, network))
                    .collect(),
                lost.collect(),
            ]);
        }
        Ok(table)
    }
}
