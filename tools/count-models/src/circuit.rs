//! Counting a formula as the circuit that it encodes, by the methods that fault trees call for.
//!
//! The variables that no gate defines are independent inputs, and the clauses outside gates together
//! are the circuit's top. The count is then the top's probability, times the inputs' total weights.
//! [`Solution`] finds that by independent modules, decision diagrams and contraction, none of which
//! a search over clauses can see.

use dashu_int::UBig;
use nines_common::circuit::{Aim, ChanceBounds, Circuit, GateId, Solution};
use nines_common::cnf::{Formula, Lit};
use nines_common::fault_tree;
use nines_common::number::{Estimate, Rational};
use nines_common::work::Budget;

use crate::arithmetic::Arithmetic;
use crate::count::{Count, Stats};
use crate::gates::Gates;
use crate::problem::{Problem, WeightPair};

/// A circuit that does not say that it is a fault tree gets rounds up to this one, or some tenths of
/// a second, and only if it has no more variables than the second number.
const LAST_ROUND_OF_A_GUESS: u64 = 1 << 20;
const MAX_VARIABLES_OF_A_GUESS: usize = 50_000;

/// Counts `problem`, which is that of `formula`, if it is a fault tree or looks like one. The count
/// may be good to the share `relative` only. It is stopped if the other engines should go on.
pub fn count(
    formula: &Formula,
    problem: &Problem,
    arithmetic: Arithmetic,
    relative: Option<f64>,
    budget: &Budget,
) -> Option<Count> {
    let is_tree = match &formula.meaning {
        Some(meaning) if fault_tree::is_query(&meaning.query) => true,
        None if !formula.weights.is_empty() && formula.variables <= MAX_VARIABLES_OF_A_GUESS => {
            false
        }
        _ => return None,
    };
    if problem.is_projected() || formula.is_signed() {
        return None;
    }
    let gates = Gates::find(problem);
    if !is_tree && !is_one_gate_over_events(problem, &gates) {
        return None;
    }
    let mut aim = match arithmetic {
        Arithmetic::Exact => Aim::diagrams(budget),
        Arithmetic::Float => Aim {
            relative,
            ..Aim::probability(budget)
        },
    };
    if !is_tree {
        aim.last_round = LAST_ROUND_OF_A_GUESS;
    }
    Some(Encoded::new(problem, &gates).count(arithmetic, aim, budget))
}

/// Whether every variable is an event or a gate, and all that is asked is one gate's value.
fn is_one_gate_over_events(problem: &Problem, gates: &Gates) -> bool {
    let is_event = |variable: usize| {
        problem.weights[variable]
            .as_ref()
            .is_some_and(WeightPair::is_event)
    };
    matches!(gates.constraints[..], [only] if problem.clauses.get(only as usize).len() == 1)
        && (0..problem.variables()).all(|variable| gates.is_output(variable) || is_event(variable))
}

/// A problem as a circuit.
struct Encoded {
    circuit: Circuit,
    top: GateId,
    /// By event.
    probabilities: Vec<Rational>,
    /// The count, over the top's probability.
    scale: Rational,
}

impl Encoded {
    /// No weight of `problem` may be negative.
    fn new(problem: &Problem, gates: &Gates) -> Self {
        let constraints = gates
            .constraints
            .iter()
            .map(|&clause| problem.clauses.get(clause as usize));
        let mut fixed = vec![None; problem.variables()];
        for clause in constraints.clone() {
            if let [unit] = clause {
                fixed[unit.variable()] = Some(*unit);
            }
        }

        let mut circuit = Circuit::default();
        let mut probabilities = Vec::new();
        let mut scale = Rational::ONE;
        let mut doublings = 0;
        let ones = WeightPair::ONES;
        let mut of_variables = Vec::new();
        for (variable, weights) in problem.weights.iter().enumerate() {
            let weights = weights.as_ref().unwrap_or(&ones);
            let gate = if let Some(long_clause) = gates.long_clause_of[variable] {
                // The output's literal is true just if the rest of its long clause is false.
                let clause = problem.clauses.get(long_clause as usize);
                let rest = any_of(&mut circuit, &of_variables, &clause[1..]);
                if clause[0].is_positive() {
                    circuit.not(rest)
                } else {
                    rest
                }
            } else if let Some(unit) = fixed[variable] {
                // An input whose weights are both 0 is among these.
                scale *= weights.of(unit);
                GateId::of_constant(unit.is_positive())
            } else {
                if *weights == ones {
                    doublings += 1;
                } else {
                    scale *= weights.sum();
                }
                probabilities.push(&weights.positive / weights.sum());
                circuit.event(probabilities.len() - 1)
            };
            of_variables.push(gate);
        }
        let holding: Vec<_> = constraints
            .map(|clause| any_of(&mut circuit, &of_variables, clause))
            .collect();
        scale *= Rational::from(UBig::ONE << doublings);
        Self {
            top: circuit.all(holding),
            circuit,
            probabilities,
            scale: problem
                .factors
                .iter()
                .fold(scale, |product, factor| product * factor),
        }
    }

    fn count(&self, arithmetic: Arithmetic, aim: Aim, budget: &Budget) -> Count {
        let events = self.probabilities.iter();
        let events = events
            .map(|event| ChanceBounds::between(event, event))
            .collect();
        let solution = Solution::new(&self.circuit, self.top, events, aim, budget);
        let mut probability = solution.probability();
        let mut stopped = solution.stopped;
        let must_be_exact = arithmetic == Arithmetic::Exact;
        if must_be_exact || solution.is_cheap_in_fractions(&self.probabilities) {
            match solution.exact_probability(&self.probabilities, budget) {
                Ok(exact) => probability = Estimate::exactly(exact),
                Err(stop) if must_be_exact => stopped = Some(stop),
                Err(_) => {}
            }
        }
        Count {
            low: probability.low * &self.scale,
            high: probability.high * &self.scale,
            is_partial: stopped.is_some(),
            stopped,
            stats: Stats {
                states: solution.nodes() as u64,
                ..Stats::default()
            },
            ..Count::default()
        }
    }
}

/// The gate for a clause, given those of its variables.
fn any_of(circuit: &mut Circuit, of_variables: &[GateId], clause: &[Lit]) -> GateId {
    let mut inputs = Vec::new();
    for literal in clause {
        let gate = of_variables[literal.variable()];
        inputs.push(if literal.is_positive() {
            gate
        } else {
            circuit.not(gate)
        });
    }
    circuit.any(inputs)
}
