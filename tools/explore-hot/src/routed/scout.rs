//! Routing one state of the tree, and turning its hot links into the causes that are still undecided.

use nines_common::routed::{Judge, Property, Scenario, Verdict};

use super::frontier::{Place, Tree, chances};

pub struct Visit {
    pub verdict: Verdict,
    /// The undecided causes that would take down a hot link, the likeliest first.
    pub hot: Vec<u32>,
    /// The chances that one of them fails, and that none does.
    pub any: f64,
    pub none: f64,
    /// The probabilities that its mass is a product of.
    pub factors: usize,
}

/// What one thread works with.
pub struct Scout<'a> {
    scenario: &'a Scenario,
    pub judge: Judge<'a>,
    /// For brute force: every cause counts as hot.
    is_blind: bool,
    failed: Vec<u32>,
    /// By cause: the last visit that found it decided or hot.
    seen: Vec<u64>,
    visit: u64,
}

impl<'a> Scout<'a> {
    pub fn new(scenario: &'a Scenario, property: &'a Property, is_blind: bool) -> Self {
        let seen = vec![0; scenario.causes.len()];
        Self {
            scenario,
            judge: Judge::new(scenario, property),
            is_blind,
            failed: Vec::new(),
            seen,
            visit: 0,
        }
    }

    pub fn visit(&mut self, tree: &Tree, place: Place) -> Visit {
        self.visit += 1;
        self.failed.clear();
        let mut factors = 0;
        for (failed, working) in tree.decisions(place) {
            self.failed.push(failed);
            working
                .iter()
                .chain([&failed])
                .for_each(|&cause| self.seen[cause as usize] = self.visit);
            factors += working.len() + 1;
        }
        let verdict = self.judge.verdict(&self.failed);
        let mut hot = Vec::with_capacity(2 * self.judge.hot_links().len());
        for &link in self.judge.hot_links() {
            let is_new = |&&cause: &&u32| {
                std::mem::replace(&mut self.seen[cause as usize], self.visit) != self.visit
            };
            hot.extend(self.scenario.causes_of(link).iter().filter(is_new));
        }
        let causes = &self.scenario.causes;
        if self.is_blind {
            hot.extend(
                (0..causes.len() as u32).filter(|&cause| self.seen[cause as usize] != self.visit),
            );
        }
        hot.sort_by(|&a: &u32, &b| {
            causes[b as usize]
                .fails
                .total_cmp(&causes[a as usize].fails)
        });
        let (any, none) = chances(causes, &hot);
        Visit {
            verdict,
            factors: factors + hot.len(),
            hot,
            any,
            none,
        }
    }
}
