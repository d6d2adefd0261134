//! Reading DIMACS in the Model Counting Competition's format, and in the older dialects.
//!
//! A formula that is cut off looks like a shorter formula, so the header's number of clauses is
//! enforced. A line that would change the count is never skipped as a comment. Weights and shown
//! variables may come before the header, so they are gathered first and checked at the end.
//!
//! This file tells the kinds of line apart. `weights`, `projection`, `multiplier` and `xor_lines`
//! each gather one kind, and `checks` has what is checked at the end.

mod checks;
mod multiplier;
mod projection;
mod weights;
mod xor_lines;

use dashu_base::BitTest;

use self::multiplier::{MultiplierLines, Spelling};
use self::projection::{List, ProjectionLines};
use self::weights::WeightLines;
use self::xor_lines::XorLines;
use super::{Formula, Lit, MAX_VARIABLES, Meaning};
use crate::input::{Kind, Source};
use crate::number::{Probability, Rational, parse_decimal, parse_fraction};
use crate::{Result, plural, quoted, suggestion};

/// The refusal of a `c nines` line, which is one of those that hold a [`Meaning`].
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
    xor_lines: XorLines,
    weights: WeightLines,
    projection: ProjectionLines,
    multiplier: MultiplierLines,
    /// A lower bound on the bits of the divisor's numerator and denominator together, with the last
    /// line that added to it.
    divisor_bits: OnLine<usize>,
    /// The word after `c t`.
    declared_kind: Option<OnLine<String>>,
    /// The first unknown word after `c p`.
    unknown_word: Option<OnLine<String>>,
    /// The first line that lists variables to maximise over.
    max_line: Option<usize>,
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
        reader.into_formula(source)
    }
}

impl Reader {
    /// Puts together the formula from the lines that were gathered, and checks that they agree.
    fn into_formula(mut self, source: &Source) -> Result<Formula> {
        let projection = self.projection.resolve(&self.formula, source, self.line)?;
        self.formula.shown = projection.shown;
        self.formula.weights = self
            .weights
            .resolve(&self.formula, &projection.optional, source)?;
        if let Some(shown) = &mut self.formula.shown {
            // This adds the optional variables that have weights.
            shown.extend(self.formula.weights.keys());
        }
        self.formula.multiplier = self.checked_multiplier(source)?;
        self.check_divisor(source)?;
        self.formula.declared_kind = self.checked_kind(source).unwrap_or_default();
        self.warn_of_unread_lines(source);
        self.formula.add_xors(self.xor_lines.xors());
        Ok(self.formula)
    }

    /// Reads a line as a comment, a header, shown variables, a weight, an XOR, or else words of
    /// clauses.
    fn read_line(&mut self, text: &str) -> LineResult<()> {
        if let Some(rest) = text.strip_prefix('x')
            && self.declared_clauses.is_some()
        {
            if !self.unfinished_clause.is_empty() {
                return Err("the clause before this XOR line lacks its 0".to_owned());
            }
            return self.xor_lines.read(rest, &self.formula);
        }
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
            ["vp", ref rest @ ..] => self.projection.read(List::Shown, rest, self.line),
            ["cr", ref rest @ ..] if are_integers(rest) => {
                self.projection.read(List::Shown, rest, self.line)
            }
            ["w", ref rest @ ..] => self.weights.read_w_line(rest, self.line),
            _ if text.starts_with('c') => Ok(()),
            // The word is no number, so this gives the usual refusal.
            _ => self.read_clause_word(words[0]),
        }
    }

    /// Reads the words after `c`. Everything that later dialects added to DIMACS stands in
    /// comments.
    fn read_comment(&mut self, words: &[&str]) -> LineResult<()> {
        let line = self.line;
        match *words {
            ["p", "weight", ref rest @ ..] => self.weights.read_weight(rest, line),
            ["p", "show", ref rest @ ..] => self.projection.read(List::Shown, rest, line),
            ["p", "optshow", ref rest @ ..] => self.projection.read(List::Optional, rest, line),
            ["p", "gweight", ref rest @ ..] => {
                self.multiplier.read(Spelling::GlobalWeight, rest, line)
            }
            // A header that is commented out changes no count. Nor do Arjun's lists of the hidden
            // variables, and of those that it is not to simplify.
            ["p", "cnf" | "exist" | "no-touch", ..] => Ok(()),
            ["p", word, ref rest @ ..] => self.note_unknown_word(word, rest),
            [must, verb, ref rest @ ..] if must.eq_ignore_ascii_case("must") => {
                self.read_must(must, verb, rest)
            }
            ["max", ref rest @ .., "0"] if are_integers(rest) => {
                self.max_line.get_or_insert(line);
                Ok(())
            }
            // Prose can start with "ind" or "weights" too, so these count only before a number.
            ["ind", first, ..] if first.parse::<i64>().is_ok() => {
                self.projection.read(List::Independent, &words[1..], line)
            }
            ["weights", first, ..] if parse_decimal(first).is_ok() => {
                self.weights.read_list(&words[1..], line)
            }
            ["t", kind] => {
                self.declared_kind = Some(self.on_this_line(kind));
                Ok(())
            }
            ["nines", ref rest @ ..] => self.read_meaning(rest),
            _ => Ok(()),
        }
    }

    /// Reads a comment that starts with "must" in any case. It is prose, unless it is a multiplier
    /// line, or so like one that it was meant to change the count.
    fn read_must(&mut self, must: &str, verb: &str, rest: &[&str]) -> LineResult<()> {
        let spelling = match (must, verb, rest) {
            ("MUST", "MULTIPLY", ["BY", number @ ..]) => {
                return self.multiplier.read(Spelling::Multiply, number, self.line);
            }
            ("MUST", "SHIFT", ["BY", number @ ..]) => {
                return self.multiplier.read(Spelling::Shift, number, self.line);
            }
            _ if verb.eq_ignore_ascii_case("shift") => Spelling::Shift,
            _ => Spelling::Multiply,
        };
        let has_operand = match *rest {
            [by, number] | [by, number, "0"] => {
                by.eq_ignore_ascii_case("by") && number.contains(|c: char| c.is_ascii_digit())
            }
            _ => false,
        };
        if has_operand || (must == "MUST" && matches!(verb, "MULTIPLY" | "SHIFT")) {
            return Err(format!("expected a multiplier line: {}", spelling.form()));
        }
        Ok(())
    }

    /// Keeps `word` with the number of the line that is being read.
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

    /// Reads the words after `p`. The headers `wcnf` and `pcnf` are from the competition of 2020,
    /// and d4 joins them to `pwcnf`.
    fn read_header(&mut self, words: &[&str]) -> LineResult<()> {
        match *words {
            ["cnf", variables, clauses] => self.declare_sizes(variables, clauses),
            ["cnf", variables, clauses, shown] => {
                let shown = parse_number_of("shown variables", shown)?;
                self.projection.declare_shown(shown);
                self.declare_sizes(variables, clauses)
            }
            ["wcnf", _, _, _] => Err("this is a MaxSAT problem, not a counting problem".to_owned()),
            ["wcnf", variables, clauses] => {
                self.weights.note_wcnf_header();
                self.declare_sizes(variables, clauses)
            }
            [dialect @ ("pcnf" | "pwcnf"), variables, clauses, shown] => {
                if dialect == "pwcnf" {
                    self.weights.note_wcnf_header();
                }
                let shown = parse_number_of("shown variables", shown)?;
                self.projection.declare_projected(shown);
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
                    "expected a literal or the 0 that ends a clause, found {}{}",
                    quoted(word),
                    foreign_line_hint(word)
                ));
            }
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
}

/// Whether there are words, and all are whole numbers.
fn are_integers(words: &[&str]) -> bool {
    !words.is_empty() && words.iter().all(|word| word.parse::<i64>().is_ok())
}

/// Names the extension of DIMACS whose lines start with `word`, if d4 or CryptoMiniSat has one.
fn foreign_line_hint(word: &str) -> &'static str {
    match word {
        "a" | "e" | "r" => "; quantifiers (QBF, stochastic SAT) are not supported",
        "b" => "; threshold constraints (BNN) are not supported",
        "x" => "; an XOR needs a line of its own",
        _ => "",
    }
}

/// The bits of the numerator and the denominator together.
fn bits_of(number: &Rational) -> usize {
    number.numerator().bit_len() + number.denominator().bit_len()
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
        c MUST MULTIPLY BY 2/7 0\n\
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
            "c MUST MULTIPLY BY",
            "c MUST MULTIPLY 2",
            "c MUST MULTIPLY BY 2 3",
            "c MUST MULTIPLY BY 1/0",
            "c MUST MULTIPLY BY 1_0",
            "c MUST MULTIPLY BY -2**2",
            "c MUST MULTIPLY BY 2**0.5",
            "c MUST MULTIPLY BY 2**99999999",
            "c MUST MULTIPLY BY 3**9999999",
            "c MUST DIVIDE BY 2",
            "c must multiply by 2 0",
            "c MUST SHIFT BY many",
            "c p gweight",
            "c p optshow 2 0",
            "cr 1",
            "x 1",
            "x 2 0",
            "x 1 0 1 0",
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
