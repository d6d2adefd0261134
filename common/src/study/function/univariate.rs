//! Polynomials in one variable modulo a prime, lowest coefficient first and without zeros at the top.

use crate::number::Modulus;

pub type Polynomial = Vec<u64>;

fn trimmed(mut polynomial: Polynomial) -> Polynomial {
    polynomial.truncate(
        polynomial
            .iter()
            .rposition(|&value| value != 0)
            .map_or(0, |top| top + 1),
    );
    polynomial
}

pub fn evaluate(modulus: &Modulus, polynomial: &[u64], point: u64) -> u64 {
    polynomial.iter().rev().fold(0, |sum, &value| {
        modulus.add(modulus.multiply(sum, point), value)
    })
}

/// Multiplies by x − `root`, and adds `constant`.
fn extend(modulus: &Modulus, polynomial: &mut Polynomial, root: u64, constant: u64) {
    let mut below = constant;
    for value in polynomial.iter_mut() {
        (*value, below) = (
            modulus.subtract(below, modulus.multiply(*value, root)),
            *value,
        );
    }
    polynomial.push(below);
}

fn with_roots(modulus: &Modulus, roots: impl Iterator<Item = u64>) -> Polynomial {
    let mut polynomial = vec![modulus.one];
    roots.for_each(|root| extend(modulus, &mut polynomial, root, 0));
    polynomial
}

/// `target` −= `factor` × x^`shift` × `other`.
fn subtract_multiple(
    modulus: &Modulus,
    target: &mut Polynomial,
    factor: u64,
    shift: usize,
    other: &[u64],
) {
    target.resize(target.len().max(shift + other.len()), 0);
    target[shift..]
        .iter_mut()
        .zip(other)
        .for_each(|(value, &other)| {
            *value = modulus.subtract(*value, modulus.multiply(factor, other))
        });
}

/// The fraction that has `values` at `start`, `start` + 1 and so on: Newton's interpolation, then Euclid's algorithm on
/// that and the points. With `length`, the numerator has at most that many coefficients. Without, it is the fraction
/// that leaves some values to spare, if there is one.
pub fn fraction(
    modulus: &Modulus,
    start: u64,
    mut values: Vec<u64>,
    length: Option<usize>,
) -> Option<[Polynomial; 2]> {
    const SPARE: usize = 2;
    let (count, point) = (values.len(), |index: usize| {
        modulus.add(start, modulus.residue(index as u64))
    });
    let mut factorials = vec![modulus.one; count];
    for order in 1..count {
        (order..count)
            .rev()
            .for_each(|index| values[index] = modulus.subtract(values[index], values[index - 1]));
        factorials[order] = modulus.multiply(factorials[order - 1], modulus.residue(order as u64));
    }
    modulus.invert_all(&mut factorials)?;
    let mut through = Vec::with_capacity(count);
    (0..count).rev().for_each(|order| {
        extend(
            modulus,
            &mut through,
            point(order),
            modulus.multiply(values[order], factorials[order]),
        )
    });

    let mut fraction = [trimmed(through), vec![modulus.one]];
    let mut before = None;
    loop {
        if length.map_or(
            fraction[0].len() + fraction[1].len() + SPARE <= count + 1,
            |length| fraction[0].len() <= length,
        ) {
            return Some(fraction);
        }
        let [mut rest, mut cofactor] =
            before.unwrap_or_else(|| [with_roots(modulus, (0..count).map(point)), Vec::new()]);
        let scale = modulus.invert(*fraction[0].last()?)?;
        while rest.len() >= fraction[0].len() {
            let (factor, shift) = (
                modulus.multiply(rest[rest.len() - 1], scale),
                rest.len() - fraction[0].len(),
            );
            subtract_multiple(modulus, &mut rest, factor, shift, &fraction[0]);
            subtract_multiple(modulus, &mut cofactor, factor, shift, &fraction[1]);
            rest = trimmed(rest);
        }
        before = Some(std::mem::replace(&mut fraction, [rest, cofactor]));
    }
}

/// The monic polynomial whose roots are the ratios of the geometric sequences that `sequence` is the sum of, if it is
/// long enough to tell (Berlekamp and Massey).
pub fn recurrence(modulus: &Modulus, sequence: &[u64]) -> Option<Polynomial> {
    let (mut current, mut before) = (vec![modulus.one], vec![modulus.one]);
    let (mut length, mut shift, mut scale) = (0, 1, modulus.one);
    for seen in 0..sequence.len() {
        let terms = current.iter().zip(sequence[..=seen].iter().rev());
        let miss = terms.fold(0, |sum, (&a, &b)| modulus.add(sum, modulus.multiply(a, b)));
        if miss != 0 {
            let kept = (2 * length <= seen).then(|| current.clone());
            subtract_multiple(
                modulus,
                &mut current,
                modulus.multiply(miss, scale),
                shift,
                &before,
            );
            if let Some(kept) = kept {
                (before, length, shift, scale) =
                    (kept, seen + 1 - length, 0, modulus.invert(miss)?);
            }
        }
        shift += 1;
    }
    current.resize(length + 1, 0);
    current.reverse();
    (2 * length < sequence.len()).then_some(current)
}

/// The c with Σ cᵢ × `ratios`ᵢ^(j + 1) = `sequence`ⱼ, from as many j as there are ratios.
pub fn amplitudes(modulus: &Modulus, ratios: &[u64], sequence: &[u64]) -> Option<Vec<u64>> {
    let all = with_roots(modulus, ratios.iter().copied());
    // Dividing out one ratio gives a polynomial that is zero at all the others.
    let solve = |&ratio: &u64| {
        let (mut quotient, mut above, mut below) = (0, 0, 0);
        for (&value, &known) in all[1..].iter().zip(sequence).rev() {
            quotient = modulus.add(modulus.multiply(quotient, ratio), value);
            (above, below) = (
                modulus.add(above, modulus.multiply(quotient, known)),
                modulus.multiply(modulus.add(below, quotient), ratio),
            );
        }
        (above, below)
    };
    let (above, mut below): (Vec<_>, Vec<_>) = ratios.iter().map(solve).unzip();
    modulus.invert_all(&mut below)?;
    Some(
        above
            .into_iter()
            .zip(below)
            .map(|(above, below)| modulus.multiply(above, below))
            .collect(),
    )
}
