//! Random small Markov models with properties.
//!
//! They are crowded with what makes solving delicate: weights of very different sizes, end
//! components that earn nothing, several bottom components, periods and deadlocks.

use crate::choices::Choices;
use crate::markov::{Command, Kind, LABELS, Model, State, Update};
use crate::markov_property::{
    Comparison, Condition, ConditionFilter, Connective, Measure, Optimum, Path, Property,
    Quantifier, Query, QueryFilter, Temporal, Window,
};
use crate::{Fraction, sum};

// Each model has one of these lists of scales: the powers of ten by which its weights and rewards
// may be divided.
const EVEN: &[usize] = &[0];
const MILD: &[usize] = &[0, 0, 1, 2];
const STIFF: &[usize] = &[0, 0, 0, 3, 9, 15];
const PRODUCTS_UNDERFLOW: &[usize] = &[0, 0, 60, 100];
const WEIGHTS_UNDERFLOW: &[usize] = &[0, 0, 0, 330];

/// The probability that a state has each label. The last label is the common one.
const LABEL_CHANCES: [f64; LABELS] = [0.2, 0.5, 0.8];

/// Makes one random model, and then any number of random properties of it.
pub struct Maker {
    pub model: Model,
    /// Whether the last property has a bound that `--exact` cannot take: a very long one, or any
    /// in continuous time.
    pub is_beyond_fractions: bool,
    choices: Choices,
    scales: &'static [usize],
    /// Whether a chain may get bounds that are too long for single steps.
    has_long_bounds: bool,
}

impl Maker {
    /// Makes the model that belongs to `seed`.
    pub fn new(seed: u64, most_states: usize, has_long_bounds: bool) -> Self {
        Self::from_choices(&Choices::from_seed(seed), most_states, has_long_bounds)
    }

    /// Makes a model of 2 to `most_states` states.
    pub fn from_choices(choices: &Choices, most_states: usize, has_long_bounds: bool) -> Self {
        let kind = choices.in_turn(&[Kind::Dtmc, Kind::Ctmc, Kind::Mdp]);
        Self::of_kind(kind, choices, most_states, has_long_bounds)
    }

    /// Makes a model of this type, with 2 to `most_states` states.
    pub fn of_kind(
        kind: Kind,
        choices: &Choices,
        most_states: usize,
        has_long_bounds: bool,
    ) -> Self {
        let scales = choices.pick(&[
            EVEN,
            EVEN,
            MILD,
            STIFF,
            STIFF,
            STIFF,
            PRODUCTS_UNDERFLOW,
            WEIGHTS_UNDERFLOW,
        ]);
        let mut maker = Self {
            model: Model {
                kind,
                states: Vec::new(),
            },
            is_beyond_fractions: false,
            choices: choices.clone(),
            scales,
            has_long_bounds,
        };
        maker.model.states = maker.connected_states(choices.within(2..=most_states));
        maker
    }

    /// Draws one of `options`, from the same series of choices as the model.
    #[track_caller]
    pub fn pick<T: Clone>(&self, options: &[T]) -> T {
        self.choices.pick(options)
    }

    /// Draws `count` states, again and again until the first can reach all the others.
    fn connected_states(&self, count: usize) -> Vec<State> {
        loop {
            let is_periodic = self.choices.chance(0.15);
            let states: Vec<_> = (0..count)
                .map(|number| self.state(number, count, is_periodic))
                .collect();
            if first_reaches_all(&states) {
                return states;
            }
        }
    }

    /// Draws the state `number` of `count`, with its commands, reward and labels.
    fn state(&self, number: usize, count: usize, is_periodic: bool) -> State {
        let command_count = match self.model.kind {
            Kind::Mdp => self.pick(&[0, 1, 1, 1, 2, 2, 2, 2, 3]),
            Kind::Dtmc | Kind::Ctmc => self.pick(&[0, 1, 1, 1, 1, 1, 1, 2]),
        };
        // A state that leads only onwards helps to split the model into components.
        let lowest_target = self.pick(&[0, 0, number]);
        let targets: Vec<_> = if is_periodic {
            // Even states lead to odd ones, and odd states to even ones.
            (0..count).filter(|to| to % 2 != number % 2).collect()
        } else {
            (lowest_target..count).collect()
        };
        State {
            commands: (0..command_count).map(|_| self.command(&targets)).collect(),
            reward: self.reward(0.35),
            labels: LABEL_CHANCES.map(|chance| self.choices.chance(chance)),
        }
    }

    /// Draws a command with one to three updates into `targets`. In discrete time their weights are
    /// scaled to add up to 1.
    fn command(&self, targets: &[usize]) -> Command {
        let mut updates = Vec::new();
        for _ in 0..self.pick(&[1, 2, 2, 3, 3]) {
            updates.push(Update {
                target: self.pick(targets),
                weight: self.amount(),
            });
        }
        if self.model.kind != Kind::Ctmc {
            let total = sum(updates.iter().map(|update| &update.weight));
            for update in &mut updates {
                update.weight /= &total;
            }
        }
        Command {
            updates,
            reward: self.reward(0.15),
        }
    }

    /// Draws a positive number at one of the model's scales.
    fn amount(&self) -> Fraction {
        let digits = self.pick(&[1u8, 1, 1, 2, 3, 7, 10]);
        let scale = self.pick(self.scales);
        Fraction::from(digits) / Fraction::from(10u8).pow(scale as _)
    }

    /// Draws a reward that is positive with the probability `chance`, and otherwise 0.
    fn reward(&self, chance: f64) -> Fraction {
        if self.choices.chance(chance) {
            self.amount()
        } else {
            Fraction::ZERO
        }
    }

    /// Draws a property of the model, and sets [`Self::is_beyond_fractions`] for it.
    pub fn property(&mut self) -> Property {
        self.is_beyond_fractions = false;
        let one_state = self.one_state();
        match self.choices.below(16) {
            0..8 => Property::Query(self.query()),
            8 | 9 => Property::FilteredQuery {
                filter: QueryFilter::State,
                query: self.query(),
                states: one_state,
            },
            10 | 11 => {
                use QueryFilter::{Average, First, Max, Min, Sum};
                // These filters need at least one state.
                let others = self.condition(0);
                Property::FilteredQuery {
                    filter: self.pick(&[Min, Max, Sum, Average, First]),
                    query: self.query(),
                    states: Condition::Join(one_state.into(), Connective::Or, others.into()),
                }
            }
            12 => Property::Condition(self.condition(2)),
            13 => Property::FilteredCondition {
                filter: ConditionFilter::Count,
                condition: self.condition(2),
                states: Condition::True,
            },
            14 => {
                use ConditionFilter::{Count, Exists, ForAll};
                Property::FilteredCondition {
                    filter: self.pick(&[Count, ForAll, Exists]),
                    condition: self.condition(1),
                    states: self.condition(1),
                }
            }
            _ => {
                let first = self.query();
                let second = self.query();
                if first.measure.is_probability() && second.measure.is_probability() {
                    Property::Product(first, second)
                } else {
                    Property::Query(first)
                }
            }
        }
    }

    fn query(&mut self) -> Query {
        let depth = self.pick(&[0, 0, 0, 1]);
        let measure = self.measure(depth);
        let optimum = match self.model.kind {
            Kind::Mdp => Some(self.pick(&[Optimum::Min, Optimum::Max])),
            Kind::Dtmc | Kind::Ctmc => None,
        };
        Query { measure, optimum }
    }

    /// Draws a measure whose conditions nest up to `depth` further measures or quantifiers.
    fn measure(&mut self, depth: u32) -> Measure {
        match self.choices.below(14) {
            0..7 => {
                let window = self.window();
                Measure::Probability(self.path(depth, window))
            }
            7 => Measure::SteadyState(self.condition(depth)),
            8 | 9 => Measure::RewardUntil(self.condition(depth)),
            10 => Measure::TotalReward,
            11 => Measure::LongRunReward,
            12 => Measure::CumulativeReward(self.span()),
            _ => Measure::InstantaneousReward(self.span()),
        }
    }

    /// Draws a path formula. It has `window` unless its operator is `X`, which takes none.
    fn path(&mut self, depth: u32, window: Window) -> Path {
        let letter = self.pick(&['X', 'F', 'F', 'G', 'U', 'U', 'U', 'W', 'R']);
        if letter == 'X' {
            return Path::Next(self.condition(depth));
        }
        // The common label lets paths go on for a while.
        let left = if self.choices.coin() {
            Condition::Label(LABELS - 1)
        } else {
            self.condition(depth)
        };
        let right = self.condition(depth);
        let operator = match letter {
            'F' => Temporal::Eventually(right),
            'G' => Temporal::Always(right),
            'U' => Temporal::Until(left, right),
            'W' => Temporal::WeakUntil(left, right),
            _ => Temporal::Release(left, right),
        };
        Path::Temporal(operator, window)
    }

    fn window(&mut self) -> Window {
        let mut window = Window::default();
        if self.choices.chance(0.25) {
            window.from = self.span();
        }
        if self.choices.chance(0.5) {
            window.to = Some(&window.from + self.span());
        }
        window
    }

    /// Draws a number of steps, or a length of time.
    fn span(&mut self) -> Fraction {
        let kind = self.model.kind;
        let is_long = self.has_long_bounds && kind != Kind::Mdp && self.choices.chance(0.2);
        self.is_beyond_fractions |= is_long || kind == Kind::Ctmc;
        let options: &[&str] = if is_long {
            &["1025", "1000000", "1000000000", "1000000000001"]
        } else if kind == Kind::Ctmc {
            &["0", "1/1000000000", "1/10", "1", "1", "5/2", "20"]
        } else if [PRODUCTS_UNDERFLOW, WEIGHTS_UNDERFLOW].contains(&self.scales) {
            // Each step adds hundreds of digits to the fractions.
            &["0", "1", "2", "3"]
        } else {
            &["0", "1", "2", "3", "5", "8", "35"]
        };
        self.pick(options).parse().unwrap()
    }

    /// Draws a condition. At depth 0 it is an atom.
    pub fn condition(&mut self, depth: u32) -> Condition {
        let forms = if depth == 0 { 10 } else { 20 };
        match self.choices.below(forms) {
            0..6 => Condition::Label(self.choices.below(LABELS)),
            6..9 => self.one_state(),
            9 => self.pick(&[Condition::True, Condition::Initial, Condition::Deadlock]),
            10 => Condition::Not(self.condition(depth).into()),
            11 | 12 => {
                use Connective::{And, Iff, Implies, Or};
                let connective = self.pick(&[And, Or, Implies, Iff]);
                let left = self.condition(depth - 1);
                let right = self.condition(depth);
                Condition::Join(left.into(), connective, right.into())
            }
            13 | 14 => {
                let quantifier = self.pick(&[Quantifier::Exists, Quantifier::All]);
                let path = self.path(depth - 1, Window::default());
                Condition::Quantified(quantifier, path.into())
            }
            _ => self.comparison(depth - 1),
        }
    }

    /// Draws a comparison of a measure with a bound. That is often 0 or 1, which only the graph of
    /// the model can decide.
    fn comparison(&mut self, depth: u32) -> Condition {
        use Comparison::{Above, AtLeast, AtMost, Below};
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
        let comparison = self.pick(&[Below, AtMost, Above, AtLeast]);
        let measure = self.measure(depth);
        Condition::Compare(measure.into(), comparison, bound.parse().unwrap())
    }

    /// Draws a condition that holds in exactly one state.
    #[track_caller]
    fn one_state(&self) -> Condition {
        Condition::InState(self.choices.below(self.model.states.len()))
    }
}

/// Returns whether every state can be reached from the first.
fn first_reaches_all(states: &[State]) -> bool {
    let mut found = vec![0];
    let mut unexplored = vec![0];
    while let Some(state) = unexplored.pop() {
        for command in &states[state].commands {
            for update in &command.updates {
                if !found.contains(&update.target) {
                    found.push(update.target);
                    unexplored.push(update.target);
                }
            }
        }
    }
    found.len() == states.len()
}
