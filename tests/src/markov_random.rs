//! Random small models with properties, crowded with what makes solving delicate: weights of very different sizes,
//! end components that earn nothing, several bottom components, periods and deadlocks.

use rand::rngs::Xoshiro256PlusPlus as Random;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};

use crate::Fraction;
use crate::markov::{Command, Kind, Model, State};
use crate::markov_property::{Condition, Measure, Path, Property, Query, Window};

pub struct Maker {
    random: Random,
    pub model: Model,
    /// The powers of ten by which a weight or a reward may be divided.
    scales: &'static [usize],
    /// Whether a chain may get bounds that are too long for single steps.
    has_long_bounds: bool,
    /// Whether the last property has such a bound, or any in continuous time.
    pub is_beyond_fractions: bool,
}

impl Maker {
    pub fn new(seed: u64, most_states: usize, has_long_bounds: bool) -> Self {
        let model = Model {
            kind: [Kind::Dtmc, Kind::Ctmc, Kind::Mdp][seed as usize % 3],
            states: Vec::new(),
        };
        let random = Random::seed_from_u64(seed);
        let mut maker = Self {
            random,
            model,
            scales: &[],
            has_long_bounds,
            is_beyond_fractions: false,
        };
        // The last two lead to products that underflow in doubles, and to weights that do.
        let (mild, stiff): (&[usize], &[usize]) = (&[0], &[0, 0, 0, 3, 9, 15]);
        maker.scales = maker.pick(&[
            mild,
            mild,
            &[0, 0, 1, 2],
            stiff,
            stiff,
            stiff,
            &[0, 0, 60, 100],
            &[0, 0, 0, 330],
        ]);
        let count = maker.random.random_range(2..=most_states);
        while maker.model.states.is_empty() || !maker.reaches_all() {
            let is_periodic = maker.random.random_bool(0.15);
            maker.model.states = (0..count)
                .map(|state| maker.state(state, count, is_periodic))
                .collect();
        }
        maker
    }

    pub fn pick<T: Clone>(&mut self, options: &[T]) -> T {
        options.choose(&mut self.random).unwrap().clone()
    }

    fn reaches_all(&self) -> bool {
        let leads_to = |state: &State, to: usize| {
            state
                .commands
                .iter()
                .flat_map(|command| &command.updates)
                .any(|(target, _)| *target == to)
        };
        let (states, mut found) = (&self.model.states, vec![0]);
        while let Some(new) = (0..states.len()).find(|&to| {
            !found.contains(&to) && found.iter().any(|&from| leads_to(&states[from], to))
        }) {
            found.push(new);
        }
        found.len() == states.len()
    }

    fn amount(&mut self) -> Fraction {
        Fraction::from(self.pick(&[1u8, 1, 1, 2, 3, 7, 10]))
            / Fraction::from(10u8).pow(self.pick(self.scales) as _)
    }

    fn reward(&mut self, chance: f64) -> Fraction {
        if self.random.random_bool(chance) {
            self.amount()
        } else {
            Fraction::ZERO
        }
    }

    fn state(&mut self, own: usize, count: usize, is_periodic: bool) -> State {
        let commands = match self.model.kind {
            Kind::Mdp => self.pick(&[0, 1, 1, 1, 2, 2, 2, 2, 3]),
            _ => self.pick(&[0, 1, 1, 1, 1, 1, 1, 2]),
        };
        // A state that leads only onwards helps to split the model into components.
        let first = self.pick(&[0, 0, own]);
        let targets: Vec<_> = if is_periodic {
            (1 - own % 2..count).step_by(2).collect()
        } else {
            (first..count).collect()
        };
        let commands = (0..commands).map(|_| self.command(&targets)).collect();
        State {
            commands,
            reward: self.reward(0.35),
            labels: [0.2, 0.5, 0.8].map(|chance| self.random.random_bool(chance)),
        }
    }

    fn command(&mut self, targets: &[usize]) -> Command {
        let mut updates: Vec<_> = (0..self.pick(&[1, 2, 2, 3, 3]))
            .map(|_| (self.pick(targets), self.amount()))
            .collect();
        if self.model.kind != Kind::Ctmc {
            let total = crate::markov::sum(updates.iter().map(|(_, weight)| weight));
            updates.iter_mut().for_each(|(_, weight)| *weight /= &total);
        }
        Command {
            updates,
            reward: self.reward(0.15),
        }
    }

    fn span(&mut self) -> Fraction {
        let kind = self.model.kind;
        let is_long = self.has_long_bounds && kind != Kind::Mdp && self.random.random_bool(0.2);
        self.is_beyond_fractions |= is_long || kind == Kind::Ctmc;
        let text = match kind {
            _ if is_long => self.pick(&["1025", "1000000", "1000000000", "1000000000001"]),
            Kind::Ctmc => self.pick(&["0", "1/1000000000", "1/10", "1", "1", "5/2", "20"]),
            _ if self.scales.iter().any(|&scale| scale > 15) => self.pick(&["0", "1", "2", "3"]),
            _ => self.pick(&["0", "1", "2", "3", "5", "8", "35"]),
        };
        text.parse().unwrap()
    }

    fn window(&mut self) -> Window {
        let from = if self.random.random_bool(0.25) {
            self.span()
        } else {
            Fraction::ZERO
        };
        Window {
            to: self.random.random_bool(0.5).then(|| &from + self.span()),
            from,
        }
    }

    fn condition(&mut self, depth: u32) -> Condition {
        match self
            .random
            .random_range(0..if depth == 0 { 10 } else { 20 })
        {
            0..6 => Condition::Label(self.pick(&[0, 1, 2])),
            6..9 => Condition::Is(self.random.random_range(0..self.model.states.len())),
            9 => self.pick(&[Condition::True, Condition::Initial, Condition::Deadlock]),
            10 => Condition::Not(self.condition(depth).into()),
            11 | 12 => {
                let symbol = self.pick(&["&", "|", "=>", "<=>"]);
                Condition::Join(
                    symbol,
                    self.condition(depth - 1).into(),
                    self.condition(depth).into(),
                )
            }
            13 | 14 => Condition::Quantified(
                self.random.random(),
                self.path(depth - 1, Window::default()).into(),
            ),
            _ => {
                let bound = self.pick(&[
                    "0",
                    "1",
                    "0",
                    "1",
                    "1/2",
                    "1/3",
                    "1/1000000000",
                    "999999/1000000",
                ]);
                let symbol = self.pick(&["<", "<=", ">", ">="]);
                Condition::Bound(
                    self.measure(depth - 1).into(),
                    symbol,
                    bound.parse().unwrap(),
                )
            }
        }
    }

    fn path(&mut self, depth: u32, window: Window) -> Path {
        match self.pick(&['X', 'F', 'F', 'G', 'U', 'U', 'U', 'W', 'R']) {
            'X' => Path::Next(self.condition(depth)),
            letter => {
                let left = if self.random.random() {
                    Condition::Label(2)
                } else {
                    self.condition(depth)
                };
                Path::Until(letter, left, window, self.condition(depth))
            }
        }
    }

    fn measure(&mut self, depth: u32) -> Measure {
        match self.random.random_range(0..14) {
            0..7 => {
                let window = self.window();
                Measure::Probability(self.path(depth, window))
            }
            7 => Measure::Share(self.condition(depth)),
            8 | 9 => Measure::RewardUntil(self.condition(depth)),
            10 => Measure::Total,
            11 => Measure::LongRun,
            12 => Measure::Cumulative(self.span()),
            _ => Measure::Instantaneous(self.span()),
        }
    }

    fn query(&mut self) -> Query {
        let depth = self.pick(&[0, 0, 0, 1]);
        Query {
            measure: self.measure(depth),
            maximise: (self.model.kind == Kind::Mdp).then(|| self.random.random()),
        }
    }

    pub fn property(&mut self) -> Property {
        self.is_beyond_fractions = false;
        let one = Condition::Is(self.random.random_range(0..self.model.states.len()));
        match self.random.random_range(0..16) {
            0..8 => Property::Query(self.query()),
            8 | 9 => Property::Fold("state", self.query(), one),
            10 | 11 => {
                let some = Condition::Join("|", one.into(), self.condition(0).into());
                Property::Fold(
                    self.pick(&["min", "max", "sum", "avg", "first"]),
                    self.query(),
                    some,
                )
            }
            12 => Property::Condition(self.condition(2)),
            13 => Property::Count("count", self.condition(2), Condition::True),
            14 => Property::Count(
                self.pick(&["count", "forall", "exists"]),
                self.condition(1),
                self.condition(1),
            ),
            _ => match [self.query(), self.query()] {
                [a, b] if a.measure.is_probability() && b.measure.is_probability() => {
                    Property::Product(a, b)
                }
                [a, _] => Property::Query(a),
            },
        }
    }
}
