//! The likeliest sets of failures that break a property, or make a flow loop.
//!
//! A set is listed only if it is minimal, which means that it does more harm than any part of it.
//! Every minimal set is a state of the tree. Otherwise it would be covered by a state in which only
//! some of its causes have failed, and which has the same verdict.

use nines_common::number::Odds;
use nines_common::record::Table;
use nines_common::routed::{Evaluator, Property, Scenario, Witness};
use nines_common::sort;
use serde::{Deserialize, Serialize};

use super::tree::Tree;
use super::{Evidence, HarmfulSet};
use crate::goal::rounded;

/// Two probabilities of harm that differ by less than this share are taken to be equal, so that
/// rounding cannot make a set seem minimal. No bound rests on it.
const HARM_TOLERANCE: f64 = 1e-12;

/// The minimal sets that one or more parts of a job have found.
#[derive(Default, Serialize, Deserialize)]
pub(super) struct FailureSets {
    sets: Vec<FailureSet>,
    /// The list is complete down to this probability. Less likely sets may have been passed over.
    #[serde(rename = "floor")]
    complete_down_to: f64,
}

#[derive(Serialize, Deserialize)]
struct FailureSet {
    /// The probability that these causes fail, whatever the others do, times that of the harm.
    probability: f64,
    harm: Harm,
    /// The failed causes in words, such as "link a -- b".
    names: Vec<String>,
    /// Paths that show the harm, such as "a > c (dropped)".
    paths: Vec<String>,
}

/// Some causes, and the odds when just those have failed.
#[derive(Clone, Serialize, Deserialize)]
struct Harm {
    failed: Vec<u32>,
    odds: Odds,
}

impl Harm {
    /// Whether this is a subset of `other` that may do as much harm, so that `other` is not
    /// minimal.
    fn subsumes(&self, other: &Self) -> bool {
        self.odds.fails + self.odds.open >= other.odds.fails * (1.0 - HARM_TOLERANCE)
            && self.failed.iter().all(|cause| other.failed.contains(cause))
    }
}

impl FailureSets {
    /// Picks up to `max_sets` minimal sets from the `evidence`, the likeliest first.
    pub fn find(
        scenario: &Scenario,
        property: &Property,
        tree: &Tree,
        evidence: &[Evidence],
        max_sets: usize,
    ) -> Self {
        let causes = &scenario.causes;
        let failed_in = |item: &Evidence| {
            let decisions = tree.decisions_in_state(item.state.position);
            decisions.map(|decision| decision.failed)
        };
        let mut candidates = Vec::new();
        for item in evidence.iter().filter(|item| item.odds.fails > 0.0) {
            let chances = failed_in(item).map(|cause| causes[cause as usize].fails);
            // This only ranks the sets, so the middle of the interval will do.
            let chance_of_harm = item.odds.fails + item.odds.open / 2.0;
            candidates.push((chances.product::<f64>() * chance_of_harm, item));
        }
        // A subset that does as much harm is likelier, so it is met before the sets it subsumes.
        sort::by(&mut candidates, |(first, _), (second, _)| {
            second.total_cmp(first)
        });

        let mut evaluator = Evaluator::new(scenario, property);
        let mut found = Self::default();
        let mut minimal: Vec<Harm> = Vec::new();
        for (probability, item) in candidates {
            if found.sets.len() == max_sets {
                found.complete_down_to = probability;
                break;
            }
            let mut failed: Vec<_> = failed_in(item).collect();
            failed.sort_unstable();
            let odds = item.odds;
            let harm = Harm { failed, odds };
            if minimal.iter().any(|smaller| smaller.subsumes(&harm)) {
                continue;
            }
            minimal.push(harm.clone());
            // A state that another part reports still rules out larger sets here.
            if item.state.mass > 0.0 {
                let set = FailureSet::describe(probability, harm, scenario, &mut evaluator);
                found.sets.push(set);
            }
        }
        found
    }

    /// Describes minimal sets that are known already, and that break the property for certain. Each
    /// of `cuts` has the positions of its causes.
    pub fn from_cuts(scenario: &Scenario, property: &Property, cuts: &[Vec<usize>]) -> Self {
        let mut evaluator = Evaluator::new(scenario, property);
        let describe = |cut: &Vec<usize>| {
            let chances = cut.iter().map(|&cause| scenario.causes[cause].fails);
            let harm = Harm {
                failed: cut.iter().map(|&cause| cause as u32).collect(),
                odds: Odds::FAILS,
            };
            FailureSet::describe(chances.product(), harm, scenario, &mut evaluator)
        };
        Self {
            sets: cuts.iter().map(describe).collect(),
            complete_down_to: 0.0,
        }
    }

    /// The sets without their words.
    pub fn harmful_sets(&self) -> Vec<HarmfulSet> {
        let bare = |set: &FailureSet| HarmfulSet {
            probability: set.probability,
            failed: set.harm.failed.clone(),
        };
        self.sets.iter().map(bare).collect()
    }

    /// Adds the sets of another part of the job.
    pub fn join(&mut self, other: Self) {
        self.sets.extend(other.sets);
        self.complete_down_to = self.complete_down_to.max(other.complete_down_to);
    }

    /// Lists up to `max_rows` sets. Those of different parts may subsume each other, so they are
    /// sifted once more.
    pub fn into_table(mut self, max_rows: usize, is_about_loops: bool) -> Table {
        let title = if is_about_loops {
            "The likeliest failures that make it loop"
        } else {
            "The likeliest failures that break it"
        };
        let mut table = Table::new("failure_sets", title, &["probability", "failed", "paths"]);
        sort::by(&mut self.sets, |first, second| {
            second.probability.total_cmp(&first.probability)
        });
        let mut listed: Vec<Harm> = Vec::new();
        for set in self.sets {
            if listed.len() == max_rows || set.probability < self.complete_down_to {
                break;
            }
            if !listed.iter().any(|smaller| smaller.subsumes(&set.harm)) {
                table.push([rounded(set.probability), set.names.into(), set.paths.into()]);
                listed.push(set.harm);
            }
        }
        table
    }
}

impl FailureSet {
    /// Names the causes of `harm`, and routes its state again for the paths that show it.
    fn describe(
        probability: f64,
        harm: Harm,
        scenario: &Scenario,
        evaluator: &mut Evaluator,
    ) -> Self {
        let name = |&cause: &u32| {
            let cause = &scenario.causes[cause as usize];
            format!("{} {}", cause.kind, cause.name)
        };
        let witnesses = evaluator.witnesses(&harm.failed);
        Self {
            probability,
            names: harm.failed.iter().map(name).collect(),
            paths: witnesses.iter().map(Witness::to_string).collect(),
            harm,
        }
    }
}
