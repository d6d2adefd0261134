//! Turns the assignments of a transition, which are made level by level, into simultaneous ones.
//!
//! An assignment first becomes *writes*, each to one slot. Those of one level read what the lower
//! levels have left, so that is substituted into them. What remains is one term for each slot,
//! over the state before the transition.

use std::collections::BTreeMap;

use super::names::{Referent, VariableId};
use super::operators::Maker;
use super::scope::Scope;
use super::slots::{Slots, slot_of};
use super::syntax::{Assignment, Name};
use super::value::Value;
use crate::model::{ModelResult, Op, Reals, Requirement, Span, Term, Type};
use crate::quoted;

/// Gives one slot a value, where a condition holds.
#[derive(Clone)]
pub(super) struct Write {
    pub(super) slot: u32,
    pub(super) level: i64,
    /// It is `true` unless an index that depends on the state picks the slot.
    pub(super) condition: Term,
    pub(super) value: Term,
    /// Where the value is written.
    pub(super) span: Span,
}

impl Write {
    /// The slots that the write reads. Some may be listed twice.
    pub(super) fn reads(&self) -> Vec<u32> {
        [self.condition.variables(), self.value.variables()].concat()
    }
}

/// What a slot holds after a transition.
pub(super) struct NewValue {
    pub(super) term: Term,
    /// Where the last assignment to the slot has its value.
    pub(super) span: Span,
}

/// Some slots that an assignment may be to, and the condition under which it is.
struct Target {
    slots: Value,
    condition: Term,
}

impl<'a> Scope<'a> {
    /// The variable that an assignment names.
    pub(super) fn assigned_variable(&self, name: &Name) -> ModelResult<VariableId> {
        match self.referent(&name.text, name.span)? {
            Referent::Variable(id) => Ok(id),
            _ => Err(name.span.error(format!(
                "{} is a constant, and cannot change",
                quoted(&name.text)
            ))),
        }
    }

    /// Appends the writes of an assignment, lowered in the present context.
    pub(super) fn add_writes(
        &mut self,
        assignment: &'a Assignment,
        writes: &mut Vec<Write>,
    ) -> ModelResult<()> {
        let id = self.assigned_variable(&assignment.variable)?;
        let variable = id.declaration(self.file);
        let span = assignment.value.span;
        let value = self.value(&assignment.value)?;
        for Target { slots, condition } in self.targets(id, assignment)? {
            slots.zip(&value, span, &mut |slot, value| {
                self.spend(1, span)?;
                let mut value = self.at(span).converted(value.clone(), slot.kind())?;
                // The stepper checks the bounds of the other variables.
                if variable.is_transient {
                    value = self.bounded(value, &variable.declared, span)?;
                }
                writes.push(Write {
                    slot: slot_of(slot),
                    level: assignment.level,
                    condition: condition.clone(),
                    value: value.clone(),
                    span,
                });
                Ok(value)
            })?;
        }
        Ok(())
    }

    /// The parts of a variable that the indices of an assignment may lead to.
    fn targets(&mut self, id: VariableId, assignment: &'a Assignment) -> ModelResult<Vec<Target>> {
        let span = assignment.variable.span;
        let mut targets = vec![Target {
            slots: self.slots.of(id, span)?.clone(),
            condition: self.at(span).truth(true),
        }];
        for expression in &assignment.indices {
            let make = self.at(expression.span);
            let index = self.typed(expression, Type::Int)?;
            let mut inner_targets = Vec::new();
            for target in targets {
                let elements = target.slots.elements(expression.span)?;
                let index = make.checked_index(index.clone(), elements.len())?;
                let positions = match index.constant() {
                    Some(position) => position..position + 1,
                    None => 0..elements.len() as i64,
                };
                for position in positions {
                    let is_picked = make.apply(Op::Equal, index.clone(), make.integer(position))?;
                    inner_targets.push(Target {
                        slots: elements[position as usize].clone(),
                        condition: make.apply(Op::And, target.condition.clone(), is_picked)?,
                    });
                }
            }
            targets = inner_targets;
        }
        Ok(targets)
    }
}

/// What each slot that is written holds after all `writes`, in terms of the state before them.
pub(super) fn resolve(
    writes: &[Write],
    slots: &Slots,
    reals: &Reals,
) -> ModelResult<BTreeMap<u32, NewValue>> {
    let mut by_level = BTreeMap::<i64, BTreeMap<u32, Vec<Write>>>::new();
    for write in writes {
        let by_slot = by_level.entry(write.level).or_default();
        by_slot.entry(write.slot).or_default().push(write.clone());
    }
    let mut values = BTreeMap::<u32, NewValue>::new();
    for by_slot in by_level.into_values() {
        let so_far = |slot| match values.get(&slot) {
            Some(new) => Some(new.term.clone()),
            None => slots.default_of(slot),
        };
        let mut of_level = Vec::new();
        for (slot, mut writes) in by_slot {
            for write in &mut writes {
                write.condition = write.condition.substituted(&so_far, reals)?;
                write.value = write.value.substituted(&so_far, reals)?;
            }
            let Write { value, span, .. } = &writes[0];
            let before = so_far(slot).unwrap_or_else(|| Term::variable(slot, value.kind(), *span));
            of_level.push((
                slot,
                NewValue {
                    term: combine(&writes, before, reals)?,
                    span: *span,
                },
            ));
        }
        values.extend(of_level);
    }
    Ok(values)
}

/// What a slot holds after simultaneous writes to it. It keeps the value `before` where none
/// applies, and it is an error where two apply that disagree.
pub(super) fn combine(writes: &[Write], before: Term, reals: &Reals) -> ModelResult<Term> {
    let mut result = before;
    for (position, write) in writes.iter().enumerate() {
        let make = Maker {
            reals,
            span: write.span,
        };
        let mut agreements = Vec::new();
        for earlier in writes[..position]
            .iter()
            .filter(|earlier| earlier.value != write.value)
        {
            let is_equal = make.apply(Op::Equal, earlier.value.clone(), write.value.clone())?;
            agreements.push(make.apply(
                Op::Or,
                earlier.condition.clone().negated(reals)?,
                is_equal,
            )?);
        }
        let value = make.require(
            make.all(&agreements)?,
            Requirement::OneValue,
            write.value.clone(),
        )?;
        result = Term::conditional(write.condition.clone(), value, result, write.span)?;
    }
    Ok(result)
}
