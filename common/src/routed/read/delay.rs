//! Delays: a bare number, or an object with a `type`.

use foldhash::HashMap;

use super::{MAX_ITEMS, amount, double};
use crate::Result;
use crate::input::{Json, Object};
use crate::number::Rational;
use crate::routed::latency::{Delay, Law, MAX_SHAPE};

/// A normal law has no mass that a double could show this many deviations below its mean.
const NEVER_BELOW: u8 = 40;

/// How far below 0, in deviations, a normal law's mean may be and still leave a mass to condition on.
const DEEPEST_CUT: f64 = 30.0;

#[derive(Default)]
pub struct Delays {
    pub laws: Vec<Law>,
    /// By a law's debug text, which shows every digit.
    positions: HashMap<String, u32>,
}

type Reader = fn(&Object) -> Result<(Rational, Option<Law>)>;

const KINDS: [(&str, (&[&str], Reader)); 7] = [
    (
        "Constant",
        (&["type", "value"], |keys| {
            Ok((exact(keys.require("value")?)?, None))
        }),
    ),
    ("Uniform", (&["type", "low", "high"], uniform)),
    (
        "Exponential",
        (&["type", "mean"], |keys| {
            from_zero(Law::Gamma {
                shape: 1.0,
                scale: positive(keys, "mean")?,
            })
        }),
    ),
    ("Gamma", (&["type", "shape", "scale"], gamma)),
    ("Normal", (&["type", "mean", "std"], normal)),
    ("LogNormal", (&["type", "mu", "sigma"], log_normal)),
    ("Histogram", (&["type", "edges", "weights"], histogram)),
];

impl Delays {
    pub fn read(&mut self, json: &Json) -> Result<Delay> {
        if !json.is_object() {
            return Ok(Delay {
                constant: exact(json)?,
                law: None,
            });
        }
        let keys = json.object()?;
        let (known, reader) = keys.require("type")?.choice(&KINDS)?;
        let (constant, law) = reader(&keys.warn_unless(known))?;
        let position = |law: Law| {
            *self.positions.entry(format!("{law:?}")).or_insert_with(|| {
                self.laws.push(law);
                self.laws.len() as u32 - 1
            })
        };
        Ok(Delay {
            constant,
            law: law.map(position),
        })
    }
}

/// A time: at least 0, and of a usable size.
pub fn exact(json: &Json) -> Result<Rational> {
    double(json).and_then(|_| amount(json))
}

fn positive(keys: &Object, key: &str) -> Result<f64> {
    let json = keys.require(key)?;
    Some(double(json)?)
        .filter(|&number| number > 0.0)
        .ok_or_else(|| json.expected("a number above 0"))
}

fn from_zero(law: Law) -> Result<(Rational, Option<Law>)> {
    Ok((Rational::ZERO, Some(law)))
}

fn uniform(keys: &Object) -> Result<(Rational, Option<Law>)> {
    bins(
        &[keys.require("low")?.clone(), keys.require("high")?.clone()],
        vec![Rational::ONE],
    )
}

fn gamma(keys: &Object) -> Result<(Rational, Option<Law>)> {
    let shape = positive(keys, "shape")?;
    if !(1.0 / MAX_SHAPE..=MAX_SHAPE).contains(&shape) {
        return Err(keys
            .require("shape")?
            .expected(&format!("a shape from {} to {MAX_SHAPE}", 1.0 / MAX_SHAPE)));
    }
    from_zero(Law::Gamma {
        shape,
        scale: positive(keys, "scale")?,
    })
}

fn normal(keys: &Object) -> Result<(Rational, Option<Law>)> {
    let (mean, std) = (keys.require("mean")?, positive(keys, "std")?);
    if double(mean)? < -DEEPEST_CUT * std {
        return Err(mean.expected(&format!("a mean at most {DEEPEST_CUT} deviations below 0")));
    }
    let least = (mean.number()? - keys.require("std")?.number()? * Rational::from(NEVER_BELOW))
        .max(Rational::ZERO);
    let mean = (mean.number()? - &least).to_f64().value();
    Ok((least, Some(Law::Normal { mean, std })))
}

fn log_normal(keys: &Object) -> Result<(Rational, Option<Law>)> {
    from_zero(Law::LogNormal {
        mu: double(keys.require("mu")?)?,
        sigma: positive(keys, "sigma")?,
    })
}

fn histogram(keys: &Object) -> Result<(Rational, Option<Law>)> {
    let (edges, json) = (
        keys.require("edges")?.list(MAX_ITEMS)?,
        keys.require("weights")?,
    );
    let weights = json
        .list(MAX_ITEMS)?
        .iter()
        .map(amount)
        .collect::<Result<Vec<_>>>()?;
    if weights.len() + 1 != edges.len() {
        return Err(json.error(format_args!(
            "{} edges need one weight fewer, not {}",
            edges.len(),
            weights.len()
        )));
    }
    if weights.iter().all(Rational::is_zero) {
        return Err(json.error("at least one weight must be above 0"));
    }
    bins(&edges, weights)
}

fn bins(edges: &[Json], weights: Vec<Rational>) -> Result<(Rational, Option<Law>)> {
    let least = exact(&edges[0])?;
    let mut offsets = vec![0.0];
    for edge in &edges[1..] {
        let offset = (exact(edge)? - &least).to_f64().value();
        if offset <= offsets[offsets.len() - 1] {
            return Err(edge.expected(&format!(
                "a number above {}",
                edges[offsets.len() - 1].as_text()
            )));
        }
        offsets.push(offset);
    }
    let mut sums = vec![Rational::ZERO];
    weights
        .into_iter()
        .for_each(|weight| sums.push(&sums[sums.len() - 1] + weight));
    let total = &sums[sums.len() - 1];
    let below = sums
        .iter()
        .map(|sum| (sum / total).to_f64().value())
        .collect();
    let above = sums
        .iter()
        .map(|sum| ((total - sum) / total).to_f64().value())
        .collect();
    Ok((
        least,
        Some(Law::Histogram {
            edges: offsets,
            below,
            above,
        }),
    ))
}
