//! LTL formulas: as they are written, and spelt out in the fewest operators.

use std::fmt::{Display, Formatter};

use super::Model;
use crate::markov_property::{Condition, Connective};

/// An LTL formula. It prints as PRISM text.
#[derive(Debug, Clone)]
pub enum Formula {
    Condition(Condition),
    Not(Box<Formula>),
    Join(Box<Formula>, Connective, Box<Formula>),
    If {
        condition: Box<Formula>,
        then: Box<Formula>,
        otherwise: Box<Formula>,
    },
    Next(Box<Formula>),
    Eventually(Steps, Box<Formula>),
    Always(Steps, Box<Formula>),
    Until(Box<Formula>, Steps, Box<Formula>),
    WeakUntil(Box<Formula>, Steps, Box<Formula>),
    Release(Box<Formula>, Steps, Box<Formula>),
}

/// The steps that a temporal operator looks at, both ends included. The default is all.
#[derive(Debug, Clone, Copy, Default)]
pub struct Steps {
    pub from: usize,
    /// The last step, or `None` if there is none.
    pub to: Option<usize>,
}

impl Display for Steps {
    fn fmt(&self, f: &mut Formatter<'_>) -> std::fmt::Result {
        match (self.from, self.to) {
            (0, None) => Ok(()),
            (from, None) => write!(f, ">={from}"),
            (from, Some(to)) => write!(f, "[{from},{to}]"),
        }
    }
}

impl Display for Formula {
    fn fmt(&self, f: &mut Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Condition(condition) => write!(f, "({condition})"),
            Self::Not(inner) => write!(f, "(!{inner})"),
            Self::Join(left, connective, right) => write!(f, "({left} {connective} {right})"),
            Self::If {
                condition,
                then,
                otherwise,
            } => write!(f, "({condition} ? {then} : {otherwise})"),
            Self::Next(inner) => write!(f, "(X {inner})"),
            Self::Eventually(steps, inner) => write!(f, "(F{steps} {inner})"),
            Self::Always(steps, inner) => write!(f, "(G{steps} {inner})"),
            Self::Until(left, steps, right) => write!(f, "({left} U{steps} {right})"),
            Self::WeakUntil(left, steps, right) => write!(f, "({left} W{steps} {right})"),
            Self::Release(left, steps, right) => write!(f, "({left} R{steps} {right})"),
        }
    }
}

/// One part of a formula that is spelt out. Each number is the position of an earlier part.
#[derive(Clone, PartialEq)]
pub(super) enum Part {
    /// Holds in this set of states.
    States(Vec<bool>),
    Not(usize),
    And(usize, usize),
    Next(usize),
    Until {
        left: usize,
        right: usize,
    },
}

impl Part {
    pub fn is_temporal(&self) -> bool {
        matches!(self, Self::Next(_) | Self::Until { .. })
    }
}

/// A formula in `!`, `&`, `X` and `U` without bounds.
pub struct SpeltOut {
    /// The distinct parts, each after those that it is made of.
    pub(super) parts: Vec<Part>,
    /// The position of the whole formula.
    pub(super) whole: usize,
}

impl SpeltOut {
    /// Spells a formula out. Returns `None` if the reference cannot decide one of its conditions.
    pub fn new(formula: &Formula, model: &Model) -> Option<Self> {
        let mut spelt_out = Self {
            parts: Vec::new(),
            whole: 0,
        };
        spelt_out.whole = spelt_out.add_formula(formula, model)?;
        Some(spelt_out)
    }

    /// Returns the number of `X` and `U`. The work of the references is exponential in it.
    pub fn temporal_count(&self) -> usize {
        self.parts.iter().filter(|part| part.is_temporal()).count()
    }

    fn add(&mut self, part: Part) -> usize {
        let known = self.parts.iter().position(|known| *known == part);
        known.unwrap_or_else(|| {
            self.parts.push(part);
            self.parts.len() - 1
        })
    }

    fn not(&mut self, part: usize) -> usize {
        self.add(Part::Not(part))
    }

    fn and(&mut self, first: usize, second: usize) -> usize {
        self.add(Part::And(first, second))
    }

    fn or(&mut self, first: usize, second: usize) -> usize {
        let [first, second] = [first, second].map(|part| self.not(part));
        let neither = self.and(first, second);
        self.not(neither)
    }

    fn conditional(&mut self, condition: usize, then: usize, otherwise: usize) -> usize {
        let first = self.and(condition, then);
        let opposite = self.not(condition);
        let second = self.and(opposite, otherwise);
        self.or(first, second)
    }

    /// Adds `left U right` in a window, which it takes apart step by step.
    fn until(&mut self, left: usize, steps: Steps, right: usize) -> usize {
        match (steps.from, steps.to) {
            (0, None) => return self.add(Part::Until { left, right }),
            (0, Some(0)) => return right,
            _ => {}
        }
        let rest = Steps {
            from: steps.from.saturating_sub(1),
            to: steps.to.map(|to| to - 1),
        };
        let rest = self.until(left, rest, right);
        let later = self.add(Part::Next(rest));
        let waiting = self.and(left, later);
        if steps.from == 0 {
            self.or(right, waiting)
        } else {
            waiting
        }
    }

    fn add_formula(&mut self, formula: &Formula, model: &Model) -> Option<usize> {
        let always = self.add(Part::States(model.states_where(|_| true)));
        let mut add = |operand: &Formula| self.add_formula(operand, model);
        Some(match formula {
            Formula::Condition(condition) => self.add(Part::States(model.holds(condition)?)),
            Formula::Not(inner) => {
                let inner = add(inner)?;
                self.not(inner)
            }
            Formula::Join(left, connective, right) => {
                let [left, right] = [add(left)?, add(right)?];
                let not_right = self.not(right);
                match connective {
                    Connective::And => self.and(left, right),
                    Connective::Or => self.or(left, right),
                    Connective::Implies => self.conditional(left, right, always),
                    Connective::Iff => self.conditional(left, right, not_right),
                }
            }
            Formula::If {
                condition,
                then,
                otherwise,
            } => {
                let [condition, then, otherwise] = [add(condition)?, add(then)?, add(otherwise)?];
                self.conditional(condition, then, otherwise)
            }
            Formula::Next(inner) => {
                let inner = add(inner)?;
                self.add(Part::Next(inner))
            }
            Formula::Eventually(steps, goal) => {
                let goal = add(goal)?;
                self.until(always, *steps, goal)
            }
            Formula::Until(left, steps, right) => {
                let [left, right] = [add(left)?, add(right)?];
                self.until(left, *steps, right)
            }
            // G a is !(true U !a).
            Formula::Always(steps, invariant) => {
                let broken = add(invariant).map(|invariant| self.not(invariant))?;
                let breaks = self.until(always, *steps, broken);
                self.not(breaks)
            }
            // a R b is !(!a U !b).
            Formula::Release(left, steps, right) => {
                let [left, right] = [add(left)?, add(right)?].map(|part| self.not(part));
                let breaks = self.until(left, *steps, right);
                self.not(breaks)
            }
            // a W b is !((a & !b) U (!a & !b)).
            Formula::WeakUntil(left, steps, right) => {
                let [left, right] = [add(left)?, add(right)?];
                let [not_left, not_right] = [left, right].map(|part| self.not(part));
                let [waiting, broken] = [left, not_left].map(|part| self.and(part, not_right));
                let breaks = self.until(waiting, *steps, broken);
                self.not(breaks)
            }
        })
    }

    /// Extends the `truths` of the first parts on a path from `state`, up to the next temporal part.
    pub(super) fn fill(&self, state: usize, mut truths: Vec<bool>) -> Vec<bool> {
        while let Some(part) = self.parts.get(truths.len()) {
            truths.push(match *part {
                Part::States(ref states) => states[state],
                Part::Not(inner) => !truths[inner],
                Part::And(first, second) => truths[first] && truths[second],
                Part::Next(_) | Part::Until { .. } => break,
            });
        }
        truths
    }

    /// Returns whether the truths of the first parts on a path go together with those one step on.
    pub(super) fn may_follow(&self, now: &[bool], next: &[bool]) -> bool {
        self.parts
            .iter()
            .zip(now)
            .enumerate()
            .all(|(position, (part, &holds))| match *part {
                Part::Next(inner) => holds == next[inner],
                Part::Until { left, right } => {
                    holds == (now[right] || (now[left] && next[position]))
                }
                _ => true,
            })
    }
}

/// A state, with the truths of the first parts of a formula on the path from it.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Foreseen {
    pub state: usize,
    pub truths: Vec<bool>,
}

impl Foreseen {
    /// Returns a state with the truths of the parts before the first temporal one.
    pub fn new(formula: &SpeltOut, state: usize) -> Self {
        let truths = formula.fill(state, Vec::new());
        Self { state, truths }
    }

    /// Adds the truth of the next temporal part, and what follows from it.
    pub fn with(&self, formula: &SpeltOut, holds: bool) -> Self {
        let truths = [&self.truths[..], &[holds]].concat();
        Self {
            state: self.state,
            truths: formula.fill(self.state, truths),
        }
    }
}
