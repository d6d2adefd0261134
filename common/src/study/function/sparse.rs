//! A rational function modulo a prime, one parameter after another (Zippel, 1979).
//!
//! The later parameters rest at random anchors. Along a line in the next one the function is a fraction in one variable,
//! and the denominator that is already known at the anchor fixes its scale. Each of its coefficients is a polynomial in
//! the earlier parameters with no terms but the known ones. The lines lie at powers of a random point, so a coefficient
//! with few terms shows them after few lines (Ben-Or and Tiwari, 1988).

use super::univariate::{self, Polynomial};
use super::{Limits, Monomial, Probe};
use crate::number::Modulus;
use crate::work::{Budget, Stop, parallel};

/// The coefficients of the skeleton's monomials, scaled so that the denominator's first is 1.
pub type Image = Vec<u64>;

/// Numerator and denominator in the parameters so far.
type Partial = [Vec<(Monomial, u64)>; 2];

/// For the numerator and the denominator, by power of the next parameter: the known terms that occur with it.
type Level = [Vec<Vec<usize>>; 2];

/// Which terms there are. It is the same for all but very few primes.
pub struct Skeleton(Vec<Level>);

pub fn evaluate(modulus: &Modulus, monomial: &[u32], point: &[u64]) -> u64 {
    monomial
        .iter()
        .zip(point)
        .fold(modulus.one, |product, (&power, &value)| {
            modulus.multiply(product, modulus.power(value, power.into()))
        })
}

/// The work on one parameter.
struct Stage<'a> {
    probe: &'a Probe<'a>,
    known: &'a Partial,
    parameters: usize,
    along: usize,
    /// By side and known term: its value at the random point.
    ratios: [Vec<u64>; 2],
    lines: Vec<[Polynomial; 2]>,
}

fn anchor(modulus: &Modulus, parameter: usize) -> u64 {
    modulus.scrambled(3 * parameter as u64)
}

fn start(probe: &Probe, parameters: usize) -> Option<Partial> {
    let anchors: Vec<_> = (0..parameters)
        .map(|parameter| anchor(&probe.modulus, parameter))
        .collect();
    Some([
        vec![(Vec::new(), probe.line(&anchors, 0, 1)?[0])],
        vec![(Vec::new(), probe.modulus.one)],
    ])
}

fn image(modulus: &Modulus, whole: Partial) -> Option<Image> {
    let scale = modulus.invert(whole[1].first()?.1)?;
    Some(
        whole
            .into_iter()
            .flatten()
            .map(|(_, value)| modulus.multiply(value, scale))
            .collect(),
    )
}

impl<'a> Stage<'a> {
    fn new(probe: &'a Probe<'a>, known: &'a Partial, parameters: usize, along: usize) -> Self {
        let point: Vec<_> = (0..along)
            .map(|parameter| probe.modulus.scrambled(3 * parameter as u64 + 1))
            .collect();
        let ratios = known.each_ref().map(|terms| {
            terms
                .iter()
                .map(|(monomial, _)| evaluate(&probe.modulus, monomial, &point))
                .collect()
        });
        Self {
            probe,
            known,
            parameters,
            along,
            ratios,
            lines: Vec::new(),
        }
    }

    /// From `count` values, and with `length` as in [`univariate::fraction`]. The outer `None` is a division by zero.
    fn line(
        &self,
        number: usize,
        count: usize,
        length: Option<usize>,
    ) -> Option<Option<[Polynomial; 2]>> {
        let (modulus, power) = (&self.probe.modulus, number as u64 + 1);
        let coordinate = |parameter: usize| match parameter.cmp(&self.along) {
            std::cmp::Ordering::Less => {
                modulus.power(modulus.scrambled(3 * parameter as u64 + 1), power)
            }
            std::cmp::Ordering::Equal => modulus.scrambled(3 * parameter as u64 + 2),
            std::cmp::Ordering::Greater => anchor(modulus, parameter),
        };
        let point: Vec<_> = (0..self.parameters).map(coordinate).collect();
        let Some(fraction) = univariate::fraction(
            modulus,
            point[self.along],
            self.probe.line(&point, self.along, count)?,
            length,
        ) else {
            return Some(None);
        };
        let below =
            self.known[1]
                .iter()
                .zip(&self.ratios[1])
                .fold(0, |sum, ((_, value), &ratio)| {
                    modulus.add(sum, modulus.multiply(*value, modulus.power(ratio, power)))
                });
        let scale = modulus.multiply(
            below,
            modulus.invert(univariate::evaluate(
                modulus,
                &fraction[1],
                anchor(modulus, self.along),
            ))?,
        );
        Some(Some(fraction.map(|side| {
            side.into_iter()
                .map(|value| modulus.multiply(value, scale))
                .collect()
        })))
    }

    /// Up to `count` lines in all, whose polynomials have these numbers of coefficients.
    fn draw(&mut self, count: usize, lengths: [usize; 2], budget: &Budget) -> Option<()> {
        let numbers: Vec<_> = (self.lines.len()..count).collect();
        let line = |&number: &usize| {
            budget.stopped().is_none().then(|| {
                self.line(
                    number,
                    (lengths[0] + lengths[1] - 1).max(1),
                    Some(lengths[0]),
                )?
            })?
        };
        let lines = parallel::map(budget, &numbers, line)
            .into_iter()
            .collect::<Option<Vec<_>>>()?;
        self.lines.extend(lines);
        Some(())
    }

    fn sequence(&self, side: usize, power: usize) -> Vec<u64> {
        self.lines
            .iter()
            .map(|line| line[side].get(power).copied().unwrap_or(0))
            .collect()
    }

    /// The known terms that occur in one coefficient, if the lines so far tell.
    fn support(&self, side: usize, power: usize) -> Option<Vec<usize>> {
        let (modulus, ratios, sequence) = (
            &self.probe.modulus,
            &self.ratios[side],
            self.sequence(side, power),
        );
        let values = match sequence.len() >= ratios.len() {
            true => univariate::amplitudes(modulus, ratios, &sequence)?
                .into_iter()
                .map(|amplitude| amplitude != 0)
                .collect::<Vec<_>>(),
            false => {
                let recurrence = univariate::recurrence(modulus, &sequence)?;
                ratios
                    .iter()
                    .map(|&ratio| univariate::evaluate(modulus, &recurrence, ratio) == 0)
                    .collect()
            }
        };
        Some((0..values.len()).filter(|&term| values[term]).collect())
    }

    fn extended(&self, level: &Level) -> Option<Partial> {
        let mut partial = Partial::default();
        for (side, supports) in level.iter().enumerate() {
            for (power, support) in supports.iter().enumerate() {
                let ratios: Vec<_> = support
                    .iter()
                    .map(|&term| self.ratios[side][term])
                    .collect();
                let values = univariate::amplitudes(
                    &self.probe.modulus,
                    &ratios,
                    &self.sequence(side, power),
                )?;
                partial[side].extend(
                    support
                        .iter()
                        .map(|&term| [&self.known[side][term].0[..], &[power as u32]].concat())
                        .zip(values),
                );
            }
        }
        Some(partial)
    }

    /// `None` is a division by zero.
    fn explore(&mut self, limits: &Limits) -> Result<Option<Level>, Stop> {
        let (budget, mut count) = (limits.budget, 16);
        while self.lines.is_empty() {
            budget
                .stopped()
                .or((count > 2 * limits.degree).then_some(Stop::Effort))
                .map_or(Ok(()), Err)?;
            let Some(line) = self.line(0, count, None) else {
                return Ok(None);
            };
            self.lines.extend(line);
            count *= 2;
        }
        let (lengths, most) = (
            self.lines[0].each_ref().map(Vec::len),
            self.ratios.iter().map(Vec::len).max().unwrap_or(1),
        );
        let mut supports = lengths.map(|length| vec![None; length]);
        loop {
            let open: Vec<_> = (0..2)
                .flat_map(|side| (0..lengths[side]).map(move |power| (side, power)))
                .filter(|&(side, power)| supports[side][power].is_none())
                .collect();
            for (&(side, power), support) in
                open.iter()
                    .zip(parallel::map(budget, &open, |&(side, power)| {
                        self.support(side, power)
                    }))
            {
                supports[side][power] = support;
            }
            if supports.iter().flatten().all(Option::is_some) {
                return Ok(Some(
                    supports.map(|side| side.into_iter().flatten().collect()),
                ));
            }
            if self.lines.len() >= most
                || self
                    .draw((2 * self.lines.len() + 1).min(most), lengths, budget)
                    .is_none()
            {
                return budget.stopped().map_or(Ok(None), Err);
            }
        }
    }
}

impl Skeleton {
    /// `None` is a division by zero.
    pub fn find(
        probe: &Probe,
        parameters: usize,
        limits: &Limits,
    ) -> Result<Option<(Self, Image)>, Stop> {
        let (mut levels, mut known) = (Vec::new(), start(probe, parameters));
        for along in 0..parameters {
            let Some(partial) = &known else { break };
            if partial.iter().map(Vec::len).sum::<usize>() > limits.terms {
                return Err(Stop::Effort);
            }
            let mut stage = Stage::new(probe, partial, parameters, along);
            let level = stage.explore(limits)?;
            known = level.as_ref().and_then(|level| stage.extended(level));
            levels.extend(level);
        }
        Ok(known
            .and_then(|whole| image(&probe.modulus, whole))
            .map(|image| (Self(levels), image)))
    }

    /// `None` for an unlucky prime, and after a stop.
    pub(crate) fn image(&self, probe: &Probe, budget: &Budget) -> Option<Image> {
        let mut known = start(probe, self.0.len())?;
        for (along, level) in self.0.iter().enumerate() {
            let mut stage = Stage::new(probe, &known, self.0.len(), along);
            stage.draw(
                level.iter().flatten().map(Vec::len).max()?,
                level.each_ref().map(Vec::len),
                budget,
            )?;
            known = stage.extended(level)?;
        }
        image(&probe.modulus, known)
    }

    /// Of the numerator and of the denominator, in the order of an image.
    pub(crate) fn monomials(&self) -> [Vec<Monomial>; 2] {
        [0, 1].map(|side| {
            self.0
                .iter()
                .fold(vec![Vec::new()], |known: Vec<Monomial>, level| {
                    let terms = level[side].iter().zip(0..).flat_map(|(support, power)| {
                        support.iter().map(move |&term| (term, power))
                    });
                    terms
                        .map(|(term, power)| [&known[term][..], &[power]].concat())
                        .collect()
                })
        })
    }
}
