//! How a node or link of a stream network fails, in the units in which data sheets give it.

use nines_common::Result;
use nines_common::number::{Probability, Rational, Rounding, rounded_text};
use nines_common::streams::{Failure, Rate, Speed};

use super::builder::Unplaced;
use crate::sheet::units::{is_unit_of_time, time_between_failures, with_unit};
use crate::sheet::{Column, Measured, Row, Sheet};

/// The digits to which a rate is taken from a mean time between failures.
const RATE_DIGITS: usize = 20;

/// What a file says of one part.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Reliability {
    pub failure: Failure,
    pub ber: Option<Probability>,
    pub loss: Option<Probability>,
    pub speed: Option<Speed>,
}

/// One figure of a [`Reliability`].
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Figure {
    Rate,
    Fit,
    Mtbf,
    PDown,
    Ber,
    Loss,
    Speed,
    /// The speed as a bare number of Mbit/s, as TSNBench gives it.
    SpeedMbps,
}

/// The columns whose headings may hold a unit.
pub const MEASURED: [Measured; 3] = [
    Measured {
        column: Figure::Rate.keys(),
        is_unit: |word| format!("1 {word}").parse::<Rate>().is_ok(),
    },
    Measured {
        column: Figure::Mtbf.keys(),
        is_unit: is_unit_of_time,
    },
    Measured {
        column: Figure::Speed.keys(),
        is_unit: |word| format!("1 {word}").parse::<Speed>().is_ok(),
    },
];

impl Figure {
    pub const OF_NODES: [Self; 4] = [Self::Rate, Self::Fit, Self::Mtbf, Self::PDown];

    /// Its names as a key or as a heading, the usual one first.
    pub const fn keys(self) -> Column {
        match self {
            Self::Rate => &["rate", "failure_rate", "lambda"],
            Self::Fit => &["fit"],
            Self::Mtbf => &["mtbf", "mttf"],
            Self::PDown => &["p_down"],
            Self::Ber => &["ber", "bit_error_rate"],
            Self::Loss => &["loss", "frame_loss"],
            Self::Speed => &["speed", "bandwidth"],
            Self::SpeedMbps => &["link_speed_mbps"],
        }
    }

    /// Sets it from a row of a table, if the row has it.
    pub fn read(self, sheet: &Sheet, row: &Row, part: &mut Reliability) -> Result<()> {
        let text = match self {
            Self::PDown | Self::Ber | Self::Loss => sheet.probability(row, self.keys())?,
            _ => sheet.quantity(row, self.keys())?,
        };
        match text {
            Some(text) => self
                .set(&text, part)
                .map_err(|cause| sheet.error(row, self.keys(), cause)),
            None => Ok(()),
        }
    }

    /// Parses `text`, and stores it as this figure of `part`.
    pub fn set(self, text: &str, part: &mut Reliability) -> Unplaced<()> {
        match self {
            Self::Rate => set_rate(text.parse()?, part)?,
            Self::Fit => set_rate(with_unit(text, "FIT").parse()?, part)?,
            Self::Mtbf => set_rate(rate_of_mtbf(text)?, part)?,
            Self::PDown => part.failure.p_down = Some(text.parse()?),
            Self::Ber => part.ber = Some(text.parse()?),
            Self::Loss => part.loss = Some(text.parse()?),
            Self::Speed => part.speed = Some(text.parse()?),
            Self::SpeedMbps => part.speed = Some(with_unit(text, "Mbit/s").parse()?),
        }
        Ok(())
    }
}

/// Stores a failure rate, and refuses it if another figure has given a different one.
fn set_rate(rate: Rate, part: &mut Reliability) -> Unplaced<()> {
    if part
        .failure
        .rate
        .as_ref()
        .is_some_and(|earlier| *earlier != rate)
    {
        return Err(
            "this is a second failure rate, and it differs; keep one of rate, fit and mtbf"
                .to_owned(),
        );
    }
    part.failure.rate = Some(rate);
    Ok(())
}

fn rate_of_mtbf(text: &str) -> Unplaced<Rate> {
    let hours = time_between_failures(text)?;
    rounded_text(&(Rational::ONE / hours), RATE_DIGITS, Rounding::Nearest).parse()
}
