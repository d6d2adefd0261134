//! The baseline for `mc-sim`: one run at a time, on one core. `plain-sim SCENARIO RUNS` prints the score
//! of a hot-potato scenario.

use nines_tests::switched::{Network, Scheme, Sends};
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

fn main() {
    let [_, path, runs] = &std::env::args().collect::<Vec<_>>()[..] else {
        panic!("usage: plain-sim SCENARIO RUNS")
    };
    let text = std::fs::read_to_string(path).expect("the scenario can be read");
    let network = Network::new(&serde_json::from_str(&text).expect("the scenario is JSON"));
    let runs: u64 = runs.parse().expect("RUNS is a number");
    let rates: Vec<_> = network
        .links
        .iter()
        .map(|link| [&link.p_crash, &link.p_omit].map(|p| p.to_f64().value()))
        .collect();

    let mut random = Xoshiro256PlusPlus::seed_from_u64(1);
    let (mut at, mut down, mut sends) = (Vec::new(), vec![false; rates.len()], Sends::default());
    let mut successes = 0;
    for _ in 0..runs {
        at.clear();
        at.extend(network.messages.iter().map(|message| message.source));
        down.fill(false);
        for step in 1..=network.timeout {
            for (down, [p_crash, _]) in down.iter_mut().zip(&rates) {
                *down = (*down && network.permanent) || random.random::<f64>() < *p_crash;
            }
            network.forward(Scheme::HotPotato, step, &at, &down, &mut sends);
            for &(message, link) in &sends.list {
                if random.random::<f64>() >= rates[link][1] {
                    at[message] = network.links[link].to;
                }
            }
        }
        successes += u64::from(network.arrivals(&at) >= network.guarantee);
    }
    println!("{}", successes as f64 / runs as f64);
}
