//! The meaning of PRISM's properties on a model that is listed state by state.
//!
//! A query without a bound tries every memoryless policy, among which some is best in all states at once. One with a
//! bound goes step by step. Only continuous time and very many steps give a range in place of one fraction.

use crate::Fraction;
use crate::markov_chain::Chain;
use crate::markov_property::{Condition, Measure, Path, Property, Query, Window};
use crate::markov_time::Passage;

/// More steps than this are not taken one by one.
pub const MANY_STEPS: u64 = 1000;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Dtmc,
    Ctmc,
    Mdp,
}

#[derive(Debug, Clone)]
pub struct Command {
    /// Targets with their probabilities or rates. A target may occur twice.
    pub updates: Vec<(usize, Fraction)>,
    pub reward: Fraction,
}

#[derive(Debug, Clone)]
pub struct State {
    pub commands: Vec<Command>,
    pub reward: Fraction,
    pub labels: [bool; 3],
}

/// It starts in the first state, and can reach all.
#[derive(Debug, Clone)]
pub struct Model {
    pub kind: Kind,
    pub states: Vec<State>,
}

#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub enum Number {
    Finite(Fraction),
    Infinite,
}

/// A lower and an upper bound. Yes is 1, and no is 0.
pub type Range = [Number; 2];

/// The weight of each target, and what is earned in one step or unit of time.
type Choice = (Vec<Fraction>, Fraction);

pub fn point(value: Fraction) -> Range {
    [Number::Finite(value.clone()), Number::Finite(value)]
}

fn indicator(set: &[bool]) -> Vec<Fraction> {
    set.iter().map(|&member| u8::from(member).into()).collect()
}

fn not(set: &[bool]) -> Vec<bool> {
    set.iter().map(|member| !member).collect()
}

fn and(a: &[bool], b: &[bool]) -> Vec<bool> {
    a.iter().zip(b).map(|(a, b)| *a && *b).collect()
}

fn best<T: Ord>(values: impl Iterator<Item = T>, maximise: bool) -> T {
    if maximise { values.max() } else { values.min() }.unwrap()
}

pub(crate) fn dot(a: &[Fraction], b: &[Fraction]) -> Fraction {
    a.iter()
        .zip(b)
        .fold(Fraction::ZERO, |sum, (a, b)| sum + a * b)
}

pub(crate) fn sum<'a>(values: impl IntoIterator<Item = &'a Fraction>) -> Fraction {
    values
        .into_iter()
        .fold(Fraction::ZERO, |sum, value| sum + value)
}

impl Number {
    pub fn finite(&self) -> Option<&Fraction> {
        if let Self::Finite(value) = self {
            Some(value)
        } else {
            None
        }
    }
}

impl Model {
    /// In the initial state. `None` if a range leaves some comparison open.
    pub fn value(&self, property: &Property) -> Option<Range> {
        let among = |states: &Condition| -> Option<Vec<usize>> {
            let holds = self.holds(states)?;
            Some((0..holds.len()).filter(|&state| holds[state]).collect())
        };
        Some(match property {
            Property::Query(query) => self.query(query)?.swap_remove(0),
            Property::Condition(condition) => point(u8::from(self.holds(condition)?[0]).into()),
            Property::Count(filter, condition, states) => {
                let (holds, states) = (self.holds(condition)?, among(states)?);
                let count = states.iter().filter(|&&state| holds[state]).count();
                point(Fraction::from(match *filter {
                    "forall" => usize::from(count == states.len()),
                    "exists" => count.min(1),
                    _ => count,
                }))
            }
            Property::Fold(filter, query, states) => {
                let (values, states) = (self.query(query)?, among(states)?);
                [0, 1].map(|end| {
                    let mut own = states.iter().map(|&state| values[state][end].clone());
                    let divisor = Fraction::from(if *filter == "avg" { states.len() } else { 1 });
                    match *filter {
                        "min" | "max" => best(own, *filter == "max"),
                        "first" | "state" => own.next().unwrap(),
                        _ => own
                            .try_fold(Fraction::ZERO, |sum, value| Some(sum + value.finite()?))
                            .map_or(Number::Infinite, |sum| Number::Finite(sum / divisor)),
                    }
                })
            }
            Property::Product(a, b) => {
                let (a, b) = (self.query(a)?, self.query(b)?);
                let end =
                    |end: usize| Some(Number::Finite(a[0][end].finite()? * b[0][end].finite()?));
                [end(0)?, end(1)?]
            }
        })
    }

    fn choices(&self, state: usize) -> Vec<Choice> {
        let State {
            commands, reward, ..
        } = &self.states[state];
        let choice = |commands: &[Command]| {
            let share = Fraction::ONE
                / Fraction::from(if self.kind == Kind::Dtmc {
                    commands.len().max(1)
                } else {
                    1
                });
            let (mut weights, mut gain) = (vec![Fraction::ZERO; self.states.len()], reward.clone());
            weights[state] = u8::from(commands.is_empty()).into();
            for command in commands {
                for (target, weight) in &command.updates {
                    weights[*target] += weight * &share;
                    gain += weight * &share * &command.reward;
                }
            }
            (weights, gain)
        };
        match self.kind {
            Kind::Mdp if !commands.is_empty() => commands.chunks(1).map(choice).collect(),
            _ => vec![choice(commands)],
        }
    }

    /// One for each memoryless policy.
    fn chains(&self) -> Vec<Chain> {
        let mut chains = vec![Chain {
            weights: Vec::new(),
            gains: Vec::new(),
        }];
        for choices in (0..self.states.len()).map(|state| self.choices(state)) {
            let extend = |chain: &Chain, (weights, gain): &Choice| Chain {
                weights: [&chain.weights[..], std::slice::from_ref(weights)].concat(),
                gains: [&chain.gains[..], std::slice::from_ref(gain)].concat(),
            };
            chains = chains
                .iter()
                .flat_map(|chain| choices.iter().map(|choice| extend(chain, choice)))
                .collect();
        }
        chains
    }

    /// `solve` gives `None` for infinity.
    fn over_policies(
        &self,
        maximise: bool,
        solve: impl Fn(&Chain) -> Vec<Option<Fraction>>,
    ) -> Vec<Range> {
        let all: Vec<_> = self.chains().iter().map(solve).collect();
        let of_state = |state: usize| {
            let values = all.iter().map(|values| {
                values[state]
                    .clone()
                    .map_or(Number::Infinite, Number::Finite)
            });
            let value = best(values, maximise);
            [value.clone(), value]
        };
        (0..self.states.len()).map(of_state).collect()
    }

    /// One transition earlier. The `frozen` states keep their values.
    fn step(
        &self,
        values: &[Fraction],
        frozen: &[bool],
        earns: bool,
        maximise: bool,
    ) -> Vec<Fraction> {
        let worth = |(weights, gain): Choice| {
            dot(&weights, values) / sum(&weights) + if earns { gain } else { Fraction::ZERO }
        };
        let value = |state: usize| match frozen[state] {
            true => values[state].clone(),
            false => best(self.choices(state).into_iter().map(worth), maximise),
        };
        (0..values.len()).map(value).collect()
    }

    /// The mean of `values` after `span`, or with `earns` the gains until then.
    fn after(
        &self,
        span: &Fraction,
        values: &[Range],
        frozen: &[bool],
        earns: bool,
        maximise: bool,
    ) -> Vec<Range> {
        let ends = [0, 1].map(|end| {
            values
                .iter()
                .map(|range| range[end].finite().unwrap().clone())
                .collect::<Vec<_>>()
        });
        let [low, high] = if self.kind == Kind::Ctmc || *span > Fraction::from(MANY_STEPS) {
            let [chain] = &self.chains()[..] else {
                panic!("a decision process goes step by step")
            };
            let passage = Passage::new(chain, frozen, span, self.kind == Kind::Ctmc);
            if earns {
                passage.integral(&chain.gains)
            } else {
                passage.mean(&ends)
            }
        } else {
            let steps = u64::try_from(span.floor()).unwrap();
            let run = |start: &Vec<Fraction>| {
                (0..steps).fold(start.clone(), |values, _| {
                    self.step(&values, frozen, earns, maximise)
                })
            };
            let low = run(&ends[0]);
            [
                low.clone(),
                if ends[0] == ends[1] {
                    low
                } else {
                    run(&ends[1])
                },
            ]
        };
        low.into_iter()
            .zip(high)
            .map(|(low, high)| [Number::Finite(low), Number::Finite(high)])
            .collect()
    }

    fn until(&self, left: &[bool], right: &[bool], window: &Window, maximise: bool) -> Vec<Range> {
        let mut values = match &window.to {
            None => self.over_policies(maximise, |chain| {
                chain.until(left, right).into_iter().map(Some).collect()
            }),
            Some(to) => {
                let start: Vec<_> = indicator(right).into_iter().map(point).collect();
                self.after(
                    &(to - &window.from),
                    &start,
                    &not(&and(left, &not(right))),
                    false,
                    maximise,
                )
            }
        };
        if window.from.is_zero() {
            return values;
        }
        // In discrete time `left` need not hold at the window's first step, so that one is taken apart.
        let mut span = window.from.clone();
        if self.kind != Kind::Ctmc {
            values = self.after(
                &Fraction::ONE,
                &values,
                &vec![false; left.len()],
                false,
                maximise,
            );
            span -= Fraction::ONE;
        }
        (0..left.len())
            .filter(|&state| !left[state])
            .for_each(|state| values[state] = point(Fraction::ZERO));
        self.after(&span, &values, &not(left), false, maximise)
    }

    /// The two sides of the until that a path with this letter is, or is the opposite of.
    fn as_until(
        &self,
        letter: char,
        a: &Condition,
        b: &Condition,
    ) -> Option<(Vec<bool>, Vec<bool>, bool)> {
        let (a, b, all) = (
            self.holds(a)?,
            self.holds(b)?,
            vec![true; self.states.len()],
        );
        Some(match letter {
            'F' => (all, b, false),
            'G' => (all, not(&b), true),
            'U' => (a, b, false),
            'R' => (not(&a), not(&b), true),
            _ => (and(&a, &not(&b)), and(&not(&a), &not(&b)), true),
        })
    }

    fn query(&self, Query { measure, maximise }: &Query) -> Option<Vec<Range>> {
        let (maximise, none) = (*maximise == Some(true), vec![false; self.states.len()]);
        let points = |values: Vec<Fraction>| values.into_iter().map(point).collect::<Vec<_>>();
        let mean = |chain: &Chain, gains: &[Fraction]| {
            chain.long_run(gains).into_iter().map(Some).collect()
        };
        Some(match measure {
            Measure::Probability(Path::Next(then)) => {
                points(self.step(&indicator(&self.holds(then)?), &none, false, maximise))
            }
            Measure::Probability(Path::Until(letter, a, window, b)) => {
                let (left, right, is_opposite) = self.as_until(*letter, a, b)?;
                let values = self.until(&left, &right, window, maximise != is_opposite);
                let opposite = |[low, high]: Range| {
                    [high, low].map(|end| Number::Finite(Fraction::ONE - end.finite().unwrap()))
                };
                if is_opposite {
                    values.into_iter().map(opposite).collect()
                } else {
                    values
                }
            }
            Measure::Share(condition) => {
                let gains = indicator(&self.holds(condition)?);
                self.over_policies(maximise, |chain| mean(chain, &gains))
            }
            Measure::RewardUntil(target) => {
                let target = self.holds(target)?;
                self.over_policies(maximise, |chain| chain.reward_until(&target))
            }
            Measure::Total => self.over_policies(maximise, Chain::total),
            Measure::LongRun => self.over_policies(maximise, |chain| mean(chain, &chain.gains)),
            Measure::Cumulative(span) => {
                self.after(span, &points(indicator(&none)), &none, true, maximise)
            }
            Measure::Instantaneous(moment) => {
                let rewards = self
                    .states
                    .iter()
                    .map(|state| state.reward.clone())
                    .collect();
                self.after(moment, &points(rewards), &none, false, maximise)
            }
        })
    }

    fn holds(&self, condition: &Condition) -> Option<Vec<bool>> {
        let states = 0..self.states.len();
        // Whether all of a state's successors are in the set, or some.
        let next = |all: bool, set: &[bool], state: usize| {
            let is_exception = |(weights, _): &Choice| {
                states
                    .clone()
                    .any(|to| !weights[to].is_zero() && set[to] != all)
            };
            self.choices(state).iter().any(is_exception) != all
        };
        Some(match condition {
            Condition::True => vec![true; states.len()],
            Condition::Is(own) => states.map(|state| state == *own).collect(),
            Condition::Initial => states.map(|state| state == 0).collect(),
            Condition::Deadlock => self
                .states
                .iter()
                .map(|state| state.commands.is_empty())
                .collect(),
            Condition::Label(label) => self
                .states
                .iter()
                .map(|state| state.labels[*label])
                .collect(),
            Condition::Not(inner) => not(&self.holds(inner)?),
            Condition::Join(symbol, a, b) => {
                let join = |(a, b): (bool, bool)| match *symbol {
                    "&" => a && b,
                    "|" => a || b,
                    "=>" => !a || b,
                    _ => a == b,
                };
                self.holds(a)?
                    .into_iter()
                    .zip(self.holds(b)?)
                    .map(join)
                    .collect()
            }
            Condition::Bound(measure, symbol, bound) => {
                let query = Query {
                    measure: (**measure).clone(),
                    maximise: Some(symbol.starts_with('<')),
                };
                let (bound, is_strict) = (Number::Finite(bound.clone()), symbol.len() == 1);
                let meets = |end: Number| {
                    if end == bound {
                        !is_strict
                    } else {
                        (end < bound) == symbol.starts_with('<')
                    }
                };
                let decide = |range: Range| {
                    Some(range.map(meets))
                        .filter(|[low, high]| low == high)
                        .map(|ends| ends[0])
                };
                self.query(&query)?
                    .into_iter()
                    .map(decide)
                    .collect::<Option<_>>()?
            }
            Condition::Quantified(all, path) => match &**path {
                Path::Next(then) => {
                    let then = self.holds(then)?;
                    states
                        .clone()
                        .map(|state| next(*all, &then, state))
                        .collect()
                }
                Path::Until(letter, a, _, b) => {
                    let (left, mut set, is_opposite) = self.as_until(*letter, a, b)?;
                    for state in states.clone().flat_map(|_| states.clone()) {
                        set[state] |= left[state] && next(*all != is_opposite, &set, state);
                    }
                    if is_opposite { not(&set) } else { set }
                }
            },
        })
    }
}
