//! The deterministic automaton whose states are *obligations*: what the rest of a path must satisfy.
//!
//! Reading one state of the model turns an obligation into the next. `a U b` becomes true where `b`
//! holds, stays as it is where only `a` does, and becomes false elsewhere. Transitions are made when
//! a path of the model first takes them, so most of a large automaton is never built.
//!
//! A *letter* is a class of the model's states in which the conditions have the same truths.

use foldhash::HashMap;
use nines_common::model::{Ltl, ModelResult, Span, Term};

use super::formulas::{Formula, Formulas, Literal, Operands, Substitution, Variable, VariableId};
use super::translation::{Constants, Polarities, Translation};
use crate::truth::{Extreme, Truth};

/// The operations on diagrams that any formula may take: about a second, and 150 MB.
const MAX_OPERATIONS: usize = 1_500_000;

/// Each letter has transitions of its own, so it adds this many operations to the limit.
const OPERATIONS_PER_LETTER: usize = 1000;

/// The most conditions in one property, with repeats. It bounds the depth of a diagram.
const MAX_CONDITIONS: usize = 10_000;

/// Lists each of the conditions once, or refuses the property at `span` if they are too many.
pub fn distinct_conditions(conditions: Vec<&Term>, span: Span) -> ModelResult<Vec<&Term>> {
    if conditions.len() > MAX_CONDITIONS {
        return Err(span.error(format!(
            "this LTL formula is too large: it has more conditions than the limit of \
             {MAX_CONDITIONS}"
        )));
    }
    let mut distinct = Vec::new();
    for condition in conditions {
        if !distinct.contains(&condition) {
            distinct.push(condition);
        }
    }
    Ok(distinct)
}

/// The distinct conditions of a property, with their truths in every state of the model.
#[derive(Clone, Copy)]
pub struct Labelling<'a> {
    pub conditions: &'a [&'a Term],
    pub truths: &'a [Vec<Truth>],
    /// Whether a literal counts as true where it is undecided.
    pub extreme: Extreme,
}

impl Labelling<'_> {
    fn holds(&self, literal: Literal, state: u32) -> bool {
        let mut truth = self.truths[literal.condition][state as usize];
        if literal.is_negated {
            truth = truth.negated();
        }
        self.extreme.admits(truth)
    }

    /// The letter of each state. Letters are numbered from 0 without gaps.
    fn letters(&self, state_count: usize) -> Vec<u32> {
        // A truth has two bits, so each condition splits a letter into at most this many.
        const PARTS: usize = 4;
        let mut letters = vec![0u32; state_count];
        let mut letter_count = 1;
        for truths in self.truths {
            let mut parts = vec![None; PARTS * letter_count];
            letter_count = 0;
            for (letter, truth) in letters.iter_mut().zip(truths) {
                let part = 2 * usize::from(truth.surely) + usize::from(truth.possibly);
                *letter = *parts[PARTS * *letter as usize + part].get_or_insert_with(|| {
                    letter_count += 1;
                    letter_count as u32 - 1
                });
            }
        }
        letters
    }
}

/// The obligations of one property on one model.
pub struct Automaton<'a> {
    pub formulas: Formulas,
    labelling: Labelling<'a>,
    /// The letter of each state of the model.
    letters: Vec<u32>,
    /// For each letter, the transitions that have been made.
    transitions: Vec<HashMap<Formula, Formula>>,
}

impl<'a> Automaton<'a> {
    /// Starts the automaton of the property at `span`, on a model of this many states.
    pub fn new(labelling: Labelling<'a>, state_count: usize, span: Span) -> Self {
        let letters = labelling.letters(state_count);
        let letter_count = letters.iter().max().map_or(0, |&last| last as usize + 1);
        let max_operations = MAX_OPERATIONS + OPERATIONS_PER_LETTER * letter_count;
        Self {
            formulas: Formulas::new(max_operations, span),
            labelling,
            letters,
            transitions: vec![HashMap::default(); letter_count],
        }
    }

    /// The obligations of a whole path that satisfies a formula, and of one that does not.
    pub fn translate(&mut self, formula: &Ltl, constants: Constants) -> ModelResult<Polarities> {
        let mut translation = Translation {
            formulas: &mut self.formulas,
            conditions: self.labelling.conditions,
            constants,
        };
        translation.translate(formula)
    }

    /// What remains for the rest of a path that has this obligation and starts in `state`.
    #[inline]
    pub fn read(&mut self, obligation: Formula, state: u32) -> ModelResult<Formula> {
        let transitions = &mut self.transitions[self.letters[state as usize] as usize];
        if let Some(&known) = transitions.get(&obligation) {
            return Ok(known);
        }
        let mut reading = Reading {
            labelling: self.labelling,
            state,
            transitions,
        };
        self.formulas.substitute(obligation, &mut reading)
    }
}

/// Replaces each variable by what remains of it after one state.
struct Reading<'a> {
    labelling: Labelling<'a>,
    state: u32,
    transitions: &'a mut HashMap<Formula, Formula>,
}

impl Substitution for Reading<'_> {
    fn rewritten(&mut self) -> &mut HashMap<Formula, Formula> {
        self.transitions
    }

    fn image(&mut self, formulas: &mut Formulas, id: VariableId) -> ModelResult<Formula> {
        let one_step_on = |operands: Operands| Operands {
            last_step: operands.last_step.map(|last_step| last_step - 1),
            ..operands
        };
        match formulas.variable(id) {
            Variable::Literal(literal) => {
                Ok(Formula::constant(self.labelling.holds(literal, self.state)))
            }
            Variable::Next { steps, operand } => {
                let steps = steps - 1;
                Ok(formulas.formula(Variable::Next { steps, operand }, Some(id)))
            }
            Variable::Until(operands) => {
                let left = formulas.substitute(operands.left, self)?;
                let right = formulas.substitute(operands.right, self)?;
                let later = formulas.formula(Variable::Until(one_step_on(operands)), Some(id));
                let waiting = formulas.and(left, later)?;
                formulas.or(right, waiting)
            }
            Variable::Release(operands) => {
                let left = formulas.substitute(operands.left, self)?;
                let right = formulas.substitute(operands.right, self)?;
                let later = formulas.formula(Variable::Release(one_step_on(operands)), Some(id));
                let going_on = formulas.or(left, later)?;
                formulas.and(right, going_on)
            }
        }
    }
}
