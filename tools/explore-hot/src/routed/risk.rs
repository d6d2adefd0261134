//! The cases of a state of the demands, each with a bound on the harm that it holds.
//!
//! A traffic matrix makes nearly every link hot, but few failures do it much harm. In the i-th case
//! of a state, the hot causes before cᵢ work and cᵢ fails. Let sᵢ be the *stake* of cᵢ, which is
//! the share of all volume that depends on its links, and pᵢ its probability. By the union bound
//! and Markov's inequality, the expected harm in that case is at most the following *risk*.
//!
//! | property | risk |
//! |---|---|
//! | `Carried` | what is lost already, plus sᵢ × qᵢ, plus the sum of pⱼ sⱼ over the later causes |
//! | `Delivered` | qᵢ |
//! | `Capacity` | the sum of pⱼ sⱼ / (headroom − sᵢ) over the later causes, or that of pⱼ |
//!
//! The *headroom* is the share of all volume by which every load can rise without overflowing. The
//! factor qᵢ is 1, unless cᵢ is one link with a detour. Then it is the chance that any other cause
//! fails too. Where a property fails already, or sᵢ exceeds the headroom, the risk is 1.
//!
//! Causes with much at stake come first. The deeper cases, which are most, then have only causes
//! with little at stake left to fail, and need no exploring.

use nines_common::routed::{Exposure, Scenario, TrafficQuestion, Verdict};

use super::tree::Cases;

/// Every risk is multiplied by this. A risk is made of a few products, and of sums of at most 2²²
/// terms. Each such sum is off by at most 2⁻³¹ = 4.7e-10 of itself.
const ROUNDING_MARGIN: f64 = 1.0 + 1e-8;

/// No risk is lower. A case that cannot harm the property may still harm a demand without volume,
/// so exploring everything must include it.
const LEAST_RISK: f64 = 1e-100;

/// One thread's working memory for the risks of cases.
pub(super) struct Assessor<'a> {
    scenario: &'a Scenario,
    question: TrafficQuestion,
    /// For each cause, what it has at stake. All are reset between states.
    stakes: Vec<CauseStake>,
    /// The undecided causes that have something at stake.
    suspects: Vec<Suspect>,
}

/// The traffic that depends on the links of one cause.
#[derive(Clone, Copy, Default)]
struct CauseStake {
    /// An upper bound on its share of all volume. It is infinite for traffic to a destination that
    /// is not plain, which a failure may send into a loop or leave without a stable route.
    share: f64,
    /// Whether traffic may be lost even if only this cause fails.
    lacks_detour: bool,
}

/// An undecided cause that has something at stake.
#[derive(Clone, Copy)]
struct Suspect {
    cause: u32,
    fails: f64,
    stake: CauseStake,
    /// Roughly the open mass of its case, by which the cases are sorted.
    urgency: f64,
}

/// What some undecided causes can do together.
#[derive(Clone, Copy, Default)]
struct Threat {
    /// The sum of their probabilities, which bounds the chance that any fails.
    chance: f64,
    /// The sum of their probabilities times their stakes.
    expected_stake: f64,
}

/// What the risks of a state's cases depend on, besides their own causes.
struct Situation {
    question: TrafficQuestion,
    /// The harm in the state itself, or 1 if that is not known.
    harm: f64,
    headroom: f64,
    /// A bound on the chance that any undecided cause fails, be it hot or not.
    any_fails: f64,
}

impl<'a> Assessor<'a> {
    pub fn new(scenario: &'a Scenario, question: TrafficQuestion) -> Self {
        Self {
            scenario,
            question,
            stakes: vec![CauseStake::default(); scenario.causes.len()],
            suspects: Vec::new(),
        }
    }

    /// Lists the cases of the state that has this verdict and this exposure.
    pub fn cases(
        &mut self,
        verdict: &Verdict,
        exposure: &Exposure,
        is_undecided: impl Fn(usize) -> bool,
    ) -> Cases {
        self.sum_stakes(exposure);
        let undecided = self.find_suspects(is_undecided);
        let situation = Situation {
            question: self.question,
            harm: match verdict {
                Verdict::Holds => 0.0,
                Verdict::Damaged(damage) => damage.odds.fails + damage.odds.open,
                _ => 1.0,
            },
            headroom: exposure.headroom,
            any_fails: undecided.chance.min(1.0),
        };
        for suspect in &mut self.suspects {
            suspect.urgency = suspect.fails * situation.weight(suspect.stake, undecided);
        }
        self.suspects.sort_unstable_by(|first, second| {
            let by_urgency = second.urgency.total_cmp(&first.urgency);
            by_urgency.then(first.cause.cmp(&second.cause))
        });

        let mut later = self.drop_cold_suspects(exposure.margin);
        let mut risks = vec![0.0; self.suspects.len()];
        for (suspect, risk) in self.suspects.iter().zip(&mut risks).rev() {
            let bound = situation.risk(suspect.stake, later) * ROUNDING_MARGIN;
            *risk = bound.clamp(LEAST_RISK, 1.0);
            later.add(suspect.fails, suspect.stake);
        }
        Cases {
            hot_causes: self.suspects.iter().map(|suspect| suspect.cause).collect(),
            risks,
        }
    }

    /// Adds to each cause's stake those of its links.
    fn sum_stakes(&mut self, exposure: &Exposure) {
        for stake in &exposure.stakes {
            for &cause in self.scenario.causes_of(stake.link) {
                let sum = &mut self.stakes[cause as usize];
                sum.share += stake.share;
                sum.lacks_detour |= !stake.has_detour;
            }
        }
    }

    /// Lists the suspects, and returns the threat of all undecided causes.
    fn find_suspects(&mut self, is_undecided: impl Fn(usize) -> bool) -> Threat {
        self.suspects.clear();
        let mut undecided = Threat::default();
        for (position, cause) in self.scenario.causes.iter().enumerate() {
            let mut stake = std::mem::take(&mut self.stakes[position]);
            if !is_undecided(position) {
                continue;
            }
            undecided.add(cause.fails, stake);
            if stake.share > 0.0 {
                // A cause with several links may take down the detour too.
                stake.lacks_detour |= cause.links.len() > 1;
                self.suspects.push(Suspect {
                    cause: position as u32,
                    fails: cause.fails,
                    stake,
                    urgency: 0.0,
                });
            }
        }
        undecided
    }

    /// For `Capacity`, drops the last suspects while all of them together move less than `margin`.
    /// They cannot change the verdict by themselves, but add to the others' risks, so their threat
    /// is returned.
    fn drop_cold_suspects(&mut self, margin: f64) -> Threat {
        let mut dropped = Threat::default();
        if !matches!(self.question, TrafficQuestion::Capacity { .. }) {
            return dropped;
        }
        let mut moved = 0.0;
        while let Some(last) = self
            .suspects
            .pop_if(|last| moved + last.stake.share < margin)
        {
            moved += last.stake.share;
            dropped.add(last.fails, last.stake);
        }
        dropped
    }
}

impl Threat {
    #[inline]
    fn add(&mut self, fails: f64, stake: CauseStake) {
        self.chance += fails;
        self.expected_stake += fails * stake.share.min(1.0);
    }
}

impl Situation {
    /// Bounds the harm in the case of a cause with this `stake`, in which the `later` causes may
    /// fail too.
    #[inline]
    fn risk(&self, stake: CauseStake, later: Threat) -> f64 {
        let chance_of_cut = if stake.lacks_detour {
            1.0
        } else {
            self.any_fails
        };
        match self.question {
            // An infinite stake bounds nothing, so all of the case is open.
            _ if stake.share.is_infinite() => 1.0,
            TrafficQuestion::Carried => {
                self.harm + stake.share * chance_of_cut + later.expected_stake
            }
            TrafficQuestion::Delivered => self.harm + chance_of_cut,
            TrafficQuestion::Capacity { .. } if self.harm == 0.0 && stake.share < self.headroom => {
                // A stake counts as at most 1 in the threat, and must then exceed the room.
                let room = (self.headroom - stake.share).min(1.0);
                later.chance.min(later.expected_stake / room)
            }
            TrafficQuestion::Capacity { .. } => 1.0,
        }
    }

    /// Guesses the risk of a cause before its place among the `undecided` is known. Of equal
    /// risks, that with more at stake is taken to be a little greater.
    #[inline]
    fn weight(&self, stake: CauseStake, undecided: Threat) -> f64 {
        self.risk(stake, undecided).min(1.0) * (1.0 + stake.share.min(1.0))
    }
}

#[cfg(test)]
mod tests {
    use nines_common::input::Source;
    use nines_common::routed::{Evaluator, Property};
    use serde_json::{Value, json};

    use super::super::tree::{Case, Tree};
    use super::super::worker::Worker;
    use super::*;

    /// A ring with a chord, a parallel link and a spur, in which a node and a group can fail too.
    fn ring(capacity: u32, static_routes: &Value) -> Scenario {
        let ends = [
            (0, 1),
            (1, 2),
            (2, 3),
            (3, 4),
            (4, 0),
            (1, 3),
            (1, 0),
            (4, 5),
        ];
        let link = |(name, (u, v)): (usize, (u32, u32))| {
            json!({"u": u.to_string(), "v": v.to_string(), "w_uv": 1, "w_vu": 1 + name % 3 / 2,
                "name": name.to_string(), "capacity": capacity})
        };
        let demand = |pair: u32| {
            let [src, dst] = [pair / 6, pair % 6].map(|node| node.to_string());
            json!({"src": src, "dst": dst, "volume": pair * pair % 7})
        };
        let file = json!({
            "topology": {
                "nodes": ["0", "1", {"name": "2", "p_failure": 0.02}, "3", "4", "5"],
                "links": ends.into_iter().enumerate().map(link).collect::<Value>(),
                "static_routes": static_routes,
            },
            "failures": {"type": "LinkFailureModel", "p_link_failure": 0.05,
                "groups": [{"links": [{"u": "0", "v": "1"}], "p_failure": 0.01}]},
            "demands": (0..36).step_by(2).map(demand).collect::<Value>(),
            "properties": [{"type": "Delivered"}, {"type": "Capacity"}, {"type": "Carried"}],
        });
        Scenario::read(&Source::from_text("test", &file.to_string()), None).unwrap()
    }

    /// Lists the harm in every state. Bit k of a position says whether cause k has failed.
    fn harm_by_state(scenario: &Scenario, property: &Property) -> Vec<f64> {
        let mut evaluator = Evaluator::new(scenario, property);
        let count = scenario.causes.len() as u32;
        let harm = |state: u32| {
            let failed: Vec<_> = (0..count).filter(|cause| state >> cause & 1 == 1).collect();
            match evaluator.evaluate(&failed) {
                Verdict::Damaged(damage) => damage.odds.fails,
                _ => 0.0,
            }
        };
        (0..1 << count).map(harm).collect()
    }

    /// Averages the harm over the states of a case.
    fn expected_harm(scenario: &Scenario, harm: &[f64], tree: &Tree, case: Case) -> f64 {
        let mut chances: Vec<_> = scenario.causes.iter().map(|cause| cause.fails).collect();
        for decision in tree.decisions_in_case(case) {
            chances[decision.failed as usize] = 1.0;
            for &cause in decision.working {
                chances[cause as usize] = 0.0;
            }
        }
        let mut expected = 0.0;
        for (state, harm) in harm.iter().enumerate() {
            let factor = |(cause, &fails): (usize, &f64)| match state >> cause & 1 {
                1 => fails,
                _ => 1.0 - fails,
            };
            expected += harm * chances.iter().enumerate().map(factor).product::<f64>();
        }
        expected
    }

    /// Checks every case of a property, and returns how many have a risk below 1.
    fn check_all_cases(scenario: &Scenario, property: &Property) -> usize {
        let harm = harm_by_state(scenario, property);
        let mut worker = Worker::new(scenario, property, false);
        let mut tree = Tree::default();
        let mut pending = vec![Case::ROOT];
        let mut sparing_cases = 0;
        while let Some(case) = pending.pop() {
            let cases = worker.visit(&tree, case).cases;
            let parent = tree.add_keeping(case, &cases);
            for (position, &risk) in (0..).zip(&cases.risks) {
                let case = Case { parent, position };
                let expected = expected_harm(scenario, &harm, &tree, case);
                assert!(
                    expected <= risk + 1e-12,
                    "{}: {expected} > {risk}",
                    property.query
                );
                sparing_cases += usize::from(risk < 1.0);
                pending.push(case);
            }
        }
        sparing_cases
    }

    #[test]
    fn no_case_holds_more_harm_than_its_risk() {
        let detour = json!([{"u": "2", "v": "3", "dst": "0"}]);
        let mut sparing_cases = [0; 3];
        for (capacity, static_routes) in [(16, json!([])), (24, json!([])), (24, detour)] {
            let scenario = ring(capacity, &static_routes);
            for (count, property) in sparing_cases.iter_mut().zip(&scenario.properties) {
                *count += check_all_cases(&scenario, property);
            }
        }
        assert!(
            sparing_cases.iter().all(|&it| it >= 10),
            "{sparing_cases:?}"
        );
    }
}
