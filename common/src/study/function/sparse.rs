//! A rational function modulo a prime, one parameter after another (Zippel, 1979).
//!
//! Each *stage* frees one more parameter, while the later ones rest at random *anchors*. Along a
//! *line* on which only that parameter moves, the function is a fraction in one variable. The
//! denominator that is already known at the parameter's anchor fixes that fraction's scale.
//!
//! Each of the fraction's coefficients is a polynomial in the earlier parameters. It has no terms
//! but those that the last stage has found, and the ones that it has are its *support*. On line j
//! the earlier parameters are the (j + 1)th powers of a random point. So from line to line each
//! term is a geometric sequence, and a coefficient with few terms shows them after few lines
//! (Ben-Or and Tiwari, 1988).
//!
//! In this module `None` stands for a division by zero, unless a comment says otherwise.

use std::cmp::Ordering;

use super::black_box::ModularBox;
use super::quotient::{Quotient, Side};
use super::univariate::{self, Polynomial};
use super::{Limits, Monomial, PolynomialTerm};
use crate::number::Modulus;
use crate::study::lanes::LANES;
use crate::work::{Budget, Stop, parallel};

/// The coefficients of a skeleton's monomials modulo one prime, those of the numerator first. They
/// are scaled so that the denominator's first is 1, which makes the images of all primes agree.
pub(super) type Image = Vec<u64>;

/// The function of the parameters that have been freed so far.
type PartialFunction = Quotient<Vec<PolynomialTerm<u64>>>;

/// The positions, among the known terms, of those that occur in one coefficient.
type Support = Vec<usize>;

/// What one stage finds out about the terms: the support for each power of its parameter.
type Supports = Quotient<Vec<Support>>;

/// Which terms the function has. That is the same for all but very few primes, so later primes need
/// only as many lines as the largest support has terms.
pub(super) struct Skeleton {
    stages: Vec<Supports>,
}

impl Skeleton {
    /// Finds the function's terms, and their coefficients modulo the black box's prime.
    pub(super) fn find(
        black_box: &ModularBox,
        parameter_count: usize,
        limits: &Limits,
    ) -> Result<Option<(Self, Image)>, Stop> {
        let Some(mut known) = value_at_anchors(black_box, parameter_count) else {
            return Ok(None);
        };
        let mut stages = Vec::new();
        for parameter in 0..parameter_count {
            if known.numerator.len() + known.denominator.len() > limits.terms {
                return Err(Stop::Effort);
            }
            let mut stage = Stage::new(black_box, &known, parameter, parameter_count);
            let Some(supports) = stage.find_supports(limits)? else {
                return Ok(None);
            };
            let Some(extended) = stage.solve(&supports) else {
                return Ok(None);
            };
            known = extended;
            stages.push(supports);
        }
        let image = normalised(black_box.modulus(), &known);
        Ok(image.map(|image| (Self { stages }, image)))
    }

    /// Finds the coefficients modulo another prime. The result is also `None` after a stop.
    pub(super) fn image(&self, black_box: &ModularBox, budget: &Budget) -> Option<Image> {
        let parameter_count = self.stages.len();
        let mut known = value_at_anchors(black_box, parameter_count)?;
        for (parameter, supports) in self.stages.iter().enumerate() {
            let all_supports = supports.numerator.iter().chain(&supports.denominator);
            let line_count = all_supports.map(Vec::len).max()?;
            let mut stage = Stage::new(black_box, &known, parameter, parameter_count);
            stage.extend_lines(line_count, &supports.as_ref().map(Vec::len), budget)?;
            known = stage.solve(supports)?;
        }
        normalised(black_box.modulus(), &known)
    }

    /// Lists the monomials in the order of an image's coefficients.
    pub(super) fn monomials(&self) -> Quotient<Vec<Monomial>> {
        Quotient {
            numerator: self.monomials_of(Side::Numerator),
            denominator: self.monomials_of(Side::Denominator),
        }
    }

    /// Builds the monomials of the numerator or the denominator, one stage's parameter at a time.
    fn monomials_of(&self, side: Side) -> Vec<Monomial> {
        let mut known = vec![Monomial::new()];
        for supports in &self.stages {
            let mut extended = Vec::new();
            for (power, support) in supports[side].iter().enumerate() {
                for &term in support {
                    extended.push(with_next_power(&known[term], power));
                }
            }
            known = extended;
        }
        known
    }
}

/// The three random values that each parameter is given.
#[derive(Clone, Copy)]
enum RandomValue {
    /// The parameter rests here before its stage.
    Anchor = 0,
    /// The parameter runs through the powers of this after its stage.
    Base = 1,
    /// The lines of the parameter's own stage start here.
    LineStart = 2,
}

impl RandomValue {
    /// This value of the parameter with this number. Each has a seed of its own, so it is the same
    /// in every run.
    fn of(self, parameter: usize, modulus: &Modulus) -> u64 {
        modulus.scrambled(3 * parameter as u64 + self as u64)
    }

    /// The values of the first `count` parameters.
    fn of_first(self, count: usize, modulus: &Modulus) -> Vec<u64> {
        let parameters = 0..count;
        parameters.map(|number| self.of(number, modulus)).collect()
    }
}

/// The function before the first stage: a constant, since every parameter is at its anchor.
fn value_at_anchors(black_box: &ModularBox, parameter_count: usize) -> Option<PartialFunction> {
    let modulus = black_box.modulus();
    let anchors = RandomValue::Anchor.of_first(parameter_count, modulus);
    let value = Quotient {
        numerator: black_box.evaluate_line(&anchors, 0, 1)?[0],
        denominator: modulus.one(),
    };
    Some(value.map(|coefficient| {
        vec![PolynomialTerm {
            monomial: Monomial::new(),
            coefficient,
        }]
    }))
}

/// Lists the function's coefficients, scaled so that the denominator's first is 1.
fn normalised(modulus: &Modulus, function: &PartialFunction) -> Option<Image> {
    let scale = modulus.invert(function.denominator.first()?.coefficient)?;
    let terms = function.numerator.iter().chain(&function.denominator);
    let scaled = terms.map(|term| modulus.multiply(term.coefficient, scale));
    Some(scaled.collect())
}

/// Multiplies a monomial by a power of the parameter that follows its last.
fn with_next_power(monomial: &[u32], power: usize) -> Monomial {
    [monomial, &[power as u32]].concat()
}

/// The residue of a product of powers, at a point that is given in residues.
pub(super) fn evaluate_monomial(modulus: &Modulus, monomial: &[u32], point: &[u64]) -> u64 {
    let mut product = modulus.one();
    for (&power, &value) in monomial.iter().zip(point) {
        product = modulus.multiply(product, modulus.power(value, power.into()));
    }
    product
}

/// Why a line has not given its fraction.
enum LineFailure {
    DivisionByZero,
    TooFewValues,
}

/// One coefficient of the fraction on a line.
#[derive(Clone, Copy)]
struct Coefficient {
    side: Side,
    power: usize,
}

/// The work of freeing one parameter.
struct Stage<'a> {
    black_box: &'a ModularBox<'a>,
    known: &'a PartialFunction,
    parameter: usize,
    parameter_count: usize,
    /// For each known term, the factor by which its monomial grows from one line to the next.
    ratios: Quotient<Vec<u64>>,
    /// The fraction on each line so far.
    lines: Vec<Quotient<Polynomial>>,
}

impl<'a> Stage<'a> {
    /// Prepares to free the parameter of this number, given the function that is `known` in the
    /// earlier ones. There is no line yet.
    fn new(
        black_box: &'a ModularBox<'a>,
        known: &'a PartialFunction,
        parameter: usize,
        parameter_count: usize,
    ) -> Self {
        let modulus = black_box.modulus();
        let bases = RandomValue::Base.of_first(parameter, modulus);
        let ratio = |term: &PolynomialTerm<u64>| evaluate_monomial(modulus, &term.monomial, &bases);
        Self {
            black_box,
            known,
            parameter,
            parameter_count,
            ratios: known
                .as_ref()
                .map(|terms| terms.iter().map(ratio).collect()),
            lines: Vec::new(),
        }
    }

    /// Finds the support of every coefficient, with about twice as many lines in each round.
    fn find_supports(&mut self, limits: &Limits) -> Result<Option<Supports>, Stop> {
        let budget = limits.budget;
        let Some(first_line) = self.first_line(limits)? else {
            return Ok(None);
        };
        let lengths = first_line.as_ref().map(Vec::len);
        self.lines.push(first_line);

        let mut supports = lengths.clone().map(|length| vec![Support::new(); length]);
        let mut open = Vec::new();
        for side in Side::BOTH {
            open.extend((0..lengths[side]).map(|power| Coefficient { side, power }));
        }
        // With a line for every known term, any support can be solved for.
        let enough_lines = self
            .ratios
            .numerator
            .len()
            .max(self.ratios.denominator.len());
        loop {
            let results = parallel::map(budget, &open, |&coefficient| self.support(coefficient));
            let mut still_open = Vec::new();
            for (coefficient, result) in open.into_iter().zip(results) {
                match result {
                    Some(support) => supports[coefficient.side][coefficient.power] = support,
                    None => still_open.push(coefficient),
                }
            }
            open = still_open;
            if open.is_empty() {
                return Ok(Some(supports));
            }
            let line_count = (2 * self.lines.len() + 1).min(enough_lines);
            if self.lines.len() >= enough_lines
                || self.extend_lines(line_count, &lengths, budget).is_none()
            {
                return match budget.stopped() {
                    Some(stop) => Err(stop),
                    None => Ok(None),
                };
            }
        }
    }

    /// Interpolates the first line, whose degrees are unknown, from ever more values.
    fn first_line(&self, limits: &Limits) -> Result<Option<Quotient<Polynomial>>, Stop> {
        let mut value_count = LANES;
        loop {
            if let Some(stop) = limits.budget.stopped() {
                return Err(stop);
            }
            // The count doubles, so it must be let past the limit once to cover every degree below.
            if value_count > 2 * limits.degree {
                return Err(Stop::Effort);
            }
            match self.interpolate_line(0, value_count, None) {
                Ok(fraction) => return Ok(Some(fraction)),
                Err(LineFailure::DivisionByZero) => return Ok(None),
                Err(LineFailure::TooFewValues) => value_count *= 2,
            }
        }
    }

    /// Adds lines until there are `line_count`. `lengths` says how many coefficients their
    /// fractions have. The result is also `None` after a stop.
    fn extend_lines(
        &mut self,
        line_count: usize,
        lengths: &Quotient<usize>,
        budget: &Budget,
    ) -> Option<()> {
        // The scale is free, so there is one unknown fewer than there are coefficients.
        let value_count = (lengths.numerator + lengths.denominator - 1).max(1);
        let numbers: Vec<_> = (self.lines.len()..line_count).collect();
        let fractions = parallel::map(budget, &numbers, |&line| {
            if budget.stopped().is_some() {
                return None;
            }
            self.interpolate_line(line, value_count, Some(lengths.numerator))
                .ok()
        });
        for fraction in fractions {
            self.lines.push(fraction?);
        }
        Some(())
    }

    /// Finds the fraction on one line from `value_count` values. `numerator_length` is as in
    /// [`univariate::interpolate_fraction`].
    fn interpolate_line(
        &self,
        line: usize,
        value_count: usize,
        numerator_length: Option<usize>,
    ) -> Result<Quotient<Polynomial>, LineFailure> {
        let modulus = self.black_box.modulus();
        let start = self.start_of(line);
        let values = self
            .black_box
            .evaluate_line(&start, self.parameter, value_count)
            .ok_or(LineFailure::DivisionByZero)?;
        let first_x = start[self.parameter];
        let mut fraction =
            univariate::interpolate_fraction(modulus, first_x, values, numerator_length)
                .ok_or(LineFailure::TooFewValues)?;

        // All lines must be on one scale: at the anchor, the denominator is the known one.
        let anchor = RandomValue::Anchor.of(self.parameter, modulus);
        let at_anchor = univariate::evaluate(modulus, &fraction.denominator, anchor);
        let inverse = modulus
            .invert(at_anchor)
            .ok_or(LineFailure::DivisionByZero)?;
        let scale = modulus.multiply(self.known_denominator_on(line), inverse);
        for coefficient in fraction
            .numerator
            .iter_mut()
            .chain(&mut fraction.denominator)
        {
            *coefficient = modulus.multiply(*coefficient, scale);
        }
        Ok(fraction)
    }

    /// The values of all parameters at the first point of a line.
    fn start_of(&self, line: usize) -> Vec<u64> {
        let modulus = self.black_box.modulus();
        let coordinate = |parameter: usize| match parameter.cmp(&self.parameter) {
            Ordering::Less => {
                modulus.power(RandomValue::Base.of(parameter, modulus), line as u64 + 1)
            }
            Ordering::Equal => RandomValue::LineStart.of(parameter, modulus),
            Ordering::Greater => RandomValue::Anchor.of(parameter, modulus),
        };
        (0..self.parameter_count).map(coordinate).collect()
    }

    /// Evaluates the known denominator at the values that the earlier parameters have on a line.
    fn known_denominator_on(&self, line: usize) -> u64 {
        let modulus = self.black_box.modulus();
        let mut sum = 0;
        for (term, &ratio) in self.known.denominator.iter().zip(&self.ratios.denominator) {
            let monomial = modulus.power(ratio, line as u64 + 1);
            sum = modulus.add(sum, modulus.multiply(term.coefficient, monomial));
        }
        sum
    }

    /// The values of one coefficient on the lines so far.
    fn sequence(&self, Coefficient { side, power }: Coefficient) -> Vec<u64> {
        let on_line = |line: &Quotient<Polynomial>| line[side].get(power).copied().unwrap_or(0);
        self.lines.iter().map(on_line).collect()
    }

    /// Finds the known terms that occur in a coefficient. Here `None` means that the lines so far
    /// do not tell.
    fn support(&self, coefficient: Coefficient) -> Option<Support> {
        let modulus = self.black_box.modulus();
        let ratios = &self.ratios[coefficient.side];
        let sequence = self.sequence(coefficient);
        let terms = 0..ratios.len();
        if sequence.len() >= ratios.len() {
            let amplitudes = univariate::amplitudes(modulus, ratios, &sequence)?;
            return Some(terms.filter(|&term| amplitudes[term] != 0).collect());
        }
        let polynomial = univariate::characteristic_polynomial(modulus, &sequence)?;
        let is_root = |term: &usize| univariate::evaluate(modulus, &polynomial, ratios[*term]) == 0;
        Some(terms.filter(is_root).collect())
    }

    /// Solves for the coefficients of the terms in `supports`, which gives the function with this
    /// stage's parameter freed.
    fn solve(&self, supports: &Supports) -> Option<PartialFunction> {
        let modulus = self.black_box.modulus();
        let mut function = PartialFunction::default();
        for side in Side::BOTH {
            for (power, support) in supports[side].iter().enumerate() {
                let ratios: Vec<_> = support
                    .iter()
                    .map(|&term| self.ratios[side][term])
                    .collect();
                let sequence = self.sequence(Coefficient { side, power });
                let amplitudes = univariate::amplitudes(modulus, &ratios, &sequence)?;
                for (&term, coefficient) in support.iter().zip(amplitudes) {
                    function[side].push(PolynomialTerm {
                        monomial: with_next_power(&self.known[side][term].monomial, power),
                        coefficient,
                    });
                }
            }
        }
        Some(function)
    }
}
