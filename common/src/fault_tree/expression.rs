//! The values of expressions. A Boolean is the number 0 or 1.

use std::cmp::Ordering;
use std::ops::RangeInclusive;

use super::definitions::Definition;
use super::units::{self, Origin, UNITS, Value};
use super::{Lowering, laws, syntax};
use crate::input::xml::Element;
use crate::number::{Bracket, Rational, Undefined, parse_decimal};
use crate::{Result, quoted, suggestion};

/// How an operation gets its value from those of its arguments.
#[derive(Clone, Copy)]
enum Rule {
    /// From arguments of one unit, which the result has too.
    InOneUnit(fn(&[Bracket]) -> Outcome),
    Product,
    Quotient,
    /// True if the first argument compares with the second in such a way.
    Comparison(fn(Ordering) -> bool),
    /// From numbers without a unit.
    Pure(fn(&[Bracket]) -> Outcome),
    /// A probability, from rates, times and other numbers.
    Law(fn(&[Value]) -> Outcome),
    /// The mean of a distribution.
    Deviate(fn(&[Value]) -> std::result::Result<Value, Undefined>),
}

/// A number, or why there is none.
pub(super) type Outcome = std::result::Result<Bracket, Undefined>;

const ONE_OR_MORE: RangeInclusive<usize> = 1..=usize::MAX;

/// The tag of each operation, the numbers of arguments that it takes, and its rule.
#[rustfmt::skip]
const OPERATIONS: &[(&str, RangeInclusive<usize>, Rule)] = &[
    ("neg", 1..=1, Rule::InOneUnit(|x| Ok(x[0].negated()))),
    ("abs", 1..=1, Rule::InOneUnit(|x| Ok(x[0].larger(&x[0].negated())))),
    ("add", ONE_OR_MORE, Rule::InOneUnit(|x| fold(x, Bracket::plus))),
    ("sub", ONE_OR_MORE, Rule::InOneUnit(|x| fold(x, Bracket::minus))),
    ("min", ONE_OR_MORE, Rule::InOneUnit(|x| fold(x, |a, b| Ok(a.smaller(b))))),
    ("max", ONE_OR_MORE, Rule::InOneUnit(|x| fold(x, |a, b| Ok(a.larger(b))))),
    ("mean", ONE_OR_MORE, Rule::InOneUnit(|x| fold(x, Bracket::plus)?.over(&x.len().into()))),
    ("mod", 2..=2, Rule::InOneUnit(|x| remainder(&x[0], &x[1]))),
    ("mul", ONE_OR_MORE, Rule::Product),
    ("div", ONE_OR_MORE, Rule::Quotient),
    ("eq", 2..=2, Rule::Comparison(Ordering::is_eq)),
    ("df", 2..=2, Rule::Comparison(Ordering::is_ne)),
    ("lt", 2..=2, Rule::Comparison(Ordering::is_lt)),
    ("gt", 2..=2, Rule::Comparison(Ordering::is_gt)),
    ("leq", 2..=2, Rule::Comparison(Ordering::is_le)),
    ("geq", 2..=2, Rule::Comparison(Ordering::is_ge)),
    ("not", 1..=1, Rule::Pure(|x| Ok(boolean(count_true(x)? == 0)))),
    ("and", ONE_OR_MORE, Rule::Pure(|x| Ok(boolean(count_true(x)? == x.len())))),
    ("or", ONE_OR_MORE, Rule::Pure(|x| Ok(boolean(count_true(x)? > 0)))),
    ("pi", 0..=0, Rule::Pure(|_| Ok(Bracket::pi()))),
    ("floor", 1..=1, Rule::Pure(|x| Ok(x[0].floor()?.into()))),
    ("ceil", 1..=1, Rule::Pure(|x| Ok((-x[0].negated().floor()?).into()))),
    ("exp", 1..=1, Rule::Pure(|x| x[0].exp())),
    ("log", 1..=1, Rule::Pure(|x| x[0].ln())),
    ("log10", 1..=1, Rule::Pure(|x| x[0].ln()?.over(&Bracket::from(10).ln()?))),
    ("pow", 2..=2, Rule::Pure(|x| x[0].power(&x[1]))),
    ("sqrt", 1..=1, Rule::Pure(|x| x[0].power(&half(&1.into())?))),
    ("sin", 1..=1, Rule::Pure(|x| x[0].sin())),
    ("cos", 1..=1, Rule::Pure(|x| x[0].cos())),
    ("tan", 1..=1, Rule::Pure(|x| x[0].sin()?.over(&x[0].cos()?))),
    ("asin", 1..=1, Rule::Pure(|x| x[0].asin())),
    ("acos", 1..=1, Rule::Pure(|x| half(&Bracket::pi())?.minus(&x[0].asin()?))),
    ("atan", 1..=1, Rule::Pure(|x| x[0].atan())),
    ("sinh", 1..=1, Rule::Pure(|x| sinh(&x[0]))),
    ("cosh", 1..=1, Rule::Pure(|x| cosh(&x[0]))),
    ("tanh", 1..=1, Rule::Pure(|x| sinh(&x[0])?.over(&cosh(&x[0])?))),
    ("exponential", 2..=2, Rule::Law(laws::exponential)),
    ("GLM", 4..=4, Rule::Law(laws::repairable)),
    ("Weibull", 4..=4, Rule::Law(laws::weibull)),
    ("periodic-test", 4..=11, Rule::Law(laws::periodic_test)),
    ("uniform-deviate", 2..=2, Rule::Deviate(laws::mean_of_uniform)),
    ("normal-deviate", 2..=2, Rule::Deviate(laws::mean_of_normal)),
    ("lognormal-deviate", 2..=3, Rule::Deviate(laws::mean_of_lognormal)),
    ("gamma-deviate", 2..=2, Rule::Deviate(laws::mean_of_gamma)),
    ("beta-deviate", 2..=2, Rule::Deviate(laws::mean_of_beta)),
    ("histogram", 2..=usize::MAX, Rule::Deviate(laws::mean_of_histogram)),
];

/// The expressions that are no operations on the values of all their arguments.
const OTHERS: [&str; 7] = [
    "float",
    "int",
    "bool",
    "parameter",
    "system-mission-time",
    "ite",
    "switch",
];

impl Lowering<'_> {
    /// The value of a parameter, converted by its unit.
    pub(super) fn parameter(&mut self, definition: &Definition) -> Result<Value> {
        let element = definition.element;
        let value = self.expression(definition.body("a value")?, definition)?;
        let Some(unit) = unit_of(element)? else {
            return Ok(value);
        };
        let value = value
            .declared(unit)
            .map_err(|cause| definition.error_at(element, cause))?;
        if value.origin != Origin::Hours {
            let message = "parameters in years or FIT, such as this, are converted to hours; \
                           some programs take a unit for a mere comment, and give another answer";
            self.warn_once("units", element, message);
        }
        Ok(value)
    }

    /// The value of an expression within `owner`.
    pub(super) fn expression(&mut self, element: &Element, owner: &Definition) -> Result<Value> {
        match element.name.as_str() {
            "float" | "int" => literal(element, owner).map(Value::from),
            "bool" => syntax::truth(element).map(|value| boolean(value).into()),
            "parameter" => self.use_of_parameter(element, owner),
            "system-mission-time" => self.mission(element, owner),
            "ite" | "switch" => {
                let chosen = self.chosen_case(element, owner)?;
                self.expression(chosen, owner)
            }
            _ => self.operation(element, owner),
        }
    }

    /// The value of the parameter that `element` refers to. A unit on the reference must be the one
    /// that the parameter is defined with.
    fn use_of_parameter(&self, element: &Element, owner: &Definition) -> Result<Value> {
        syntax::check(element, &["name", "unit"])?;
        syntax::arguments(element, 0..=0)?;
        let id = self.definitions.resolve(element, owner)?;
        let parameter = &self.definitions[id];
        if let Some(unit) = unit_of(element)?
            && unit_of(parameter.element)? != Some(unit)
        {
            let cause = format_args!("{parameter} is not defined with the unit {unit}");
            return Err(owner.error_at(element, cause));
        }
        Ok(self.parameters[&id].clone())
    }

    /// The value of `<system-mission-time>`.
    fn mission(&mut self, element: &Element, owner: &Definition) -> Result<Value> {
        syntax::check(element, &["unit"])?;
        syntax::arguments(element, 0..=0)?;
        let origin = match unit_of(element)? {
            None | Some("hours") => Origin::Hours,
            Some("years") => Origin::Years,
            Some(other) => return Err(element.error(format_args!("{other} is no unit of time"))),
        };
        let Some(hours) = &self.options.mission_hours else {
            let advice = self.options.mission_advice;
            let cause = format_args!("it needs the length of the mission; {advice}");
            return Err(owner.error_at(element, cause));
        };
        self.uses_mission = true;
        Ok(Value::duration(hours.clone(), origin))
    }

    /// The argument of `<ite>` or `<switch>` that gives its value. The others are not worked out,
    /// so a condition can guard a division.
    fn chosen_case<'e>(
        &mut self,
        element: &'e Element,
        owner: &Definition,
    ) -> Result<&'e Element<'e>> {
        syntax::check(element, &[])?;
        let is_switch = element.name == "switch";
        let arguments = syntax::arguments(element, if is_switch { ONE_OR_MORE } else { 3..=3 })?;
        let (otherwise, before) = arguments.split_last().expect("there is an argument");
        let mut cases = vec![before];
        if is_switch {
            let pair = |case: &'e Element| match case.name.as_str() {
                "case" => syntax::arguments(case, 2..=2),
                _ => Err(syntax::unexpected(case, "<case>", &[])),
            };
            cases = before.iter().map(pair).collect::<Result<_>>()?;
        }
        for case in cases {
            let [condition, value] = case else {
                unreachable!("a case has two arguments")
            };
            let sign = self.expression(condition, owner)?.number.sign();
            let sign = sign.map_err(|cause| owner.error_at(condition, cause))?;
            if sign.is_ne() {
                return Ok(value);
            }
        }
        Ok(otherwise)
    }

    /// The value of an element that is one of [`OPERATIONS`].
    fn operation(&mut self, element: &Element, owner: &Definition) -> Result<Value> {
        let Some((_, allowed, rule)) = OPERATIONS.iter().find(|(tag, ..)| *tag == element.name)
        else {
            let known: Vec<_> = OPERATIONS
                .iter()
                .map(|(tag, ..)| *tag)
                .chain(OTHERS)
                .collect();
            return Err(syntax::unexpected(element, "an expression", &known));
        };
        syntax::check(element, &[])?;
        let mut values = Vec::new();
        for (position, argument) in syntax::arguments(element, allowed.clone())?
            .iter()
            .enumerate()
        {
            // A histogram has its lower end, and then the upper end and the weight of each bin.
            let parts = match argument.name.as_str() {
                _ if element.name != "histogram" || position == 0 => std::slice::from_ref(argument),
                "bin" => syntax::arguments(argument, 2..=2)?,
                _ => return Err(syntax::unexpected(argument, "<bin>", &[])),
            };
            for part in parts {
                values.push(self.expression(part, owner)?);
            }
        }
        if matches!(rule, Rule::Deviate(_)) {
            let message = "each distribution, such as this, is replaced by its mean";
            self.warn_once("distributions", element, message);
        }
        rule.apply(&values)
            .map_err(|cause| owner.error_at(element, cause))
    }
}

impl Rule {
    fn apply(self, values: &[Value]) -> std::result::Result<Value, Undefined> {
        match self {
            Self::InOneUnit(function) => {
                let numbers: Vec<_> = values.iter().map(|value| value.number.clone()).collect();
                Ok(units::unit_of_sum(values)?.with(function(&numbers)?))
            }
            Self::Product | Self::Quotient => {
                let divides = matches!(self, Self::Quotient);
                let mut others = values[1..].iter();
                others.try_fold(values[0].clone(), |result, other| {
                    result.scaled(other, divides)
                })
            }
            Self::Comparison(holds) => {
                units::unit_of_sum(values)?;
                Ok(boolean(holds(values[0].number.compare(&values[1].number)?)).into())
            }
            Self::Pure(function) => {
                let numbers = values.iter().map(|value| value.pure_number().cloned());
                function(&numbers.collect::<std::result::Result<Vec<_>, _>>()?).map(Value::from)
            }
            Self::Law(law) => law(values).map(Value::from),
            Self::Deviate(mean) => mean(values),
        }
    }
}

/// The value of `<float>` or `<int>`.
fn literal(element: &Element, owner: &Definition) -> Result<Bracket> {
    syntax::check(element, &["value"])?;
    syntax::arguments(element, 0..=0)?;
    let text = syntax::word(element, "value")?;
    let number = parse_decimal(text).map_err(|cause| owner.error_at(element, cause))?;
    if element.name == "int" && !number.is_int() {
        return Err(owner.error_at(element, format_args!("{} is no whole number", quoted(text))));
    }
    Bracket::from(number)
        .shortened()
        .map_err(|cause| owner.error_at(element, cause))
}

/// The attribute `unit`, if there is one. It must be among [`UNITS`].
fn unit_of<'a>(element: &'a Element) -> Result<Option<&'a str>> {
    match element.attribute("unit").map(str::trim) {
        Some(unit) if !UNITS.contains(&unit) => Err(element.error(format_args!(
            "the unit {} is none of {}{}",
            quoted(unit),
            UNITS.join(", "),
            suggestion(unit, UNITS)
        ))),
        unit => Ok(unit),
    }
}

fn fold(numbers: &[Bracket], step: fn(&Bracket, &Bracket) -> Outcome) -> Outcome {
    numbers[1..]
        .iter()
        .try_fold(numbers[0].clone(), |result, next| step(&result, next))
}

fn boolean(value: bool) -> Bracket {
    u8::from(value).into()
}

/// How many of `numbers` are not 0. Fails if the bounds on one leave that open.
fn count_true(numbers: &[Bracket]) -> std::result::Result<usize, Undefined> {
    numbers
        .iter()
        .map(|number| Ok(usize::from(number.sign()?.is_ne())))
        .sum()
}

pub(super) fn half(number: &Bracket) -> Outcome {
    number.over(&2.into())
}

/// What is left of `dividend` once the quotient is cut towards 0.
fn remainder(dividend: &Bracket, divisor: &Bracket) -> Outcome {
    // Some programs cut the arguments to whole numbers first, and others do not.
    let is_whole = |number: &Bracket| number.exact().is_some_and(Rational::is_int);
    if !is_whole(dividend) || !is_whole(divisor) {
        return Err("its arguments must be whole numbers");
    }
    let quotient = dividend.over(divisor)?;
    let whole = if quotient.low < Rational::ZERO {
        -quotient.negated().floor()?
    } else {
        quotient.floor()?
    };
    dividend.minus(&divisor.times(&whole.into())?)
}

/// sinh x as ((1 − e^−x) − (1 − e^x)) / 2, which keeps the digits of a small x.
fn sinh(x: &Bracket) -> Outcome {
    half(
        &x.chance_of_failing()?
            .minus(&x.negated().chance_of_failing()?)?,
    )
}

fn cosh(x: &Bracket) -> Outcome {
    half(&x.exp()?.plus(&x.negated().exp()?)?)
}
