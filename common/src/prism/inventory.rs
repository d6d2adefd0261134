//! What a program declares, for those who list it: open constants, labels and reward structures.
//!
//! Whether a constant is needed is found out by lowering without it. That is exact about renamed
//! modules and unused rewards, and works for a model in any language.

use super::syntax::{DefinitionBody, Expression, Form};
use super::{Program, Scope};
use crate::model::{
    Binding, ConstantValue, Measure, ModelError, ModelResult, NoValue, Operator, Query, Reals,
    Role, Span, Sweep, Symbol, Term, Type,
};
use crate::number::Rational;

/// The most times that a program is lowered to find the constants that it lacks. Past that, all
/// that have no value are named.
const MAX_SEARCH_ROUNDS: usize = 32;

/// A label of the model or of a properties file.
pub struct Label {
    pub name: String,
    pub is_of_model: bool,
    span: Span,
}

/// A constant that is declared without a value.
struct OpenConstant<'a> {
    name: &'a str,
    kind: Type,
}

impl OpenConstant<'_> {
    /// A value that most models can be lowered with: as a size, a probability or a rate.
    fn stand_in(&self) -> ConstantValue {
        match self.kind {
            Type::Bool => ConstantValue::Bool(true),
            Type::Int => ConstantValue::Int(2),
            Type::Real => ConstantValue::Real(Rational::ONE / Rational::from(2u8)),
        }
    }
}

/// The name of the constant whose lack of a value an error is about, if it is about one.
fn lacking_constant(error: &ModelError) -> Option<&str> {
    match error.reason()? {
        NoValue::OpenConstant(name) => Some(name),
        _ => None,
    }
}

impl Program {
    /// The symbols of an imported model.
    fn imported_symbols(&self) -> impl Iterator<Item = &Symbol> {
        self.imported.iter().flat_map(|model| model.symbols())
    }

    /// The open constants in the order of their declarations, with the model's first.
    fn open_constants(&self) -> Vec<OpenConstant<'_>> {
        let imported = self.imported_symbols().map(|symbol| symbol.name.as_str());
        let definitions = self.file.definitions.iter();
        let written = definitions
            .filter(|definition| matches!(definition.body, DefinitionBody::Constant { .. }))
            .map(|definition| definition.name.text.as_str());
        let mut constants: Vec<OpenConstant> = Vec::new();
        for name in imported.chain(written) {
            if let Some(constant) = self.constant(name).filter(|constant| constant.is_open) {
                let kind = constant.kind;
                constants.push(OpenConstant { name, kind });
            }
        }
        constants
    }

    /// Refuses, with one error, all constants that the model or the `selected` properties need and
    /// that the sweep lacks. Any other error is left for later.
    pub(crate) fn require_constants(&self, selected: &[usize], sweep: &Sweep) -> ModelResult<()> {
        let mut without_value = self.open_constants();
        without_value.retain(|constant| !sweep.has(constant.name));
        if without_value.len() < 2 {
            return Ok(());
        }
        let stand_ins: Vec<_> = without_value.iter().map(OpenConstant::stand_in).collect();
        let in_place_of_range = ConstantValue::Real(Rational::ONE / Rational::from(2u8));
        let mut given = sweep.point(0);
        for binding in &mut given {
            if matches!(binding.value, ConstantValue::Range(_)) {
                binding.value = &in_place_of_range;
            }
        }

        let mut first_span = None;
        let mut is_needed = vec![false; without_value.len()];
        for round in 0.. {
            let Err(error) = self.try_lowering(selected, &given) else {
                break;
            };
            let name = lacking_constant(&error);
            let lacking = without_value
                .iter()
                .position(|open| Some(open.name) == name);
            let Some(position) = lacking.filter(|_| round < MAX_SEARCH_ROUNDS) else {
                // The search cannot go on, perhaps for a stand-in, so any of them may be needed.
                is_needed.fill(true);
                break;
            };
            first_span.get_or_insert(error.span);
            is_needed[position] = true;
            given.push(Binding {
                name: without_value[position].name,
                value: &stand_ins[position],
            });
        }
        let pairs = without_value.iter().zip(is_needed);
        let needed = pairs.filter(|(_, is_needed)| *is_needed);
        let names: Vec<_> = needed.map(|(open, _)| open.name.to_owned()).collect();
        match first_span {
            Some(span) if names.len() > 1 => Err(span.error(NoValue::OpenConstants(names))),
            _ => Ok(()),
        }
    }

    /// Lowers the `selected` properties and the model, only to see whether that can be done.
    fn try_lowering(&self, selected: &[usize], constants: &[Binding]) -> ModelResult<()> {
        let reals = Reals::new(false);
        let properties = self.lower_properties(selected, constants, &reals)?;
        self.lower_model(Some(&properties), constants, &reals)?;
        Ok(())
    }

    /// The names of the swept constants that belong to the model or that the property at this
    /// position uses, in the order of their declarations. The sweep must have no continuous range.
    pub fn varying_constants(&self, property: usize, sweep: &Sweep) -> Vec<String> {
        let counts = sweep.counts();
        let is_swept = |name: &str| counts.iter().any(|&(known, n)| known == name && n > 1);
        // A reward structure or a label of the model cannot use a constant of the properties.
        let is_used = |name: &str| {
            let mut others = sweep.point(0);
            others.retain(|binding| binding.name != name);
            let lowered = self.lower_properties(&[property], &others, &Reals::new(false));
            lowered.is_err()
        };
        let names = self.open_constants().into_iter().map(|open| open.name);
        names
            .filter(|name| is_swept(name) && (self.model_declares(name) || is_used(name)))
            .map(str::to_owned)
            .collect()
    }

    /// The labels in the order of their declarations, with the model's first. `init` and `deadlock`
    /// are not among them.
    pub fn labels(&self) -> Vec<Label> {
        let mut labels = Vec::new();
        for symbol in self.imported_symbols() {
            let is_built_in = matches!(symbol.name.as_str(), "init" | "deadlock");
            if symbol.role == Role::Label && !is_built_in {
                labels.push(Label {
                    name: symbol.name.clone(),
                    is_of_model: true,
                    span: symbol.span,
                });
            }
        }
        for definition in &self.file.definitions {
            if let DefinitionBody::Label(_) = definition.body {
                let span = definition.name.span;
                labels.push(Label {
                    name: definition.name.text.clone(),
                    is_of_model: span.source == 0,
                    span,
                });
            }
        }
        labels
    }

    /// The condition of a label.
    pub fn lower_label(
        &self,
        label: &Label,
        constants: &[Binding],
        reals: &Reals,
    ) -> ModelResult<Term> {
        let name = Expression::new(Form::Quoted(label.name.clone()), label.span)?;
        Scope::new(self, reals, constants).term(&name)
    }

    /// The name of each reward structure, which may be empty.
    pub fn reward_names(&self) -> Vec<&str> {
        let structures = self.file.rewards.iter();
        structures.map(|each| each.name.text.as_str()).collect()
    }

    /// A query for each reward structure. Given to [`Self::lower_model`], they make it keep all.
    pub fn query_for_each_reward(&self) -> ModelResult<Vec<Term>> {
        let query = |rewards| {
            let query = Query {
                measure: Measure::LongRunReward { rewards },
                maximise: true,
            };
            Operator::Query(query).into_term(Type::Real, Span::WHOLE)
        };
        (0..self.file.rewards.len()).map(query).collect()
    }
}
