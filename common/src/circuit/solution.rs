//! The probability of a gate of any size: which method gets how much work on each module.
//!
//! Work goes in rounds, each twice as long as the last, so no method wastes more than a few times
//! what the best one needs. Nearly all modules get their diagram in the first round. One that holds
//! out also gets truncated diagrams, whose bounds are there at a stop, and plans for a contraction,
//! which is made once it looks no dearer than the round.
//!
//! A round is named by its *steps*: how many pairs of nodes a diagram may have combined by its end.
//! The other methods convert that to work of their own that takes about as long.

use dashu_base::{BitTest, UnsignedAbs};
use dashu_int::UBig;

use super::contraction::Planner;
use super::diagram::CONSTANTS;
use super::graph::Graph;
use super::modules::{Leaf, Module, Modules};
use super::race::{ModuleDiagram, Race};
use super::simplify::simplify;
use super::store::with_stack_for;
use super::truncated::Truncation;
use super::union_bound::union_bound;
use super::{ChanceBounds, Circuit, GateId};
use crate::number::{Estimate, Rational};
use crate::work::{Budget, Progress, Stop};

/// The steps of the first round, which take less time than finding further orders.
const FIRST_ROUND: u64 = 1 << 12;

/// A large module gets at least this many steps for each input of a gate.
const STEPS_PER_EDGE: u64 = 4;

/// Without a time limit this round is the last. All up to it take a minute or two.
const LAST_ROUND: u64 = 1 << 26;

/// Once the probability is known, diagrams get no round after this. It takes a few gigabytes.
const LAST_ROUND_ONCE_ANSWERED: u64 = 1 << 25;

/// Before this round no method but diagrams is tried. All up to it take a tenth of a second.
const DIAGRAMS_ALONE: u64 = 1 << 19;
/// What takes the place of [`DIAGRAMS_ALONE`] where diagrams are wanted for more than the
/// probability. All rounds up to it take about a second.
const DIAGRAMS_ALONE_IF_WANTED: u64 = 1 << 21;

/// Truncated diagrams get the work of a round divided by this.
const TRUNCATION_DIVISOR: u64 = 8;

/// The pairs of nodes that each level of the first truncated pass keeps.
const FIRST_WIDTH: usize = 2;
/// The factor by which the width grows with each truncated pass.
const WIDENING: usize = 3;

/// Fractions are worked out unasked if the nodes, times the bits of their numbers, stay below this.
/// That takes a millisecond or so.
const CHEAP_EXACT_WORK: usize = 1 << 22;

/// What is wanted of a solution.
#[derive(Debug, Clone, Copy)]
pub struct Aim {
    /// Whether diagrams are worth building after the probability is known.
    pub wants_diagrams: bool,
    /// The half-width that the bounds may have, over the smaller of the probability and its
    /// complement. Without it, they may be apart only by rounding.
    pub relative: Option<f64>,
    /// The steps of the last round, of which some five million take a second.
    pub last_round: u64,
    /// The steps of the first round that tries the methods other than exact diagrams.
    pub others_from: u64,
}

impl Aim {
    /// The probability alone, as quickly as may be.
    pub fn probability(budget: &Budget) -> Self {
        Self {
            wants_diagrams: false,
            relative: None,
            last_round: if budget.has_time_limit() {
                u64::MAX
            } else {
                LAST_ROUND
            },
            others_from: DIAGRAMS_ALONE,
        }
    }

    /// The diagrams too, from which come cut sets, importances and exact fractions.
    pub fn diagrams(budget: &Budget) -> Self {
        Self {
            wants_diagrams: true,
            others_from: DIAGRAMS_ALONE_IF_WANTED,
            ..Self::probability(budget)
        }
    }
}

/// What has been found out about a gate.
pub struct Solution {
    pub(super) modules: Vec<Module>,
    /// Whether the gate is the negation of the last module, or true if there is none.
    pub(super) is_true_at_rest: bool,
    /// By module.
    pub(super) diagrams: Vec<Option<ModuleDiagram>>,
    pub(super) chances: Chances,
    /// Why the bounds on the probability are further apart than was asked, if they are.
    pub stopped: Option<Stop>,
    /// Why some module has no diagram, if one has none.
    pub lacks_diagrams: Option<Stop>,
}

/// The bounds on the probability of each event and of each module.
pub(super) struct Chances {
    events: Vec<ChanceBounds>,
    modules: Vec<ChanceBounds>,
}

impl Chances {
    pub fn of(&self, leaf: Leaf) -> ChanceBounds {
        match leaf {
            Leaf::Event(event) => self.events[event],
            Leaf::Module(module) => self.modules[module],
        }
    }

    pub fn of_all(&self, leaves: &[Leaf]) -> Vec<ChanceBounds> {
        leaves.iter().map(|&leaf| self.of(leaf)).collect()
    }
}

impl Solution {
    /// Solves `top`, given the chance of each event by its number. From its first round on, a stop
    /// leaves the bounds reached.
    pub fn new(
        circuit: &Circuit,
        top: GateId,
        events: Vec<ChanceBounds>,
        aim: Aim,
        budget: &Budget,
    ) -> Self {
        let Modules {
            modules,
            is_true_at_rest,
        } = Modules::new(&simplify(Graph::new(circuit, top)));
        budget.stop_gracefully();
        let mut solver = Solver {
            modules: &modules,
            states: modules.iter().map(|_| State::default()).collect(),
            chances: Chances {
                events,
                modules: vec![ChanceBounds::UNKNOWN; modules.len()],
            },
            aim,
            budget,
        };
        let stop = with_stack_for(most_levels(&modules), || solver.run()).unwrap_or(Stop::Memory);
        let is_answered = solver.is_answered();
        let Solver {
            states, chances, ..
        } = solver;
        Self {
            stopped: (!is_answered).then_some(stop),
            lacks_diagrams: states
                .iter()
                .any(|state| state.diagram.is_none())
                .then_some(stop),
            diagrams: states.into_iter().map(|state| state.diagram).collect(),
            chances,
            modules,
            is_true_at_rest,
        }
    }

    /// The bounds on the gate, from those on the last module.
    pub(super) fn chance(&self) -> ChanceBounds {
        let last = *self.chances.modules.last().unwrap_or(&ChanceBounds::NEVER);
        if self.is_true_at_rest {
            last.negated()
        } else {
            last
        }
    }

    /// Certain bounds on the probability that the gate is true.
    pub fn probability(&self) -> Estimate {
        self.chance().estimate()
    }

    pub fn module_count(&self) -> usize {
        self.modules.len()
    }

    /// The nodes of all diagrams that were finished, without their constants.
    pub fn nodes(&self) -> usize {
        let diagrams = self.diagrams.iter().flatten();
        diagrams
            .map(|built| built.diagram.size() - CONSTANTS.len())
            .sum()
    }

    /// The diagrams of all modules, or why there are not all.
    pub(super) fn all_diagrams(&self) -> Result<Vec<&ModuleDiagram>, Stop> {
        match self.lacks_diagrams {
            Some(stop) => Err(stop),
            None => Ok(self.diagrams.iter().flatten().collect()),
        }
    }

    /// Whether [`Self::exact_probability`] has the diagrams that it needs, and would take no time
    /// to speak of.
    pub fn is_cheap_in_fractions(&self, events: &[Rational]) -> bool {
        let bits: usize = events
            .iter()
            .map(|event| event.denominator().bit_len())
            .sum();
        self.lacks_diagrams.is_none() && self.nodes().saturating_mul(bits) <= CHEAP_EXACT_WORK
    }

    /// The probability that the gate is true, given that of each event exactly. Fails if some
    /// module has no diagram, or at a stop.
    pub fn exact_probability(
        &self,
        events: &[Rational],
        budget: &Budget,
    ) -> Result<Rational, Stop> {
        let mut of_modules: Vec<Fraction> = Vec::new();
        for built in self.all_diagrams()? {
            // A module is a leaf of one other, which takes its long numbers over.
            let fraction = |leaf: &Leaf| match *leaf {
                Leaf::Event(event) => Fraction {
                    part: events[event].numerator().unsigned_abs(),
                    whole: events[event].denominator().clone(),
                },
                Leaf::Module(module) => std::mem::take(&mut of_modules[module]),
            };
            let leaves: Vec<_> = built.leaves.iter().map(fraction).collect();
            of_modules.push(Fraction::of_diagram(built, &leaves, budget)?);
        }
        let last = of_modules.pop().map_or(Rational::ZERO, |fraction| {
            Rational::from_parts(fraction.part.into(), fraction.whole)
        });
        Ok(if self.is_true_at_rest {
            Rational::ONE - last
        } else {
            last
        })
    }
}

/// The most levels in the diagram of any module.
pub(super) fn most_levels(modules: &[Module]) -> usize {
    modules
        .iter()
        .map(|module| module.leaves.len())
        .max()
        .unwrap_or(0)
}

/// A probability that is not reduced, since that would take far longer than all sums and products.
#[derive(Default)]
struct Fraction {
    part: UBig,
    whole: UBig,
}

impl Fraction {
    /// The probability of a module, given that of each of its `leaves`.
    ///
    /// Every node's probability is taken over the product of all denominators. The two that a node
    /// leads to do not depend on its own leaf, so dividing by that leaf's denominator is exact.
    fn of_diagram(built: &ModuleDiagram, leaves: &[Self], budget: &Budget) -> Result<Self, Stop> {
        let whole: UBig = leaves.iter().map(|leaf| &leaf.whole).product();
        let mut parts = vec![UBig::ZERO, whole.clone()];
        for node in &built.diagram.nodes[CONSTANTS.len()..] {
            if let Some(stop) = budget.stopped() {
                return Err(stop);
            }
            let leaf = &leaves[node.event as usize];
            let with = &parts[node.with as usize] * &leaf.part;
            let without = &parts[node.without as usize] * (&leaf.whole - &leaf.part);
            parts.push((with + without) / &leaf.whole);
        }
        Ok(Self {
            part: parts.swap_remove(built.diagram.root as usize),
            whole,
        })
    }
}

/// The work on one module.
#[derive(Default)]
struct State<'a> {
    diagram: Option<ModuleDiagram>,
    /// Whether the bounds on its probability are final.
    is_settled: bool,
    effort: Option<Box<Effort<'a>>>,
}

/// The methods at work on a module that has no diagram yet.
struct Effort<'a> {
    race: Race<'a>,
    planner: Option<Planner<'a>>,
    /// The width of the next truncated pass, and the work that it is expected to take.
    width: usize,
    truncation_work: u64,
}

/// The work on all modules of a gate, while the rounds go on.
struct Solver<'a> {
    modules: &'a [Module],
    states: Vec<State<'a>>,
    chances: Chances,
    aim: Aim,
    budget: &'a Budget,
}

impl Solver<'_> {
    /// Runs rounds until the aim is met or a limit is. Returns the stop to report for whatever is
    /// left undone. If nothing is, that value means nothing.
    fn run(&mut self) -> Stop {
        let progress = Progress::new("solving");
        let mut open: Vec<_> = (0..self.modules.len()).collect();
        let mut steps = FIRST_ROUND;
        loop {
            for &module in &open {
                self.work_on(module, steps);
            }
            open.retain(|&module| {
                let state = &self.states[module];
                !state.is_settled || (self.aim.wants_diagrams && state.diagram.is_none())
            });
            if let Some(stop) = self.budget.stopped() {
                return stop;
            }
            if open.is_empty() || steps >= self.aim.last_round {
                return Stop::Effort;
            }
            progress.update((steps as f64 / LAST_ROUND as f64).min(1.0), String::new);
            steps = steps.saturating_mul(2);
            // Once diagrams are all that is lacking, a time limit is no reason to fill the memory.
            if self.is_answered() && (!self.aim.wants_diagrams || steps > LAST_ROUND_ONCE_ANSWERED)
            {
                return Stop::Effort;
            }
        }
    }

    /// Whether the probability is known as well as was asked.
    fn is_answered(&self) -> bool {
        let (Some(state), Some(bounds)) = (self.states.last(), self.chances.modules.last()) else {
            return true;
        };
        let width = bounds.yes.relative_width().max(bounds.no.relative_width());
        // A width of this share of the upper end is a half-width of less than that of the middle.
        state.is_settled || self.aim.relative.is_some_and(|share| width <= share)
    }

    /// Gives a module its share of a round, and tightens its bounds.
    fn work_on(&mut self, position: usize, steps: u64) {
        let module = &self.modules[position];
        let has_settled_leaves = module.leaves.iter().all(|leaf| match *leaf {
            Leaf::Event(_) => true,
            Leaf::Module(inner) => self.states[inner].is_settled,
        });
        let state = &mut self.states[position];
        if state.diagram.is_none() {
            let effort = state
                .effort
                .get_or_insert_with(|| Effort::new(module, self.budget));
            let steps = steps.max(STEPS_PER_EDGE * module.edges() as u64);
            if effort.race.has_room_for(steps) {
                state.diagram = effort.race.run(steps);
            }
        }

        let mut bounds = self.chances.modules[position];
        if let Some(built) = &state.diagram {
            state.effort = None;
            state.is_settled = has_settled_leaves;
            bounds = bounds.meet(built.diagram.bounds(&self.chances.of_all(&built.leaves)));
        } else if steps < self.aim.others_from {
            // This is cheap, and gives an early stop something to show.
            bounds = bounds.meet(union_bound(module, &self.chances.of_all(&module.leaves)));
        } else if let Some(effort) = &mut state.effort
            && !state.is_settled
        {
            let leaves = self.chances.of_all(&module.leaves);
            bounds = bounds.meet(union_bound(module, &leaves));
            let planner = effort.planner.get_or_insert_with(|| Planner::new(module));
            // A contraction is dear, so it waits until its result would be final.
            let contracted = if has_settled_leaves {
                planner.try_within(steps, &leaves, self.budget)
            } else {
                None
            };
            state.is_settled = contracted.is_some();
            let found = contracted.or_else(|| effort.truncate(module, &leaves, steps, self.budget));
            bounds = bounds.meet(found.unwrap_or(ChanceBounds::UNKNOWN));
        }
        self.chances.modules[position] = bounds.reconciled();
    }
}

impl<'a> Effort<'a> {
    fn new(module: &'a Module, budget: &'a Budget) -> Box<Self> {
        Box::new(Self {
            race: Race::new(module, budget),
            planner: None,
            width: FIRST_WIDTH,
            truncation_work: 0,
        })
    }

    /// Makes a wider truncated pass than the last, and returns its bounds. Returns `None` if a
    /// round of `steps` has no time for it, or at a stop.
    fn truncate(
        &mut self,
        module: &Module,
        leaves: &[ChanceBounds],
        steps: u64,
        budget: &Budget,
    ) -> Option<ChanceBounds> {
        if self.truncation_work > steps / TRUNCATION_DIVISOR {
            return None;
        }
        let mut pass = Truncation::new(self.width, budget);
        let bounds = pass.bound(module, leaves, self.race.leading_order(), steps)?;
        self.width *= WIDENING;
        self.truncation_work = pass.work * WIDENING as u64;
        Some(bounds)
    }
}
