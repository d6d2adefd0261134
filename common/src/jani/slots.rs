//! Numbers the slots of all variables, and finds what they hold at the start and in a state.

use foldhash::HashMap;

use super::names::{MAX_VARIABLES, VariableId, too_many_variables_error};
use super::scope::{Context, Defined, Scope};
use super::syntax::{Assignment, Variable};
use super::value::Value;
use super::writes::{self, Write};
use crate::model::{ModelBuilder, ModelResult, Op, Shape, Span, StateLayout, Term, Type};

/// The slots of a system, and the variables that they belong to.
#[derive(Default)]
pub(super) struct Slots {
    /// Each variable, as the terms that read its slots.
    of_variable: HashMap<VariableId, Value>,
    /// The slot of the location of each element that has several.
    of_location: HashMap<usize, u32>,
    /// For each slot, the constant that it starts with, if the file gives just one.
    initial: Vec<Option<Term>>,
    /// The number of the first transient slot. Those before it make up a state.
    first_transient: u32,
}

impl Slots {
    /// Adds a slot, for what is declared at `span`, and returns its number.
    fn add(&mut self, initial: Option<Term>, span: Span) -> ModelResult<u32> {
        if self.initial.len() == MAX_VARIABLES {
            return Err(too_many_variables_error(span));
        }
        self.initial.push(initial);
        Ok(self.initial.len() as u32 - 1)
    }

    pub(super) fn is_transient(&self, slot: u32) -> bool {
        slot >= self.first_transient
    }

    /// The value with which a slot starts each transition, if it is transient.
    pub(super) fn default_of(&self, slot: u32) -> Option<Term> {
        self.initial[slot as usize]
            .clone()
            .filter(|_| self.is_transient(slot))
    }

    /// The terms that read the slots of a variable, which is used at `span`.
    pub(super) fn of(&self, variable: VariableId, span: Span) -> ModelResult<&Value> {
        // Slots are missing only while constants and ranges are being evaluated.
        let slots = self.of_variable.get(&variable);
        slots.ok_or_else(|| span.error("this must be constant, but depends on the state"))
    }

    /// The slot of an element's location, or `None` if it has only one.
    pub(super) fn location_slot(&self, element: usize) -> Option<u32> {
        self.of_location.get(&element).copied()
    }

    /// The number of an element's present location, as a term that is used at `span`.
    pub(super) fn location(&self, element: usize, span: Span) -> Term {
        match self.location_slot(element) {
            Some(slot) => Term::variable(slot, Type::Int, span),
            None => Term::from_register(0, Type::Int, span),
        }
    }
}

/// The slot that a term from [`Slots::of`] reads.
pub(super) fn slot_of(term: &Term) -> u32 {
    match *term.shape() {
        Shape::Variable(slot) => slot,
        _ => unreachable!("a variable is made of slots"),
    }
}

/// Laying out.
impl<'a> Scope<'a> {
    /// Gives every variable and location its slots, and returns the layout of a state.
    pub(super) fn lay_out_variables(&mut self) -> ModelResult<StateLayout> {
        let mut slots = Slots::default();
        let mut layout = StateLayout::new();
        let mut transients = Vec::new();
        for owner in self.file.owners() {
            if let Some(element) = owner {
                self.lay_out_location(element, &mut slots, &mut layout)?;
            }
            for (position, variable) in self
                .file
                .declarations_of(owner)
                .variables
                .iter()
                .enumerate()
            {
                let id = VariableId { owner, position };
                if variable.is_transient {
                    transients.push(id);
                } else {
                    self.add_slots(id, &mut slots)?;
                    self.add_to_state(id, &slots, &mut layout)?;
                }
            }
        }
        slots.first_transient = slots.initial.len() as u32;
        for id in transients {
            self.add_slots(id, &mut slots)?;
        }
        self.slots = slots;
        Ok(layout)
    }

    /// Gives the location of an element a slot, if it has several.
    fn lay_out_location(
        &self,
        element: usize,
        slots: &mut Slots,
        layout: &mut StateLayout,
    ) -> ModelResult<()> {
        let Some(name) = self.names.of_location(element) else {
            return Ok(());
        };
        let automaton = self.file.automaton_of(element);
        let span = automaton.name.span;
        let initial = match automaton.initial_locations[..] {
            [only] => Some(self.at(span).integer(only as i64)),
            _ => None,
        };
        let slot = slots.add(initial, span)?;
        slots.of_location.insert(element, slot);
        layout.add_variable(
            name,
            Type::Int,
            0..=automaton.locations.len() as i64 - 1,
            span,
        )
    }

    /// Gives a variable its slots. An array has as many as its initial value has elements.
    fn add_slots(&mut self, id: VariableId, slots: &mut Slots) -> ModelResult<()> {
        let Variable {
            name,
            declared,
            initial,
            ..
        } = id.declaration(self.file);
        let mut add = |initial| {
            Ok(Term::variable(
                slots.add(initial, name.span)?,
                declared.base,
                name.span,
            ))
        };
        let terms = match initial {
            Some(expression) => {
                let value = self.value(expression)?;
                let value = self.within_bounds(value, declared, expression.span)?;
                self.evaluated(&value, expression.span)?
                    .map(&mut |term| add(Some(term.clone())))?
            }
            None => Value::Single(add(None)?),
        };
        slots.of_variable.insert(id, terms);
        Ok(())
    }

    /// Adds the slots of a variable to the layout of a state. An integer without a bound reaches as
    /// far as 64 bits do.
    fn add_to_state(
        &mut self,
        id: VariableId,
        slots: &Slots,
        layout: &mut StateLayout,
    ) -> ModelResult<()> {
        let Variable { name, declared, .. } = id.declaration(self.file);
        let mut end = |bound: &'a Option<_>, farthest| match bound {
            Some(expression) => self.constant(expression, Type::Int),
            None => Ok(farthest),
        };
        let range = match declared.base {
            Type::Bool => 0..=1,
            _ => end(&declared.low, i64::MIN)?..=end(&declared.high, i64::MAX)?,
        };
        for subscript in slots.of(id, name.span)?.subscripts() {
            let full_name = format!("{}{subscript}", self.names.of_variable(id));
            layout.add_variable(&full_name, declared.base, range.clone(), name.span)?;
        }
        Ok(())
    }
}

/// The initial states.
impl Scope<'_> {
    /// Adds the states that have the initial values and locations, and satisfy the restrictions.
    pub(super) fn add_initial_states(&mut self, builder: &mut ModelBuilder) -> ModelResult<()> {
        let mut conditions = self.initial_restrictions()?;
        let initial = &self.slots.initial[..self.slots.first_transient as usize];
        let values: Option<Vec<_>> = initial
            .iter()
            .map(|term| term.as_ref()?.constant())
            .collect();
        if conditions.is_empty()
            && let Some(values) = values
        {
            builder.add_initial_state(&values);
            return Ok(());
        }
        let span = conditions.first().map_or(Span::WHOLE, Term::span);
        let make = self.at(span);
        // The values come first, so that a restriction is evaluated only where they hold.
        let mut equations = Vec::new();
        for (slot, value) in (0..).zip(initial) {
            if let Some(value) = value {
                let variable = Term::variable(slot, value.kind(), span);
                equations.push(make.apply(Op::Equal, variable, value.clone())?);
            }
        }
        equations.append(&mut conditions);
        builder.add_initial_states(&make.all(&equations)?, span)
    }

    /// The conditions on an initial state that are not always true, besides the initial values.
    fn initial_restrictions(&mut self) -> ModelResult<Vec<Term>> {
        let mut conditions = Vec::new();
        for owner in self.file.owners() {
            if let Some(restriction) = &self.file.declarations_of(owner).restriction {
                let context = Context::in_state(owner);
                conditions
                    .push(self.within(context, |scope| scope.typed(restriction, Type::Bool))?);
            }
            if let Some(element) = owner
                && let automaton = self.file.automaton_of(element)
                && automaton.initial_locations.len() > 1
            {
                let span = automaton.name.span;
                let mut options = Vec::new();
                for &location in &automaton.initial_locations {
                    options.push(self.is_at(element, location, span)?);
                }
                conditions.push(self.at(span).any(&options)?);
            }
        }
        conditions.retain(|condition| condition.constant() != Some(1));
        Ok(conditions)
    }

    /// The condition, for use at `span`, that an element is in the location of this number.
    pub(super) fn is_at(&self, element: usize, location: usize, span: Span) -> ModelResult<Term> {
        let make = self.at(span);
        make.apply(
            Op::Equal,
            self.slots.location(element, span),
            make.integer(location as i64),
        )
    }
}

/// The values of variables.
impl<'a> Scope<'a> {
    /// The value of a variable that is used at `span`, in the present context.
    pub(super) fn variable(&mut self, id: VariableId, span: Span) -> ModelResult<Value> {
        let slots = self.slots.of(id, span)?.clone();
        if self.context.in_transition || !id.declaration(self.file).is_transient {
            return Ok(slots);
        }
        self.resolve(Defined::Transient(id), span, |scope| {
            scope.value_in_state(id, &slots)
        })
    }

    /// What the locations give to the transient variable that has these slots. Where none gives it
    /// anything, it has its initial value.
    fn value_in_state(&mut self, id: VariableId, slots: &Value) -> ModelResult<Value> {
        let name = &id.declaration(self.file).name;
        let elements = match id.owner {
            Some(owner) => owner..owner + 1,
            None => 0..self.file.elements.len(),
        };
        let mut writes = Vec::new();
        for element in elements {
            self.context = Context::in_state(Some(element));
            writes.extend(self.writes_of_locations(element, &name.text, name.span)?);
        }
        let values = writes::resolve(&writes, &self.slots, self.reals)?;
        slots.map(&mut |term| {
            let slot = slot_of(term);
            let written = values.get(&slot).map(|new| new.term.clone());
            Ok(written
                .or(self.slots.default_of(slot))
                .expect("the slot is transient"))
        })
    }

    /// What an element gives to the variable `name`, which is declared at `span`: for each slot one
    /// write, which chooses by the location.
    fn writes_of_locations(
        &mut self,
        element: usize,
        name: &str,
        span: Span,
    ) -> ModelResult<Vec<Write>> {
        let mut by_location = Vec::new();
        let mut slots = Vec::new();
        let locations = &self.file.automaton_of(element).locations;
        self.spend(locations.len(), span)?;
        for location in locations {
            let mut writes = Vec::new();
            let is_wanted = |assignment: &&Assignment| assignment.variable.text == name;
            for assignment in location.transient_values.iter().filter(is_wanted) {
                self.add_writes(assignment, &mut writes)?;
            }
            slots.extend(writes.iter().map(|write| write.slot));
            by_location.push(writes);
        }
        slots.sort_unstable();
        slots.dedup();
        let mut chosen = Vec::new();
        for slot in slots {
            self.spend(locations.len(), span)?;
            chosen.push(self.write_by_location(element, slot, &by_location, span)?);
        }
        Ok(chosen)
    }

    /// Joins what each location of an element writes to one slot into a single write.
    fn write_by_location(
        &self,
        element: usize,
        slot: u32,
        by_location: &[Vec<Write>],
        span: Span,
    ) -> ModelResult<Write> {
        let make = self.at(span);
        let default = self.slots.default_of(slot).expect("the slot is transient");
        let mut conditions = Vec::new();
        let mut values = Vec::new();
        for writes in by_location {
            let own: Vec<_> = writes
                .iter()
                .filter(|write| write.slot == slot)
                .cloned()
                .collect();
            let applies: Vec<_> = own.iter().map(|write| write.condition.clone()).collect();
            conditions.push(Value::Single(make.any(&applies)?));
            values.push(Value::Single(writes::combine(
                &own,
                default.clone(),
                self.reals,
            )?));
        }
        let location = self.slots.location(element, span);
        Ok(Write {
            slot,
            level: 0,
            condition: make.select(&location, 0, &conditions)?.single(span)?,
            value: make.select(&location, 0, &values)?.single(span)?,
            span,
        })
    }

    /// Refuses a location that gives a value to anything but a transient variable.
    pub(super) fn check_locations(&mut self, element: usize) -> ModelResult<()> {
        for location in &self.file.automaton_of(element).locations {
            for Assignment { variable, .. } in &location.transient_values {
                let context = Context::in_state(Some(element));
                let id = self.within(context, |scope| scope.assigned_variable(variable))?;
                self.spend(1, variable.span)?;
                if !id.declaration(self.file).is_transient {
                    let cause = "a location can give a value only to a transient variable";
                    return Err(variable.span.error(cause));
                }
            }
        }
        Ok(())
    }
}
