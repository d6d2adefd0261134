//! Evaluates a term on one independent part after another.
//!
//! Putting the values of a part's variables into a term leaves a *residual*: a term on the other
//! parts. Equal residuals are recognised, and one that the ranges decide becomes a constant. So
//! "at least three of thirty parts are down" never has more than four residuals.

use foldhash::HashMap;

use super::form::{Form, Forms};
use super::parts::Part;
use super::proof::variables_of;
use crate::model::{Model, Op, Real, RealId, Shape, Term};

/// A term in which the variables of some parts have been replaced by values.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Residual(Form);

/// A plain term that is never an error, with its residuals so far.
pub struct SplitTerm<'m> {
    model: &'m Model<'m>,
    forms: Forms<'m>,
    whole: Residual,
    /// The variables that the term reads, in ascending order.
    variables: Vec<u32>,
}

impl<'m> SplitTerm<'m> {
    /// Splits a condition. Variables that no command sets get their values in the packed state
    /// `start`. Returns `None` if the condition might be an error.
    pub fn of_condition(model: &'m Model<'m>, condition: &'m Term, start: &[u64]) -> Option<Self> {
        let mut forms = Forms::new(model);
        let whole = forms.of(condition);
        Self::new(model, forms, whole, condition.variables(), start)
    }

    /// Splits what a state earns in a reward structure, as [`Self::of_condition`] does. The reward
    /// is the sum of the terms: one for each item, or for each summand of an item without a guard.
    pub fn of_state_rewards(
        model: &'m Model<'m>,
        structure: usize,
        start: &[u64],
    ) -> Option<Vec<Self>> {
        let mut split = Vec::new();
        for item in &model.rewards[structure].state_items {
            let guard = &item.guard.term;
            let mut values = vec![Summand::whole(&item.value.term)];
            // A sum of many costs has too many residuals, and the mean of a sum needs none.
            if guard.constant() == Some(1) && is_total(model, &item.value.term) {
                values = Summand::all_of(&item.value.term, model);
            }
            for value in values {
                let mut forms = Forms::new(model);
                let condition = forms.of(guard);
                let earned = value.form(&mut forms);
                let zero = forms.constant(RealId::ZERO.to_register(), true);
                let whole = forms.conditional(condition, earned, zero);
                let variables = variables_of([guard, value.term].into_iter());
                split.push(Self::new(model, forms, whole, variables, start)?);
            }
        }
        Some(split)
    }

    fn new(
        model: &'m Model<'m>,
        forms: Forms<'m>,
        whole: Form,
        variables: Vec<u32>,
        start: &[u64],
    ) -> Option<Self> {
        if !forms.facts(whole).is_total {
            return None;
        }
        let is_set = model.set_variables();
        let mut fixed = variables.clone();
        fixed.retain(|&variable| !is_set[variable as usize]);
        let mut split = Self {
            model,
            forms,
            whole: Residual(whole),
            variables,
        };
        split.whole = split.with_values(split.whole, &fixed, start);
        Some(split)
    }

    /// The term before any part has been put in.
    pub fn whole(&self) -> Residual {
        self.whole
    }

    /// Whether the term reads some variable of a part.
    pub fn reads(&self, part: &Part) -> bool {
        let is_read = |variable| self.variables.binary_search(variable).is_ok();
        part.variables.iter().any(is_read)
    }

    /// What is left of a residual if a part's variables have their values in a packed state.
    pub fn given(&mut self, residual: Residual, part: &Part, state: &[u64]) -> Residual {
        self.with_values(residual, &part.variables, state)
    }

    /// For each of these packed states of a part, what is left of the whole term. States with the
    /// same residual are alike to the term, whatever the other parts do.
    pub fn residuals_in(
        &mut self,
        part: &Part,
        states: &mut dyn Iterator<Item = &[u64]>,
    ) -> Vec<Residual> {
        let mut read = part.variables.clone();
        read.retain(|variable| self.variables.binary_search(variable).is_ok());
        let variables = self.model.variables();
        let mut known: HashMap<Vec<i64>, Residual> = HashMap::default();
        let mut residuals = Vec::new();
        for state in states {
            let values = read.iter().map(|&it| variables[it as usize].value(state));
            let residual = known.entry(values.collect());
            residuals.push(*residual.or_insert_with(|| self.with_values(self.whole, &read, state)));
        }
        residuals
    }

    /// The value of a residual that depends on no variable. A Boolean is 0 or 1.
    pub fn value(&self, Residual(form): Residual) -> Option<Real> {
        let register = self.forms.constant_value(form)?;
        Some(if self.forms.node(form).is_real {
            self.model.reals.get(RealId::from_register(register))
        } else {
            register.into()
        })
    }

    /// How many operands have been handled so far, which measures both time and memory.
    pub fn work(&self) -> usize {
        self.forms.work
    }

    fn with_values(&mut self, residual: Residual, variables: &[u32], state: &[u64]) -> Residual {
        let mut replacements = Vec::with_capacity(variables.len());
        for &variable in variables {
            let value = self.model.variables()[variable as usize].value(state);
            replacements.push((variable, self.forms.integer(value)));
        }
        Residual(self.forms.substitute(residual.0, &replacements))
    }
}

/// A term times some constants, as one summand of a reward.
#[derive(Clone)]
struct Summand<'m> {
    term: &'m Term,
    factors: Vec<&'m Term>,
}

impl<'m> Summand<'m> {
    fn whole(term: &'m Term) -> Self {
        Self {
            term,
            factors: Vec::new(),
        }
    }

    /// Takes a reward apart at its sums, with constant factors multiplied out. It stays whole
    /// unless the ranges show that no piece is negative or infinite.
    fn all_of(reward: &'m Term, model: &Model) -> Vec<Self> {
        let mut summands = Vec::new();
        let mut pending = vec![Self::whole(reward)];
        while let Some(summand) = pending.pop() {
            let inner = |term, factor: Option<&'m Term>| Self {
                term,
                factors: summand.factors.iter().copied().chain(factor).collect(),
            };
            match summand.term.shape() {
                Shape::Apply(Op::Add, left, right) => {
                    pending.extend([inner(right, None), inner(left, None)]);
                }
                Shape::Apply(Op::ToReal, operand, _) => pending.push(inner(operand, None)),
                Shape::Apply(Op::Multiply, factor, other) if factor.constant().is_some() => {
                    pending.push(inner(other, Some(factor)));
                }
                Shape::Apply(Op::Multiply, other, factor) if factor.constant().is_some() => {
                    pending.push(inner(other, Some(factor)));
                }
                _ => summands.push(summand),
            }
        }
        let is_amount = |piece: &&Term| {
            let range = model.range(piece);
            Real::ZERO <= range.low && range.high < Real::INFINITY
        };
        let has_only_amounts = |it: &Self| is_amount(&it.term) && it.factors.iter().all(is_amount);
        if summands.iter().all(has_only_amounts) {
            summands
        } else {
            vec![Self::whole(reward)]
        }
    }

    /// The form of the product, which is real.
    fn form(&self, forms: &mut Forms<'m>) -> Form {
        let pieces = self.factors.iter().chain([&self.term]);
        let pieces = pieces.map(|piece| forms.of(piece)).collect();
        forms.real_product(pieces)
    }
}

fn is_total<'m>(model: &'m Model<'m>, term: &'m Term) -> bool {
    let mut forms = Forms::new(model);
    let form = forms.of(term);
    forms.facts(form).is_total
}
