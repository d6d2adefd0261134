//! What each transition adds to the totals that reward bounds limit.
//!
//! The rows of a model keep only the mean reward of a choice, and merge the branches that have one
//! target. A bound needs what each path earns. So the states are stepped again here, and every
//! branch becomes an edge with a *price*: one amount for each bound.

use foldhash::HashMap;
use nines_common::markov::{Edge, Halt};
use nines_common::model::{Accumulated, ModelResult, ModelType, Op, RealId, RewardBound, Stepper};
use nines_common::number::Rational;

use super::Question;
use super::graph::Derived;
use crate::rows::Rows;

/// The budget is looked at once for this many states.
const STATES_PER_CHECK: usize = 1 << 12;

/// The model's graph, with an edge for each branch.
pub struct PricedGraph<'a> {
    pub model: Derived<'a>,
    /// For each edge, the position of its price.
    pub price_of_edge: Vec<u32>,
    /// The distinct prices.
    pub prices: Vec<Vec<Rational>>,
}

impl<'a> Question<'a> {
    /// Prices the edges of the states that a path `may_leave`. Any other state gets a loop.
    pub(super) fn priced_graph(
        &self,
        bounds: &[RewardBound],
        may_leave: &[bool],
    ) -> Result<PricedGraph<'a>, Halt> {
        let mut pricing = Pricing {
            question: self,
            bounds,
            stepper: Stepper::new(self.space.model),
            amounts: Vec::new(),
            positions: HashMap::default(),
            priced: PricedGraph {
                model: Derived::new(self.space.model, Rows::new(self.space.model).graph),
                price_of_edge: Vec::new(),
                prices: Vec::new(),
            },
        };
        for (state, &may_leave) in may_leave.iter().enumerate() {
            if state.is_multiple_of(STATES_PER_CHECK)
                && let Some(stop) = self.attempt.stopped()
            {
                return Err(stop.into());
            }
            if may_leave {
                pricing.add_moves(state as u32)?;
            } else {
                pricing.amounts = vec![RealId::ZERO; bounds.len()];
                pricing.add_loop(state as u32);
            }
            pricing.priced.model.rows.graph.end_state();
        }
        Ok(pricing.priced)
    }
}

/// A priced graph that is being built, state by state.
struct Pricing<'q, 'a> {
    question: &'q Question<'a>,
    bounds: &'q [RewardBound],
    stepper: Stepper<'a>,
    /// The price of the edges that are added next.
    amounts: Vec<RealId>,
    /// The position of each distinct price.
    positions: HashMap<Vec<RealId>, u32>,
    priced: PricedGraph<'a>,
}

impl Pricing<'_, '_> {
    /// Adds the choices of a state.
    fn add_moves(&mut self, state: u32) -> ModelResult<()> {
        let space = self.question.space;
        self.stepper.load(space.state(state));
        self.stepper.step()?;
        let move_count = self.stepper.successors.moves.len();
        if move_count == 0 {
            self.set_price(None)?;
            self.add_loop(state);
        }
        let words = space.model.words();
        for taken in 0..move_count {
            self.set_price(Some(self.stepper.successors.moves[taken].action))?;
            for branch in self.stepper.successors.moves[taken].branches.clone() {
                let successors = &self.stepper.successors;
                let target = space.number(&successors.targets[branch * words..][..words]);
                self.add_edge(Edge {
                    to: target.expect("the whole model has been built"),
                    weight: successors.weights[branch],
                });
            }
            // In a chain all moves together make the one choice.
            if space.model.kind == ModelType::Mdp || taken + 1 == move_count {
                self.priced.model.rows.graph.end_choice();
            }
        }
        Ok(())
    }

    /// Finds the price of leaving the stepper's state by an action, or by the loop of a deadlock.
    fn set_price(&mut self, action: Option<u32>) -> ModelResult<()> {
        self.amounts.clear();
        for bound in self.bounds {
            let amount = match bound.of {
                Accumulated::Steps => RealId::ONE,
                Accumulated::Reward(structure) => self.earned(structure, action)?,
            };
            self.amounts.push(amount);
        }
        Ok(())
    }

    /// What the stepper's state and the action, if there is one, earn together in one structure.
    fn earned(&mut self, structure: usize, action: Option<u32>) -> ModelResult<RealId> {
        let span = self.question.span;
        if self.question.space.model.has_mean_rewards(structure) {
            return Err(span.error(
                "bounds on a reward that differs between the transitions of one imported choice \
                 are not supported",
            ));
        }
        let of_state = self.stepper.state_reward(structure)?;
        if self.question.space.model.kind == ModelType::Ctmc && of_state != RealId::ZERO {
            return Err(span.error(
                "on a ctmc, a reward bound on state rewards is not supported, since they grow with \
                 time; one on the rewards of actions is",
            ));
        }
        let Some(action) = action else {
            return Ok(of_state);
        };
        let of_action = self.stepper.action_reward(structure, action)?;
        let sum = self
            .stepper
            .calculator()
            .combine(Op::Add, of_state, of_action);
        sum.map_err(|cause| span.error(cause))
    }

    /// Adds a choice that stays in the state.
    fn add_loop(&mut self, state: u32) {
        self.add_edge(Edge {
            to: state,
            weight: RealId::ONE,
        });
        self.priced.model.rows.graph.end_choice();
    }

    /// Adds an edge at the present price.
    fn add_edge(&mut self, edge: Edge) {
        let position = match self.positions.get(&self.amounts) {
            Some(&position) => position,
            None => self.add_price(),
        };
        self.priced.model.rows.graph.edges.push(edge);
        self.priced.price_of_edge.push(position);
    }

    /// Lists the present price, which is new, and returns its position.
    fn add_price(&mut self) -> u32 {
        let reals = self.question.space.model.reals;
        let value = |&amount: &RealId| {
            let amount = reals.get(amount);
            amount.finite().expect("rewards are finite").clone()
        };
        let position = self.priced.prices.len() as u32;
        self.priced
            .prices
            .push(self.amounts.iter().map(value).collect());
        self.positions.insert(self.amounts.clone(), position);
        position
    }
}
