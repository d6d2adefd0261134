//! The headings under which a table says something of a link of a routed network.

use super::units::{bit_rate_unit, is_unit_of_time};
use super::{Column, Measured, PERCENT_SIGNS};

/// The probability that it is down.
pub const P_FAILURE: Column = &["p_failure", "prob_failure", "unavailability"];

/// The probability that it is up.
pub const AVAILABILITY: Column = &["availability"];

/// The mean time between its failures.
pub const MTBF: Column = &["mtbf", "mtbf_hours"];

/// The mean time that a repair takes.
pub const MTTR: Column = &["mttr", "mttr_hours"];

/// The names of its shared risks, with `;` between them.
pub const RISKS: Column = &["srlg", "srlgs"];

/// What tells it from parallel links.
pub const NAME: Column = &["name"];

/// The load that each direction can carry.
pub const CAPACITY: Column = &["capacity"];

/// The IGP weight from its first end to its second.
pub const WEIGHT: Column = &["weight", "cost", "metric", "w_uv"];

/// The IGP weight the other way, if that differs.
pub const WEIGHT_BACK: Column = &["w_vu"];

/// Its delay in milliseconds.
pub const DELAY: Column = &["delay", "latency", "delay_ms", "latency_ms"];

/// Its length.
pub const KM: Column = &[
    "km",
    "length_km",
    "distance_km",
    "length_(km)",
    "distance_(km)",
];

/// The columns whose headings may hold a unit.
pub const MEASURED: [Measured; 5] = [
    Measured {
        column: P_FAILURE,
        is_unit: |word| PERCENT_SIGNS.contains(&word),
    },
    Measured {
        column: AVAILABILITY,
        is_unit: |word| PERCENT_SIGNS.contains(&word),
    },
    Measured {
        column: MTBF,
        is_unit: is_unit_of_time,
    },
    Measured {
        column: MTTR,
        is_unit: is_unit_of_time,
    },
    Measured {
        column: CAPACITY,
        is_unit: |word| bit_rate_unit(word).is_some(),
    },
];
