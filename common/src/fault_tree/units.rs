//! Numbers that know their unit of time.
//!
//! Times are in hours and rates per hour, and a parameter in years or FIT is converted. Some
//! programs take a unit for a mere comment, so a file may do its own converting, or mean years by a
//! bare number too. Wherever that would give another answer, the file is refused.

use crate::number::{Bracket, Rational};

const HOURS_A_YEAR: u32 = 8760;

/// A FIT is one failure in this many hours.
const HOURS_OF_A_FIT: u32 = 1_000_000_000;

/// The days, hours and other numbers by which files convert from years, to within half a percent.
const FROM_YEARS: [f64; 2] = [HOURS_A_YEAR as f64, 365.0];
const FROM_FIT: [f64; 1] = [HOURS_OF_A_FIT as f64];

pub(super) const UNITS: [&str; 9] = [
    "bool", "int", "float", "demands", "hours", "hours-1", "years", "years-1", "fit",
];

/// What the file has given a time or a rate in.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Origin {
    Hours,
    Fit,
    Years,
}

#[derive(Clone)]
pub(super) struct Value {
    /// In hours, to the power below.
    pub number: Bracket,
    /// 1 for a time, −1 for a rate, and 0 for a number without a unit.
    power: i32,
    /// It is [`Origin::Hours`] for a number without a unit.
    pub origin: Origin,
}

impl From<Bracket> for Value {
    fn from(number: Bracket) -> Self {
        Self {
            number,
            power: 0,
            origin: Origin::Hours,
        }
    }
}

type Checked<T> = Result<T, &'static str>;

impl Value {
    /// A length of time in hours, which the file thinks of in `origin`.
    pub fn duration(hours: Rational, origin: Origin) -> Self {
        Self {
            number: hours.into(),
            power: 1,
            origin,
        }
    }

    /// The value of a parameter that is declared to be in `unit`, which is one of [`UNITS`].
    pub fn declared(self, unit: &str) -> Checked<Self> {
        let per = |hours: u32| Rational::ONE / Rational::from(hours);
        let (power, origin, factor) = match unit {
            "hours" => (1, Origin::Hours, Rational::ONE),
            "hours-1" => (-1, Origin::Hours, Rational::ONE),
            "years" => (1, Origin::Years, HOURS_A_YEAR.into()),
            "years-1" => (-1, Origin::Years, per(HOURS_A_YEAR)),
            "fit" => (-1, Origin::Fit, per(HOURS_OF_A_FIT)),
            _ => return self.pure_number().cloned().map(Self::from),
        };
        if self.power == 0 {
            let number = self.number.times(&factor.into())?;
            return Ok(Self {
                number,
                power,
                origin,
            });
        }
        // What it is made of has been converted already.
        if origin != Origin::Hours && origin != self.origin {
            return Err("it is made of numbers in another unit; give it the unit hours or hours-1");
        }
        Ok(Self {
            power,
            origin,
            ..self
        })
    }

    /// The number, where none with a unit belongs. A bare factor in it stands for hours, which is
    /// in doubt beside years.
    pub fn pure_number(&self) -> Checked<&Bracket> {
        if self.origin == Origin::Years {
            return Err(BARE_BESIDE_YEARS);
        }
        Ok(&self.number)
    }

    fn is_bare(&self) -> bool {
        self.power == 0 && !self.number.exact().is_some_and(Rational::is_zero)
    }

    /// The same unit with another number.
    pub fn with(&self, number: Bracket) -> Self {
        Self { number, ..*self }
    }

    /// The product, or if `divides` the quotient.
    pub fn scaled(&self, other: &Self, divides: bool) -> Checked<Self> {
        if self.is_converted_by(other) || other.is_converted_by(self) {
            return Err(
                "it seems to convert a parameter that is converted by its unit already; \
                 leave out the unit or the factor",
            );
        }
        let (number, power) = if divides {
            (
                self.number.over(&other.number)?,
                self.power.saturating_sub(other.power),
            )
        } else {
            (
                self.number.times(&other.number)?,
                self.power.saturating_add(other.power),
            )
        };
        let origin = if power == 0 {
            Origin::Hours
        } else {
            self.origin.max(other.origin)
        };
        Ok(Self {
            number,
            power,
            origin,
        })
    }

    /// Whether `factor` is a bare number by which a file would convert this value itself.
    fn is_converted_by(&self, factor: &Self) -> bool {
        let known: &[f64] = match self.origin {
            Origin::Hours => &[],
            Origin::Fit => &FROM_FIT,
            Origin::Years => &FROM_YEARS,
        };
        let is_near = |known: &f64| {
            let factor = factor.number.low.to_f64_fast();
            (factor.max(1.0 / factor) / known - 1.0).abs() < 0.005
        };
        factor.power == 0 && known.iter().any(is_near)
    }
}

const BARE_BESIDE_YEARS: &str = "a parameter in years meets a number without a unit, which could \
                                 mean hours or years; make that a parameter with a unit";

/// Refuses times and rates that go into one law, if some are in years and others have no unit.
pub(super) fn check_law(values: &[&Value]) -> Checked<()> {
    let has_years = values.iter().any(|value| value.origin == Origin::Years);
    if has_years && values.iter().any(|value| value.is_bare()) {
        return Err(BARE_BESIDE_YEARS);
    }
    Ok(())
}

/// The one of some values whose unit their sum has. They are refused if that is in doubt.
pub(super) fn of_sum(values: &[Value]) -> Checked<&Value> {
    let leading = values
        .iter()
        .max_by_key(|value| (value.origin, value.power != 0));
    let leading = leading.expect("an operation has an argument");
    if leading.origin != Origin::Hours && values.iter().any(Value::is_bare) {
        return Err(
            "a parameter in years or FIT meets a number without a unit; \
                    make that a parameter with a unit",
        );
    }
    Ok(leading)
}
