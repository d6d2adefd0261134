//! Lowers expressions to terms: resolves names, checks types, and gives constants their values.
//!
//! A definition is resolved when it is first needed. So their order is free, and an open constant
//! needs a value only if something uses it.
//!
//! As in PRISM, a formula is written out before a module's renaming applies, so the names inside it
//! are renamed too. Constants, labels and properties mean the same in every module.

use foldhash::HashMap;

use super::Program;
use super::declare::{Meaning, RenamingId};
use super::program::PropertyBody;
use super::syntax::{DefinitionBody, Expression, Form};
use crate::model::{
    Binding, MAX_DEPTH, ModelResult, NoValue, Op, Operator, Real, RealId, Reals, Span, Term, Type,
};
use crate::quoted;

/// How far a definition has been resolved, once that has been started.
enum Resolution {
    /// Its own body is being lowered, so meeting it again means that it is circular.
    InProgress,
    Done(Term),
}

/// The meaning of a program's names at one point of a sweep.
pub(super) struct Scope<'a> {
    pub(super) program: &'a Program,
    pub(super) reals: &'a Reals,
    /// The values that the point gives to constants.
    given: &'a [Binding<'a>],
    /// The renaming of the module whose expressions are being lowered.
    renaming: RenamingId,
    /// The definitions and properties that have been needed, under each renaming.
    resolutions: HashMap<(Meaning, RenamingId), Resolution>,
    /// How many calls of [`Self::deeper`] are in progress.
    depth: u32,
}

impl<'a> Scope<'a> {
    /// Starts outside all modules, with the `given` values of constants and nothing resolved yet.
    pub(super) fn new(program: &'a Program, reals: &'a Reals, given: &'a [Binding<'a>]) -> Self {
        Self {
            program,
            reals,
            given,
            renaming: None,
            resolutions: HashMap::default(),
            depth: 0,
        }
    }

    /// Applies this module's renaming to all that is lowered from here on. `None` stands for what
    /// is outside all modules.
    pub(super) fn set_module(&mut self, module: Option<usize>) {
        self.renaming = self.program.declarations.renaming_of(module);
    }

    /// What a name, as it is written in the original, is called in the present module.
    pub(super) fn renamed<'n>(&self, written: &'n str) -> &'n str
    where
        'a: 'n,
    {
        self.program.declarations.renamed(self.renaming, written)
    }

    /// Lowers the property at this position.
    pub(super) fn property(&mut self, position: usize) -> ModelResult<Term> {
        match &self.program.properties[position].body {
            PropertyBody::Written(expression) => self.term(expression),
            PropertyBody::Imported { symbol, .. } => self.imported(*symbol),
        }
    }

    /// Lowers the symbol at this position among those of an imported model.
    fn imported(&self, symbol: usize) -> ModelResult<Term> {
        let description = self.program.imported.as_ref();
        let description = description.expect("only an imported model has symbols");
        description.lower_symbol(symbol, self.given, self.reals)
    }

    /// Lowers every definition, to find the errors in those that nothing uses.
    pub(super) fn check_definitions(&mut self) -> ModelResult<()> {
        for (position, definition) in self.program.file.definitions.iter().enumerate() {
            let name = &definition.name;
            let resolved = self.resolve(Meaning::Definition(position), &name.text, name.span);
            if let Err(error) = resolved
                && !error.is_open_constant()
            {
                return Err(error);
            }
        }
        Ok(())
    }

    /// Lowers an expression of any type.
    pub(super) fn term(&mut self, expression: &Expression) -> ModelResult<Term> {
        let span = expression.span;
        self.deeper(span, |scope| match &expression.form {
            Form::Bool(holds) => Ok(Term::truth(*holds, span)),
            Form::Int(value) => Ok(Term::from_register(*value, Type::Int, span)),
            Form::Real(value) => Ok(Term::real(Real::Finite(value.clone()), scope.reals, span)),
            Form::Name(name) => scope.name(name, span),
            Form::Quoted(name) => scope.quoted_name(name, span),
            Form::Call(function, arguments) => scope.call(function, arguments, span),
            Form::Query(query) => scope.query(query, span),
            Form::Filter(filter) => scope.filter(filter, span),
            Form::Temporal { letter, .. } => Err(span.error(format!(
                "this {letter} speaks of a path, and a value in a state is needed here"
            ))),
            Form::Unsupported(name) => Err(span.error(format!("{name} are not supported"))),
        })
    }

    /// Calls `lower` for the expression at `span`, unless that would recurse too deeply. The parser
    /// limits the depth of one expression, but definitions can be chained.
    pub(super) fn deeper<T>(
        &mut self,
        span: Span,
        lower: impl FnOnce(&mut Self) -> ModelResult<T>,
    ) -> ModelResult<T> {
        if self.depth == MAX_DEPTH {
            return Err(span.error(format!(
                "this chain of definitions is longer than the limit of {MAX_DEPTH}"
            )));
        }
        self.depth += 1;
        let lowered = lower(self);
        self.depth -= 1;
        lowered
    }

    /// Lowers an expression that must have the type `wanted`. An integer will do for a real.
    pub(super) fn typed(&mut self, expression: &Expression, wanted: Type) -> ModelResult<Term> {
        let term = self.term(expression)?;
        self.converted(term, wanted, expression.span)
    }

    /// Checks that a term has the type `wanted`, or makes it a real if it is an integer.
    pub(super) fn converted(&self, term: Term, wanted: Type, span: Span) -> ModelResult<Term> {
        let found = term.kind();
        if found == wanted {
            return Ok(term);
        }
        if found == Type::Int && wanted == Type::Real {
            return Term::apply_unary(Op::ToReal, term, self.reals, span);
        }
        let expected = match wanted {
            Type::Real => "a number",
            _ => wanted.name(),
        };
        let hint = match (found, wanted) {
            (Type::Real, Type::Int) => "; floor(...) makes an int",
            _ => "",
        };
        let found = found.name();
        Err(span.error(format!("expected {expected}, but this is {found}{hint}")))
    }

    /// Lowers an expression of the model itself, whose value the variables alone must decide.
    pub(super) fn plain(&mut self, expression: &Expression, wanted: Type) -> ModelResult<Term> {
        let term = self.typed(expression, wanted)?;
        if !term.is_plain() {
            return Err(expression.span.error("only a property can use this"));
        }
        Ok(term)
    }

    /// Evaluates an expression that must be constant, to a register value.
    pub(super) fn constant(&mut self, expression: &Expression, wanted: Type) -> ModelResult<i64> {
        let term = self.typed(expression, wanted)?;
        term.constant_value(self.reals, expression.span)
    }

    /// Evaluates an expression that must be a constant number.
    pub(super) fn constant_real(&mut self, expression: &Expression) -> ModelResult<Real> {
        let register = self.constant(expression, Type::Real)?;
        Ok(self.reals.get(RealId::from_register(register)))
    }

    /// Lowers the name of a variable, a constant or a formula.
    fn name(&mut self, written: &str, span: Span) -> ModelResult<Term> {
        let declarations = &self.program.declarations;
        let is_formula = matches!(
            self.program.definition(written),
            Some(DefinitionBody::Formula(_))
        );
        // A formula is not renamed itself. The renaming goes on into its body instead.
        let (name, renaming_inside) = if is_formula {
            (written, self.renaming)
        } else {
            (self.renamed(written), None)
        };
        match declarations.meaning(name) {
            Some(Meaning::Variable(number)) => {
                let kind = declarations.variables[number as usize].kind;
                Ok(Term::variable(number, kind, span))
            }
            Some(meaning) => self.resolve_under(renaming_inside, meaning, name, span),
            None => {
                let hint = declarations.hint(name);
                Err(span.error(format!("nothing is named {}{hint}", quoted(name))))
            }
        }
    }

    /// Lowers the name of a label or of a property, which was written in quotes.
    fn quoted_name(&mut self, name: &str, span: Span) -> ModelResult<Term> {
        let declarations = &self.program.declarations;
        match (name, declarations.quoted_meaning(name)) {
            ("init", _) => Operator::Initial.into_term(Type::Bool, span),
            ("deadlock", _) => Operator::Deadlock.into_term(Type::Bool, span),
            (_, Some(meaning)) => self.resolve(meaning, name, span),
            (_, None) => {
                let hint = declarations.quoted_hint(name);
                Err(span.error(format!("there is no label {}{hint}", quoted(name))))
            }
        }
    }

    /// The term of the definition or property `name`, which is used at `span`, with no renaming.
    fn resolve(&mut self, meaning: Meaning, name: &str, span: Span) -> ModelResult<Term> {
        self.resolve_under(None, meaning, name, span)
    }

    /// The term of the definition or property `name`, which is used at `span`. It is lowered only
    /// the first time that it is needed under this renaming.
    fn resolve_under(
        &mut self,
        renaming: RenamingId,
        meaning: Meaning,
        name: &str,
        span: Span,
    ) -> ModelResult<Term> {
        let key = (meaning, renaming);
        match self.resolutions.get(&key) {
            Some(Resolution::Done(term)) => return Ok(term.clone()),
            Some(Resolution::InProgress) => {
                let cause = format!("{} is defined in terms of itself", quoted(name));
                return Err(span.error(cause));
            }
            None => {}
        }
        self.resolutions.insert(key, Resolution::InProgress);
        let outer_renaming = std::mem::replace(&mut self.renaming, renaming);
        let result = self.lower_body(meaning, name, span);
        self.renaming = outer_renaming;
        match &result {
            Ok(term) => self.resolutions.insert(key, Resolution::Done(term.clone())),
            // The caller may go on after an open constant. The next use must then get that error
            // again, and not one about a cycle.
            Err(_) => self.resolutions.remove(&key),
        };
        result
    }

    /// Lowers what the definition or property `name` stands for.
    fn lower_body(&mut self, meaning: Meaning, name: &str, span: Span) -> ModelResult<Term> {
        let position = match meaning {
            Meaning::Definition(position) => position,
            Meaning::Property(position) => return self.property(position),
            Meaning::Imported(symbol) => return self.imported(symbol),
            Meaning::Variable(_) => unreachable!("a variable has no definition"),
        };
        match &self.program.file.definitions[position].body {
            DefinitionBody::Formula(body) => self.term(body),
            DefinitionBody::Label(body) => self.typed(body, Type::Bool),
            DefinitionBody::Constant { kind, value } => {
                // A given value comes first, since a constant that has one may be made a parameter.
                if let Some(term) = self.given_constant(name, span) {
                    return Ok(term);
                }
                let Some(value) = value else {
                    return Err(span.error(NoValue::OpenConstant(name.to_owned())));
                };
                let register = self.constant(value, *kind)?;
                Ok(Term::from_register(register, *kind, span))
            }
        }
    }

    /// The value that the point of the sweep gives to a constant, if it gives one.
    fn given_constant(&self, name: &str, span: Span) -> Option<Term> {
        let binding = self.given.iter().find(|binding| binding.name == name)?;
        Some(binding.value.to_term(self.reals, span))
    }
}
