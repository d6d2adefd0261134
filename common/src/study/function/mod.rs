//! A recorded result as a rational function in lowest terms, rebuilt from its values modulo primes.
//!
//! No polynomial arithmetic is done on the chain, so nothing swells and no greatest common divisor is needed. One prime
//! finds which terms there are (`sparse`), further ones only their coefficients, and those are lifted to fractions
//! (`lift`). The answer is accepted once it agrees with the tape at random points modulo a prime that it has not seen.

mod lift;
mod sparse;
mod univariate;

use dashu_base::{Gcd, UnsignedAbs};
use dashu_int::{IBig, UBig};

use self::lift::Lifting;
use self::sparse::{Image, Skeleton};
use super::formulas::{self, Formulas, Residues};
use super::plan::Step;
use super::replay::{LANES, Replay};
use super::{QueryPlan, Recorded, Tape};
use crate::markov::Halt;
use crate::model::{ModelResult, Op, Reals, Type};
use crate::number::{Modulus, Rational};
use crate::work::{Budget, Progress, Stop, parallel};

/// By parameter: its power.
type Monomial = Vec<u32>;

pub struct Limits<'a> {
    pub budget: &'a Budget,
    /// Of numerator and denominator together, in one parameter.
    pub degree: usize,
    pub terms: usize,
    pub primes: usize,
}

impl<'a> Limits<'a> {
    pub fn full(budget: &'a Budget) -> Self {
        Self {
            budget,
            degree: 20_000,
            terms: 200_000,
            primes: 5000,
        }
    }
}

/// What is to be rebuilt: a plan over some numbers of a tape.
pub struct Source<'a> {
    replay: Replay,
    formulas: Formulas,
    plan: &'a QueryPlan,
    reals: &'a Reals,
}

impl<'a> Source<'a> {
    pub fn new(
        tape: &Tape,
        outputs: &[Recorded],
        plan: &'a QueryPlan,
        reals: &'a Reals,
    ) -> ModelResult<Self> {
        let replay = Replay::new(tape, outputs, false);
        let formulas = Formulas::new(reals, replay.inputs.iter().copied().chain(plan.reals()));
        let source = Self {
            replay,
            formulas,
            plan,
            reals,
        };
        let own = plan.steps.iter().find_map(|&step| match step {
            Step::Apply(Op::Power, Type::Real, _, exponent) if source.whole(exponent).is_some() => {
                None
            }
            Step::Apply(Op::Add | Op::Subtract | Op::Multiply | Op::Divide | Op::ToReal, ..) => {
                None
            }
            Step::Apply(..) | Step::If(..) => {
                Some("a comparison or another operation besides + - * / and whole powers")
            }
            _ => None,
        });
        match own.or(source.formulas.obstacle()).or(reals
            .has_rounded()
            .then_some("a power or logarithm that is no fraction"))
        {
            Some(obstacle) => Err(plan.span.error(format!(
                "this is no rational function of the parameters, since it depends on {obstacle}"
            ))),
            None => Ok(source),
        }
    }

    fn whole(&self, step: usize) -> Option<i64> {
        if let Step::Real(id) = self.plan.steps[step] {
            self.reals.get(id).to_integer().ok()
        } else {
            None
        }
    }
}

/// A source modulo one prime.
struct Probe<'a> {
    source: &'a Source<'a>,
    modulus: Modulus,
    residues: Residues,
}

impl<'a> Probe<'a> {
    fn new(source: &'a Source<'a>, modulus: Modulus) -> Option<Self> {
        Some(Self {
            source,
            modulus,
            residues: source.formulas.residues(&modulus)?,
        })
    }

    /// At `count` points that differ in the parameter `along`, which goes up by 1. `None` after a division by zero.
    fn line(&self, start: &[u64], along: usize, count: usize) -> Option<Vec<u64>> {
        let (modulus, mut values) = (&self.modulus, Vec::with_capacity(count + LANES));
        let mut point: Vec<_> = start.iter().map(|&value| [value; LANES]).collect();
        while values.len() < count {
            point[along] = std::array::from_fn(|lane| {
                modulus.add(start[along], modulus.residue((values.len() + lane) as u64))
            });
            values.extend(self.at(&point)?);
        }
        values.truncate(count);
        Some(values)
    }

    fn at(&self, point: &[[u64; LANES]]) -> Option<[u64; LANES]> {
        let (
            Source {
                replay,
                formulas,
                plan,
                ..
            },
            modulus,
        ) = (self.source, &self.modulus);
        let values = formulas.modular(modulus, &self.residues, point)?;
        let outputs = replay.run(
            modulus,
            &replay
                .inputs
                .iter()
                .map(|&id| values[formulas.position(id)])
                .collect::<Vec<_>>(),
        )?;
        let mut steps = Vec::with_capacity(plan.steps.len());
        for &step in &plan.steps {
            steps.push(match step {
                Step::Whole(value) => [modulus.of_integer(&value.into()); LANES],
                Step::Real(id) => values[formulas.position(id)],
                Step::Query(position) => outputs[position],
                Step::Apply(op, _, a, b) => {
                    formulas::modular(modulus, op, &steps[a], &steps[b], self.source.whole(b))?
                }
                Step::If(..) => return None,
            });
        }
        steps.pop()
    }
}

/// Numerator and denominator, with whole coefficients that share no factor.
pub struct Function(pub [Vec<(Monomial, IBig)>; 2]);

impl Function {
    pub fn new(source: &Source, parameters: usize, limits: &Limits) -> Result<Self, Halt> {
        let (budget, progress) = (limits.budget, Progress::new("interpolating"));
        let undefined = || {
            Halt::from(
                source
                    .plan
                    .span
                    .error("this divides by zero whatever the parameters are"),
            )
        };
        let mut probes = Modulus::primes().filter_map(|modulus| Probe::new(source, modulus));
        let first = probes.next().expect("there are many primes");
        let (skeleton, image) =
            Skeleton::find(&first, parameters, limits)?.ok_or_else(undefined)?;
        let mut lifting = Lifting::new(image.len());
        lifting.add(&first.modulus, &image);
        let single = budget.with_threads(1);
        while lifting.primes < limits.primes {
            let batch: Vec<_> = probes
                .by_ref()
                .take((lifting.primes / 4).max(1).next_multiple_of(2))
                .collect();
            if let Some(function) = lifting
                .fractions()
                .map(|coefficients| Self::with(&skeleton, coefficients))
                && function.agrees_with(&batch[0], parameters)
            {
                return Ok(function);
            }
            progress.update(1.0 - 1.0 / (1.0 + lifting.primes as f64 / 32.0), || {
                format!("{} terms, {} primes", image.len(), lifting.primes)
            });
            let each = if batch.len() >= budget.threads() {
                &single
            } else {
                budget
            };
            let images: Vec<Option<Image>> =
                parallel::map(budget, &batch, |probe| skeleton.image(probe, each));
            budget.stopped().map_or(Ok(()), Err)?;
            if images.iter().all(Option::is_none) {
                return Err(undefined());
            }
            batch.iter().zip(images).for_each(|(probe, image)| {
                image
                    .into_iter()
                    .for_each(|image| lifting.add(&probe.modulus, &image))
            });
        }
        Err(Stop::Effort.into())
    }

    fn with(skeleton: &Skeleton, coefficients: Vec<IBig>) -> Self {
        let content = coefficients
            .iter()
            .filter(|value| !value.is_zero())
            .map(UnsignedAbs::unsigned_abs)
            .reduce(|a, b| a.gcd(b));
        let mut coefficients = coefficients
            .into_iter()
            .map(|value| value / content.as_ref().unwrap_or(&UBig::ONE));
        Self(skeleton.monomials().map(|monomials| {
            let mut terms: Vec<_> = monomials
                .into_iter()
                .zip(coefficients.by_ref())
                .filter(|(_, value)| !value.is_zero())
                .collect();
            terms.sort_by(|(a, _), (b, _)| (b.iter().sum::<u32>(), b).cmp(&(a.iter().sum(), a)));
            terms
        }))
    }

    fn agrees_with(&self, probe: &Probe, parameters: usize) -> bool {
        let modulus = &probe.modulus;
        let point: Vec<[u64; LANES]> = (0..parameters)
            .map(|number| {
                std::array::from_fn(|lane| modulus.scrambled(!(number * LANES + lane) as u64))
            })
            .collect();
        let at = |terms: &[(Monomial, IBig)], lane: usize| {
            let own: Vec<_> = point.iter().map(|lanes| lanes[lane]).collect();
            let term = |(monomial, value): &(Monomial, IBig)| {
                modulus.multiply(
                    modulus.of_integer(value),
                    sparse::evaluate(modulus, monomial, &own),
                )
            };
            terms
                .iter()
                .map(term)
                .fold(0, |sum, term| modulus.add(sum, term))
        };
        probe.at(&point).is_some_and(|values| {
            (0..2).all(|lane| {
                at(&self.0[0], lane) == modulus.multiply(values[lane], at(&self.0[1], lane))
            })
        })
    }

    pub fn constant(&self) -> Option<Rational> {
        let value = |terms: &[(Monomial, IBig)]| match terms {
            [] => Some(Rational::ZERO),
            [(monomial, value)] if monomial.iter().all(|&power| power == 0) => {
                Some(Rational::from(value.clone()))
            }
            _ => None,
        };
        Some(value(&self.0[0])? / value(&self.0[1])?)
    }

    pub fn text(&self, names: &[String]) -> String {
        let [above, below] = self.0.each_ref().map(|terms| polynomial_text(terms, names));
        let bracketed = |text: String, marks: &[char]| {
            if text[1..].contains(marks) {
                format!("({text})")
            } else {
                text
            }
        };
        if below == "1" {
            above
        } else {
            format!(
                "{}/{}",
                bracketed(above, &['+', '-']),
                bracketed(below, &['+', '-', '*'])
            )
        }
    }
}

fn polynomial_text(terms: &[(Monomial, IBig)], names: &[String]) -> String {
    let mut text = String::new();
    for (monomial, value) in terms {
        let powers = names.iter().zip(monomial).filter(|(_, power)| **power > 0);
        let mut factors: Vec<_> = powers
            .map(|(name, &power)| {
                if power == 1 {
                    name.clone()
                } else {
                    format!("{name}^{power}")
                }
            })
            .collect();
        if factors.is_empty() || !value.unsigned_abs().is_one() {
            factors.insert(0, value.unsigned_abs().to_string());
        }
        text += [["", "-"], [" + ", " - "]][usize::from(!text.is_empty())]
            [usize::from(*value < IBig::ZERO)];
        text += &factors.join("*");
    }
    if text.is_empty() {
        "0".to_owned()
    } else {
        text
    }
}
