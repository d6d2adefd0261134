//! DIMACS in the Model Counting Competition's format.
//!
//! Everything that changes the count stands before the clauses, so that any cut loses a clause and
//! is noticed.

use std::io::{self, Write};

use super::{Formula, Lit, Meaning};
use crate::number::exact_text;

impl Formula {
    pub fn write(&self, out: &mut dyn Write) -> io::Result<()> {
        let weighted = !self.weights.is_empty();
        writeln!(out, "c t {}", self.kind())?;
        writeln!(out, "p cnf {} {}", self.variables, self.clauses.len())?;
        if let Some(meaning) = &self.meaning {
            write_meaning(meaning, out)?;
        }
        if let Some(shown) = &self.shown {
            writeln!(
                out,
                "c p show {}0",
                shown
                    .iter()
                    .map(|variable| format!("{} ", variable + 1))
                    .collect::<String>()
            )?;
        }
        let is_shown = |variable: &usize| {
            self.shown
                .as_ref()
                .is_none_or(|shown| shown.contains(variable))
        };
        // Counters disagree on what a missing weight means, so none is missing.
        for variable in (0..self.variables).filter(|variable| weighted && is_shown(variable)) {
            for (side, positive) in [true, false].into_iter().enumerate() {
                let weight = self
                    .weights
                    .get(&variable)
                    .map(|pair| exact_text(&pair[side]));
                let literal = Lit::new(variable, positive).dimacs();
                writeln!(
                    out,
                    "c p weight {literal} {} 0",
                    weight.as_deref().unwrap_or("1")
                )?;
            }
        }
        for clause in self.clauses.iter() {
            for literal in clause {
                write!(out, "{} ", literal.dimacs())?;
            }
            out.write_all(b"0\n")?;
        }
        Ok(())
    }
}

fn write_meaning(meaning: &Meaning, out: &mut dyn Write) -> io::Result<()> {
    writeln!(
        out,
        "c nines {} {}",
        if meaning.is_score {
            "score"
        } else {
            "probability"
        },
        meaning.query
    )?;
    for (base, power) in &meaning.divisor {
        writeln!(out, "c nines divide-by {} {power} 0", exact_text(base))?;
    }
    if !meaning.left_out.is_zero() {
        writeln!(out, "c nines left-out {} 0", exact_text(&meaning.left_out))?;
    }
    Ok(())
}
