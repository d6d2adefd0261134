//! The two rewritings of an LTL formula under a guess about the far future of a path.
//!
//! One guess is the set of the *recurring* untils, which hold again and again. The other is the set
//! of the *lasting* releases, which from some step on always hold. Only operators without a bound
//! are guessed about.

use std::collections::BTreeSet;

use foldhash::HashMap;
use nines_common::model::ModelResult;

use super::formulas::{Formula, Formulas, Operands, Substitution, Variable, VariableId};

/// A set of untils, or one of releases.
pub type Guess = BTreeSet<VariableId>;

/// The operators of a formula that are worth guessing about.
pub struct Candidates {
    /// The untils in the right operand of a release. Any other is needed only finitely often, so
    /// reading the path does away with it.
    pub untils: Guess,
    /// The releases in the right operand of those untils. No other has a say in whether they recur.
    pub releases: Guess,
}

impl Candidates {
    pub fn new(formulas: &Formulas, formula: Formula) -> Self {
        let releases = select(formulas, vec![formula], is_endless_release);
        let untils = select(
            formulas,
            right_operands(formulas, &releases),
            is_endless_until,
        );
        let releases = select(
            formulas,
            right_operands(formulas, &untils),
            is_endless_release,
        );
        Self { untils, releases }
    }
}

fn is_endless_until(variable: Variable) -> bool {
    matches!(variable, Variable::Until(operands) if operands.last_step.is_none())
}

fn is_endless_release(variable: Variable) -> bool {
    matches!(variable, Variable::Release(operands) if operands.last_step.is_none())
}

/// The variables at any depth of the `roots` that pass the test.
fn select(formulas: &Formulas, roots: Vec<Formula>, test: fn(Variable) -> bool) -> Guess {
    let mut variables = formulas.variables_within(roots);
    variables.retain(|&id| test(formulas.variable(id)));
    variables
}

/// The right operand of each operator. An until recurs just if that does, and a release lasts just
/// if that does.
pub fn right_operands(formulas: &Formulas, operators: &Guess) -> Vec<Formula> {
    let right_operand = |&id: &VariableId| match formulas.variable(id) {
        Variable::Until(operands) | Variable::Release(operands) => operands.right,
        _ => unreachable!("a guess has only untils and releases"),
    };
    operators.iter().map(right_operand).collect()
}

/// Rewrites formulas under one guess.
pub struct Rewriting<'a> {
    /// Tells the operators that are removed.
    is_removed: fn(Variable) -> bool,
    guess: &'a Guess,
    rewritten: HashMap<Formula, Formula>,
}

impl<'a> Rewriting<'a> {
    /// Makes safety formulas, which a finite path can break and none can fulfil too late. An until
    /// that recurs is sure to end, and so becomes weak. Any other becomes false.
    pub fn to_safety(recurring: &'a Guess) -> Self {
        Self {
            is_removed: is_endless_until,
            guess: recurring,
            rewritten: HashMap::default(),
        }
    }

    /// Makes co-safe formulas. A release that lasts becomes true. Any other is sure to be broken at
    /// some time, and so holds only if its left operand ends it first.
    pub fn to_co_safety(lasting: &'a Guess) -> Self {
        Self {
            is_removed: is_endless_release,
            guess: lasting,
            rewritten: HashMap::default(),
        }
    }

    fn operands(&mut self, formulas: &mut Formulas, operands: Operands) -> ModelResult<Operands> {
        Ok(Operands {
            left: formulas.substitute(operands.left, self)?,
            right: formulas.substitute(operands.right, self)?,
            last_step: operands.last_step,
        })
    }
}

impl Substitution for Rewriting<'_> {
    fn rewritten(&mut self) -> &mut HashMap<Formula, Formula> {
        &mut self.rewritten
    }

    fn image(&mut self, formulas: &mut Formulas, id: VariableId) -> ModelResult<Formula> {
        let variable = formulas.variable(id);
        let is_removed = (self.is_removed)(variable);
        let is_guessed = self.guess.contains(&id);
        let image = match variable {
            Variable::Until(_) if is_removed && !is_guessed => return Ok(Formula::FALSE),
            Variable::Release(_) if is_removed && is_guessed => return Ok(Formula::TRUE),
            // `a W b` is `b R (a | b)`.
            Variable::Until(operands) if is_removed => {
                let Operands { left, right, .. } = self.operands(formulas, operands)?;
                Variable::Release(Operands {
                    left: right,
                    right: formulas.or(left, right)?,
                    last_step: None,
                })
            }
            // An `a R b` that must end is `b U (a & b)`.
            Variable::Release(operands) if is_removed => {
                let Operands { left, right, .. } = self.operands(formulas, operands)?;
                Variable::Until(Operands {
                    left: right,
                    right: formulas.and(left, right)?,
                    last_step: None,
                })
            }
            Variable::Until(operands) => Variable::Until(self.operands(formulas, operands)?),
            Variable::Release(operands) => Variable::Release(self.operands(formulas, operands)?),
            Variable::Next { steps, operand } => Variable::Next {
                steps,
                operand: formulas.substitute(operand, self)?,
            },
            Variable::Literal(_) => variable,
        };
        Ok(formulas.formula(image, Some(id)))
    }
}
