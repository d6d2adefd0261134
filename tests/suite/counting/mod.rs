//! `count-models`: the formulas that it reads, its limits, and its use of other counters.
//!
//! Its counts of compiled scenarios are compared with enumeration in `switched`.

mod dialects;
mod formulas;
mod limits;
mod notations;
mod other_counters;

use crate::shell::{Outcome, Shell};

/// Runs `count-models` on the file `f.cnf`.
fn count(formula: &str, flags: &str) -> Outcome {
    Shell::with_file("f.cnf", formula).run(&format!("count-models f.cnf {flags}"))
}
