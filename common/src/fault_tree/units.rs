//! Numbers that know their unit of time.
//!
//! Times are in hours and rates per hour, and a parameter in years or FIT is converted. Some
//! programs take a unit for a mere comment, so a file may do its own converting, or mean years by a
//! bare number too. Wherever that would give another answer, the file is refused.

use crate::number::{Bracket, Rational};

const HOURS_A_YEAR: u32 = 8760;

/// A FIT is one failure in this many hours.
const HOURS_OF_A_FIT: u32 = 1_000_000_000;

/// The factors by which a file may itself convert from years: to hours, and to days.
const FROM_YEARS: [f64; 2] = [HOURS_A_YEAR as f64, 365.0];
/// The factor by which a file may itself convert from FIT.
const FROM_FIT: [f64; 1] = [HOURS_OF_A_FIT as f64];

/// A number within this share of such a factor is taken for it, so 8766 and 365.25 count too.
const FACTOR_TOLERANCE: f64 = 0.005;

/// The values that the attribute `unit` may have.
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

/// A number with its dimension of time, and with what is needed to notice a double conversion.
#[derive(Clone)]
pub(super) struct Value {
    /// The number, in hours raised to `power`.
    pub number: Bracket,
    /// 1 for a time, −1 for a rate, and 0 for a number without a unit.
    power: i32,
    /// It is [`Origin::Hours`] for a number without a unit.
    pub origin: Origin,
    conversions: Conversions,
}

/// The units from which the factors of a value have been converted.
#[derive(Clone, Copy, Default)]
struct Conversions {
    years: Converted,
    fit: Converted,
}

/// Who has converted from one unit. If both have, the value is off by that unit's factor.
#[derive(Clone, Copy, Default)]
struct Converted {
    /// This reader has, since a parameter is declared to be in it.
    by_unit: bool,
    /// The file seems to have, since it has scaled something by that unit's factor.
    by_factor: bool,
}

impl Conversions {
    fn by_unit(origin: Origin) -> Self {
        let mut conversions = Self::default();
        conversions.years.by_unit = origin == Origin::Years;
        conversions.fit.by_unit = origin == Origin::Fit;
        conversions
    }

    /// The conversions of a product of two values. It is refused if it has been converted twice
    /// from one unit.
    fn joined(self, other: Self) -> Checked<Self> {
        let join = |one: Converted, other: Converted| {
            let both = Converted {
                by_unit: one.by_unit || other.by_unit,
                by_factor: one.by_factor || other.by_factor,
            };
            if both.by_unit && both.by_factor {
                return Err(CONVERTED_TWICE);
            }
            Ok(both)
        };
        Ok(Self {
            years: join(self.years, other.years)?,
            fit: join(self.fit, other.fit)?,
        })
    }
}

impl From<Bracket> for Value {
    fn from(number: Bracket) -> Self {
        Self {
            number,
            power: 0,
            origin: Origin::Hours,
            conversions: Conversions::default(),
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
            conversions: Conversions::by_unit(origin),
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
                conversions: self.conversions.joined(Conversions::by_unit(origin))?,
            });
        }
        // What it is made of has been converted already.
        if origin != Origin::Hours && origin != self.origin {
            return Err("it is made of numbers in another unit; give it the unit hours or hours-1");
        }
        if self.origin != Origin::Hours && self.power != power {
            return Err(WRONG_DIMENSION);
        }
        Ok(Self {
            power,
            origin,
            ..self
        })
    }

    /// The number, for a place where none with a unit belongs. A time or a rate is taken as it
    /// stands, in hours. One that was given in years is refused, since the file may mean its number
    /// of years.
    pub fn pure_number(&self) -> Checked<&Bracket> {
        if self.origin == Origin::Years {
            return Err(BARE_BESIDE_YEARS);
        }
        Ok(&self.number)
    }

    /// Whether it has no unit and is not 0, which is the same in every unit.
    fn is_bare(&self) -> bool {
        self.power == 0 && !self.number.exact().is_some_and(Rational::is_zero)
    }

    /// The same unit with another number.
    pub fn with(&self, number: Bracket) -> Self {
        Self { number, ..*self }
    }

    /// The product, or if `divides` the quotient.
    pub fn scaled(&self, other: &Self, divides: bool) -> Checked<Self> {
        let conversions = self
            .conversions_as_factor()
            .joined(other.conversions_as_factor())?;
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
            conversions,
        })
    }

    /// The conversions that it brings into a product. If it has no unit and is one of the factors
    /// by which files convert, or the inverse of one, it counts as such a conversion itself.
    fn conversions_as_factor(&self) -> Conversions {
        let factor = self.number.low.to_f64_fast();
        let is_near =
            |known: &f64| (factor.max(1.0 / factor) / known - 1.0).abs() < FACTOR_TOLERANCE;
        let mut conversions = self.conversions;
        if self.power == 0 {
            conversions.years.by_factor |= FROM_YEARS.iter().any(is_near);
            conversions.fit.by_factor |= FROM_FIT.iter().any(is_near);
        }
        conversions
    }
}

const CONVERTED_TWICE: &str = "it seems to convert a parameter that is converted by its unit \
                               already; leave out the unit or the factor";

const WRONG_DIMENSION: &str = "the units of its parameters do not give the time or the rate that \
                               belongs here; a parameter in years or FIT is converted already";

const BARE_BESIDE_YEARS: &str = "a parameter in years meets a number without a unit, which could \
                                 mean hours or years; make that a parameter with a unit";

/// Refuses the times and rates that go into one law if some are in years and others have no unit,
/// if one in years or FIT is neither a time nor a rate, or if the file seems to convert one for the
/// unit of another.
pub(super) fn check_law(values: &[&Value]) -> Checked<()> {
    let has_years = values.iter().any(|value| value.origin == Origin::Years);
    if has_years && values.iter().any(|value| value.is_bare()) {
        return Err(BARE_BESIDE_YEARS);
    }
    let mut conversions = Conversions::default();
    for value in values {
        if value.origin != Origin::Hours && value.power.unsigned_abs() > 1 {
            return Err(WRONG_DIMENSION);
        }
        conversions = conversions.joined(value.conversions)?;
    }
    Ok(())
}

/// The one of some values whose unit their sum has. They are refused if that is in doubt.
pub(super) fn unit_of_sum(values: &[Value]) -> Checked<&Value> {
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
