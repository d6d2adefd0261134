//! The words by which flags name the values of types that know nothing of the command line.

use clap::ValueEnum;
use clap::builder::PossibleValue;

use crate::render::Format;
use crate::routed::Unstable;
use crate::switched::{Crashes, Omissions};

impl ValueEnum for Format {
    fn value_variants<'a>() -> &'a [Self] {
        &[Self::Json, Self::Csv, Self::Text]
    }

    fn to_possible_value(&self) -> Option<PossibleValue> {
        Some(PossibleValue::new(match self {
            Self::Json => "json",
            Self::Csv => "csv",
            Self::Text => "text",
        }))
    }
}

impl ValueEnum for Unstable {
    fn value_variants<'a>() -> &'a [Self] {
        &[Self::Error, Self::Unknown]
    }

    fn to_possible_value(&self) -> Option<PossibleValue> {
        Some(match self {
            Self::Error => PossibleValue::new("error").help("Stop with exit code 2"),
            Self::Unknown => PossibleValue::new("unknown")
                .help("Count it in the width of the interval, and warn"),
        })
    }
}

impl ValueEnum for Crashes {
    fn value_variants<'a>() -> &'a [Self] {
        &[Self::Permanent, Self::Temporary]
    }

    fn to_possible_value(&self) -> Option<PossibleValue> {
        Some(match self {
            Self::Permanent => PossibleValue::new("permanent").help("A crashed link stays down"),
            Self::Temporary => {
                PossibleValue::new("temporary").help("A crashed link is down for one step")
            }
        })
    }
}

impl ValueEnum for Omissions {
    fn value_variants<'a>() -> &'a [Self] {
        &[Self::Resent, Self::Lost]
    }

    fn to_possible_value(&self) -> Option<PossibleValue> {
        Some(match self {
            Self::Resent => PossibleValue::new("resent")
                .help("An omitted message stays in its queue, and is sent again"),
            Self::Lost => PossibleValue::new("lost")
                .help("An omitted message is gone for good, as on Ethernet"),
        })
    }
}
