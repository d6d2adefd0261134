//! Reads values for a program's open constants, such as `A=1,B=0:0.1:1,C=[2,5]`, into a sweep.
//!
//! | written | meaning |
//! |---|---|
//! | `3`, `1/3`, `true` | one value |
//! | `from:to` | a progression in steps of 1 |
//! | `from:step:to` | a progression that adds `step` |
//! | `from:*factor:to` | a progression that multiplies by `factor` |
//! | `[a,b,…]` | a list of any of the above |
//! | `low..high` | all reals in between, for a search |
//!
//! The arithmetic is exact, so `0:0.1:1` has eleven values and ends at exactly 1.

use super::parse::Parser;
use super::syntax::Name;
use super::{Program, Scope};
use crate::input::Source;
use crate::model::{ConstantValue, ModelResult, Real, RealRange, Reals, Span, Sweep, Type};
use crate::number::{Field, Rational};
use crate::{Result, quoted};

/// The most points of a sweep. The values of each constant are listed in memory.
const MAX_POINTS: usize = 1_000_000;

/// The most bits of a value in a progression that multiplies, where each is longer than the last.
const MAX_BITS: usize = 1 << 16;

/// Why a constant cannot be left symbolic.
#[derive(Debug)]
pub(crate) enum ParameterError {
    /// The sweep already has it, with values or as a parameter.
    GivenTwice,
    /// It is an integer or a Boolean.
    NotReal,
    /// There is no such constant. This holds the message, which may suggest a similar name.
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
        let Some(constant) = self.constant(name) else {
            return Err(ParameterError::Unknown(self.no_such_constant_error(name)));
        };
        if constant.kind != Type::Real {
            return Err(ParameterError::NotReal);
        }
        let number = sweep.parameters().len();
        sweep.push(name.to_owned(), vec![ConstantValue::Parameter(number)]);
        Ok(())
    }

    /// Reads the values of one real, as they would follow its `=`. They may not be a range for a
    /// search.
    pub fn read_numbers(&self, source: &Source) -> Result<Vec<Rational>> {
        let read = || {
            let mut parser = Parser::new(source.text(), 0)?;
            let reals = Reals::new(false);
            let mut reader = ValueReader {
                parser: &mut parser,
                scope: Scope::new(self, &reals, &[]),
                kind: Type::Real,
            };
            let values = match reader.parser.take("[") {
                true => reader.list()?,
                false => reader.item()?,
            };
            match parser.at_end() {
                true => Ok(values),
                false => Err(parser.expected("the end")),
            }
        };
        let values: ModelResult<_> = read();
        let values = values.map_err(|error| self.error_in(source, &error))?;
        let reals = values.iter().filter_map(ConstantValue::real);
        Ok(reals.filter_map(|real| real.finite().cloned()).collect())
    }

    /// Reads `name=values` any number of times, with commas between, and adds those constants to
    /// `sweep`. Spare commas are allowed, since a script that builds the text leaves them.
    fn read_constants(&self, text: &str, sweep: &mut Sweep) -> ModelResult<()> {
        let mut parser = Parser::new(text, 0)?;
        let reals = Reals::new(false);
        while !parser.at_end() {
            if parser.take(",") {
                continue;
            }
            let name = parser.name("the name of a constant")?;
            if sweep.has(&name.text) {
                let cause = format!("{} is given twice", quoted(&name.text));
                return Err(name.span.error(cause));
            }
            let kind = self.type_of_open_constant(&name)?;
            parser.expect("=")?;
            let mut reader = ValueReader {
                parser: &mut parser,
                scope: Scope::new(self, &reals, &[]),
                kind,
            };
            sweep.push(name.text, reader.values()?);
            if !parser.at_end() && !parser.take(",") {
                return Err(parser.expected("a comma and the next constant"));
            }
        }
        Ok(())
    }

    /// The type of a constant, which must be declared without a value.
    fn type_of_open_constant(&self, name: &Name) -> ModelResult<Type> {
        match self.constant(&name.text) {
            Some(constant) if constant.is_open => Ok(constant.kind),
            Some(_) => Err(name.span.error(format!(
                "the constant {} already has a value where it is declared",
                quoted(&name.text)
            ))),
            None => Err(name.span.error(self.no_such_constant_error(&name.text))),
        }
    }

    /// The message for a name that is not that of a constant.
    fn no_such_constant_error(&self, name: &str) -> String {
        format!(
            "neither {} nor its properties have a constant {}{}",
            self.source().name(),
            quoted(name),
            self.declarations.hint(name)
        )
    }
}

/// A finite number, and where it is written.
struct Number {
    value: Rational,
    span: Span,
}

/// Reads the values of one constant.
struct ValueReader<'a, 'text> {
    parser: &'a mut Parser<'text>,
    scope: Scope<'a>,
    /// The type of the constant.
    kind: Type,
}

impl ValueReader<'_, '_> {
    /// Reads all that follows the `=` after the name of the constant.
    fn values(&mut self) -> ModelResult<Vec<ConstantValue>> {
        if self.parser.take("[") {
            return self.list();
        }
        if self.kind == Type::Bool {
            return self.item();
        }
        let first = self.number()?;
        if self.parser.take("..") {
            let range = self.search_range(first)?;
            return Ok(vec![ConstantValue::Range(range)]);
        }
        self.progression(first)?.values(self.kind)
    }

    /// Reads the rest of a list, after its opening bracket.
    fn list(&mut self) -> ModelResult<Vec<ConstantValue>> {
        let mut values = self.item()?;
        while !self.parser.take("]") {
            self.parser.expect(",")?;
            values.extend(self.item()?);
            // One value too many is enough for the sweep to be refused, and bounds the memory.
            values.truncate(MAX_POINTS + 1);
        }
        Ok(values)
    }

    /// Reads a Boolean, a number or a progression.
    fn item(&mut self) -> ModelResult<Vec<ConstantValue>> {
        if self.kind == Type::Bool {
            let expression = self.parser.literal_expression()?;
            let holds = self.scope.constant(&expression, Type::Bool)? == 1;
            return Ok(vec![ConstantValue::Bool(holds)]);
        }
        let first = self.number()?;
        self.progression(first)?.values(self.kind)
    }

    /// Reads and evaluates an expression such as `1/3` or `pow(2,10)`.
    fn number(&mut self) -> ModelResult<Number> {
        let expression = self.parser.literal_expression()?;
        let span = expression.span;
        match self.scope.constant_real(&expression)? {
            Real::Finite(value) => Ok(Number { value, span }),
            other => Err(span.error(format!("{other} is no finite number"))),
        }
    }

    /// Reads the rest of `low..high`, after the dots.
    fn search_range(&mut self, low: Number) -> ModelResult<RealRange> {
        let high = self.number()?;
        let span = low.span.to(high.span);
        if self.kind == Type::Int {
            return Err(span.error("an int has no continuous range; write from:to"));
        }
        // A search picks its points in doubles.
        let fits_double = |end: &Rational| end.is_zero() || end.to_f64_fast().is_normal();
        if low.value >= high.value || !fits_double(&low.value) || !fits_double(&high.value) {
            let cause = "a range needs a start below its end, both within the range of doubles";
            return Err(span.error(cause));
        }
        Ok(RealRange {
            low: low.value,
            high: high.value,
        })
    }

    /// Reads the rest of a progression, after its first number. If no colon follows that, the
    /// progression has only the one value.
    fn progression(&mut self, first: Number) -> ModelResult<Progression> {
        let mut progression = Progression {
            from: first.value.clone(),
            step: Rational::ONE,
            multiplies: false,
            to: first.value,
            span: first.span,
        };
        if self.parser.take(":") {
            progression.multiplies = self.parser.take("*");
            let mut last = self.number()?;
            // If there is a third number, the second was the step.
            if self.parser.take(":") {
                progression.step = last.value;
                last = self.number()?;
            }
            progression.to = last.value;
            progression.span = first.span.to(last.span);
        }
        Ok(progression)
    }
}

/// An arithmetic or geometric progression, which may rise or fall.
struct Progression {
    from: Rational,
    /// What is added to a value, or what it is multiplied by, to give the next.
    step: Rational,
    multiplies: bool,
    /// No value lies beyond this one, which need not be among them.
    to: Rational,
    span: Span,
}

impl Progression {
    /// The value that follows `value`.
    fn after(&self, value: &Rational) -> Rational {
        if self.multiplies {
            value * &self.step
        } else {
            value + &self.step
        }
    }

    /// Lists the values, for a constant of type `kind`.
    fn values(&self, kind: Type) -> ModelResult<Vec<ConstantValue>> {
        let second = self.after(&self.from);
        let rises = second > self.from;
        let stands_still = second == self.from;
        let loses_its_sign = self.multiplies && self.step <= Rational::ZERO;
        let leads_away = self.from != self.to && rises != (self.to > self.from);
        if stands_still || loses_its_sign || leads_away {
            return Err(self.span.error(
                "this range does not lead from its start to its end; write from:step:to or \
                 from:*factor:to",
            ));
        }

        let is_past_end = |value: &Rational| {
            if rises {
                *value > self.to
            } else {
                *value < self.to
            }
        };
        let mut values = Vec::new();
        let mut value = self.from.clone();
        while !is_past_end(&value) {
            if values.len() == MAX_POINTS || (self.multiplies && value.bits() > MAX_BITS) {
                return Err(self.span.error(format!(
                    "this range is past the limit of {MAX_POINTS} points, or of {MAX_BITS} bits \
                     in one"
                )));
            }
            let next = self.after(&value);
            values.push(self.constant_value(value, kind)?);
            value = next;
        }
        Ok(values)
    }

    /// Converts one of the values for a constant of type `kind`. For an integer it must be whole.
    fn constant_value(&self, value: Rational, kind: Type) -> ModelResult<ConstantValue> {
        if kind == Type::Real {
            return Ok(ConstantValue::Real(value));
        }
        match Real::Finite(value).to_integer() {
            Ok(whole) => Ok(ConstantValue::Int(whole)),
            Err(cause) => Err(self.span.error(cause)),
        }
    }
}
