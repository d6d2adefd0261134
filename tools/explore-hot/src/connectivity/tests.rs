//! The solver against the enumeration of all failure states, in exact fractions. Here the first
//! passes keep only a state or two, so these tests also reach the code that drops states.

use nines_common::number::{Rational, parse_decimal};
use nines_common::work::Stop;

use super::*;
use crate::goal;

const CHANCES: [&str; 7] = [
    "0.5",
    "0.1",
    "0.25",
    "0.003",
    "1e-18",
    "0.9",
    "0.999999999999999999",
];

/// A network, with the exact probability that each cause fails.
#[derive(Debug)]
struct Case {
    network: Network,
    chances: Vec<Rational>,
}

impl Case {
    fn new(node_count: usize, links: Vec<[usize; 2]>, terminals: Vec<usize>) -> Self {
        let network = Network {
            node_count,
            links,
            causes: Vec::new(),
            terminals,
        };
        let chances = Vec::new();
        Self { network, chances }
    }

    fn add_cause(&mut self, links: Vec<usize>, chance: &str) {
        let chance = parse_decimal(chance).unwrap();
        self.network.causes.push(Cause {
            links,
            fails: chance.to_f64().value(),
            works: (Rational::ONE - &chance).to_f64().value(),
        });
        self.chances.push(chance);
    }

    fn with_failing_links(mut self, chance: &str) -> Self {
        for link in 0..self.network.links.len() {
            self.add_cause(vec![link], chance);
        }
        self
    }

    fn links_at(&self, node: usize) -> Vec<usize> {
        let links = &self.network.links;
        (0..links.len())
            .filter(|&it| links[it].contains(&node))
            .collect()
    }

    /// Whether the terminals are apart when the causes with a bit in `failed` have failed.
    fn is_cut(&self, failed: usize) -> bool {
        let network = &self.network;
        let mut is_up = vec![true; network.links.len()];
        for cause in members(failed) {
            for &link in &network.causes[cause].links {
                is_up[link] = false;
            }
        }
        let mut components: Vec<_> = (0..network.node_count).collect();
        for (ends, _) in network.links.iter().zip(is_up).filter(|(_, is_up)| *is_up) {
            let [old, new] = ends.map(|node| components[node]);
            for component in components.iter_mut().filter(|it| **it == old) {
                *component = new;
            }
        }
        let mut pairs = network.terminals.windows(2);
        pairs.any(|pair| components[pair[0]] != components[pair[1]])
    }
}

fn members(set: usize) -> impl Iterator<Item = usize> {
    (0..usize::BITS as usize).filter(move |bit| set >> bit & 1 == 1)
}

/// Sums the probabilities of the sets that are `cuts`, which lists all sets in binary order.
fn chance_of_cut(cuts: &[bool], chances: &[Rational]) -> Rational {
    if cuts.iter().all(|&is_cut| is_cut == cuts[0]) {
        return Rational::from(u8::from(cuts[0]));
    }
    let (last, others) = chances.split_last().unwrap();
    let (if_works, if_fails) = cuts.split_at(cuts.len() / 2);
    (Rational::ONE - last) * chance_of_cut(if_works, others)
        + last * chance_of_cut(if_fails, others)
}

/// Knuth's linear congruential generator.
struct Dice(u64);

impl Dice {
    fn below(&mut self, bound: usize) -> usize {
        self.0 = self.0.wrapping_mul(6364136223846793005).wrapping_add(1);
        (self.0 >> 33) as usize % bound
    }
}

/// Draws a multigraph with up to 12 causes: links, nodes and groups.
fn random_case(seed: u64) -> Case {
    let mut dice = Dice(seed);
    let node_count = 2 + dice.below(7);
    let link_count = node_count + dice.below(9);
    let mut random_link = || [dice.below(node_count), dice.below(node_count)];
    let links = (0..link_count).map(|_| random_link()).collect();
    let mut terminals: Vec<_> = (0..node_count).collect();
    terminals.truncate([2, 2, 3, node_count][dice.below(4)]);
    let mut case = Case::new(node_count, links, terminals);

    let cause_count = 4 + dice.below(9);
    let mut spared_links: Vec<_> = (0..link_count).collect();
    for _ in 0..cause_count {
        let links = match dice.below(4) {
            0 => case.links_at(dice.below(node_count)),
            1 => (0..link_count).filter(|_| dice.below(4) == 0).collect(),
            _ => vec![spared_links.pop().unwrap_or(0)],
        };
        spared_links.retain(|link| !links.contains(link));
        case.add_cause(links, CHANCES[dice.below(CHANCES.len())]);
    }
    case
}

/// Makes a square grid, with its links at 0.1.
fn grid(side: usize, terminals: Vec<usize>) -> Case {
    let mut links = Vec::new();
    for node in 0..side * side {
        if node % side + 1 < side {
            links.push([node, node + 1]);
        }
        if node + side < side * side {
            links.push([node, node + side]);
        }
    }
    Case::new(side * side, links, terminals).with_failing_links("0.1")
}

fn complete_graph(node_count: usize, chance: &str) -> Case {
    let pairs = (0..node_count).flat_map(|last| (0..last).map(move |first| [first, last]));
    Case::new(node_count, pairs.collect(), (0..node_count).collect()).with_failing_links(chance)
}

/// Makes all passes, and asserts that each bounds the probability of `failing`, the last tightly.
#[track_caller]
fn solve_and_check<'a>(case: &'a Case, failing: &Rational, budget: &'a Budget) -> Solver<'a> {
    let mut solver = Solver::new(&case.network, budget);
    while solver.plan_pass().is_some() {
        solver.make_pass();
        assert_bounds(solver.answer().unwrap(), failing, case);
    }
    let answer = solver.answer().unwrap();
    assert!(answer.is_exact && answer.odds.open < 1e-280, "{case:?}");
    assert!(answer.rounding < 1e-12, "{case:?}");
    solver
}

#[track_caller]
fn assert_bounds(answer: &Answer, failing: &Rational, case: &Case) {
    let found = goal::estimate(answer.odds, answer.rounding).complement();
    let is_inside = &found.low <= failing && failing <= &found.high;
    assert!(is_inside, "{:?} in {case:?}", answer.odds);
}

/// Asserts that the blame gives the fall in the failing mass if a cause never failed.
fn check_blame(case: &Case, cuts: &[bool], failing: &Rational, blame: &Blame) {
    for (position, cause) in case.network.causes.iter().enumerate() {
        let mut chances = case.chances.clone();
        chances[position] = Rational::ZERO;
        let truth = (failing - chance_of_cut(cuts, &chances)).to_f64().value();
        let gain = blame.failing[position] - blame.working[position] * cause.fails / cause.works;
        let is_close = (gain - truth).abs() <= 1e-12 * blame.traced;
        assert!(is_close, "cause {position}: {gain} for {truth} in {case:?}");
    }
}

/// Asserts that the solver lists all minimal cuts once, the likeliest first.
fn check_cuts(case: &Case, cuts: &[bool], solver: &Solver) {
    let is_minimal = |&set: &usize| cuts[set] && members(set).all(|it| !cuts[set ^ 1 << it]);
    let minimal = (0..cuts.len()).filter(is_minimal);
    let mut expected: Vec<Vec<_>> = minimal.map(|set| members(set).collect()).collect();
    let mut found = solver.likeliest_cuts(cuts.len()).sets;
    let chance = |cut: &Vec<usize>| -> f64 {
        cut.iter()
            .map(|&it| case.network.causes[it].fails)
            .product()
    };
    let is_in_order = found.is_sorted_by(|a, b| chance(a) >= chance(b) * (1.0 - 1e-8));
    assert!(is_in_order, "{found:?} in {case:?}");
    expected.sort();
    found.sort();
    assert_eq!(found, expected, "{case:?}");
}

/// Checks everything against enumeration, and returns the probability of failing.
fn check_against_enumeration(case: &Case) -> Rational {
    let cuts: Vec<_> = (0..1 << case.chances.len())
        .map(|set| case.is_cut(set))
        .collect();
    let failing = chance_of_cut(&cuts, &case.chances);
    let budget = Budget::unwatched(1);
    let solver = solve_and_check(case, &failing, &budget);
    check_blame(case, &cuts, &failing, &solver.answer().unwrap().blame);
    check_cuts(case, &cuts, &solver);
    failing
}

#[test]
fn random_networks_agree_with_enumeration() {
    let failing = (0..600).map(|seed| check_against_enumeration(&random_case(seed)));
    let uncertain = failing.filter(|it| !it.is_zero() && !it.is_one()).count();
    assert!(
        uncertain > 300,
        "only {uncertain} answers are neither 0 nor 1"
    );
}

#[test]
fn networks_that_series_and_parallel_do_not_reduce_agree_with_enumeration() {
    check_against_enumeration(&complete_graph(5, "0.3"));
    for terminals in [vec![0, 8], vec![1, 3, 8], (0..9).collect()] {
        let mut case = grid(3, terminals);
        case.add_cause(case.links_at(4), "0.2");
        case.add_cause(vec![0, 11], "0.05");
        check_against_enumeration(&case);
    }
}

/// Gilbert's recurrence: all nodes are joined unless the first one's component has fewer.
fn chance_that_complete_graph_parts(node_count: usize, chance: &str) -> Rational {
    let chance = parse_decimal(chance).unwrap();
    let mut parted = vec![Rational::ZERO; 2];
    for nodes in 2..=node_count {
        let mut sum = Rational::ZERO;
        let mut choices = Rational::ONE;
        for (size, parted) in parted.iter().enumerate().skip(1) {
            let is_isolated = chance.pow((size * (nodes - size)) as _);
            sum += &choices * (Rational::ONE - parted) * is_isolated;
            choices *= Rational::from(nodes - size) / Rational::from(size);
        }
        parted.push(sum);
    }
    parted.swap_remove(node_count)
}

#[test]
fn a_complete_graph_has_the_odds_of_the_recurrence() {
    for chance in ["0.7", "1e-18"] {
        let failing = chance_that_complete_graph_parts(8, chance);
        solve_and_check(&complete_graph(8, chance), &failing, &Budget::unwatched(1));
    }
}

#[test]
fn frontiers_of_every_size_of_state_give_bounds() {
    for node_count in [15, 25, 40] {
        let case = complete_graph(node_count, "1e-3");
        let failing = chance_that_complete_graph_parts(node_count, "1e-3");
        let budget = Budget::unwatched(1);
        let mut solver = Solver::new(&case.network, &budget);
        solver.max_states = 200;
        solver.plan_pass().unwrap();
        solver.make_pass();
        let answer = solver.answer().unwrap();
        assert_bounds(answer, &failing, &case);
        assert!(
            !answer.is_exact && answer.odds.open < 1e-3,
            "{:?}",
            answer.odds
        );
    }
}

#[test]
fn a_frontier_that_is_too_wide_gives_no_answer() {
    let case = complete_graph(70, "0.1");
    let budget = Budget::unwatched(1);
    let mut solver = Solver::new(&case.network, &budget);
    assert!(solver.plan_pass().is_none() && solver.answer().is_none());
}

#[test]
fn a_mass_too_light_for_a_double_stays_open() {
    let case = Case::new(2, vec![[0, 1]; 30], vec![0, 1]).with_failing_links("1e-18");
    let budget = Budget::unwatched(1);
    let solver = solve_and_check(&case, &case.chances[0].pow(30), &budget);
    assert!(solver.answer().unwrap().odds.open > 0.0);
}

#[test]
fn a_long_ring_needs_no_deep_recursion() {
    const NODES: usize = 20_000;
    let links = (0..NODES).map(|node| [node, (node + 1) % NODES]).collect();
    let case = Case::new(NODES, links, vec![0, NODES / 2]).with_failing_links("1e-18");
    let budget = Budget::unwatched(1);
    let mut solver = Solver::new(&case.network, &budget);
    while solver.plan_pass().is_some() {
        solver.make_pass();
    }
    // Each half of the ring fails with 1e-14.
    assert!((solver.answer().unwrap().odds.fails / 1e-28 - 1.0).abs() < 1e-10);
}

#[test]
fn the_last_bounds_stand_when_the_budget_ends() {
    let case = grid(6, vec![0, 35]);
    let budget = Budget::unwatched(1);
    let mut solver = Solver::new(&case.network, &budget);
    solver.plan_pass().unwrap();
    solver.make_pass();
    let odds = solver.answer().unwrap().odds;
    solver.plan_pass().unwrap();
    budget.raise(Stop::Time, || {});
    solver.make_pass();
    assert_eq!(solver.answer().unwrap().odds, odds);
    assert!(odds.open > 0.0 && solver.plan_pass().is_none());
}
