//! Counting a formula as the circuit that it encodes, by the methods that fault trees call for.
//!
//! The variables that no gate defines are independent inputs, and the clauses outside gates
//! together are the circuit's top. The count is then the top's probability, times the inputs' total
//! weights. [`Solution`] finds that by independent modules, decision diagrams and contraction, none
//! of which a search over clauses can see.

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

/// A formula that only looks like a fault tree gets the solution's rounds of growing effort up to
/// this one, which takes some tenths of a second.
const LAST_ROUND_OF_A_GUESS: u64 = 1 << 20;

/// A larger formula is not searched for gates, unless it says that it is a fault tree.
const MAX_VARIABLES_OF_A_GUESS: usize = 50_000;

/// Counts `problem`, which is that of `formula`, if it is a fault tree or looks like one, and
/// returns `None` if not. With `relative`, the count need only be good to that share. A count that
/// is marked as stopped leaves bounds, on which the other engines may improve.
pub fn count(
    formula: &Formula,
    problem: &Problem,
    arithmetic: Arithmetic,
    relative: Option<f64>,
    budget: &Budget,
) -> Option<Count> {
    let is_tree = is_fault_tree(formula);
    let may_be_tree = formula.meaning.is_none()
        && !formula.weights.is_empty()
        && formula.variables <= MAX_VARIABLES_OF_A_GUESS;
    if !is_tree && !may_be_tree {
        return None;
    }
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

/// Whether `formula` says that it was compiled from a fault tree.
pub fn is_fault_tree(formula: &Formula) -> bool {
    let meaning = formula.meaning.as_ref();
    meaning.is_some_and(|meaning| fault_tree::is_query(&meaning.query))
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
    /// By event of the circuit, its probability.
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
        // Each free input without weights doubles the count. One shift does all of that at the end.
        let mut doublings = 0;
        let ones = WeightPair::ONES;
        let mut gate_of_variable = Vec::new();
        for (variable, weights) in problem.weights.iter().enumerate() {
            let weights = weights.as_ref().unwrap_or(&ones);
            let gate = if let Some(long_clause) = gates.long_clause_of[variable] {
                // The output's literal is true just if the rest of its long clause is false.
                let clause = problem.clauses.get(long_clause as usize);
                let rest = any_of(&mut circuit, &gate_of_variable, &clause[1..]);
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
            gate_of_variable.push(gate);
        }
        let holding: Vec<_> = constraints
            .map(|clause| any_of(&mut circuit, &gate_of_variable, clause))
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

    /// Bounds the top's probability in floats, and makes it exact if that is asked for or cheap.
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
fn any_of(circuit: &mut Circuit, gate_of_variable: &[GateId], clause: &[Lit]) -> GateId {
    let mut inputs = Vec::new();
    for literal in clause {
        let gate = gate_of_variable[literal.variable()];
        inputs.push(if literal.is_positive() {
            gate
        } else {
            circuit.not(gate)
        });
    }
    circuit.any(inputs)
}
