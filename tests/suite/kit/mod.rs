//! What makes seven tools one kit: the command line that they share, their limits, and their parts.

mod contract;
mod endings;
mod first_try;
mod interchange;
mod limits;
mod parts;

use nines_tests::Fraction;

use crate::shell::run;

/// This counts the score of the example scenario.
const COUNT_EXAMPLE: &str = "compile-cnf fixtures/example.json | count-models";

/// Returns the exact score of `fixtures/example.json`.
fn example_score() -> Fraction {
    run(&format!("{COUNT_EXAMPLE} --exact")).exact()
}
