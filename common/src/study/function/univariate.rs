//! Interpolation in one variable modulo a prime: of fractions, and of sums of geometric sequences.

use super::Quotient;
use crate::number::Modulus;

/// The residues of a polynomial's coefficients, lowest first and without zeros at the top.
pub(super) type Polynomial = Vec<u64>;

/// Any values fit some fraction with as many unknowns. One of unknown degrees is believed only if
/// it also fits this many more.
const SPARE_VALUES: usize = 2;

/// Drops the zeros at the top.
fn trim(polynomial: &mut Polynomial) {
    while polynomial.last() == Some(&0) {
        polynomial.pop();
    }
}

/// The polynomial's value at `x`, by Horner's rule.
pub(super) fn evaluate(modulus: &Modulus, polynomial: &[u64], x: u64) -> u64 {
    let mut sum = 0;
    for &coefficient in polynomial.iter().rev() {
        sum = modulus.add(modulus.multiply(sum, x), coefficient);
    }
    sum
}

/// Multiplies the polynomial by x − `root`, and adds `constant`.
fn horner_step(modulus: &Modulus, polynomial: &mut Polynomial, root: u64, constant: u64) {
    let mut from_below = constant;
    for coefficient in polynomial.iter_mut() {
        let old = *coefficient;
        *coefficient = modulus.subtract(from_below, modulus.multiply(old, root));
        from_below = old;
    }
    polynomial.push(from_below);
}

/// The product of x − r over all the roots r.
fn with_roots(modulus: &Modulus, roots: &[u64]) -> Polynomial {
    let mut polynomial = vec![modulus.one()];
    for &root in roots {
        horner_step(modulus, &mut polynomial, root, 0);
    }
    polynomial
}

/// Subtracts `factor` × x^`shift` × `other` from `target`, which may leave zeros at its top.
fn subtract_multiple(
    modulus: &Modulus,
    target: &mut Polynomial,
    factor: u64,
    shift: usize,
    other: &[u64],
) {
    target.resize(target.len().max(shift + other.len()), 0);
    for (coefficient, &theirs) in target[shift..].iter_mut().zip(other) {
        *coefficient = modulus.subtract(*coefficient, modulus.multiply(factor, theirs));
    }
}

/// The polynomial that has `values` at `points`, which go up by 1, by Newton's forward differences.
fn interpolate_polynomial(
    modulus: &Modulus,
    points: &[u64],
    values: Vec<u64>,
) -> Option<Polynomial> {
    let count = points.len();
    let mut differences = values;
    let mut factorials = vec![modulus.one(); count];
    for order in 1..count {
        for index in (order..count).rev() {
            differences[index] = modulus.subtract(differences[index], differences[index - 1]);
        }
        factorials[order] = modulus.multiply(factorials[order - 1], modulus.residue(order as u64));
    }
    let mut inverse_factorials = factorials;
    modulus.invert_all(&mut inverse_factorials)?;

    let mut polynomial = Vec::with_capacity(count);
    for order in (0..count).rev() {
        let coefficient = modulus.multiply(differences[order], inverse_factorials[order]);
        horner_step(modulus, &mut polynomial, points[order], coefficient);
    }
    trim(&mut polynomial);
    Some(polynomial)
}

/// Finds a fraction in lowest terms that has `values` at `start`, `start` + 1 and so on.
///
/// If `numerator_length` is given, the numerator has at most that many coefficients. Otherwise the
/// fraction must leave [`SPARE_VALUES`], and `None` means that more values are needed.
///
/// This is Cauchy's interpolation. The extended Euclidean algorithm runs on the polynomial that is
/// zero at the points and the one that has the values there. Each remainder divided by its cofactor
/// has those values too, and from step to step the numerator shrinks and the denominator grows.
pub(super) fn interpolate_fraction(
    modulus: &Modulus,
    start: u64,
    values: Vec<u64>,
    numerator_length: Option<usize>,
) -> Option<Quotient<Polynomial>> {
    let points: Vec<_> = (0..values.len() as u64)
        .map(|offset| modulus.add(start, modulus.residue(offset)))
        .collect();
    let is_wanted = |fraction: &Quotient<Polynomial>| match numerator_length {
        Some(length) => fraction.numerator.len() <= length,
        None => {
            // The scale is free, so there is one unknown fewer than there are coefficients.
            let unknowns = fraction.numerator.len() + fraction.denominator.len() - 1;
            unknowns + SPARE_VALUES <= points.len()
        }
    };
    let mut current = Quotient {
        numerator: interpolate_polynomial(modulus, &points, values)?,
        denominator: vec![modulus.one()],
    };
    // Many functions are polynomials, and then the other input of the algorithm is not needed.
    if is_wanted(&current) {
        return Some(current);
    }
    let mut previous = Quotient {
        numerator: with_roots(modulus, &points),
        denominator: Vec::new(),
    };
    while !is_wanted(&current) {
        reduce_by(modulus, &mut previous, &current)?;
        std::mem::swap(&mut previous, &mut current);
    }
    Some(current)
}

/// One step of the extended Euclidean algorithm. Takes the multiple of `divisor` from both sides of
/// `row` that leaves the remainder of the numerators. Returns `None` if the divisor is zero.
fn reduce_by(
    modulus: &Modulus,
    row: &mut Quotient<Polynomial>,
    divisor: &Quotient<Polynomial>,
) -> Option<()> {
    let inverse_of_top = modulus.invert(*divisor.numerator.last()?)?;
    while let Some(shift) = row.numerator.len().checked_sub(divisor.numerator.len()) {
        let factor = modulus.multiply(*row.numerator.last()?, inverse_of_top);
        subtract_multiple(
            modulus,
            &mut row.numerator,
            factor,
            shift,
            &divisor.numerator,
        );
        subtract_multiple(
            modulus,
            &mut row.denominator,
            factor,
            shift,
            &divisor.denominator,
        );
        trim(&mut row.numerator);
    }
    Some(())
}

/// For a sum of geometric sequences, finds the monic polynomial whose roots are their ratios, by
/// the algorithm of Berlekamp and Massey. Returns `None` if the sequence is too short to tell,
/// which it is up to twice as many elements as there are ratios.
pub(super) fn characteristic_polynomial(modulus: &Modulus, sequence: &[u64]) -> Option<Polynomial> {
    // The shortest linear recurrence that explains the elements so far, and its order.
    let mut recurrence = vec![modulus.one()];
    let mut order = 0;
    // The recurrence before the order last grew, by how much it failed, and how long ago that was.
    let mut previous = vec![modulus.one()];
    let mut inverse_of_previous_discrepancy = modulus.one();
    let mut age = 1;
    for position in 0..sequence.len() {
        let mut discrepancy = 0;
        for (&coefficient, &element) in recurrence.iter().zip(sequence[..=position].iter().rev()) {
            discrepancy = modulus.add(discrepancy, modulus.multiply(coefficient, element));
        }
        if discrepancy != 0 {
            let order_grows = 2 * order <= position;
            let outgrown = order_grows.then(|| recurrence.clone());
            // The previous recurrence, shifted to fail here, cancels the discrepancy.
            let factor = modulus.multiply(discrepancy, inverse_of_previous_discrepancy);
            subtract_multiple(modulus, &mut recurrence, factor, age, &previous);
            if let Some(outgrown) = outgrown {
                order = position + 1 - order;
                previous = outgrown;
                inverse_of_previous_discrepancy = modulus.invert(discrepancy)?;
                age = 0;
            }
        }
        age += 1;
    }
    recurrence.resize(order + 1, 0);
    recurrence.reverse();
    (2 * order < sequence.len()).then_some(recurrence)
}

/// Splits a sum of geometric sequences with known ratios: finds the cᵢ for which element j is
/// Σ cᵢ × ratioᵢ^(j + 1). It needs one element for each ratio, and fails if two ratios are equal or
/// one is zero.
///
/// This solves a transposed Vandermonde system. Let Q be the polynomial that is zero at every ratio
/// but r. Weighting the elements by Q's coefficients cancels all other sequences, and leaves
/// c × r × Q(r).
pub(super) fn amplitudes(modulus: &Modulus, ratios: &[u64], sequence: &[u64]) -> Option<Vec<u64>> {
    let zero_at_all = with_roots(modulus, ratios);
    let mut amplitudes = Vec::with_capacity(ratios.len());
    let mut divisors = Vec::with_capacity(ratios.len());
    for &ratio in ratios {
        // Dividing `zero_at_all` by x − r gives Q's coefficients from the top down.
        let mut coefficient = 0;
        let mut weighted_sum = 0;
        let mut divisor = 0;
        for (&dividend, &element) in zero_at_all[1..].iter().zip(sequence).rev() {
            coefficient = modulus.add(modulus.multiply(coefficient, ratio), dividend);
            weighted_sum = modulus.add(weighted_sum, modulus.multiply(coefficient, element));
            divisor = modulus.multiply(modulus.add(divisor, coefficient), ratio);
        }
        amplitudes.push(weighted_sum);
        divisors.push(divisor);
    }
    modulus.invert_all(&mut divisors)?;
    for (amplitude, inverse) in amplitudes.iter_mut().zip(divisors) {
        *amplitude = modulus.multiply(*amplitude, inverse);
    }
    Some(amplitudes)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_sum_of_geometric_sequences_is_taken_apart() {
        let modulus = Modulus::primes().next().unwrap();
        let residues = |numbers: [u64; 2]| numbers.map(|number| modulus.residue(number));
        let sequence: Vec<_> = (1..=5)
            .map(|power| modulus.residue(7 * 2u64.pow(power) + 5 * 3u64.pow(power)))
            .collect();
        let ratios = residues([2, 3]);
        assert_eq!(characteristic_polynomial(&modulus, &sequence[..4]), None);
        assert_eq!(
            characteristic_polynomial(&modulus, &sequence),
            Some(with_roots(&modulus, &ratios))
        );
        assert_eq!(
            amplitudes(&modulus, &ratios, &sequence).unwrap(),
            residues([7, 5])
        );
    }
}
