//! Reads values for a program's open constants, such as `A=1,B=0:0.1:1,C=[2,5]`, into a sweep.

use super::parse::Parser;
use super::program::Meaning;
use super::syntax::{Definition, Name};
use super::{Program, Scope};
use crate::input::Source;
use crate::model::{ConstantValue, ModelResult, Real, RealId, RealRange, Reals, Span, Sweep, Type};
use crate::number::{Field, Rational};
use crate::{Result, quoted};

const MAX_POINTS: usize = 1_000_000;

/// The most bits of a value in a range whose step is a factor.
const MAX_BITS: usize = 1 << 16;

/// Why a constant cannot be left symbolic.
#[derive(Debug)]
pub(crate) enum ParameterError {
    /// The sweep already has it, with values or as a parameter.
    GivenTwice,
    NotReal,
    /// Holds the message, which suggests a similar name.
    Unknown(String),
}

impl Program {
    /// Reads the sweep that the `sources` span together.
    pub fn read_sweep(&self, sources: &[Source]) -> Result<Sweep> {
        let mut sweep = Sweep::default();
        for source in sources {
            self.read_constants(source.text(), &mut sweep)
                .map_err(|error| self.error_in(source, &error))?;
        }
        if let Some(source) = sources.last()
            && sweep.points() > MAX_POINTS
        {
            return Err(source.error(format!(
                "the sweep has more points than the limit of {MAX_POINTS}"
            )));
        }
        Ok(sweep)
    }

    /// Adds a constant to the sweep as its next parameter. One that is defined in the model may be
    /// a parameter too, and then loses its definition.
    pub(crate) fn add_parameter(
        &self,
        name: &str,
        sweep: &mut Sweep,
    ) -> std::result::Result<(), ParameterError> {
        if sweep.has(name) {
            return Err(ParameterError::GivenTwice);
        }
        match definition(name, self) {
            Some(Definition::Constant(Type::Real, _)) => {
                let number = sweep.parameters().len();
                sweep.push(name.to_owned(), vec![ConstantValue::Parameter(number)]);
                Ok(())
            }
            Some(Definition::Constant(..)) => Err(ParameterError::NotReal),
            _ => Err(ParameterError::Unknown(no_such_constant(name, self))),
        }
    }

    fn read_constants(&self, text: &str, sweep: &mut Sweep) -> ModelResult<()> {
        let mut parser = Parser::new(text, 0)?;
        let reals = Reals::new(false);
        parser.list(",", |parser| {
            let name = parser.name("the name of a constant")?;
            if sweep.has(&name.text) {
                return Err(name
                    .span
                    .error(format!("{} is given twice", quoted(&name.text))));
            }
            let mut reader = Values {
                parser,
                scope: Scope::new(self, &reals, &[]),
                kind: open_type(&name, self)?,
            };
            sweep.push(name.text, reader.all()?);
            Ok(())
        })?;
        if parser.at_end() {
            Ok(())
        } else {
            Err(parser.expected("a comma and the next constant"))
        }
    }
}

fn definition<'a>(name: &str, program: &'a Program) -> Option<&'a Definition> {
    if let &Meaning::Definition(position) = program.names.get(name)? {
        Some(&program.file.definitions[position].1)
    } else {
        None
    }
}

fn no_such_constant(name: &str, program: &Program) -> String {
    format!(
        "neither {} nor its properties have a constant {}{}",
        program.source().name(),
        quoted(name),
        program.hint(name, false)
    )
}

fn open_type(name: &Name, program: &Program) -> ModelResult<Type> {
    Err(name.span.error(match definition(&name.text, program) {
        Some(Definition::Constant(kind, None)) => return Ok(*kind),
        Some(Definition::Constant(..)) => {
            format!(
                "the constant {} already has a value where it is declared",
                quoted(&name.text)
            )
        }
        _ => no_such_constant(&name.text, program),
    }))
}

/// Reads the values of one constant.
struct Values<'a, 'b> {
    parser: &'a mut Parser<'b>,
    scope: Scope<'a>,
    kind: Type,
}

impl Values<'_, '_> {
    fn all(&mut self) -> ModelResult<Vec<ConstantValue>> {
        self.parser.expect("=")?;
        let is_list = self.parser.take("[");
        let mut values = self.range(!is_list)?;
        while is_list && !self.parser.take("]") {
            self.parser.expect(",")?;
            values.extend(self.range(false)?);
            values.truncate(MAX_POINTS + 1);
        }
        Ok(values)
    }

    fn number(&mut self) -> ModelResult<(Rational, Span)> {
        let expression = self.parser.literal_expression()?;
        let value = self.scope.reals.get(RealId::from_register(
            self.scope.constant(&expression, Type::Real)?,
        ));
        let number = value.finite().cloned().ok_or_else(|| {
            expression
                .span
                .error(format!("{value} is no finite number"))
        })?;
        Ok((number, expression.span))
    }

    /// One value, `from:to`, `from:step:to`, or `from:*factor:to`; or, if it stands alone, `from..to`.
    fn range(&mut self, is_alone: bool) -> ModelResult<Vec<ConstantValue>> {
        if self.kind == Type::Bool {
            let expression = self.parser.literal_expression()?;
            return Ok(vec![ConstantValue::Bool(
                self.scope.constant(&expression, Type::Bool)? == 1,
            )]);
        }
        let (from, start) = self.number()?;
        if is_alone && self.parser.take("..") {
            return match self.number()? {
                (_, end) if self.kind == Type::Int => Err(start
                    .to(end)
                    .error("an int has no continuous range; write from:to")),
                (to, _)
                    if from < to
                        && [&from, &to]
                            .iter()
                            .all(|end| end.is_zero() || end.to_f64_fast().is_normal()) =>
                {
                    Ok(vec![ConstantValue::Range(RealRange {
                        low: from,
                        high: to,
                    })])
                }
                (_, end) => Err(start.to(end).error(
                    "a range needs a start below its end, both within the range of doubles",
                )),
            };
        }
        let (mut step, mut multiplies, mut to) = (Rational::ONE, false, (from.clone(), start));
        if self.parser.take(":") {
            multiplies = self.parser.take("*");
            to = self.number()?;
            if self.parser.take(":") {
                step = std::mem::replace(&mut to, self.number()?).0;
            }
        }
        let (to, span) = (to.0, start.to(to.1));
        let next = |value: &Rational| {
            if multiplies {
                value * &step
            } else {
                value + &step
            }
        };
        let rises = next(&from) > from;
        if next(&from) == from
            || (multiplies && step <= Rational::ZERO)
            || (from != to && rises != (to > from))
        {
            return Err(
                span.error("this range does not lead from its start to its end; write from:step:to or from:*factor:to")
            );
        }
        let within = |value: &Rational| if rises { *value <= to } else { *value >= to };
        let mut values = Vec::new();
        for value in std::iter::successors(Some(from), |value| Some(next(value))).take_while(within)
        {
            if values.len() == MAX_POINTS || (multiplies && value.bits() > MAX_BITS) {
                return Err(span.error(format!(
                    "this range is past the limit of {MAX_POINTS} points, or of {MAX_BITS} bits in one"
                )));
            }
            values.push(match self.kind {
                Type::Int => ConstantValue::Int(
                    Real::Finite(value)
                        .to_integer()
                        .map_err(|cause| span.error(cause))?,
                ),
                _ => ConstantValue::Real(value),
            });
        }
        Ok(values)
    }
}
