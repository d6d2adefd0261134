//! What a query asks of a walk, and how its value follows from where the walk has got to.

use nines_common::model::{Measure, ModelResult, PathFormula, Term, TimeWindow};
use nines_common::number::Field;
use nines_common::study::QueryValue;

use crate::frontier::Frontier;

/// A query as paths that end in success or failure. For a reward, a path that fails makes the
/// expectation infinite.
#[derive(Clone, Copy)]
pub struct Objective<'a> {
    /// A path succeeds in a state where this holds.
    pub goal: Option<&'a Term>,
    /// Otherwise it fails in a state where this does not hold.
    pub invariant: Option<&'a Term>,
    /// The reward structure, unless the query is for a probability.
    pub rewards: Option<usize>,
    /// Whether the query asks for the probability of failure, as `G` does.
    pub is_negated: bool,
}

/// Where the probability is counted that a walk has not followed to its end.
#[derive(Clone, Copy)]
pub enum Undecided {
    Succeeds,
    Fails,
}

impl<'a> Objective<'a> {
    /// The objective under which every path is followed for ever.
    pub const ENDLESS: Self = Self {
        goal: None,
        invariant: None,
        rewards: None,
        is_negated: false,
    };

    /// Translates a query, or refuses one of a kind that a walk cannot answer.
    pub fn of(query: &'a Term) -> ModelResult<Self> {
        let measure = &query.query().expect("it is a query").measure;
        if let Some(feature) = measure.feature_with_memory() {
            let cause = format!("factorize does not take {feature}; check-dtmc takes this");
            return Err(query.span().error(cause));
        }
        let endless = Self {
            rewards: measure.rewards(),
            ..Self::ENDLESS
        };
        match measure {
            Measure::Probability(PathFormula::Until(until))
                if until.window == TimeWindow::default() =>
            {
                Ok(Self {
                    goal: Some(&until.right),
                    invariant: Some(&until.left),
                    is_negated: until.negated,
                    ..endless
                })
            }
            Measure::ReachabilityReward { target, .. } => Ok(Self {
                goal: Some(target),
                ..endless
            }),
            Measure::CumulativeReward { horizon: None, .. } => Ok(endless),
            _ => Err(query.span().error(
                "factorize takes F, G, U, W and R without bounds, and the rewards F and C; \
                 check-dtmc takes this",
            )),
        }
    }

    pub fn is_probability(&self) -> bool {
        self.rewards.is_none()
    }

    /// Whether the query sums a reward for ever, with no goal to end a path.
    pub fn is_total_reward(&self) -> bool {
        self.goal.is_none()
    }

    /// The query's value at a walk's frontier. For a reward it is what has been earned so far.
    pub fn value_at<F: Field>(
        &self,
        frontier: &Frontier<F>,
        undecided: Undecided,
    ) -> QueryValue<F> {
        let row = frontier.initial_row();
        // Summing the k boundary states and adding that to a total takes at most k + 1 operations.
        let roundings = frontier.roundings + frontier.states.len() as f64 + 1.0;
        let mut success = row.totals.success.clone();
        let mut failure = row.totals.failure.clone();
        let (value, opposite) = if self.is_probability() {
            match undecided {
                Undecided::Succeeds => success = success.plus(&row.undecided()),
                Undecided::Fails => failure = failure.plus(&row.undecided()),
            }
            if self.is_negated {
                (failure, success)
            } else {
                (success, failure)
            }
        } else {
            (row.totals.reward.clone(), failure)
        };
        QueryValue {
            value,
            opposite,
            is_probability: self.is_probability(),
            roundings,
        }
    }
}
