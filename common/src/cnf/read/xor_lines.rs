//! CryptoMiniSat's XOR lines: `x LITERAL... 0` says that an odd number of the literals is true.
//!
//! The header counts each such line as one clause. The lines are only gathered here, and become
//! clauses once the whole file is read, so that no line can name an auxiliary variable.

use super::{LineResult, declared_literal};
use crate::cnf::xor::Xor;
use crate::cnf::{Formula, Lit, MAX_VARIABLES};
use crate::quoted;

/// The XOR lines that have been read so far.
#[derive(Default)]
pub(super) struct XorLines {
    xors: Vec<Xor>,
    /// The number of variables that `xors` will add to the formula.
    auxiliary_variables: usize,
}

impl XorLines {
    pub(super) fn xors(&self) -> &[Xor] {
        &self.xors
    }

    /// Reads the `text` after the `x` of a line. `formula` must have its number of variables.
    pub(super) fn read(&mut self, text: &str, formula: &Formula) -> LineResult<()> {
        let xor = Xor::of(parse_literals(text, formula)?);
        self.auxiliary_variables += xor.auxiliary_variables();
        if formula.variables + self.auxiliary_variables > MAX_VARIABLES {
            return Err(format!(
                "with its XOR lines as clauses, the formula is over the limit of {MAX_VARIABLES} \
                 variables"
            ));
        }
        self.xors.push(xor);
        Ok(())
    }
}

/// Parses literals of `formula` and their closing 0.
fn parse_literals(text: &str, formula: &Formula) -> LineResult<Vec<Lit>> {
    let mut words = text.split_whitespace();
    if words.next_back() != Some("0") {
        return Err("expected an XOR line with its 0: x LITERAL... 0".to_owned());
    }
    let mut literals = Vec::new();
    for word in words {
        match word.parse::<i64>() {
            Ok(number) if number != 0 => {
                literals.push(declared_literal(number, formula)?);
            }
            _ => {
                return Err(format!(
                    "expected a literal of an XOR, found {}",
                    quoted(word)
                ));
            }
        }
    }
    Ok(literals)
}
