//! Conditions on the number of links that crash, for the iterative method of Avni, Goel, Henzinger
//! and Rodriguez-Navas (section 6 of their paper on the scores of forwarding schemes).
//!
//! The paper counts one formula for each number of crashes, until more crashes are unlikely enough
//! to be left out. Their probability is known in advance (its Lemma 2, here with a rate for each
//! link), so one formula does.

use nines_common::Result;
use nines_common::cnf::Lit;
use nines_common::number::{Rational, Rounding, parse_decimal, rounded_text};
use nines_common::switched::{Logic, Scenario};

use super::circuit::{Circuit, Node};

/// A factor that covers the rounding in [`Tails`].
///
/// A tail is a sum of products of positive doubles, so relative errors add up. With u = 2⁻⁵³, a
/// link's log-survival x is off by 4.5u. Its crash, −expm1(x), is then off by 6.5u, and its
/// survival, exp(x), by 4.5u·|x| + 2u. With a product and two additions, that is at most 10u for
/// each of at most 10⁶ links. The |x| of a term that has not underflowed add up to less than 745.
/// The total is below 1.2·10⁻⁹.
const ROUNDING_SLACK: f64 = 1.0 + 1e-8;

/// A term that covers underflow in [`Tails`]. One operation loses less than 10⁻³⁰⁷ to it, and a
/// million links and steps make for fewer than 10¹³ such losses.
const UNDERFLOW_SLACK: f64 = 1e-290;

/// The digits to which the probability that is left out is rounded up, to keep its text short.
const LEFT_OUT_DIGITS: usize = 9;

/// The wire that says that exactly `count` of all links go down at some step up to the timeout.
pub fn exactly(circuit: &mut Circuit, scenario: &Scenario, count: usize) -> Result<Lit> {
    let drawn = crashes_by_link(circuit, scenario, |_| true);
    let mut crashed = Vec::new();
    for (link, drawn) in scenario.link_ids().zip(drawn) {
        // The run has drawn crashes only for the steps that some message could notice.
        let in_other_steps = circuit.crash(link, scenario.timeout - drawn.steps);
        crashed.push(circuit.or(drawn.any, in_other_steps));
    }
    let enough = circuit.checked_at_least(count, &crashed)?;
    let too_many = circuit.checked_at_least(count + 1, &crashed)?;
    Ok(circuit.and_not(enough, too_many))
}

/// A limit on the number of links that crash.
pub struct Limit {
    /// The wire that says that no more links crash.
    pub is_kept: Lit,
    /// An upper bound on the probability that more do.
    pub left_out: Rational,
}

/// The lowest limit that leaves out less than `precision`. Crashes that `goal` does not depend on
/// are neither counted nor left out. It fails if the counter would make the circuit too large.
pub fn limit(
    circuit: &mut Circuit,
    scenario: &Scenario,
    goal: Lit,
    precision: f64,
) -> Result<Limit> {
    let uses = circuit.uses(goal);
    let relevant = crashes_by_link(circuit, scenario, |node| uses[node] > 0);
    let mut crashed = Vec::new();
    let mut risks = Vec::new();
    for (link, relevant) in scenario.link_ids().zip(relevant) {
        if relevant.steps > 0 {
            let log_survival = scenario.p_crash(link).log_survival() * f64::from(relevant.steps);
            crashed.push(relevant.any);
            risks.push(LinkOdds {
                crashes: -log_survival.exp_m1(),
                survives: log_survival.exp(),
            });
        }
    }
    let mut tails = Tails::new(&risks);
    for allowed in 0..crashed.len() {
        // This also ends a search whose counter could never be built.
        circuit.check_room_for(allowed * (crashed.len() - allowed))?;
        let left_out = upper_bound(tails.next_tail());
        if left_out.to_f64().value() < precision {
            let too_many = circuit.checked_at_least(allowed + 1, &crashed)?;
            return Ok(Limit {
                is_kept: !too_many,
                left_out,
            });
        }
    }
    Ok(Limit {
        is_kept: Circuit::TRUE,
        left_out: Rational::ZERO,
    })
}

/// A short decimal that is surely no less than the true value of a computed `tail`.
fn upper_bound(tail: f64) -> Rational {
    let bound = tail * ROUNDING_SLACK + UNDERFLOW_SLACK;
    let exact = Rational::try_from(bound).expect("a probability is finite");
    parse_decimal(&rounded_text(&exact, LEFT_OUT_DIGITS, Rounding::Up)).expect("a decimal")
}

/// The two outcomes for one link. Each is computed on its own, so that a tiny one has its digits.
#[derive(Clone, Copy)]
struct LinkOdds {
    crashes: f64,
    survives: f64,
}

/// The probabilities that more than 0, 1, 2 and so on of some independent links crash, one by one.
struct Tails<'a> {
    risks: &'a [LinkOdds],
    /// For each prefix of the links, the probability that exactly as many of them crash as the last
    /// tail has allowed. It is empty before the first tail.
    exactly: Vec<f64>,
}

impl<'a> Tails<'a> {
    fn new(risks: &'a [LinkOdds]) -> Self {
        Self {
            risks,
            exactly: Vec::new(),
        }
    }

    /// Allows one more crash than the last call, or none in the first, and returns the probability
    /// of more. That is summed over the link at which the number is passed, without subtracting.
    fn next_tail(&mut self) -> f64 {
        let one_fewer = std::mem::take(&mut self.exactly);
        // The empty prefix has exactly 0 crashes.
        let mut in_prefix = if one_fewer.is_empty() { 1.0 } else { 0.0 };
        let mut tail = 0.0;
        for (link, risk) in self.risks.iter().enumerate() {
            self.exactly.push(in_prefix);
            tail += in_prefix * risk.crashes;
            let by_this_crash = one_fewer
                .get(link)
                .map_or(0.0, |fewer| fewer * risk.crashes);
            in_prefix = in_prefix * risk.survives + by_this_crash;
        }
        tail
    }
}

/// Some of the inputs for the crashes of one link.
#[derive(Clone, Copy)]
struct LinkCrashes {
    /// The wire that says that any of them happens.
    any: Lit,
    /// How many steps they cover together.
    steps: u32,
}

/// For each link, those of its crash inputs whose positions in the circuit are `wanted`.
fn crashes_by_link(
    circuit: &mut Circuit,
    scenario: &Scenario,
    wanted: impl Fn(usize) -> bool,
) -> Vec<LinkCrashes> {
    let none = LinkCrashes {
        any: Circuit::FALSE,
        steps: 0,
    };
    let mut links = vec![none; scenario.links.len()];
    for index in 0..circuit.nodes().len() {
        if let Node::Fault {
            steps,
            crash_of: Some(link),
            ..
        } = circuit.nodes()[index]
            && wanted(index)
        {
            let crashes = &mut links[link.index()];
            crashes.any = circuit.or(crashes.any, Lit::new(index, true));
            crashes.steps += steps;
        }
    }
    links
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn tails_of_equal_links_are_binomial() {
        let risks = [LinkOdds {
            crashes: 0.25,
            survives: 0.75,
        }; 3];
        let mut tails = Tails::new(&risks);
        let found = [tails.next_tail(), tails.next_tail(), tails.next_tail()];
        assert_eq!(found, [37.0 / 64.0, 10.0 / 64.0, 1.0 / 64.0]);
    }
}
