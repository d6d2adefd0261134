//! The transition probabilities of a continuous-time chain in which every transition leads to a
//! later state: those of a very short time, squared until that time is reached.

type Matrix = Vec<Vec<f64>>;

/// The number of terms in the series for the short time. Term k is at most 1/(2k) of the one
/// before.
const TERMS: usize = 30;

/// Multiplies two matrices, of which `b` must be upper triangular.
fn product(a: &Matrix, b: &Matrix) -> Matrix {
    let mut result = vec![vec![0.0; a.len()]; a.len()];
    for (row, of_a) in result.iter_mut().zip(a) {
        for (middle, &factor) in of_a
            .iter()
            .enumerate()
            .filter(|(_, factor)| **factor != 0.0)
        {
            for (sum, term) in row[middle..].iter_mut().zip(&b[middle][middle..]) {
                *sum += factor * term;
            }
        }
    }
    result
}

/// Returns the matrix whose entry (i, j) is the chance of being in state j, `time` after being in
/// state i. `rates` has the rate from each state to each later one.
pub fn after(rates: &Matrix, time: f64) -> Matrix {
    let size = rates.len();
    let exit_rates: Vec<f64> = rates.iter().map(|row| row.iter().sum()).collect();
    let fastest = exit_rates.iter().copied().fold(0.0, f64::max);
    // In the short time even the fastest state is left at most half a time on average, so the
    // series falls quickly.
    let mut step = time;
    while step * fastest > 0.5 {
        step /= 2.0;
    }

    // With every state left at the fastest rate, by a loop if need be, no term is negative.
    let mut uniform = rates.clone();
    let mut term = vec![vec![0.0; size]; size];
    for state in 0..size {
        uniform[state][state] = fastest - exit_rates[state];
        term[state][state] = (-fastest * step).exp();
    }
    let mut chances = term.clone();
    for number in 1..TERMS {
        term = product(&uniform, &term);
        for (sum, term) in chances.iter_mut().flatten().zip(term.iter_mut().flatten()) {
            *term *= step / number as f64;
            *sum += *term;
        }
    }

    loop {
        // The chance of staying is known exactly. Squaring it would double its error each time.
        for state in 0..size {
            chances[state][state] = (-exit_rates[state] * step).exp();
        }
        if step >= time {
            return chances;
        }
        chances = product(&chances, &chances);
        step *= 2.0;
    }
}
