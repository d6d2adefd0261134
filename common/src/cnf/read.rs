//! Reading DIMACS in the Model Counting Competition's format, and in the older dialects.
//!
//! A formula that is cut off looks like a shorter formula, so the header's number of clauses is
//! enforced. A line that would change the count is never skipped as a comment.

use std::collections::BTreeMap;

use dashu_base::BitTest;

use super::weights::Weights;
use super::{Formula, Lit, MAX_VARIABLES, Meaning, kind};
use crate::input::{Kind, Source};
use crate::number::{Probability, Rational, parse_decimal, parse_fraction};
use crate::{Result, plural, quoted, suggestion, work};

/// The bits that a divisor may have beyond one for each variable. One from `compile-cnf` has none.
const SPARE_DIVISOR_BITS: usize = 1 << 16;

pub(super) type Step<T> = std::result::Result<T, String>;

#[derive(Default)]
struct Reader {
    formula: Formula,
    declared_clauses: Option<usize>,
    open_clause: Vec<Lit>,
    weights: Weights,
    /// The shown variables, from 1, with their lines. They may come before the header.
    shown: Option<BTreeMap<u64, usize>>,
    /// How many of them a `p pcnf` header declares.
    declared_shown: Option<usize>,
    /// A lower bound on the bits of the divisor's numerator and denominator, and the line that last raised it.
    divisor_bits: (usize, usize),
    /// The word after `c t`, and its line.
    kind: Option<(String, usize)>,
    /// The first unknown word after `c p`, and its line.
    unknown: Option<(String, usize)>,
}

impl Formula {
    pub fn read(source: &Source) -> Result<Self> {
        Self::read_checking(source, None)
    }

    /// `leniency` is the name of the flag that accepts fewer clauses than the header declares, and whether it is given.
    pub fn read_checking(source: &Source, leniency: Option<(&str, bool)>) -> Result<Self> {
        source.admit(&[Kind::Formula])?;
        let mut reader = Reader::default();
        let mut last_line = 0;
        // SATLIB ends its files with `%`.
        for line in source
            .text()
            .lines()
            .map(str::trim)
            .take_while(|&line| line != "%")
        {
            last_line += 1;
            reader
                .line(line, last_line)
                .map_err(|cause| source.on_line(last_line, cause))?;
        }
        reader.check_clauses(source, last_line, leniency)?;
        reader.check_divisor(source)?;
        reader.check_shown(source, last_line)?;
        reader.weights.put_into(&mut reader.formula, source)?;
        reader.check_kind(source);
        if let Some((word, line)) = &reader.unknown {
            let cause = format!(
                "{} is unknown after `c p`; such lines are read as comments",
                quoted(word)
            );
            work::warn(source.on_line(*line, cause));
        }
        Ok(reader.formula)
    }
}

impl Reader {
    fn line(&mut self, line: &str, number: usize) -> Step<()> {
        if !line.starts_with(['c', 'p', 'w', 'v']) {
            return line
                .split_whitespace()
                .try_for_each(|word| self.literal(word));
        }
        match line.split_whitespace().collect::<Vec<_>>()[..] {
            ["c", "p", "weight", literal, weight, "0"] => {
                self.weights.literal(literal, weight, number)
            }
            ["c", "p", "weight", ..] => {
                Err("expected a weight line: c p weight LITERAL WEIGHT 0".to_owned())
            }
            ["c", "p", "show", ref rest @ ..] | ["vp", ref rest @ ..] => self.show(rest, number),
            ["c", "p", word, ref rest @ ..] if word != "cnf" => {
                self.unknown_word(word, rest, number)
            }
            ["c", "ind", ref rest @ ..]
                if rest.first().is_some_and(|word| word.parse::<i64>().is_ok()) =>
            {
                self.show(rest, number)
            }
            ["c", "weights", ref rest @ ..]
                if rest.first().is_some_and(|word| parse_decimal(word).is_ok()) =>
            {
                self.weights.list(rest, number)
            }
            ["w", ref rest @ ..] => self.weights.w_line(rest, number),
            ["c", "t", kind] => {
                self.kind = Some((kind.to_owned(), number));
                Ok(())
            }
            ["c", "nines", ref rest @ ..] => self.meaning(rest, number),
            ["p", "cnf", variables, clauses] => self.header(variables, clauses),
            ["p", "wcnf", _, _, _] => {
                Err("this is a MaxSAT problem, not a counting problem".to_owned())
            }
            ["p", "wcnf", variables, clauses] => {
                self.weights.is_wcnf = true;
                self.header(variables, clauses)
            }
            ["p", "pcnf", variables, clauses, shown] => {
                self.declared_shown = Some(number_of(shown, "shown variables")?);
                self.shown.get_or_insert_default();
                self.header(variables, clauses)
            }
            ["p", ..] => Err("expected the header: p cnf VARIABLES CLAUSES".to_owned()),
            _ if line.starts_with('c') => Ok(()),
            ref words => self.literal(words[0]),
        }
    }

    /// Other counters have words of their own, and a comment may start with "p". But a misspelt `weight` or
    /// `show` with its numbers was meant to change the count.
    fn unknown_word(&mut self, word: &str, rest: &[&str], line: usize) -> Step<()> {
        let hint = suggestion(word, ["weight", "show"]);
        if !hint.is_empty() && rest.last() == Some(&"0") {
            return Err(format!("{} is unknown after `c p`{hint}", quoted(word)));
        }
        self.unknown.get_or_insert_with(|| (word.to_owned(), line));
        Ok(())
    }

    fn header(&mut self, variables: &str, clauses: &str) -> Step<()> {
        if self.declared_clauses.is_some() {
            return Err("a second header; were two formulas joined?".to_owned());
        }
        self.formula.variables = number_of(variables, "variables")?;
        if self.formula.variables > MAX_VARIABLES {
            return Err(format!(
                "{variables} variables are over the limit of {MAX_VARIABLES}"
            ));
        }
        self.declared_clauses = Some(number_of(clauses, "clauses")?);
        Ok(())
    }

    fn literal(&mut self, word: &str) -> Step<()> {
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
            Ok(0) => self.formula.clauses.push(self.open_clause.drain(..)),
            Ok(number) => self.open_clause.push(known(number, &self.formula)?),
            Err(_) => {
                return Err(format!(
                    "expected a literal or the 0 that ends a clause, found {}",
                    quoted(word)
                ));
            }
        }
        Ok(())
    }

    fn show(&mut self, words: &[&str], line: usize) -> Step<()> {
        let [variables @ .., "0"] = words else {
            return Err("the list of shown variables lacks its 0".to_owned());
        };
        let shown = self.shown.get_or_insert_default();
        for word in variables {
            let variable = word
                .parse()
                .ok()
                .filter(|number| (1..=i64::MAX as u64).contains(number));
            shown.insert(
                variable.ok_or_else(|| {
                    format!("expected a variable to show, found {}", quoted(word))
                })?,
                line,
            );
        }
        Ok(())
    }

    fn meaning(&mut self, words: &[&str], line: usize) -> Step<()> {
        let malformed =
            || "this `c nines` line is damaged, out of order, or from a later release".to_owned();
        match (words, &mut self.formula.meaning) {
            ([kind @ ("score" | "probability"), query @ ..], meaning @ None) => {
                let (query, is_score) = (query.join(" "), *kind == "score");
                *meaning = Some(Meaning {
                    query,
                    is_score,
                    divisor: Vec::new(),
                    left_out: Rational::ZERO,
                });
            }
            (["divide-by", base, power, "0"], Some(meaning)) => {
                let base = parse_fraction(base)
                    .ok()
                    .filter(|base| *base > Rational::ZERO)
                    .ok_or_else(malformed)?;
                let power = power.parse().map_err(|_| malformed())?;
                meaning.divisor.push((base.clone(), power));
                self.weights.spend_bits(&base, power)?;
                let bits = base.numerator().bit_len() + base.denominator().bit_len() - 2;
                self.divisor_bits = (self.divisor_bits.0 + bits * power as usize, line);
            }
            (["left-out", mass, "0"], Some(meaning)) => {
                meaning.left_out += mass.parse::<Probability>()?.exact()
            }
            _ => return Err(malformed()),
        }
        Ok(())
    }

    fn check_clauses(
        &self,
        source: &Source,
        last_line: usize,
        leniency: Option<(&str, bool)>,
    ) -> Result<()> {
        let Some(declared) = self.declared_clauses else {
            return Err(
                source.error("there is no header `p cnf VARIABLES CLAUSES`, and so no clauses; is the input cut off?")
            );
        };
        let (found, variables) = (self.formula.clauses.len(), self.formula.variables);
        if !self.open_clause.is_empty() {
            return Err(source.on_line(
                last_line,
                "the last clause lacks its 0; is the input cut off?",
            ));
        }
        let mismatch = format!("the header declares {declared} clauses, but there are {found}");
        if found < declared && leniency.is_none_or(|(_, is_given)| !is_given) {
            let flag = leniency.map_or(String::new(), |(flag, _)| {
                format!("; {flag} counts it as it is")
            });
            let cause = format!(
                "{mismatch}: the input is cut off, or its header should be `p cnf {variables} {found}`{flag}"
            );
            return Err(source.on_line(last_line, cause));
        }
        if found != declared {
            work::warn(source.error(format_args!("{mismatch}; all are used")));
        }
        Ok(())
    }

    fn check_divisor(&self, source: &Source) -> Result<()> {
        let ((bits, line), variables) = (self.divisor_bits, self.formula.variables);
        if bits > variables + SPARE_DIVISOR_BITS {
            let variables = plural(variables, "variable");
            return Err(source.on_line(
                line,
                format!("divide-by: {bits} bits are too many for a count over {variables}"),
            ));
        }
        Ok(())
    }

    fn check_shown(&mut self, source: &Source, last_line: usize) -> Result<()> {
        let Some(shown) = &self.shown else {
            return Ok(());
        };
        if let Some(declared) = self
            .declared_shown
            .filter(|&declared| declared != shown.len())
        {
            let cause = format!(
                "the header declares {declared} shown variables, but there are {}; is the input cut off?",
                shown.len()
            );
            return Err(source.on_line(last_line, cause));
        }
        let variable = |(&number, &line): (&u64, _)| {
            known(number as i64, &self.formula)
                .map(Lit::variable)
                .map_err(|cause| source.on_line(line, cause))
        };
        self.formula.shown = Some(shown.iter().map(variable).collect::<Result<_>>()?);
        Ok(())
    }

    fn check_kind(&self, source: &Source) {
        let actual = kind(self.shown.is_some(), self.weights.are_given());
        if let Some((kind, line)) = &self.kind
            && ["mc", "wmc", "pmc", "pwmc", "wpmc"].contains(&kind.as_str())
            && kind.replace("wp", "pw") != actual
        {
            let cause = format!(
                "`c t {kind}` disagrees with the other lines, which make the problem {actual}"
            );
            work::warn(source.on_line(*line, cause));
        }
    }
}

fn number_of(word: &str, what: &str) -> Step<usize> {
    word.parse()
        .map_err(|_| format!("{} is no number of {what}", quoted(word)))
}

pub(super) fn known(literal: i64, formula: &Formula) -> Step<Lit> {
    let (variable, declared) = (literal.unsigned_abs(), formula.variables);
    if variable > declared as u64 {
        return Err(format!(
            "variable {variable} is beyond the header's {}",
            plural(declared, "variable")
        ));
    }
    Ok(Lit::from_dimacs(literal))
}

#[cfg(test)]
mod tests {
    use super::*;

    const TEXT: &str = "c t pwmc\np cnf 12 2\nc p show 1 2 10 0\nc nines score all is well\nc nines divide-by 10 3 0\n\
        c nines left-out 1e-9 0\nc p weight 1 1/3 0\nc p weight -2 0.25 0\n1 -2 0\n10 -12 0\n";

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
