//! The values that `--const` gives, and the points of the sweep that they span.

use serde_json::Value;

use super::parse::Parser;
use super::program::Meaning;
use super::syntax::{Definition, Name};
use super::{Fallible, Program, Real, RealId, Reals, Scope, Span, Type};
use crate::input::Source;
use crate::number::{Field, Rational};
use crate::record::nearest_cell;
use crate::{Error, Result, quoted};

const MAX_POINTS: usize = 1_000_000;

/// The most bits of a value in a range whose step is a factor.
const MAX_BITS: usize = 1 << 16;

#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub enum Given {
    Bool(bool),
    Int(i64),
    Real(Rational),
    /// All reals between the two, for a search.
    Range([Rational; 2]),
    /// It stays symbolic, as the parameter of this number.
    Parameter(usize),
}

impl Given {
    pub(crate) fn real(&self) -> Option<Real> {
        if let Self::Real(value) = self {
            Some(Real::Finite(value.clone()))
        } else {
            None
        }
    }

    fn to_json(&self) -> Option<Value> {
        match self {
            Self::Bool(holds) => Some((*holds).into()),
            Self::Int(value) => Some((*value).into()),
            Self::Real(value) => Some(nearest_cell(value)),
            Self::Range(_) | Self::Parameter(_) => None,
        }
    }

    /// Those of a point that have one value, for a record.
    pub(crate) fn constants(
        point: &[(&str, impl std::borrow::Borrow<Self>)],
    ) -> Vec<(String, Value)> {
        point
            .iter()
            .filter_map(|(name, value)| Some(((*name).to_owned(), value.borrow().to_json()?)))
            .collect()
    }
}

#[derive(Default)]
pub struct Sweep {
    /// In the order given. The last varies fastest.
    constants: Vec<(String, Vec<Given>)>,
}

impl Sweep {
    /// Each of `texts` is like `A=1,B=0:0.1:1,C=[2,5]`.
    pub fn read(texts: &[String], program: &Program) -> Result<Self> {
        let mut sweep = Self {
            constants: Vec::new(),
        };
        for text in texts {
            sweep.add(text, program).map_err(|fault| {
                Source::from_text("--const", text).marked(
                    fault.span.start as usize..fault.span.end as usize,
                    &fault.cause,
                )
            })?;
        }
        if sweep.points() > MAX_POINTS {
            return Err(Error::new(format!(
                "--const: the sweep has more points than the limit of {MAX_POINTS}"
            )));
        }
        Ok(sweep)
    }

    pub fn points(&self) -> usize {
        self.constants
            .iter()
            .fold(1, |points, (_, values)| points.saturating_mul(values.len()))
    }

    /// Each constant with the number of its distinct values.
    pub(crate) fn counts(&self) -> Vec<(&str, usize)> {
        let distinct = |values: &[Given]| values.iter().collect::<foldhash::HashSet<_>>().len();
        self.constants
            .iter()
            .map(|(name, values)| (name.as_str(), distinct(values)))
            .collect()
    }

    pub fn point(&self, mut number: usize) -> Vec<(&str, &Given)> {
        let mut point = Vec::new();
        for (name, values) in self.constants.iter().rev() {
            point.push((name.as_str(), &values[number % values.len()]));
            number /= values.len();
        }
        point.reverse();
        point
    }

    /// The `points`, in groups of up to `most` that agree on the constants that `matter`.
    pub fn groups(
        &self,
        points: impl Iterator<Item = usize>,
        matters: impl Fn(&str) -> bool,
        most: usize,
    ) -> Vec<Vec<usize>> {
        let (mut groups, mut open) = (Vec::<Vec<usize>>::new(), foldhash::HashMap::default());
        for number in points {
            let shared: Vec<_> = self
                .point(number)
                .into_iter()
                .filter(|(name, _)| matters(name))
                .collect();
            let group = open.entry(shared).or_insert(groups.len());
            if groups
                .get(*group)
                .is_none_or(|numbers| numbers.len() == most)
            {
                *group = groups.len();
                groups.push(Vec::new());
            }
            groups[*group].push(number);
        }
        groups
    }

    /// For a record.
    pub fn constants(&self, point: usize) -> Vec<(String, Value)> {
        Given::constants(&self.point(point))
    }

    pub(crate) fn swept_reals(&self) -> impl Iterator<Item = &str> {
        self.constants
            .iter()
            .filter(|(_, values)| matches!(values[..], [Given::Real(_), _, ..]))
            .map(|(name, _)| name.as_str())
    }

    pub(crate) fn ranges(&self) -> impl Iterator<Item = (&str, &[Rational; 2])> {
        self.constants.iter().filter_map(|(name, values)| {
            if let Given::Range(ends) = &values[0] {
                Some((name.as_str(), ends))
            } else {
                None
            }
        })
    }

    /// The names, by number.
    pub(crate) fn parameters(&self) -> Vec<String> {
        self.constants
            .iter()
            .filter(|(_, values)| matches!(values[0], Given::Parameter(_)))
            .map(|(name, _)| name.clone())
            .collect()
    }

    /// A constant that is defined in the model may be one too, and then loses its definition.
    pub(crate) fn add_parameters(&mut self, names: &[String], program: &Program) -> Result<()> {
        for (number, name) in names.iter().map(|name| name.trim()).enumerate() {
            let cause = match definition(name, program) {
                _ if self.constants.iter().any(|(known, _)| known == name) => {
                    format!("{} is given twice, here or in --const", quoted(name))
                }
                Some(Definition::Constant(Type::Real, _)) => {
                    self.constants
                        .push((name.to_owned(), vec![Given::Parameter(number)]));
                    continue;
                }
                Some(Definition::Constant(..)) => {
                    format!(
                        "{} is no double, and only those can be parameters",
                        quoted(name)
                    )
                }
                _ => no_such_constant(name, program),
            };
            return Err(Error::new(format!("--param: {cause}")));
        }
        Ok(())
    }

    fn add(&mut self, text: &str, program: &Program) -> Fallible<()> {
        let (mut parser, reals) = (Parser::new(text, 0)?, Reals::new(false));
        parser.list(",", |parser| {
            let name = parser.name("the name of a constant")?;
            if self.constants.iter().any(|(known, _)| *known == name.text) {
                return Err(name
                    .span
                    .fault(format!("{} is given twice", quoted(&name.text))));
            }
            let mut reader = Values {
                parser,
                scope: Scope::new(program, &reals, &[]),
                kind: open_type(&name, program)?,
            };
            self.constants.push((name.text, reader.all()?));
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

fn open_type(name: &Name, program: &Program) -> Fallible<Type> {
    Err(name.span.fault(match definition(&name.text, program) {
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
    fn all(&mut self) -> Fallible<Vec<Given>> {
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

    fn number(&mut self) -> Fallible<(Rational, Span)> {
        let expression = self.parser.literal_expression()?;
        let value = self.scope.reals.get(RealId::from_register(
            self.scope.constant(&expression, Type::Real)?,
        ));
        let number = value.finite().cloned().ok_or_else(|| {
            expression
                .span
                .fault(format!("{value} is no finite number"))
        })?;
        Ok((number, expression.span))
    }

    /// One value, `from:to`, `from:step:to`, or `from:*factor:to`; or, if it stands alone, `from..to`.
    fn range(&mut self, is_alone: bool) -> Fallible<Vec<Given>> {
        if self.kind == Type::Bool {
            let expression = self.parser.literal_expression()?;
            return Ok(vec![Given::Bool(
                self.scope.constant(&expression, Type::Bool)? == 1,
            )]);
        }
        let (from, start) = self.number()?;
        if is_alone && self.parser.take("..") {
            return match self.number()? {
                (_, end) if self.kind == Type::Int => Err(start
                    .to(end)
                    .fault("an int has no continuous range; write from:to")),
                (to, _)
                    if from < to
                        && [&from, &to]
                            .iter()
                            .all(|end| end.is_zero() || end.to_f64_fast().is_normal()) =>
                {
                    Ok(vec![Given::Range([from, to])])
                }
                (_, end) => Err(start.to(end).fault(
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
                span.fault("this range does not lead from its start to its end; write from:step:to or from:*factor:to")
            );
        }
        let within = |value: &Rational| if rises { *value <= to } else { *value >= to };
        let mut values = Vec::new();
        for value in std::iter::successors(Some(from), |value| Some(next(value))).take_while(within)
        {
            if values.len() == MAX_POINTS || (multiplies && value.bits() > MAX_BITS) {
                return Err(span.fault(format!(
                    "this range is past the limit of {MAX_POINTS} points, or of {MAX_BITS} bits in one"
                )));
            }
            values.push(match self.kind {
                Type::Int => Given::Int(
                    Real::Finite(value)
                        .to_integer()
                        .map_err(|cause| span.fault(cause))?,
                ),
                _ => Given::Real(value),
            });
        }
        Ok(values)
    }
}
