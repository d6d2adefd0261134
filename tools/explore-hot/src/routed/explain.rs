//! Why a property fails: the likeliest failure sets, and each cause's share of the failure probability.
//! For `Loop`, read a loop for failing.

use std::collections::BTreeMap;

use nines_common::number::Odds;
use nines_common::record::Table;
use nines_common::routed::{Judge, Property, Scenario};
use serde::{Deserialize, Serialize};

use super::frontier::Tree;
use super::search::Suspect;
use crate::goal::rounded;

pub struct Evidence<'a> {
    pub scenario: &'a Scenario,
    pub tree: &'a Tree,
    /// Each with the odds in that state.
    pub suspects: Vec<(&'a Suspect, Odds)>,
}

/// Some failed causes, and the odds of the property with just those.
#[derive(Clone, Serialize, Deserialize)]
struct Harm {
    failed: Vec<u32>,
    odds: Odds,
}

impl Harm {
    /// Whether it is a part of `other` that does as much harm.
    fn explains(&self, other: &Self) -> bool {
        self.odds.fails + self.odds.open >= other.odds.fails * (1.0 - 1e-12)
            && self.failed.iter().all(|cause| other.failed.contains(cause))
    }
}

#[derive(Serialize, Deserialize)]
struct FailureSet {
    probability: f64,
    harm: Harm,
    names: Vec<String>,
    paths: Vec<String>,
}

#[derive(Default, Serialize, Deserialize)]
pub struct FailureSets {
    sets: Vec<FailureSet>,
    /// Less likely sets may have been passed over.
    floor: f64,
}

#[derive(Serialize, Deserialize)]
struct Blame {
    kind: String,
    name: String,
    /// Its chance of failing over that of working.
    against: f64,
    /// The failing mass in which it fails, and that in which it must work.
    failing: f64,
    working: f64,
}

#[derive(Serialize, Deserialize)]
pub struct Blames {
    by_cause: BTreeMap<usize, Blame>,
    /// The failing mass whose causes are known.
    traced: f64,
}

impl Evidence<'_> {
    fn failed(&self, suspect: &Suspect) -> impl Iterator<Item = u32> {
        self.tree
            .decisions(self.tree.place(suspect.state))
            .map(|(failed, _)| failed)
    }

    /// The sets that do more harm than any part of them. Each such set is a state of the tree, since the state
    /// that covers it has only some of its causes failed, and the same verdict.
    pub fn failure_sets(&self, property: &Property, most: usize) -> FailureSets {
        let causes = &self.scenario.causes;
        let chance = |suspect| {
            self.failed(suspect)
                .map(|cause| causes[cause as usize].fails)
                .product::<f64>()
        };
        let harmful = self.suspects.iter().filter(|(_, odds)| odds.fails > 0.0);
        let mut candidates: Vec<_> = harmful
            .map(|&(suspect, odds)| {
                (
                    chance(suspect) * (odds.fails + odds.open / 2.0),
                    suspect,
                    odds,
                )
            })
            .collect();
        candidates.sort_by(|a, b| b.0.total_cmp(&a.0));

        let mut judge = Judge::new(self.scenario, property);
        let (mut found, mut known) = (FailureSets::default(), Vec::<Harm>::new());
        for (probability, suspect, odds) in candidates {
            if found.sets.len() == most {
                return FailureSets {
                    floor: probability,
                    ..found
                };
            }
            let mut harm = Harm {
                failed: self.failed(suspect).collect(),
                odds,
            };
            harm.failed.sort_unstable();
            if known.iter().any(|part| part.explains(&harm)) {
                continue;
            }
            known.push(harm.clone());
            if suspect.mass > 0.0 {
                judge.verdict(&harm.failed);
                let name = |&cause: &u32| {
                    format!(
                        "{} {}",
                        causes[cause as usize].kind, causes[cause as usize].name
                    )
                };
                let names = harm.failed.iter().map(name).collect();
                found.sets.push(FailureSet {
                    probability,
                    harm,
                    names,
                    paths: judge.witnesses(),
                });
            }
        }
        found
    }

    /// A state adds its failing mass to the causes that fail in it, and to those that must work.
    pub fn blames(&self) -> Blames {
        let causes = &self.scenario.causes;
        let (mut failing, mut working, mut traced) =
            (vec![0.0; causes.len()], vec![0.0; causes.len()], 0.0);
        for (suspect, odds) in &self.suspects {
            let mass = suspect.mass * odds.fails;
            traced += mass;
            for (failed, others) in self.tree.decisions(self.tree.place(suspect.state)) {
                failing[failed as usize] += mass;
                others
                    .iter()
                    .for_each(|&cause| working[cause as usize] += mass);
            }
            self.tree
                .hot(suspect.state)
                .iter()
                .for_each(|&cause| working[cause as usize] += mass);
        }
        let blame = |number: usize| {
            let (cause, failing, working) = (&causes[number], failing[number], working[number]);
            let (kind, name, against) = (
                cause.kind.to_owned(),
                cause.name.clone(),
                cause.fails / cause.works,
            );
            (failing + working > 0.0).then_some((
                number,
                Blame {
                    kind,
                    name,
                    against: against.min(f64::MAX),
                    failing,
                    working,
                },
            ))
        };
        Blames {
            by_cause: (0..causes.len()).filter_map(blame).collect(),
            traced,
        }
    }
}

impl FailureSets {
    pub fn join(&mut self, other: Self) {
        self.sets.extend(other.sets);
        self.floor = self.floor.max(other.floor);
    }

    pub fn table(mut self, top: usize, is_loop: bool) -> Table {
        self.sets
            .sort_by(|a, b| b.probability.total_cmp(&a.probability));
        let title = if is_loop {
            "The likeliest failures that make it loop"
        } else {
            "The likeliest failures that break it"
        };
        let (mut table, mut listed) = (
            Table::new("failure_sets", title, &["probability", "failed", "paths"]),
            Vec::new(),
        );
        for set in self
            .sets
            .into_iter()
            .take_while(|set| set.probability >= self.floor)
        {
            if listed.len() < top && !listed.iter().any(|part: &Harm| part.explains(&set.harm)) {
                table.push([rounded(set.probability), set.names.into(), set.paths.into()]);
                listed.push(set.harm);
            }
        }
        table
    }
}

impl Blames {
    pub fn join(&mut self, other: Self) {
        self.traced += other.traced;
        for (cause, more) in other.by_cause {
            let (failing, working) = (more.failing, more.working);
            let add = |own: &mut Blame| {
                (own.failing, own.working) = (own.failing + failing, own.working + working)
            };
            self.by_cause.entry(cause).and_modify(add).or_insert(more);
        }
    }

    /// A cause's share is the part of the failure probability that would go if it never failed.
    pub fn table(&self, whole: Odds, top: usize, is_loop: bool) -> Table {
        let traced = self.traced;
        let untraced = whole.open + (whole.fails - traced).max(0.0) + 1e-9 * whole.fails;
        let gains = self
            .by_cause
            .values()
            .map(|blame| (blame.failing - blame.working * blame.against, blame));
        let mut gains: Vec<_> = gains
            .filter(|&(gain, blame)| gain > 1e-9 * blame.failing)
            .collect();
        // Causes that differ only by rounding keep the order of the file.
        gains.sort_by(|a, b| ((b.0 / traced) as f32).total_cmp(&((a.0 / traced) as f32)));

        let title = match is_loop {
            true => "The share of the loop's probability that each part causes",
            false => "The share of the failure probability that each part causes",
        };
        let mut table = Table::new(
            "causes",
            title,
            &["kind", "name", "share", "share_low", "share_high"],
        );
        for &(gain, blame) in gains.iter().take(top) {
            let least = gain - untraced * blame.against;
            let low = least
                / if least < 0.0 {
                    traced
                } else {
                    traced + untraced
                };
            // Near 1, what is untraced leaves no room for rounding.
            let high = ((gain + untraced) / (traced + untraced) * (1.0 + 1e-9)).min(1.0);
            let shares = [rounded(gain / traced), low.into(), high.into()];
            table.push(
                [blame.kind.as_str().into(), blame.name.as_str().into()]
                    .into_iter()
                    .chain(shares),
            );
        }
        table
    }
}
