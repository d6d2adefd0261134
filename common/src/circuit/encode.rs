//! A gate as a formula whose weighted model count is its probability.
//!
//! Events are the only free variables. Every other variable is defined by a full equivalence with
//! an AND of earlier literals, so each outcome of the events extends to exactly one assignment and
//! there is no normalising factor. That is also the form in which `count-models` recognises gates.

use foldhash::HashMap;

use super::{Circuit, Gate, GateId};
use crate::cnf::{Formula, Lit, MAX_VARIABLES};
use crate::number::Rational;
use crate::{Error, Result};

impl Circuit {
    /// The formula that says that `top` has the given `value`.
    pub fn formula(
        &self,
        top: GateId,
        value: bool,
        mut probability_of_event: impl FnMut(usize) -> Rational,
    ) -> Result<Formula> {
        let mut formula = Formula::default();
        let mut literals = HashMap::<GateId, Lit>::default();
        for gate in self.below(&[top]) {
            let literal = match self.gate(gate) {
                Gate::Constant(constant) => {
                    let truth = all_of(&mut formula, Vec::new());
                    if *constant { truth } else { !truth }
                }
                Gate::Event(event) => {
                    let literal = new_variable(&mut formula);
                    let happens = probability_of_event(*event);
                    let does_not = Rational::ONE - &happens;
                    formula
                        .weights
                        .insert(literal.variable(), [happens, does_not]);
                    literal
                }
                Gate::AtLeast { count, inputs } => {
                    let inputs = inputs.iter().map(|input| literals[input]).collect();
                    at_least(&mut formula, *count, inputs)?
                }
            };
            check_size(&formula)?;
            literals.insert(gate, literal);
        }
        let top = literals[&top];
        formula.clauses.push([if value { top } else { !top }]);
        Ok(formula)
    }
}

fn check_size(formula: &Formula) -> Result<()> {
    if formula.variables > MAX_VARIABLES {
        return Err(Error::new(format!(
            "the formula would have more than the limit of {MAX_VARIABLES} variables"
        )));
    }
    Ok(())
}

fn new_variable(formula: &mut Formula) -> Lit {
    formula.variables += 1;
    Lit::new(formula.variables - 1, true)
}

/// A literal that is the AND of `inputs`, which is true if there are none.
fn all_of(formula: &mut Formula, mut inputs: Vec<Lit>) -> Lit {
    inputs.sort_unstable();
    inputs.dedup();
    if let [only] = inputs[..] {
        return only;
    }
    let output = new_variable(formula);
    formula.define(output, &inputs);
    output
}

fn any_of(formula: &mut Formula, inputs: Vec<Lit>) -> Lit {
    !all_of(formula, inputs.into_iter().map(|input| !input).collect())
}

/// A literal that says that `count` or more of `inputs` are true. Unless that is an OR or an AND,
/// it is the output of a sequential counter (Sinz 2005).
fn at_least(formula: &mut Formula, count: usize, inputs: Vec<Lit>) -> Result<Lit> {
    if count == 1 {
        return Ok(any_of(formula, inputs));
    }
    if count == inputs.len() {
        return Ok(all_of(formula, inputs));
    }
    // `reached[k]` says that more than k of the inputs seen so far are true.
    let spare = inputs.len() - count;
    let mut reached: Vec<Lit> = Vec::new();
    for (seen, &input) in inputs.iter().enumerate() {
        // Lower tallies could no longer get to `count`, and higher ones cannot be there yet.
        for tally in (seen.saturating_sub(spare)..count.min(seen + 1)).rev() {
            let raised = match tally {
                0 => input,
                _ => all_of(formula, vec![reached[tally - 1], input]),
            };
            if tally == reached.len() {
                reached.push(raised);
            } else {
                reached[tally] = any_of(formula, vec![reached[tally], raised]);
            }
        }
        check_size(formula)?;
    }
    Ok(reached[count - 1])
}
