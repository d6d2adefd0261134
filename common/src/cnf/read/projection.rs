//! The lines of every dialect that say which variables a count is over.
//!
//! | dialect | line |
//! |---|---|
//! | the competition | `c p show V... 0` |
//! | the competition of 2020 | `vp V... 0` |
//! | GPMC 1.1 | `cr V... 0` |
//! | ApproxMC | `c ind V... 0` |
//! | Arjun, Ganak | `c p optshow V... 0` |
//!
//! The last lists *optional* variables. The shown ones define them, so it makes no difference
//! whether they are counted, unless they have weights.

use std::collections::{BTreeMap, BTreeSet};

use super::{LineResult, declared_literal};
use crate::cnf::Formula;
use crate::input::Source;
use crate::{Result, plural, quoted, work};

/// The lists that variables can be on.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum List {
    Shown,
    /// The variables after `c ind`. They are shown too, though not all counters take them so.
    Independent,
    Optional,
}

/// The number of shown variables in the header.
#[derive(Clone, Copy)]
struct Declared {
    count: usize,
    /// Whether the header is one for projected formulas alone, whose number must be right.
    is_binding: bool,
}

/// The lines about projection that have been read so far.
#[derive(Default)]
pub(super) struct ProjectionLines {
    /// For each list that has a line, the line of each of its variables, by DIMACS number.
    lists: BTreeMap<List, BTreeMap<i64, usize>>,
    declared: Option<Declared>,
}

/// The variables on the lists, checked against the header.
pub(super) struct Projection {
    /// The variables that the count is over, or `None` if the formula is not projected.
    pub shown: Option<BTreeSet<usize>>,
    pub optional: BTreeSet<usize>,
}

impl ProjectionLines {
    /// Takes the last number of a header `p pcnf`, which by itself makes the formula projected.
    pub(super) fn declare_projected(&mut self, count: usize) {
        self.lists.entry(List::Shown).or_default();
        self.declared = Some(Declared {
            count,
            is_binding: true,
        });
    }

    /// Takes the third number of a header `p cnf`.
    pub(super) fn declare_shown(&mut self, count: usize) {
        self.declared = Some(Declared {
            count,
            is_binding: false,
        });
    }

    /// Whether the file has `list`, even an empty one.
    pub(super) fn has(&self, list: List) -> bool {
        self.lists.contains_key(&list)
    }

    /// Reads variables and their closing 0. Several lines for one list add up.
    pub(super) fn read(&mut self, list: List, words: &[&str], line: usize) -> LineResult<()> {
        let [variables @ .., "0"] = words else {
            return Err("the list of shown variables lacks its 0".to_owned());
        };
        let lines = self.lists.entry(list).or_default();
        for word in variables {
            let Ok(number @ 1..) = word.parse::<i64>() else {
                return Err(format!(
                    "expected a variable to show, found {}",
                    quoted(word)
                ));
            };
            lines.insert(number, line);
        }
        Ok(())
    }

    /// Checks the lists against the header of `formula`, whose file ends with `last_line`.
    pub(super) fn resolve(
        &self,
        formula: &Formula,
        source: &Source,
        last_line: usize,
    ) -> Result<Projection> {
        let shown = self.variables_on(List::Shown, formula, source)?;
        let independent = self.variables_on(List::Independent, formula, source)?;
        let shown = match (shown, independent) {
            (Some(shown), Some(independent)) => {
                if !independent.is_subset(&shown) && !shown.is_empty() {
                    work::warn(source.error(
                        "`c ind` lists variables that `c p show` does not; all of them are shown",
                    ));
                }
                Some(&shown | &independent)
            }
            (shown, independent) => shown.or(independent),
        };
        self.check_count(shown.as_ref(), formula, source, last_line)?;
        let optional = self.variables_on(List::Optional, formula, source)?;
        Ok(Projection {
            shown,
            optional: optional.unwrap_or_default(),
        })
    }

    /// The variables on `list`, if it has a line.
    fn variables_on(
        &self,
        list: List,
        formula: &Formula,
        source: &Source,
    ) -> Result<Option<BTreeSet<usize>>> {
        let Some(lines) = self.lists.get(&list) else {
            return Ok(None);
        };
        let mut variables = BTreeSet::new();
        for (&number, &line) in lines {
            let literal =
                declared_literal(number, formula).map_err(|cause| source.on_line(line, cause))?;
            variables.insert(literal.variable());
        }
        Ok(Some(variables))
    }

    /// Compares the number of shown variables with the header's. Too few are refused. Too many are
    /// refused under a binding header, and otherwise get a warning.
    fn check_count(
        &self,
        shown: Option<&BTreeSet<usize>>,
        formula: &Formula,
        source: &Source,
        last_line: usize,
    ) -> Result<()> {
        let Some(Declared { count, is_binding }) = self.declared else {
            return Ok(());
        };
        let counted = shown.map_or(formula.variables, BTreeSet::len);
        if counted == count {
            return Ok(());
        }
        let listed = shown.map_or(0, BTreeSet::len);
        let declares = format!("the header declares {}", plural(count, "shown variable"));
        if is_binding || listed < count {
            let cause = format!("{declares}, but there are {listed}; is the input cut off?");
            return Err(source.on_line(last_line, cause));
        }
        work::warn(source.error(format_args!("{declares}, but the count is over {counted}")));
        Ok(())
    }
}
