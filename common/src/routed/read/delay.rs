//! Reading a delay: a bare number, or an object with a `type`.
//!
//! The least value that a delay can take becomes its constant, and the rest its random part.

use foldhash::HashMap;

use super::{MAX_ITEMS, double, non_negative, time};
use crate::Result;
use crate::input::{Json, Object};
use crate::number::Rational;
use crate::routed::latency::{Delay, Distribution, MAX_GAMMA_SHAPE, Tails};

/// A normal distribution has less mass than the smallest double this many deviations below its
/// mean, so it can be taken to start there.
const NORMAL_RANGE_IN_DEVIATIONS: u8 = 40;

/// The mean of a normal distribution may be at most this many deviations below 0. The mass that is
/// left to condition on is then 5e-198, which a double still holds with room for its tails.
const MAX_DEVIATIONS_BELOW_ZERO: f64 = 30.0;

/// Reads delays, and collects the distinct distributions that they use.
#[derive(Default)]
pub(super) struct DelayReader {
    distributions: Vec<Distribution>,
    /// The position of each distribution, by its debug text. Doubles cannot be hashed, and that
    /// text shows every digit.
    positions: HashMap<String, u32>,
}

/// A delay whose distribution has no position yet.
struct ParsedDelay {
    constant: Rational,
    random_part: Option<Distribution>,
}

/// One value of a delay's `type`.
#[derive(Clone, Copy)]
struct DelayType {
    keys: &'static [&'static str],
    read: fn(&Object) -> Result<ParsedDelay>,
}

const TYPES: [(&str, DelayType); 7] = [
    (
        "Constant",
        DelayType {
            keys: &["type", "value"],
            read: constant,
        },
    ),
    (
        "Uniform",
        DelayType {
            keys: &["type", "low", "high"],
            read: uniform,
        },
    ),
    (
        "Exponential",
        DelayType {
            keys: &["type", "mean"],
            read: exponential,
        },
    ),
    (
        "Gamma",
        DelayType {
            keys: &["type", "shape", "scale"],
            read: gamma,
        },
    ),
    (
        "Normal",
        DelayType {
            keys: &["type", "mean", "std"],
            read: normal,
        },
    ),
    (
        "LogNormal",
        DelayType {
            keys: &["type", "mu", "sigma"],
            read: log_normal,
        },
    ),
    (
        "Histogram",
        DelayType {
            keys: &["type", "edges", "weights"],
            read: histogram,
        },
    ),
];

impl DelayReader {
    pub(crate) fn read(&mut self, json: &Json) -> Result<Delay> {
        let parsed = if json.is_object() {
            let object = json.object()?;
            let delay_type = object.require("type")?.choice(&TYPES)?;
            (delay_type.read)(&object.warn_of_unknown_keys(delay_type.keys))?
        } else {
            ParsedDelay::fixed(time(json)?)
        };
        Ok(Delay {
            constant: parsed.constant,
            random_part: parsed.random_part.map(|part| self.position_of(part)),
        })
    }

    pub(crate) fn into_distributions(self) -> Vec<Distribution> {
        self.distributions
    }

    /// Returns the position of `distribution`, which is added unless an equal one is known.
    fn position_of(&mut self, distribution: Distribution) -> u32 {
        let key = format!("{distribution:?}");
        *self.positions.entry(key).or_insert_with(|| {
            self.distributions.push(distribution);
            self.distributions.len() as u32 - 1
        })
    }
}

impl ParsedDelay {
    fn fixed(constant: Rational) -> Self {
        Self {
            constant,
            random_part: None,
        }
    }

    fn starting_at(constant: Rational, distribution: Distribution) -> Self {
        Self {
            constant,
            random_part: Some(distribution),
        }
    }
}

fn constant(delay: &Object) -> Result<ParsedDelay> {
    Ok(ParsedDelay::fixed(time(delay.require("value")?)?))
}

fn uniform(delay: &Object) -> Result<ParsedDelay> {
    let low = delay.require("low")?.clone();
    let high = delay.require("high")?.clone();
    from_bins(&[low, high], &[Rational::ONE])
}

fn exponential(delay: &Object) -> Result<ParsedDelay> {
    let scale = positive(delay.require("mean")?)?;
    let distribution = Distribution::Gamma { shape: 1.0, scale };
    Ok(ParsedDelay::starting_at(Rational::ZERO, distribution))
}

fn gamma(delay: &Object) -> Result<ParsedDelay> {
    let shape_json = delay.require("shape")?;
    let shape = positive(shape_json)?;
    let min_shape = 1.0 / MAX_GAMMA_SHAPE;
    if !(min_shape..=MAX_GAMMA_SHAPE).contains(&shape) {
        return Err(shape_json.expected(&format!("a shape from {min_shape} to {MAX_GAMMA_SHAPE}")));
    }
    let scale = positive(delay.require("scale")?)?;
    let distribution = Distribution::Gamma { shape, scale };
    Ok(ParsedDelay::starting_at(Rational::ZERO, distribution))
}

/// Reads a normal delay as a constant start, which is never negative, plus a normal part.
fn normal(delay: &Object) -> Result<ParsedDelay> {
    let mean_json = delay.require("mean")?;
    let std_json = delay.require("std")?;
    let std = positive(std_json)?;
    if double(mean_json)? < -MAX_DEVIATIONS_BELOW_ZERO * std {
        let wanted = format!("a mean at most {MAX_DEVIATIONS_BELOW_ZERO} deviations below 0");
        return Err(mean_json.expected(&wanted));
    }
    // A narrow distribution far from 0 would otherwise fall into a single cell of the grid.
    let exact_mean = mean_json.number()?;
    let range = std_json.number()? * Rational::from(NORMAL_RANGE_IN_DEVIATIONS);
    let start = (&exact_mean - range).max(Rational::ZERO);
    let mean = (exact_mean - &start).to_f64().value();
    let distribution = Distribution::Normal { mean, std };
    Ok(ParsedDelay::starting_at(start, distribution))
}

fn log_normal(delay: &Object) -> Result<ParsedDelay> {
    let distribution = Distribution::LogNormal {
        mu: double(delay.require("mu")?)?,
        sigma: positive(delay.require("sigma")?)?,
    };
    Ok(ParsedDelay::starting_at(Rational::ZERO, distribution))
}

/// Reads a delay that is given by the `edges` of its bins, and a weight for each bin.
fn histogram(delay: &Object) -> Result<ParsedDelay> {
    let edges = delay.require("edges")?.list(MAX_ITEMS)?;
    let weights_json = delay.require("weights")?;
    let items = weights_json.list(MAX_ITEMS)?;
    let weights = items.iter().map(non_negative).collect::<Result<Vec<_>>>()?;
    if weights.len() + 1 != edges.len() {
        return Err(weights_json.error(format_args!(
            "{} edges need one weight fewer, not {}",
            edges.len(),
            weights.len()
        )));
    }
    if weights.iter().all(Rational::is_zero) {
        return Err(weights_json.error("at least one weight must be above 0"));
    }
    from_bins(&edges, &weights)
}

/// Makes the delay that spreads each weight evenly between two neighbouring edges. There must be
/// one weight fewer than edges, and not all of them 0.
fn from_bins(edges: &[Json], weights: &[Rational]) -> Result<ParsedDelay> {
    let start = time(&edges[0])?;
    let mut offsets = vec![0.0];
    for (previous, edge) in edges[1..].iter().enumerate() {
        let offset = (time(edge)? - &start).to_f64().value();
        if offset <= offsets[previous] {
            return Err(edge.expected(&format!("a number above {}", edges[previous].as_text())));
        }
        offsets.push(offset);
    }

    // The sums are exact, so that each tail is rounded only once.
    let total = weights.iter().fold(Rational::ZERO, |sum, next| sum + next);
    let mut weight_below = Rational::ZERO;
    let mut tails = vec![Tails::ALL_ABOVE];
    for weight in weights {
        weight_below += weight;
        tails.push(Tails {
            below: (&weight_below / &total).to_f64().value(),
            above: ((&total - &weight_below) / &total).to_f64().value(),
        });
    }
    let distribution = Distribution::Histogram {
        edges: offsets,
        tails,
    };
    Ok(ParsedDelay::starting_at(start, distribution))
}

fn positive(json: &Json) -> Result<f64> {
    let number = double(json)?;
    if number <= 0.0 {
        return Err(json.expected("a number above 0"));
    }
    Ok(number)
}
