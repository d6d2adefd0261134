//! A gate as a formula whose weighted model count is its probability.
//!
//! Events are the only free variables. Every other variable is defined by a full equivalence with
//! an AND of earlier literals, so each outcome of the events extends to exactly one assignment and
//! there is no normalising factor. That is also the form in which `count-models` recognises gates.

use foldhash::HashMap;

use super::graph::{gates_of_vote, vote};
use super::{Circuit, Gate, GateId};
use crate::cnf::{Formula, Lit, MAX_VARIABLES};
use crate::number::Rational;
use crate::{Error, Result};

impl Circuit {
    /// The formula that says that `top` has the given `value`. `weights_of_event` gives the weight
    /// of an event's happening, and then that of its not happening.
    pub fn formula(
        &self,
        top: GateId,
        value: bool,
        mut weights_of_event: impl FnMut(usize) -> [Rational; 2],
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
                    formula
                        .weights
                        .insert(literal.variable(), weights_of_event(*event));
                    literal
                }
                Gate::Not(input) => !literals[input],
                Gate::AtLeast { count, inputs } => {
                    check_size(formula.variables + gates_of_vote(*count, inputs.len()))?;
                    let inputs = inputs.iter().map(|input| literals[input]).collect();
                    vote(*count, inputs, &mut |inputs| all_of(&mut formula, inputs))
                }
            };
            check_size(formula.variables)?;
            literals.insert(gate, literal);
        }
        let top = literals[&top];
        formula.clauses.push([if value { top } else { !top }]);
        Ok(formula)
    }
}

fn check_size(variables: usize) -> Result<()> {
    if variables > MAX_VARIABLES {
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
