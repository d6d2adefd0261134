//! Reading DIMACS in the Model Counting Competition's format, and in the older dialects.
//!
//! A formula that is cut off looks like a shorter formula, so the header's number of clauses is
//! enforced. A line that would change the count is never skipped as a comment. Weights and shown
//! variables may come before the header, so they are gathered first and checked at the end.

mod weights;

use std::collections::{BTreeMap, BTreeSet};

use dashu_base::BitTest;

use self::weights::WeightLines;
use super::{Formula, Lit, MAX_VARIABLES, Meaning, kind_name};
use crate::input::{Kind, Source};
use crate::number::{Probability, Rational, parse_decimal, parse_fraction};
use crate::{Result, plural, quoted, suggestion, work};

/// The bits that a divisor may have beyond one for each variable. One from `compile-cnf` needs
/// none of them, and a longer one would only make the count slow to reduce.
const SPARE_DIVISOR_BITS: usize = 1 << 16;

const DAMAGED_MEANING: &str =
    "this `c nines` line is damaged, out of order, or from a later release";

/// The outcome of reading part of a line. An error is a cause that does not yet name its place.
type LineResult<T> = std::result::Result<T, String>;

/// What to do with a formula that has fewer clauses than its header declares.
#[derive(Debug, Clone, Copy)]
pub enum MissingClauses<'a> {
    /// Refuse it. The `advice`, if there is any, ends the message.
    Refuse { advice: Option<&'a str> },
    /// Take it as it is, with a warning.
    Accept,
}

/// Something that was read, with the number of its line, counted from 1.
#[derive(Default)]
struct OnLine<T> {
    value: T,
    line: usize,
}

/// What the lines so far have said.
#[derive(Default)]
struct Reader {
    formula: Formula,
    /// The number of the line that is being read, and in the end that of the last line.
    line: usize,
    /// The number of clauses in the header, or `None` until the header has come.
    declared_clauses: Option<usize>,
    /// The literals of a clause whose closing 0 is still to come.
    unfinished_clause: Vec<Lit>,
    weights: WeightLines,
    /// The line of each shown variable, by its DIMACS number.
    shown: Option<BTreeMap<i64, usize>>,
    /// The number of shown variables in a `p pcnf` header.
    declared_shown: Option<usize>,
    /// A lower bound on the bits of the divisor's numerator and denominator together, with the last
    /// line that added to it.
    divisor_bits: OnLine<usize>,
    /// The word after `c t`.
    declared_kind: Option<OnLine<String>>,
    /// The first unknown word after `c p`.
    unknown_word: Option<OnLine<String>>,
}

impl Formula {
    /// Reads a formula, and refuses it if clauses are missing.
    pub fn read(source: &Source) -> Result<Self> {
        Self::read_with(source, MissingClauses::Refuse { advice: None })
    }

    /// Reads a formula, and treats missing clauses as the caller says.
    pub fn read_with(source: &Source, missing_clauses: MissingClauses) -> Result<Self> {
        source.admit(&[Kind::Formula])?;
        let mut reader = Reader::default();
        for text in source.text().lines().map(str::trim) {
            // SATLIB ends its files with `%` and a 0, which is no empty clause.
            if text == "%" {
                break;
            }
            reader.line += 1;
            reader
                .read_line(text)
                .map_err(|cause| source.on_line(reader.line, cause))?;
        }
        reader.check_clauses(source, missing_clauses)?;
        reader.check_divisor(source)?;
        reader.formula.shown = reader.shown_variables(source)?;
        reader.formula.weights = reader.weights.resolve(&reader.formula, source)?;
        reader.warn_of_wrong_kind(source);
        reader.warn_of_unknown_word(source);
        Ok(reader.formula)
    }
}

impl Reader {
    /// Reads a line as a comment, a header, shown variables, a weight, or else words of clauses.
    fn read_line(&mut self, text: &str) -> LineResult<()> {
        // Nearly all lines hold clauses, and their words need not be collected.
        if !text.starts_with(['c', 'p', 'w', 'v']) {
            for word in text.split_whitespace() {
                self.read_clause_word(word)?;
            }
            return Ok(());
        }
        let words: Vec<_> = text.split_whitespace().collect();
        match words[..] {
            ["c", ref rest @ ..] => self.read_comment(rest),
            ["p", ref rest @ ..] => self.read_header(rest),
            ["vp", ref rest @ ..] => self.read_shown(rest),
            ["w", ref rest @ ..] => self.weights.read_w_line(rest, self.line),
            _ if text.starts_with('c') => Ok(()),
            // The word is no number, so this gives the usual refusal.
            _ => self.read_clause_word(words[0]),
        }
    }

    /// Reads the words after `c`. Everything that later dialects added to DIMACS stands in
    /// comments.
    fn read_comment(&mut self, words: &[&str]) -> LineResult<()> {
        match *words {
            ["p", "weight", literal, weight, "0"] => {
                self.weights.read_weight(literal, weight, self.line)
            }
            ["p", "weight", ..] => {
                Err("expected a weight line: c p weight LITERAL WEIGHT 0".to_owned())
            }
            ["p", "show", ref rest @ ..] => self.read_shown(rest),
            ["p", word, ref rest @ ..] if word != "cnf" => self.note_unknown_word(word, rest),
            // Prose can start with "ind" or "weights" too, so these count only before a number.
            ["ind", first, ..] if first.parse::<i64>().is_ok() => self.read_shown(&words[1..]),
            ["weights", first, ..] if parse_decimal(first).is_ok() => {
                self.weights.read_list(&words[1..], self.line)
            }
            ["t", kind] => {
                self.declared_kind = Some(self.on_this_line(kind));
                Ok(())
            }
            ["nines", ref rest @ ..] => self.read_meaning(rest),
            _ => Ok(()),
        }
    }

    fn on_this_line(&self, word: &str) -> OnLine<String> {
        OnLine {
            value: word.to_owned(),
            line: self.line,
        }
    }

    /// Remembers an unknown word after `c p` for a warning. Other counters have words of their own,
    /// and a comment may start with "p". But a misspelt `weight` or `show` that is followed by its
    /// numbers was meant to change the count, and is refused.
    fn note_unknown_word(&mut self, word: &str, rest: &[&str]) -> LineResult<()> {
        let hint = suggestion(word, ["weight", "show"]);
        if !hint.is_empty() && rest.last() == Some(&"0") {
            return Err(format!("{} is unknown after `c p`{hint}", quoted(word)));
        }
        if self.unknown_word.is_none() {
            self.unknown_word = Some(self.on_this_line(word));
        }
        Ok(())
    }

    /// Reads the words after `p`. The headers `wcnf` and `pcnf` are from the competition of 2020.
    fn read_header(&mut self, words: &[&str]) -> LineResult<()> {
        match *words {
            ["cnf", variables, clauses] => self.declare_sizes(variables, clauses),
            ["wcnf", _, _, _] => Err("this is a MaxSAT problem, not a counting problem".to_owned()),
            ["wcnf", variables, clauses] => {
                self.weights.note_wcnf_header();
                self.declare_sizes(variables, clauses)
            }
            ["pcnf", variables, clauses, shown] => {
                self.declared_shown = Some(parse_number_of("shown variables", shown)?);
                self.shown.get_or_insert_default();
                self.declare_sizes(variables, clauses)
            }
            _ => Err("expected the header: p cnf VARIABLES CLAUSES".to_owned()),
        }
    }

    /// Takes the numbers of variables and clauses from the header, of which there may be only one.
    fn declare_sizes(&mut self, variables: &str, clauses: &str) -> LineResult<()> {
        if self.declared_clauses.is_some() {
            return Err("a second header; were two formulas joined?".to_owned());
        }
        self.formula.variables = parse_number_of("variables", variables)?;
        if self.formula.variables > MAX_VARIABLES {
            return Err(format!(
                "{variables} variables are over the limit of {MAX_VARIABLES}"
            ));
        }
        self.declared_clauses = Some(parse_number_of("clauses", clauses)?);
        Ok(())
    }

    /// Reads a literal, or the 0 that ends a clause. Clauses may be broken over lines at will.
    fn read_clause_word(&mut self, word: &str) -> LineResult<()> {
        if self.declared_clauses.is_none() {
            let hint = if word.starts_with('{') {
                "; a scenario goes through compile-cnf first"
            } else {
                ""
            };
            return Err(format!(
                "expected the header `p cnf VARIABLES CLAUSES`, found {}{hint}",
                quoted(word)
            ));
        }
        match word.parse::<i64>() {
            Ok(0) => self.formula.clauses.push(self.unfinished_clause.drain(..)),
            Ok(number) => {
                let literal = declared_literal(number, &self.formula)?;
                self.unfinished_clause.push(literal);
            }
            Err(_) => {
                return Err(format!(
                    "expected a literal or the 0 that ends a clause, found {}",
                    quoted(word)
                ));
            }
        }
        Ok(())
    }

    /// Reads a list of shown variables. Several such lines add up.
    fn read_shown(&mut self, words: &[&str]) -> LineResult<()> {
        let [variables @ .., "0"] = words else {
            return Err("the list of shown variables lacks its 0".to_owned());
        };
        let shown = self.shown.get_or_insert_default();
        for word in variables {
            let Ok(number @ 1..) = word.parse::<i64>() else {
                return Err(format!(
                    "expected a variable to show, found {}",
                    quoted(word)
                ));
            };
            shown.insert(number, self.line);
        }
        Ok(())
    }

    /// Reads the words after `c nines`. The line with the query must come first, and only once.
    fn read_meaning(&mut self, words: &[&str]) -> LineResult<()> {
        match (words, &mut self.formula.meaning) {
            ([quantity @ ("score" | "probability"), query @ ..], meaning @ None) => {
                *meaning = Some(Meaning {
                    query: query.join(" "),
                    is_score: *quantity == "score",
                    divisor: Vec::new(),
                    left_out: Rational::ZERO,
                });
            }
            (["divide-by", base, exponent, "0"], Some(meaning)) => {
                let (base, exponent) = parse_power(base, exponent).ok_or(DAMAGED_MEANING)?;
                self.weights.charge_bits(&base, exponent)?;
                // A number of b bits is at least 2^(b − 1), so its powers grow by that much.
                let bits = (base.numerator().bit_len() - 1) + (base.denominator().bit_len() - 1);
                self.divisor_bits.value += bits * exponent as usize;
                self.divisor_bits.line = self.line;
                meaning.divisor.push((base, exponent));
            }
            (["left-out", probability, "0"], Some(meaning)) => {
                meaning.left_out += probability.parse::<Probability>()?.exact();
            }
            _ => return Err(DAMAGED_MEANING.to_owned()),
        }
        Ok(())
    }

    /// Refuses a formula that seems to be cut off.
    fn check_clauses(&self, source: &Source, missing_clauses: MissingClauses) -> Result<()> {
        let Some(declared) = self.declared_clauses else {
            return Err(source.error(
                "there is no header `p cnf VARIABLES CLAUSES`, and so no clauses; \
                 is the input cut off?",
            ));
        };
        if !self.unfinished_clause.is_empty() {
            let cause = "the last clause lacks its 0; is the input cut off?";
            return Err(source.on_line(self.line, cause));
        }
        let found = self.formula.clauses.len();
        if found == declared {
            return Ok(());
        }
        let mismatch = format!("the header declares {declared} clauses, but there are {found}");
        if found < declared
            && let MissingClauses::Refuse { advice } = missing_clauses
        {
            let advice = advice.map_or(String::new(), |advice| format!("; {advice}"));
            let cause = format!(
                "{mismatch}: the input is cut off, or its header should be \
                 `p cnf {} {found}`{advice}",
                self.formula.variables
            );
            return Err(source.on_line(self.line, cause));
        }
        work::warn(source.error(format_args!("{mismatch}; all are used")));
        Ok(())
    }

    /// Refuses a divisor that is far larger than any count over this many variables.
    fn check_divisor(&self, source: &Source) -> Result<()> {
        let OnLine { value: bits, line } = self.divisor_bits;
        if bits > self.formula.variables + SPARE_DIVISOR_BITS {
            let variables = plural(self.formula.variables, "variable");
            let cause = format!("divide-by: {bits} bits are too many for a count over {variables}");
            return Err(source.on_line(line, cause));
        }
        Ok(())
    }

    /// Checks the shown variables against the header, and returns them if there is a projection.
    fn shown_variables(&self, source: &Source) -> Result<Option<BTreeSet<usize>>> {
        let Some(shown) = &self.shown else {
            return Ok(None);
        };
        if let Some(declared) = self.declared_shown
            && declared != shown.len()
        {
            let cause = format!(
                "the header declares {declared} shown variables, but there are {}; \
                 is the input cut off?",
                shown.len()
            );
            return Err(source.on_line(self.line, cause));
        }
        let mut variables = BTreeSet::new();
        for (&number, &line) in shown {
            let literal = declared_literal(number, &self.formula)
                .map_err(|cause| source.on_line(line, cause))?;
            variables.insert(literal.variable());
        }
        Ok(Some(variables))
    }

    /// Warns if `c t` names another kind of problem than the other lines make it. Those decide.
    fn warn_of_wrong_kind(&self, source: &Source) {
        let Some(OnLine { value: kind, line }) = &self.declared_kind else {
            return;
        };
        let declared = match kind.as_str() {
            "wpmc" => "pwmc",
            known @ ("mc" | "wmc" | "pmc" | "pwmc") => known,
            _ => return,
        };
        let actual = kind_name(self.shown.is_some(), self.weights.has_any());
        if declared != actual {
            let cause = format!(
                "`c t {kind}` disagrees with the other lines, which make the problem {actual}"
            );
            work::warn(source.on_line(*line, cause));
        }
    }

    fn warn_of_unknown_word(&self, source: &Source) {
        if let Some(OnLine { value: word, line }) = &self.unknown_word {
            let cause = format!(
                "{} is unknown after `c p`; such lines are read as comments",
                quoted(word)
            );
            work::warn(source.on_line(*line, cause));
        }
    }
}

/// Parses a number in the header. `things` says what it counts.
fn parse_number_of(things: &str, word: &str) -> LineResult<usize> {
    word.parse()
        .map_err(|_| format!("{} is no number of {things}", quoted(word)))
}

/// Parses a base above 0 and its exponent.
fn parse_power(base: &str, exponent: &str) -> Option<(Rational, u32)> {
    let base = parse_fraction(base).ok()?;
    let exponent = exponent.parse().ok()?;
    (base > Rational::ZERO).then_some((base, exponent))
}

/// The literal with this DIMACS number, if the header has declared its variable.
fn declared_literal(number: i64, formula: &Formula) -> LineResult<Lit> {
    let variable = number.unsigned_abs();
    if variable > formula.variables as u64 {
        return Err(format!(
            "variable {variable} is beyond the header's {}",
            plural(formula.variables, "variable")
        ));
    }
    Ok(Lit::from_dimacs(number))
}

#[cfg(test)]
mod tests {
    use super::*;

    const TEXT: &str = "c t pwmc\n\
        p cnf 12 2\n\
        c p show 1 2 10 0\n\
        c nines score all is well\n\
        c nines divide-by 10 3 0\n\
        c nines left-out 1e-9 0\n\
        c p weight 1 1/3 0\n\
        c p weight -2 0.25 0\n\
        1 -2 0\n\
        10 -12 0\n";

    fn read(text: &str) -> Result<Formula> {
        Formula::read(&Source::from_text("f.cnf", text))
    }

    #[test]
    fn what_is_written_reads_back() {
        let formula = read(TEXT).unwrap();
        assert_eq!(
            formula.weights[&1].clone().map(|weight| weight.to_string()),
            ["3/4", "1/4"]
        );
        let mut written = Vec::new();
        formula.write(&mut written).unwrap();
        assert_eq!(read(str::from_utf8(&written).unwrap()).unwrap(), formula);
    }

    #[test]
    fn every_cut_is_refused() {
        for length in 0..TEXT.trim_end().len() {
            assert!(read(&TEXT[..length]).is_err(), "{:?}", &TEXT[..length]);
        }
    }

    #[test]
    fn damaged_lines_that_would_change_the_count_are_never_skipped() {
        for line in [
            "c p show 1",
            "c ind 2 0",
            "vp -1 0",
            "w 1 1.5",
            "w -1 0.5 0",
            "c weights 0.5",
            "c nines scale 2",
        ] {
            let refusal = read(&format!("p cnf 1 1\n{line}\n1 0"))
                .unwrap_err()
                .to_string();
            assert!(refusal.starts_with("f.cnf, line 2: "), "{refusal}");
        }
        assert!(
            read("c weights are below\nc ind is short for independent\np cnf 1 1\n1 0").is_ok()
        );
    }

    #[test]
    fn contradictory_weights_are_refused() {
        let twice = read("p cnf 1 0\nc p weight 1 0.5 0\nc p weight 1 0.6 0").unwrap_err();
        assert_eq!(
            twice.to_string(),
            "f.cnf, line 3: literal 1 has another weight on line 2"
        );
        assert!(read("p cnf 1 0\nc p weight 1 2 0").is_err());
        assert!(read("c p weight -9223372036854775808 0.5 0\np cnf 1 0").is_err());
    }
}
