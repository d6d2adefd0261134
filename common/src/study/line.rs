//! The best point of one range.
//!
//! A grid finds the promising places, bisection the edges of what the constraints allow, and Newton's method the
//! optimum between those. It keeps a bracket around the change of the slope's sign, and halves that whenever a step
//! would leave it. Without derivatives, golden sections take its place.

use crate::Result;
use crate::model::{Real, RealRange};
use crate::number::{Rational, Rounding, parse_decimal, rounded_text};
use crate::record::Record;

/// The significant digits of a point that is tried.
const DIGITS: usize = 10;

/// The best places of the grid that are refined.
const PLACES: usize = 3;

/// A range that starts at zero is searched down to this share of its end.
const DEPTH: f64 = 1e-18;

#[derive(Clone)]
pub struct Trial {
    /// By range, from this one on.
    pub position: Vec<Rational>,
    pub records: Vec<Record>,
    /// Higher is better.
    pub merit: Real,
    /// By constraint.
    pub misses: Vec<bool>,
}

impl Trial {
    pub(crate) fn is_feasible(&self) -> bool {
        self.merit != Real::NotANumber && !self.misses.contains(&true)
    }

    /// Of two that are not feasible, the one that misses fewer constraints.
    pub fn beats(&self, other: &Self) -> bool {
        let misses = |trial: &Self| {
            trial.misses.iter().filter(|&&misses| misses).count()
                + usize::from(trial.merit == Real::NotANumber)
        };
        misses(self) < misses(other) || (misses(self) == misses(other) && self.merit > other.merit)
    }

    fn x(&self) -> f64 {
        self.position[0].to_f64().value()
    }
}

pub struct Line<'a> {
    pub range: &'a RealRange,
    /// The steps of each grid.
    pub steps: usize,
    pub try_at: &'a dyn Fn(&Rational) -> Result<Trial>,
    /// The first two derivatives of the merit.
    pub slopes_at: &'a dyn Fn(&Rational) -> Option<[f64; 2]>,
    pub is_stopped: &'a dyn Fn() -> bool,
}

/// Between `a` and `b`, by ratio where those are far apart.
fn between(a: f64, b: f64, share: f64) -> f64 {
    if a * b > 0.0 && !(0.5..=2.0).contains(&(a / b)) {
        a * (b / a).powf(share)
    } else {
        a + (b - a) * share
    }
}

impl Line<'_> {
    fn rounded(&self, x: f64) -> Rational {
        let text = rounded_text(
            &Rational::try_from(x).unwrap_or_default(),
            DIGITS,
            Rounding::Nearest,
        );
        parse_decimal(&text)
            .unwrap_or_default()
            .clamp(self.range.low.clone(), self.range.high.clone())
    }

    /// `None` if no point that can be written lies strictly between the two.
    fn inside(&self, x: f64, a: &Rational, b: &Rational) -> Option<Rational> {
        let width = (&self.range.high - &self.range.low).to_f64().value();
        let is_wide = (a - b).to_f64().value().abs() > DEPTH * DEPTH * width;
        Some(self.rounded(x))
            .filter(|x| is_wide && a.min(b) < x && x < a.max(b) && !(self.is_stopped)())
    }

    fn grid(&self) -> Vec<Rational> {
        let [low, high] = [&self.range.low, &self.range.high].map(|end| end.to_f64().value());
        let shares = || (1..self.steps).map(|step| step as f64 / self.steps as f64);
        let least = if low == 0.0 { DEPTH * high } else { low };
        let by_ratio = shares()
            .filter(|_| least > 0.0 && high > 30.0 * least)
            .map(|share| between(least, high, share));
        let inner = shares()
            .map(|share| low + (high - low) * share)
            .chain(by_ratio);
        let mut grid: Vec<_> = inner
            .map(|x| self.rounded(x))
            .chain([self.range.low.clone(), self.range.high.clone()])
            .collect();
        grid.sort();
        grid.dedup();
        grid
    }

    pub fn best(&self) -> Result<Trial> {
        let mut trials = Vec::<Trial>::new();
        for x in self.grid() {
            if !trials.is_empty() && (self.is_stopped)() {
                break;
            }
            let trial = (self.try_at)(&x)?;
            let window = trials
                .last()
                .map(|before| self.window(before, &trial))
                .transpose()?
                .flatten();
            trials.extend(window.into_iter().chain([trial]));
        }
        let neighbours = |place: usize| {
            [
                &trials[place.saturating_sub(1)],
                &trials[(place + 1).min(trials.len() - 1)],
            ]
        };
        let mut places: Vec<_> = (0..trials.len())
            .filter(|&place| {
                !neighbours(place)
                    .iter()
                    .any(|other| other.beats(&trials[place]))
            })
            .collect();
        places.sort_by(|&a, &b| {
            trials[b]
                .beats(&trials[a])
                .cmp(&trials[a].beats(&trials[b]))
        });
        let mut best = trials[places.first().copied().unwrap_or(0)].clone();
        for &place in places
            .iter()
            .take(PLACES)
            .filter(|&&place| trials[place].is_feasible())
        {
            let [left, right] = neighbours(place).map(|other| self.edge(&trials[place], other));
            let (left, right) = (left?, right?);
            let inner = match self.newton(
                &left.position[0],
                &trials[place].position[0],
                &right.position[0],
            ) {
                Some(x) => Some((self.try_at)(&x)?).filter(|trial| !trials[place].beats(trial)),
                None => None,
            };
            let inner = inner.map_or_else(
                || self.golden(left.clone(), trials[place].clone(), right.clone()),
                Ok,
            )?;
            best = [inner, left, right].into_iter().fold(best, |best, trial| {
                if trial.beats(&best) { trial } else { best }
            });
        }
        Ok(best)
    }

    /// Two neighbours that miss different constraints may have a point between them that meets all.
    fn window(&self, left: &Trial, right: &Trial) -> Result<Option<Trial>> {
        let share_a_miss =
            |a: &Trial, b: &Trial| a.misses.iter().zip(&b.misses).any(|(a, b)| *a && *b);
        let (mut left, mut right) = (left.clone(), right.clone());
        while left.misses.contains(&true)
            && right.misses.contains(&true)
            && !share_a_miss(&left, &right)
        {
            let Some(x) = self.inside(
                between(left.x(), right.x(), 0.5),
                &left.position[0],
                &right.position[0],
            ) else {
                break;
            };
            match (self.try_at)(&x)? {
                middle if middle.is_feasible() => return Ok(Some(middle)),
                middle if share_a_miss(&left, &middle) => left = middle,
                middle => right = middle,
            }
        }
        Ok(None)
    }

    /// The last feasible point on the way to `other`.
    fn edge(&self, feasible: &Trial, other: &Trial) -> Result<Trial> {
        if other.is_feasible() {
            return Ok(other.clone());
        }
        let (mut inner, mut outer) = (feasible.clone(), other.position[0].clone());
        while let Some(x) = self.inside(
            between(inner.x(), outer.to_f64().value(), 0.5),
            &inner.position[0],
            &outer,
        ) {
            match (self.try_at)(&x)? {
                middle if middle.is_feasible() => inner = middle,
                _ => outer = x,
            }
        }
        Ok(inner)
    }

    fn newton(&self, left: &Rational, start: &Rational, right: &Rational) -> Option<Rational> {
        let (mut left, mut x, mut right, mut stride) =
            (left.clone(), start.clone(), right.clone(), f64::INFINITY);
        loop {
            let ([first, second], here) = ((self.slopes_at)(&x)?, x.to_f64().value());
            *(if first > 0.0 { &mut left } else { &mut right }) = x.clone();
            let step = -first / second;
            if first == 0.0 || (second < 0.0 && self.rounded(here + step) == x) {
                return Some(x);
            }
            let proposed = self
                .inside(here + step, &left, &right)
                .filter(|_| second < 0.0 && step.abs() < stride / 2.0);
            let Some(next) = proposed.or_else(|| {
                self.inside(
                    between(left.to_f64().value(), right.to_f64().value(), 0.5),
                    &left,
                    &right,
                )
            }) else {
                return Some(x);
            };
            (stride, x) = ((next.to_f64().value() - here).abs(), next);
        }
    }

    /// Neither end beats `middle`.
    fn golden(&self, mut left: Trial, mut middle: Trial, mut right: Trial) -> Result<Trial> {
        const SECTION: f64 = 0.381_966;
        loop {
            let goes_right = right.x() - middle.x() > middle.x() - left.x();
            let (near, far) = if goes_right {
                (&mut left, &mut right)
            } else {
                (&mut right, &mut left)
            };
            let Some(x) = self.inside(
                between(middle.x(), far.x(), SECTION),
                &middle.position[0],
                &far.position[0],
            ) else {
                return Ok(middle);
            };
            match (self.try_at)(&x)? {
                trial if trial.beats(&middle) => *near = std::mem::replace(&mut middle, trial),
                trial => *far = trial,
            }
        }
    }
}
