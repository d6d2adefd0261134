//! What a part of a piece can do to the rest, and how likely that is.
//!
//! A *part* is a set of edges, and its *boundary* is the variables that it shares with other parts.
//! Some of those may fail, and are the table's *conditions*. For each pattern of their failures the
//! table lists outcomes, whose masses are probabilities given that pattern, and add up to 1.

use std::ops::Range;

use super::network::Cause;
use super::pieces::{Edge, Variable};
use super::state::Change;

/// What is known of the property, once nothing that is still to come can change that.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Verdict {
    Holds,
    Fails,
    /// The mass has been dropped, because it is too light.
    Open,
}

impl Verdict {
    /// All verdicts, each at the position that is its number.
    pub const ALL: [Self; 3] = [Self::Holds, Self::Fails, Self::Open];
}

/// What an outcome does: it settles the property, or it changes the state of the frontier.
pub(super) enum Effect {
    Settles(Verdict),
    /// These changes are made. Their positions are those of the table's boundary.
    Changes(Vec<Change>),
}

impl Effect {
    pub const NONE: Self = Self::Changes(Vec::new());
}

pub(super) struct Outcome {
    pub mass: f64,
    pub effect: Effect,
}

/// The outcomes of one part, by pattern.
#[derive(Default)]
pub(super) struct Table {
    pub boundary: Vec<usize>,
    /// The positions in the boundary of the variables on whose failure the outcomes depend.
    pub conditions: Vec<usize>,
    pub outcomes: Vec<Outcome>,
    /// The positions of the outcomes of each pattern. Bit i of a pattern says whether condition i
    /// has failed.
    pub patterns: Vec<Range<usize>>,
    /// The number of terminals that are in the part, and not on its boundary.
    pub inner_terminals: usize,
    /// The one cause that the table decides, if it is made from no other tables. That cause works
    /// in the first outcome, and fails in the second.
    pub cause: Option<usize>,
}

impl Table {
    /// Starts the table of a part with this boundary.
    pub fn without_outcomes(boundary: &[usize], variables: &[Variable]) -> Self {
        let can_fail = |&position: &usize| variables[boundary[position]].cause().is_some();
        Self {
            boundary: boundary.to_vec(),
            conditions: (0..boundary.len()).filter(can_fail).collect(),
            ..Self::default()
        }
    }

    /// Makes the table of one edge, which joins its ends while it is up.
    pub fn of_edge(edge: &Edge, variables: &[Variable], causes: &[Cause]) -> Self {
        let mut table = Self::without_outcomes(&edge.variables, variables);
        let joins_ends = Effect::Changes(vec![Change::Join(0, 1)]);
        match edge.cause {
            Some(cause) => table.decide(cause, causes, joins_ends, Effect::NONE),
            None => table.add_certain_pattern(joins_ends),
        }
        // In all other patterns an end or the group has failed.
        while table.patterns.len() < table.pattern_count() {
            table.add_certain_pattern(Effect::NONE);
        }
        table
    }

    /// Makes the table that decides the `cause` of a `variable`, when that enters the frontier.
    pub fn of_variable(variable: usize, cause: usize, causes: &[Cause]) -> Self {
        let mut table = Self {
            boundary: vec![variable],
            ..Self::default()
        };
        let fails = Effect::Changes(vec![Change::Fail(0)]);
        table.decide(cause, causes, Effect::NONE, fails);
        table
    }

    /// Makes the table of a cause whose failure alone breaks the property.
    pub fn of_fatal_cause(cause: usize, causes: &[Cause]) -> Self {
        let mut table = Self::default();
        table.decide(cause, causes, Effect::NONE, Effect::Settles(Verdict::Fails));
        table
    }

    pub fn pattern_count(&self) -> usize {
        1 << self.conditions.len()
    }

    /// Adds the outcomes of the next pattern.
    pub fn add_pattern(&mut self, outcomes: impl IntoIterator<Item = Outcome>) {
        let start = self.outcomes.len();
        self.outcomes.extend(outcomes);
        self.patterns.push(start..self.outcomes.len());
    }

    /// Adds the next pattern, with this `effect` as its only outcome.
    fn add_certain_pattern(&mut self, effect: Effect) {
        self.add_pattern([Outcome { mass: 1.0, effect }]);
    }

    /// Adds the first pattern, in which the effect depends on whether `cause` works.
    fn decide(&mut self, cause: usize, causes: &[Cause], if_works: Effect, if_fails: Effect) {
        self.cause = Some(cause);
        let works = Outcome {
            mass: causes[cause].works,
            effect: if_works,
        };
        let fails = Outcome {
            mass: causes[cause].fails,
            effect: if_fails,
        };
        self.add_pattern([works, fails]);
    }
}
