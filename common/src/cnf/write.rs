//! Writing DIMACS in the Model Counting Competition's format.
//!
//! Everything that changes the count stands before the clauses. A file that is cut off anywhere
//! therefore lacks a clause, which the reader notices.

use std::io::{self, Write};

use super::{Formula, Lit, Meaning};
use crate::number::exact_text;

impl Formula {
    /// Writes the formula as DIMACS text.
    pub fn write(&self, out: &mut dyn Write) -> io::Result<()> {
        writeln!(out, "c t {}", self.kind())?;
        writeln!(out, "p cnf {} {}", self.variables, self.clauses.len())?;
        if let Some(meaning) = &self.meaning {
            write_meaning(meaning, out)?;
        }
        if let Some(multiplier) = &self.multiplier {
            // As a fraction it has the fewest digits.
            writeln!(out, "c MUST MULTIPLY BY {multiplier} 0")?;
        }
        if let Some(shown) = &self.shown {
            write!(out, "c p show ")?;
            for &variable in shown {
                write!(out, "{} ", Lit::new(variable, true).to_dimacs())?;
            }
            out.write_all(b"0\n")?;
        }
        if !self.weights.is_empty() {
            self.write_weights(out)?;
        }
        for clause in self.clauses.iter() {
            for literal in clause {
                write!(out, "{} ", literal.to_dimacs())?;
            }
            out.write_all(b"0\n")?;
        }
        Ok(())
    }

    /// Writes both weights of every shown variable, even if they are 1, because counters disagree
    /// on what a missing weight means.
    fn write_weights(&self, out: &mut dyn Write) -> io::Result<()> {
        for variable in (0..self.variables).filter(|&variable| self.is_shown(variable)) {
            let number = Lit::new(variable, true).to_dimacs();
            let texts = self.weights.get(&variable);
            let texts = texts.map(|weights| weights.each_ref().map(exact_text));
            let (positive, negative) = match &texts {
                Some([positive, negative]) => (positive.as_str(), negative.as_str()),
                None => ("1", "1"),
            };
            writeln!(out, "c p weight {number} {positive} 0")?;
            writeln!(out, "c p weight -{number} {negative} 0")?;
        }
        Ok(())
    }
}

/// Writes the `c nines` comments.
fn write_meaning(meaning: &Meaning, out: &mut dyn Write) -> io::Result<()> {
    let quantity = if meaning.is_score {
        "score"
    } else {
        "probability"
    };
    writeln!(out, "c nines {quantity} {}", meaning.query)?;
    for (base, exponent) in &meaning.divisor {
        writeln!(out, "c nines divide-by {} {exponent} 0", exact_text(base))?;
    }
    if !meaning.left_out.is_zero() {
        writeln!(out, "c nines left-out {} 0", exact_text(&meaning.left_out))?;
    }
    Ok(())
}
