//! Writing one query on a chain to the tape: by elimination, or step by step under a step bound.
//!
//! Each bottom component of the quotient gets a value of its own, and all other classes are
//! eliminated. Nothing is concluded from an edge being there, so the tape also holds at points
//! where some weights are zero.

use foldhash::HashMap;
use nines_common::markov::{Edge, EliminationFailure, Equations, Graph, Halt, WeightedEdge};
use nines_common::model::{Cause, Measure, ModelResult, ModelType, PathFormula, RealId, Term};
use nines_common::number::Field;
use nines_common::study::{QueryValue, Recorded, Tape};
use nines_common::work::{Budget, Stop};

use crate::Unsupported;
use crate::checker::Checker;
use crate::engine::Components;
use crate::quotient::{FIRST_UNDECIDED, Quotient, SUCCEEDED};

/// A query that has been written to the tape.
pub struct RecordedQuery {
    pub value: QueryValue<Recorded>,
    /// The size of the quotient on which it was solved.
    pub classes: usize,
}

/// The two numbers that are computed for each class, side by side.
#[derive(Clone, Copy, PartialEq)]
struct Outcome {
    value: Recorded,
    /// For a probability, 1 less the value. For a reward, the chance of making it infinite.
    opposite: Recorded,
}

impl Outcome {
    /// The number of lanes that an outcome takes in a system of equations.
    const LANES: usize = 2;

    /// A probability of 0, or an infinite reward.
    const FAILURE: Self = Self {
        value: Recorded::ZERO,
        opposite: Recorded::ONE,
    };

    /// A finite reward, or with a value of 1 a certain success.
    fn sure(value: Recorded) -> Self {
        Self {
            value,
            opposite: Recorded::ZERO,
        }
    }

    /// The outcome as the gains of one equation.
    fn lanes(self) -> [Recorded; Self::LANES] {
        [self.value, self.opposite]
    }

    /// Reads an outcome from the start of solved values, in the order of [`Self::lanes`].
    fn from_lanes(lanes: &[Recorded]) -> Self {
        let &[value, opposite] = lanes.first_chunk().expect("an outcome has two lanes");
        Self { value, opposite }
    }
}

/// An outcome with a bound on its roundings.
struct RoundedOutcome {
    outcome: Outcome,
    roundings: f64,
}

impl Checker<'_> {
    /// Writes the value of a query in one state to the tape.
    pub(crate) fn record(&mut self, term: &Term, state: u32) -> Result<RecordedQuery, Halt> {
        let measure = &term.query().expect("it is a query").measure;
        check_recordable(term, measure, self.space.model.kind)?;
        let quotient = self.quotient(measure, state)?;
        let recorder = Recorder {
            quotient: &quotient,
            measure,
            budget: self.budget,
        };
        let RoundedOutcome { outcome, roundings } = match measure.horizon() {
            Some(horizon) => {
                let steps = u64::try_from(horizon.floor()).expect("a number of steps has 63 bits");
                recorder.by_steps(steps)?
            }
            None => {
                let why_failed = |_| recorder.stopped().unwrap_or(Stop::Effort);
                recorder.by_elimination().map_err(why_failed)?
            }
        };
        let mut value = QueryValue {
            value: outcome.value,
            opposite: outcome.opposite,
            is_probability: measure.rewards().is_none(),
            roundings,
        };
        if matches!(measure, Measure::Probability(PathFormula::Until(until)) if until.negated) {
            std::mem::swap(&mut value.value, &mut value.opposite);
        }
        Ok(RecordedQuery {
            value,
            classes: quotient.edges.len(),
        })
    }
}

/// Refuses a query that cannot be written to a tape.
fn check_recordable(term: &Term, measure: &Measure, kind: ModelType) -> ModelResult<()> {
    if let Some(feature) = measure.feature_with_memory() {
        return Err(term.span().error(Unsupported::ParametricFeature(feature)));
    }
    let cause: Cause = match measure {
        _ if kind == ModelType::Mdp => Unsupported::ParametricMdp.into(),
        Measure::Probability(PathFormula::Next(_)) => Unsupported::ParametricNext.into(),
        Measure::Probability(PathFormula::Until(until)) if !until.window.from.is_zero() => {
            Unsupported::ParametricLowerBound.into()
        }
        _ if kind == ModelType::Ctmc && measure.horizon().is_some() => {
            "a query with a time bound on a ctmc is no rational function".into()
        }
        _ => return Ok(()),
    };
    Err(term.span().error(cause))
}

/// Solves one measure on its quotient, in numbers that write each operation to the tape.
struct Recorder<'a> {
    quotient: &'a Quotient,
    measure: &'a Measure,
    budget: &'a Budget,
}

impl Recorder<'_> {
    /// Why recording must end, if the budget has run out or the tape is full.
    fn stopped(&self) -> Option<Stop> {
        let is_full = Tape::room() == 0;
        self.budget.stopped().or(is_full.then_some(Stop::Effort))
    }

    /// What a class adds to the value in each step that is spent in it.
    fn earned(&self, class: usize) -> Outcome {
        Outcome::sure(match self.measure {
            Measure::ReachabilityReward { .. } | Measure::CumulativeReward { .. } => {
                self.quotient.gains[class]
            }
            _ => Recorded::ZERO,
        })
    }

    /// The outcome of a class when no steps are left.
    fn at_horizon(&self, class: usize) -> Outcome {
        match self.measure {
            Measure::Probability(_) if class == SUCCEEDED => Outcome::sure(Recorded::ONE),
            Measure::Probability(_) => Outcome::FAILURE,
            Measure::InstantaneousReward { .. } => Outcome::sure(self.quotient.gains[class]),
            _ => Outcome::sure(Recorded::ZERO),
        }
    }

    /// The outcome of the start under a bound of this many steps.
    fn by_steps(&self, steps: u64) -> Result<RoundedOutcome, Stop> {
        let edges = &self.quotient.edges;
        let mut outcomes: Vec<_> = (0..edges.len())
            .map(|class| self.at_horizon(class))
            .collect();
        for _ in 0..steps {
            let mut next = outcomes.clone();
            for class in FIRST_UNDECIDED..edges.len() {
                let mut sum = self.earned(class);
                for WeightedEdge { target, weight } in &edges[class] {
                    let onward = outcomes[*target as usize];
                    sum.value = sum.value.plus(&weight.times(&onward.value));
                    sum.opposite = sum.opposite.plus(&weight.times(&onward.opposite));
                }
                next[class] = sum;
                if let Some(stop) = self.stopped() {
                    return Err(stop);
                }
            }
            if next == outcomes {
                break;
            }
            outcomes = next;
        }
        // A step with d edges adds the roundings of a weight, a product and d sums. One step more
        // is counted for those that a gain has before the first.
        Ok(RoundedOutcome {
            outcome: outcomes[self.quotient.start],
            roundings: (steps as f64 + 1.0) * (self.quotient.row_roundings + 3.0),
        })
    }

    /// The outcome of the start without a horizon.
    fn by_elimination(&self) -> Result<RoundedOutcome, EliminationFailure> {
        let edges = &self.quotient.edges;
        let components = self.components();
        let mut equations = Equations::new(edges.len(), Outcome::LANES);
        // By the Markov chain tree theorem, each row puts at most twice its own roundings into a
        // result. It may do so in a bottom component and on the way there.
        let mut roundings = 4.0 * edges.len() as f64 * self.quotient.row_roundings;
        for component in 0..components.count() {
            let members = components.members(component);
            let is_bottom = members.iter().all(|&class| {
                let mut leaving = edges[class as usize].iter();
                leaving.all(|edge| components.of(edge.target) == Some(component))
            });
            if is_bottom {
                let staying = self.in_bottom_component(members)?;
                roundings += staying.roundings;
                for &class in members {
                    let lanes = staying.outcome.lanes();
                    equations.set(class as usize, std::iter::empty(), Recorded::ONE, lanes);
                }
            } else {
                for &class in members {
                    let row = edges[class as usize].iter().copied();
                    let lanes = self.earned(class as usize).lanes();
                    equations.set(class as usize, row, Recorded::ZERO, lanes);
                }
            }
        }
        let solved = equations.solve(|_, _| self.stopped().is_none())?;
        let lanes = &solved[Outcome::LANES * self.quotient.start..];
        Ok(RoundedOutcome {
            outcome: Outcome::from_lanes(lanes),
            roundings: roundings + equations.roundings(),
        })
    }

    /// The strongly connected components of the quotient.
    fn components(&self) -> Components {
        let mut graph = Graph::chain();
        for edges in &self.quotient.edges {
            for edge in edges {
                graph.edges.push(Edge {
                    to: edge.target,
                    weight: RealId::ONE,
                });
            }
            graph.end_choice();
        }
        Components::of_all_states(&graph, &|_| true)
    }

    /// The outcome of staying for ever in a bottom component.
    fn in_bottom_component(&self, members: &[u32]) -> Result<RoundedOutcome, EliminationFailure> {
        let has_succeeded = members == [SUCCEEDED as u32];
        let gains = &self.quotient.gains;
        let earns = members
            .iter()
            .any(|&class| !gains[class as usize].is_zero());
        let outcome = match self.measure {
            Measure::Probability(_) if has_succeeded => Outcome::sure(Recorded::ONE),
            Measure::ReachabilityReward { .. } if has_succeeded => Outcome::sure(Recorded::ZERO),
            Measure::Probability(_) | Measure::ReachabilityReward { .. } => Outcome::FAILURE,
            _ if earns => return self.long_run(members),
            Measure::SteadyState(_) => Outcome::FAILURE,
            _ => Outcome::sure(Recorded::ZERO),
        };
        Ok(RoundedOutcome {
            outcome,
            roundings: 0.0,
        })
    }

    /// The outcome of a bottom component that has gains, from the gain and time of a round trip.
    fn long_run(&self, members: &[u32]) -> Result<RoundedOutcome, EliminationFailure> {
        let is_share = matches!(self.measure, Measure::SteadyState(_));
        let positions: HashMap<_, _> = members.iter().copied().zip(0..).collect();
        let mut equations = Equations::new(members.len(), 2);
        for (position, &class) in members.iter().enumerate() {
            let gain = self.quotient.gains[class as usize];
            // For a share only the time outside the condition is counted, so that the complement
            // needs no subtraction.
            let time = if is_share && !gain.is_zero() {
                Recorded::ZERO
            } else {
                Recorded::ONE
            };
            let edges = self.quotient.edges[class as usize].iter();
            let row = edges.map(|edge| WeightedEdge {
                target: positions[&edge.target],
                weight: edge.weight,
            });
            equations.set(position, row, Recorded::ZERO, [gain, time]);
        }
        let [gain, time] = equations.long_run(|_, _| self.stopped().is_none())?[..] else {
            unreachable!("there are two lanes")
        };
        let share_of = |part: Recorded| part.times(&gain.plus(&time).reciprocal());
        let outcome = match self.measure {
            Measure::SteadyState(_) => Outcome {
                value: share_of(gain),
                opposite: share_of(time),
            },
            Measure::LongRunReward { .. } => Outcome::sure(gain.times(&time.reciprocal())),
            _ => {
                // The total is infinite only if the gain is not zero. Putting its reciprocal on the
                // tape makes a replay fail at any point where it is.
                gain.reciprocal();
                Outcome::FAILURE
            }
        };
        // A quotient has the roundings of both its operands.
        Ok(RoundedOutcome {
            outcome,
            roundings: 2.0 * equations.roundings(),
        })
    }
}
