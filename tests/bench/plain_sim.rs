//! The baseline that `mc-sim` is timed against: one run at a time, on one core.
//!
//! `plain-sim SCENARIO RUNS` prints the share of runs of a hot-potato scenario that succeed.

use std::{env, fs};

use nines_tests::switched::{Forwarding, Network, Scheme};
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

/// A link's fault rates as doubles, which are quick to compare with a random number.
struct Rates {
    crash: f64,
    omit: f64,
}

/// Simulates runs of one network. It keeps its lists, so that a run allocates nothing.
struct Simulator<'a> {
    network: &'a Network,
    rates: Vec<Rates>,
    random: Xoshiro256PlusPlus,
    /// For each message, the switch that holds it.
    positions: Vec<usize>,
    /// For each link, whether it is down in this step.
    is_down: Vec<bool>,
    forwarding: Forwarding,
}

impl<'a> Simulator<'a> {
    fn new(network: &'a Network) -> Self {
        let rates = network.links.iter().map(|link| Rates {
            crash: link.p_crash.to_f64().value(),
            omit: link.p_omit.to_f64().value(),
        });
        Self {
            network,
            rates: rates.collect(),
            random: Xoshiro256PlusPlus::seed_from_u64(1),
            positions: vec![0; network.messages.len()],
            is_down: vec![false; network.links.len()],
            forwarding: Forwarding::default(),
        }
    }

    /// Simulates one run, and returns whether enough messages arrive.
    fn run(&mut self) -> bool {
        let network = self.network;
        for (position, message) in self.positions.iter_mut().zip(&network.messages) {
            *position = message.source;
        }
        self.is_down.fill(false);
        for step in 1..=network.timeout {
            self.crash_links();
            self.move_messages(step);
        }
        network.arrivals(&self.positions) >= network.guarantee
    }

    fn crash_links(&mut self) {
        for (is_down, rates) in self.is_down.iter_mut().zip(&self.rates) {
            let stays_down = *is_down && self.network.crashes_are_permanent;
            *is_down = stays_down || self.random.random::<f64>() < rates.crash;
        }
    }

    fn move_messages(&mut self, step: u64) {
        self.network.forward(
            Scheme::HotPotato,
            step,
            &self.positions,
            &self.is_down,
            &mut self.forwarding,
        );
        for sent in &self.forwarding.transmissions {
            let is_omitted = self.random.random::<f64>() < self.rates[sent.link].omit;
            if !is_omitted {
                self.positions[sent.message] = self.network.links[sent.link].to;
            }
        }
    }
}

fn main() {
    let arguments: Vec<_> = env::args().skip(1).collect();
    let [path, runs] = &arguments[..] else {
        panic!("usage: plain-sim SCENARIO RUNS")
    };
    let text = fs::read_to_string(path).expect("the scenario can be read");
    let scenario = serde_json::from_str(&text).expect("the scenario is JSON");
    let runs: u64 = runs.parse().expect("RUNS is a number");

    let network = Network::new(&scenario);
    let mut simulator = Simulator::new(&network);
    let mut successes = 0;
    for _ in 0..runs {
        successes += u64::from(simulator.run());
    }
    println!("{}", successes as f64 / runs as f64);
}
