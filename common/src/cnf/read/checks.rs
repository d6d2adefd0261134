//! The checks that need the whole file: whether it is cut off, and whether its lines agree.
//!
//! A fault that leaves the count in doubt is refused. Any other gets a warning.

use super::projection::List;
use super::{MissingClauses, OnLine, Reader, bits_of};
use crate::cnf::ProblemKind;
use crate::input::Source;
use crate::number::Rational;
use crate::{Result, plural, quoted, work};

/// The bits that a divisor may have beyond those of the multiplier and one for each variable. One
/// from `compile-cnf` needs none of them, and a longer one would only be slow to divide by.
const SPARE_DIVISOR_BITS: usize = 1 << 16;

impl Reader {
    /// Refuses a formula without a header, or whose last clause lacks its 0. Fewer clauses than the
    /// header declares are treated as `missing_clauses` says, and more get a warning.
    pub(super) fn check_clauses(
        &self,
        source: &Source,
        missing_clauses: MissingClauses,
    ) -> Result<()> {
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
        let found = self.formula.clauses.len() + self.xor_lines.xors().len();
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
    pub(super) fn check_divisor(&self, source: &Source) -> Result<()> {
        let OnLine { value: bits, line } = self.divisor_bits;
        let multiplier_bits = self.formula.multiplier.as_ref().map_or(0, bits_of);
        if bits > self.formula.variables + multiplier_bits + SPARE_DIVISOR_BITS {
            let variables = plural(self.formula.variables, "variable");
            let cause = format!("divide-by: {bits} bits are too many for a count over {variables}");
            return Err(source.on_line(line, cause));
        }
        Ok(())
    }

    /// The multiplier, or `None` if there is none or it is 1. It is refused if it keeps the count
    /// from being the probability that `c nines` says it is. The formula must have its weights.
    pub(super) fn checked_multiplier(&self, source: &Source) -> Result<Option<Rational>> {
        let Some(OnLine { value, line }) = self.multiplier.product() else {
            return Ok(None);
        };
        // The preprocessor Arjun writes the multiplier last, so the number of clauses cannot show
        // that the file is cut off within that line.
        let is_last_line = source.text().lines().nth(self.line).is_none();
        if self.multiplier.is_unclosed(self.line) && is_last_line && !source.text().ends_with('\n')
        {
            let cause = "the input ends within the multiplier's line; is it cut off?";
            work::warn(source.on_line(self.line, cause));
        }
        // Without weights, a large multiplier is made up for by the divisor.
        let is_too_large = value > Rational::ONE && !self.formula.weights.is_empty();
        if self.formula.meaning.is_some() && (value < Rational::ZERO || is_too_large) {
            let cause = "`c nines` says that the count is a probability, so the multiplier must be \
                         from 0 to 1";
            return Err(source.on_line(line, cause));
        }
        Ok((!value.is_one()).then_some(value))
    }

    /// The kind of problem that `c t` names, or `None` without such a line or a known name. A
    /// warning is given if the name is unknown, or disagrees with the other lines, which alone
    /// decide what is counted.
    pub(super) fn checked_kind(&self, source: &Source) -> Option<ProblemKind> {
        let OnLine { value: name, line } = self.declared_kind.as_ref()?;
        let actual = ProblemKind {
            is_projected: self.formula.shown.is_some(),
            is_weighted: self.weights.has_any(),
        };
        let Some(declared) = ProblemKind::named(name) else {
            let cause = format!(
                "{} after `c t` is no problem that is known here; the count is that of {}",
                quoted(name),
                actual.name()
            );
            work::warn(source.on_line(*line, cause));
            return None;
        };
        // A preprocessor keeps the original's kind, though it may add a projection, or move all
        // weights into the multiplier.
        let is_preprocessed =
            self.multiplier.product().is_some() || self.projection.has(List::Optional);
        let is_explained = is_preprocessed
            && (actual.is_projected || !declared.is_projected)
            && (declared.is_weighted || !actual.is_weighted);
        if declared != actual && !is_explained {
            let cause = format!(
                "`c t {name}` disagrees with the other lines, which make the problem {}",
                actual.name()
            );
            work::warn(source.on_line(*line, cause));
        }
        Some(declared)
    }

    /// Warns of the comments that other programs may act on.
    pub(super) fn warn_of_unread_lines(&self, source: &Source) {
        if let Some(line) = self.max_line {
            let cause = "`c max` asks for a maximum of counts (Max#SAT); it is read as a comment, \
                         and nothing is maximised";
            work::warn(source.on_line(line, cause));
        }
        if let Some(OnLine { value: word, line }) = &self.unknown_word {
            let cause = format!(
                "{} is unknown after `c p`; such lines are read as comments",
                quoted(word)
            );
            work::warn(source.on_line(*line, cause));
        }
    }
}
