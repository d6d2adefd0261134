//! Conditions on the number of links that crash: the paper's iterative method (its section 6).
//!
//! The paper counts one formula for each number of crashes until the rest is light enough. The rest is
//! known in advance (its Lemma 2, here with a rate for each link), so one formula does.

use nines_common::cnf::Lit;
use nines_common::number::{Rational, Rounding, parse_decimal, rounded_text};
use nines_common::switched::{Logic, Scenario};
use nines_common::{Error, Result, plural};

use super::circuit::{Circuit, Node};

/// Covers the rounding in [`tail`], which adds and multiplies positive doubles only.
const ROUNDING_SLACK: f64 = 1.0 + 1e-8;

/// Exactly `count` of all links go down at some step up to the timeout.
pub fn exactly(circuit: &mut Circuit, scenario: &Scenario, count: usize) -> Result<Lit> {
    if count > scenario.links.len() {
        let links = plural(scenario.links.len(), "link");
        return Err(Error::new(format!(
            "--crashes-exactly {count}: the scenario has only {links}"
        )));
    }
    let mut crashed = Vec::new();
    for (link, (seen, steps)) in scenario
        .link_ids()
        .zip(by_link(circuit, scenario, |_| true))
    {
        let unseen = circuit.crash(link, scenario.timeout - steps);
        crashed.push(circuit.or(seen, unseen));
    }
    let (enough, too_many) = (
        circuit.count_at_least(count, &crashed)?,
        circuit.count_at_least(count + 1, &crashed)?,
    );
    Ok(circuit.and_not(enough, too_many))
}

/// At most k links crash, for the least k that leaves out no more than `precision`; and an upper bound
/// on what it leaves out. Crashes that `goal` does not depend on are neither counted nor left out.
pub fn few(
    circuit: &mut Circuit,
    scenario: &Scenario,
    goal: Lit,
    precision: f64,
) -> Result<(Lit, Rational)> {
    let uses = circuit.uses(goal);
    let (mut crashed, mut chances) = (Vec::new(), Vec::new());
    for (link, (wire, steps)) in scenario
        .link_ids()
        .zip(by_link(circuit, scenario, |node| uses[node] > 0))
    {
        if steps > 0 {
            let rate = scenario.p_crash(link);
            let log = if rate.to_f64() < 0.5 {
                (-rate.to_f64()).ln_1p()
            } else {
                rate.complement().to_f64().ln()
            };
            crashed.push(wire);
            chances.push((
                -(log * f64::from(steps)).exp_m1(),
                (log * f64::from(steps)).exp(),
            ));
        }
    }
    // By prefix of the links: the probability that exactly `allowed` of them crash.
    let mut exactly = Vec::new();
    for allowed in 0..crashed.len() {
        circuit.check_size(allowed * (crashed.len() - allowed))?;
        let left_out = tail(&chances, &mut exactly) * ROUNDING_SLACK + 1e-290;
        let exact = Rational::try_from(left_out).expect("a probability is finite");
        let short = parse_decimal(&rounded_text(&exact, 9, Rounding::Up)).expect("a decimal");
        if short.to_f64().value() < precision {
            return Ok((!circuit.count_at_least(allowed + 1, &crashed)?, short));
        }
    }
    Ok((Circuit::TRUE, Rational::ZERO))
}

/// Raises the number of crashes that `exactly` is about by one (from none, if it is empty), and returns
/// the probability of more than that many: summed over the link at which the number is passed.
fn tail(chances: &[(f64, f64)], exactly: &mut Vec<f64>) -> f64 {
    let fewer = std::mem::replace(exactly, vec![if exactly.is_empty() { 1.0 } else { 0.0 }]);
    let mut more = 0.0;
    for (link, &(crash, calm)) in chances.iter().enumerate() {
        more += exactly[link] * crash;
        exactly.push(exactly[link] * calm + fewer.get(link).map_or(0.0, |fewer| fewer * crash));
    }
    more
}

/// By link: whether any of its `wanted` crash events happens, and how many steps those cover.
fn by_link(
    circuit: &mut Circuit,
    scenario: &Scenario,
    wanted: impl Fn(usize) -> bool,
) -> Vec<(Lit, u32)> {
    let mut links = vec![(Circuit::FALSE, 0); scenario.links.len()];
    for index in (0..circuit.nodes().len()).filter(|&index| wanted(index)) {
        if let Node::Event {
            steps,
            crash_of: Some(link),
            ..
        } = circuit.nodes()[index]
        {
            let (wire, covered) = links[link.index()];
            links[link.index()] = (circuit.or(wire, Lit::new(index, true)), covered + steps);
        }
    }
    links
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn tails_of_equal_links_are_binomial() {
        let mut exactly = Vec::new();
        let tails = [(); 3].map(|()| tail(&[(0.25, 0.75); 3], &mut exactly));
        assert_eq!(tails, [37.0 / 64.0, 10.0 / 64.0, 1.0 / 64.0]);
    }
}
