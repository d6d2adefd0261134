//! The weight lines of every dialect.
//!
//! | dialect | line | a literal without a line weighs |
//! |---|---|---|
//! | the competition | `c p weight LITERAL W 0` | 1 − w if its negation weighs w, otherwise 1 |
//! | the competition of 2020 | `w LITERAL W` under `p wcnf` | 1 |
//! | Cachet | `w VARIABLE P` under `p cnf` | 1/2 |
//! | miniC2D | `c weights W1 W-1 W2 W-2 ...` | (all are listed) |
//!
//! The lines may come before the header, on which their meaning depends. So they are gathered, and
//! resolved once the whole file is read.

use std::collections::{BTreeMap, BTreeSet};
use std::mem;

use super::{LineResult, OnLine, bits_of, declared_literal};
use crate::cnf::{Formula, Lit};
use crate::input::Source;
use crate::number::{Probability, Rational, parse_fraction};
use crate::{Result, plural, quoted, work};

/// The most bits that all weights and divisors together may have. It bounds the size of the count.
const MAX_BITS: usize = 1 << 28;

/// In Cachet's dialect every variable has weights, listed or not, so a short file can take much
/// memory. Its limit on variables is therefore lower.
const MAX_CACHET_VARIABLES: usize = 1_000_000;

/// By variable, the weights of its positive and its negative literal, as a [`Formula`] holds them.
type WeightsByVariable = BTreeMap<usize, [Rational; 2]>;

/// A line that starts with `w`.
struct WLine {
    /// The DIMACS number of a literal, or in Cachet's dialect of a variable.
    literal: i64,
    weight: Rational,
    line: usize,
}

/// The weight lines that have been read so far.
#[derive(Default)]
pub(super) struct WeightLines {
    has_wcnf_header: bool,
    /// The weights that are settled, by the DIMACS number of their literal.
    given: BTreeMap<i64, OnLine<Rational>>,
    /// The lines whose meaning waits for the header.
    w_lines: Vec<WLine>,
    /// How many weights miniC2D's lines have listed, with the last such line.
    listed: Option<OnLine<usize>>,
    /// The bits that count towards [`MAX_BITS`].
    bits: usize,
}

impl WeightLines {
    /// Remembers the header `p wcnf`, under which `w` lines weigh literals and not variables.
    pub(crate) fn note_wcnf_header(&mut self) {
        self.has_wcnf_header = true;
    }

    /// Whether any literal has been given a weight, even one of 1.
    pub(crate) fn has_any(&self) -> bool {
        !self.given.is_empty()
    }

    /// Reads the words after `c p weight`.
    pub(crate) fn read_weight(&mut self, words: &[&str], line: usize) -> LineResult<()> {
        refuse_unless_real(words).map_err(|cause| format!("weight: {cause}"))?;
        let [literal, weight, "0"] = words else {
            let hint = match words {
                [_, _, _, "0"] => "; two numbers make a complex weight, which is not supported",
                _ => "",
            };
            return Err(format!(
                "expected a weight line: c p weight LITERAL WEIGHT 0{hint}"
            ));
        };
        let literal = parse_literal(literal)?;
        let weight = self.parse_weight(weight)?;
        self.set(literal, weight, line)
    }

    /// Reads the words after `w`.
    pub(crate) fn read_w_line(&mut self, words: &[&str], line: usize) -> LineResult<()> {
        refuse_unless_real(words).map_err(|cause| format!("weight: {cause}"))?;
        let ([literal, weight] | [literal, weight, "0"]) = words else {
            return Err("expected a weight line: w LITERAL WEIGHT".to_owned());
        };
        let literal = parse_literal(literal)?;
        let weight = self.parse_weight(weight)?;
        self.w_lines.push(WLine {
            literal,
            weight,
            line,
        });
        Ok(())
    }

    /// Reads the words after miniC2D's `c weights`: both weights of variable 1, then those of
    /// variable 2, and so on. A later line goes on where the last one ended.
    pub(crate) fn read_list(&mut self, words: &[&str], line: usize) -> LineResult<()> {
        let start = self.listed.as_ref().map_or(0, |listed| listed.value);
        self.listed = Some(OnLine {
            value: start + words.len(),
            line,
        });
        for (index, word) in (start..).zip(words) {
            let weight = self.parse_weight(word)?;
            self.set(Lit::from_index(index).to_dimacs(), weight, line)?;
        }
        Ok(())
    }

    /// Parses a weight, and counts its bits towards [`MAX_BITS`].
    fn parse_weight(&mut self, word: &str) -> LineResult<Rational> {
        let weight = match word {
            // Most weights of a circuit are those of its gates, so this saves time.
            "1" => Rational::ONE,
            _ => parse_fraction(word).map_err(|cause| format!("weight: {cause}"))?,
        };
        self.charge_bits(&weight, 1)?;
        Ok(weight)
    }

    /// Counts the bits of a power towards the limit on all weights and divisors.
    pub(crate) fn charge_bits(&mut self, base: &Rational, exponent: u32) -> LineResult<()> {
        let bits = bits_of(base).saturating_mul(exponent as usize);
        self.bits = self.bits.saturating_add(bits);
        if self.bits > MAX_BITS {
            return Err(format!(
                "the weights together are over the limit of {MAX_BITS} bits"
            ));
        }
        Ok(())
    }

    /// Gives a literal its weight. That may be repeated, but not changed.
    fn set(&mut self, literal: i64, weight: Rational, line: usize) -> LineResult<()> {
        let entry = OnLine {
            value: weight.clone(),
            line,
        };
        match self.given.insert(literal, entry) {
            Some(earlier) if earlier.value != weight => Err(format!(
                "literal {literal} has another weight on line {}",
                earlier.line
            )),
            _ => Ok(()),
        }
    }

    /// Applies the dialect's rules, and returns the weights of the shown and the `optional`
    /// variables unless both are 1. `formula` must have its number of variables and its shown ones.
    pub(crate) fn resolve(
        &mut self,
        formula: &Formula,
        optional: &BTreeSet<usize>,
        source: &Source,
    ) -> Result<WeightsByVariable> {
        self.check_list_length(formula, source)?;
        let is_cachet = !self.has_wcnf_header && !self.w_lines.is_empty();
        let has_other_dialect = self.has_any();
        for w_line in mem::take(&mut self.w_lines) {
            let line = w_line.line;
            let outcome = if is_cachet {
                self.set_as_cachet(w_line)
            } else {
                self.set(w_line.literal, w_line.weight, line)
            };
            outcome.map_err(|cause| source.on_line(line, cause))?;
        }
        let mut weights = self.pair_up(formula, optional, source)?;
        if is_cachet {
            self.add_cachet_defaults(&mut weights, has_other_dialect, formula, source)?;
        }
        Ok(weights)
    }

    /// Refuses a `c weights` list that does not have two weights for each variable.
    fn check_list_length(&self, formula: &Formula, source: &Source) -> Result<()> {
        let needed = 2 * formula.variables;
        if let Some(OnLine { value: count, line }) = self.listed
            && count != needed
        {
            let cause = format!(
                "`c weights` needs two weights for each variable, {needed} in all, and has {count}"
            );
            return Err(source.on_line(line, cause));
        }
        Ok(())
    }

    /// Takes a `w` line as Cachet does: it gives a variable's probability, or −1 for weights of 1.
    fn set_as_cachet(&mut self, w_line: WLine) -> LineResult<()> {
        if w_line.literal < 0 {
            return Err(
                "a weight for a negative literal needs the header `p wcnf`, or `c p weight`"
                    .to_owned(),
            );
        }
        let (positive, negative) = if is_probability(&w_line.weight) {
            (w_line.weight.clone(), Rational::ONE - w_line.weight)
        } else if w_line.weight == Rational::NEG_ONE {
            (Rational::ONE, Rational::ONE)
        } else {
            return Err(
                "under `p cnf`, the weight on a `w` line is a probability or -1".to_owned(),
            );
        };
        self.set(w_line.literal, positive, w_line.line)?;
        self.set(-w_line.literal, negative, w_line.line)
    }

    /// Puts each given weight beside that of the opposite literal. Weights of hidden variables are
    /// ignored, as they are in the competition. Not all counters do so, hence the warning.
    fn pair_up(
        &self,
        formula: &Formula,
        optional: &BTreeSet<usize>,
        source: &Source,
    ) -> Result<WeightsByVariable> {
        let mut weights = BTreeMap::new();
        let mut ignored = BTreeMap::new();
        for (&number, given) in &self.given {
            let literal = declared_literal(number, formula)
                .map_err(|cause| source.on_line(given.line, format_args!("weight: {cause}")))?;
            let variable = literal.variable();
            let weight = &given.value;
            let opposite = self.opposite_weight(number, weight);
            if weight.is_one() && opposite.as_ref().is_ok_and(Rational::is_one) {
                continue;
            }
            if !formula.is_shown(variable) && !optional.contains(&variable) {
                ignored.insert(number.unsigned_abs(), given.line);
                continue;
            }
            let opposite = opposite.map_err(|cause| source.on_line(given.line, cause))?;
            let pair = if literal.is_positive() {
                [weight.clone(), opposite]
            } else {
                [opposite, weight.clone()]
            };
            weights.insert(variable, pair);
        }
        warn_of_hidden_weights(&ignored, source);
        Ok(weights)
    }

    /// The weight of the negation of `literal`, which itself has `weight`: that of its own line, or
    /// else the default of the dialect. Fails if the default would be 1 − w for a w that is no
    /// probability.
    fn opposite_weight(&self, literal: i64, weight: &Rational) -> LineResult<Rational> {
        if let Some(opposite) = self.given.get(&-literal) {
            Ok(opposite.value.clone())
        } else if self.has_wcnf_header {
            Ok(Rational::ONE)
        } else if is_probability(weight) {
            Ok(Rational::ONE - weight)
        } else {
            Err(format!(
                "this weight is no probability, so literal {} needs a weight too",
                -literal
            ))
        }
    }

    /// Gives each shown variable without a line the weights 1/2 and 1/2. If the file also has lines
    /// of another dialect, it is not clear that this is meant, and such a variable is refused.
    fn add_cachet_defaults(
        &self,
        weights: &mut WeightsByVariable,
        has_other_dialect: bool,
        formula: &Formula,
        source: &Source,
    ) -> Result<()> {
        if formula.variables > MAX_CACHET_VARIABLES {
            return Err(source.error(format_args!(
                "with `w` lines, the limit is {MAX_CACHET_VARIABLES} variables"
            )));
        }
        let half = Rational::ONE / Rational::from(2u8);
        for variable in 0..formula.variables {
            let number = Lit::new(variable, true).to_dimacs();
            let is_listed = self.given.contains_key(&number) || self.given.contains_key(&-number);
            if is_listed || !formula.is_shown(variable) {
                continue;
            }
            if has_other_dialect {
                return Err(source.error(format_args!(
                    "variable {number} has no weight, which means 1/2 beside `w` lines and 1 \
                     beside the others; give it one"
                )));
            }
            weights.insert(variable, [half.clone(), half.clone()]);
        }
        Ok(())
    }
}

/// Warns once of all `ignored` weights, which are given as a line for each DIMACS variable.
fn warn_of_hidden_weights(ignored: &BTreeMap<u64, usize>, source: &Source) {
    let Some((variable, &line)) = ignored.first_key_value() else {
        return;
    };
    let others = match ignored.len() - 1 {
        0 => String::new(),
        count => format!(
            ", as are those of {}",
            plural(count, "other hidden variable")
        ),
    };
    let cause = format!("variable {variable} is not shown, so its weights are ignored{others}");
    work::warn(source.on_line(line, cause));
}

/// Refuses by name the complex numbers and polynomials that Ganak takes, such as `1/2 + 4i` and
/// `3*x0^2 + 1`. Any other damage to `words` is left to the parser of numbers.
pub(super) fn refuse_unless_real(words: &[&str]) -> LineResult<()> {
    let is_imaginary = |word: &&str| {
        let is_in_number = |letter: char| letter.is_ascii_digit() || "+-./eE*".contains(letter);
        word.strip_suffix(['i', 'j'])
            .is_some_and(|factor| factor.chars().all(is_in_number))
    };
    let has_unknown = |word: &&str| {
        let mut factors = word.split(['+', '-', '*', '^']);
        factors.any(|factor| {
            factor
                .strip_prefix(['x', 'z'])
                .is_some_and(|index| index.bytes().all(|byte| byte.is_ascii_digit()))
        })
    };
    if words.iter().any(is_imaginary) {
        Err("this is a complex number, and only real ones are supported".to_owned())
    } else if words.iter().any(has_unknown) {
        Err("this is a polynomial, and only real numbers are supported".to_owned())
    } else {
        Ok(())
    }
}

fn is_probability(weight: &Rational) -> bool {
    Probability::new(weight.clone()).is_some()
}

/// Parses the DIMACS number of a literal on a weight line.
fn parse_literal(word: &str) -> LineResult<i64> {
    match word.parse() {
        Ok(number) if number != 0 => Ok(number),
        _ => Err(format!("weight: {} is no literal", quoted(word))),
    }
}
