//! Files with XOR lines and multipliers, from their text to the record. The reference takes each
//! line by its definition, and knows nothing of the clauses that the reader makes of it.

use std::collections::BTreeSet;
use std::fmt;

use nines_common::cnf::Formula;
use nines_common::input::Source;
use nines_common::number::{Estimate, Rational};
use nines_common::record::{Quantity, Record};
use nines_common::work::{Budget, Shard};
use proptest::collection::vec;
use proptest::option;
use proptest::prelude::*;
use proptest::sample::select;

use super::formulas::fraction;
use super::{Tally, for_all};
use crate::{Guarantee, Method, Request, answer, cube};

const VARIABLES: i32 = 9;

/// A multiplier's line, and the factor that it stands for.
#[derive(Debug, Clone)]
struct Multiplier {
    line: &'static str,
    factor: Rational,
}

/// A file over [`VARIABLES`] variables, with DIMACS numbers for its literals.
#[derive(Clone)]
struct File {
    clauses: Vec<Vec<i32>>,
    xors: Vec<Vec<i32>>,
    /// By variable, the weights of its positive and its negative literal.
    weights: Option<Vec<[Rational; 2]>>,
    shown: Option<BTreeSet<i32>>,
    multiplier: Multiplier,
}

impl fmt::Debug for File {
    /// Writes the file's text.
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let lines = self.clauses.len() + self.xors.len();
        writeln!(f, "p cnf {VARIABLES} {lines}")?;
        if let Some(shown) = &self.shown {
            writeln!(f, "c p show {}0", spaced(shown))?;
        }
        for (variable, [positive, negative]) in (1..).zip(self.weights.iter().flatten()) {
            if self.is_shown(variable) {
                writeln!(f, "c p weight {variable} {positive} 0")?;
                writeln!(f, "c p weight -{variable} {negative} 0")?;
            }
        }
        for xor in &self.xors {
            writeln!(f, "x{}0", spaced(xor))?;
        }
        for clause in &self.clauses {
            writeln!(f, "{}0", spaced(clause))?;
        }
        writeln!(f, "{}", self.multiplier.line)
    }
}

fn spaced<'a>(numbers: impl IntoIterator<Item = &'a i32>) -> String {
    let words = numbers.into_iter().map(|number| format!("{number} "));
    words.collect()
}

impl File {
    fn is_shown(&self, variable: i32) -> bool {
        let shown = self.shown.as_ref();
        shown.is_none_or(|shown| shown.contains(&variable))
    }

    fn read(&self) -> Formula {
        read(&format!("{self:?}"))
    }

    /// The count, by trying every assignment.
    fn enumerate(&self) -> Rational {
        let mut models = BTreeSet::new();
        for assignment in 0..1 << VARIABLES {
            let is_true =
                |literal: i32| (assignment >> (literal.abs() - 1) & 1 == 1) == (literal > 0);
            let true_in = |line: &Vec<i32>| line.iter().filter(|&&one| is_true(one)).count();
            if self.clauses.iter().all(|clause| true_in(clause) > 0)
                && self.xors.iter().all(|xor| true_in(xor) % 2 == 1)
            {
                let shown = (1..=VARIABLES).filter(|&variable| self.is_shown(variable));
                let signed = |variable| {
                    if is_true(variable) {
                        variable
                    } else {
                        -variable
                    }
                };
                models.insert(shown.map(signed).collect::<Vec<_>>());
            }
        }
        let mut count = Rational::ZERO;
        for model in models {
            let mut weight = self.multiplier.factor.clone();
            if let Some(weights) = &self.weights {
                for literal in model {
                    weight *=
                        &weights[literal.unsigned_abs() as usize - 1][usize::from(literal < 0)];
                }
            }
            count += weight;
        }
        count
    }
}

fn read(text: &str) -> Formula {
    Formula::read(&Source::from_text("test.cnf", text)).unwrap()
}

fn any_multiplier() -> impl Strategy<Value = Multiplier> {
    let multiplier = |line, factor| Multiplier { line, factor };
    select(vec![
        multiplier("c none", Rational::ONE),
        multiplier("c MUST MULTIPLY BY 12 0", fraction(12, 1)),
        multiplier("c MUST MULTIPLY BY 0", Rational::ZERO),
        multiplier("c MUST MULTIPLY BY 2/7 0", fraction(2, 7)),
        multiplier("c MUST MULTIPLY BY -5/3 0", fraction(-5, 3)),
        multiplier("c MUST MULTIPLY BY 2**90", fraction(2, 1).pow(90)),
        multiplier("c MUST SHIFT BY 3 0", fraction(8, 1)),
        multiplier("c p gweight 2.5e-1 0", fraction(1, 4)),
    ])
}

/// Weights for all variables: probabilities, or numbers of any sign.
fn any_weights() -> impl Strategy<Value = Vec<[Rational; 2]>> {
    let event = (0..=10).prop_map(|tenths| [fraction(tenths, 10), fraction(10 - tenths, 10)]);
    let pair = |lightest: i32| {
        [lightest..9, lightest..9].prop_map(|thirds| thirds.map(|count| fraction(count, 3)))
    };
    let all = VARIABLES as usize;
    prop_oneof![vec(event, all), vec(pair(1), all), vec(pair(-2), all)]
}

fn any_file() -> impl Strategy<Value = File> {
    let literal = || prop_oneof![1..=VARIABLES, -VARIABLES..0];
    let parts = (
        vec(vec(literal(), 1..4), 0..5),
        vec(vec(literal(), 0..18), 0..4),
        option::weighted(0.7, any_weights()),
        option::of(vec(1..=VARIABLES, 0..12)),
        any_multiplier(),
    );
    parts.prop_map(|(clauses, xors, weights, shown, multiplier)| File {
        clauses,
        xors,
        weights,
        shown: shown.map(BTreeSet::from_iter),
        multiplier,
    })
}

fn count(formula: &Formula, method: Method, exact: bool) -> Record {
    let request = Request {
        method,
        exact,
        relative: None,
        threshold: None,
    };
    answer(formula, &request, &Budget::unwatched(1), &|_| {}).unwrap()
}

fn exact_count(formula: &Formula) -> Rational {
    count(formula, Method::Exact, true).exact.unwrap()
}

#[test]
fn xor_lines_and_multipliers_are_counted_as_they_are_defined() {
    let with_auxiliary = Tally::default();
    for_all(600, any_file(), |file| {
        let truth = file.enumerate();
        let formula = file.read();
        with_auxiliary.add(!formula.auxiliary.is_empty() && !truth.is_zero());
        assert_eq!(exact_count(&formula), truth);

        let mut methods = vec![Method::Exact];
        if !formula.has_negative_weight() {
            let guarantee = Guarantee {
                epsilon: 0.8,
                confidence: 0.8,
            };
            methods.push(Method::Hashing { guarantee, seed: 1 });
        }
        for method in methods {
            let Estimate { low, high, .. } = count(&formula, method, false).estimate;
            assert!(low <= truth && truth <= high);
        }

        let mut written = Vec::new();
        formula.write(&mut written).unwrap();
        assert_eq!(exact_count(&read(str::from_utf8(&written).unwrap())), truth);
    });
    with_auxiliary.assert_above(80, "files with models needed auxiliary variables");
}

#[test]
fn the_parts_of_a_file_with_xor_lines_and_a_multiplier_add_up() {
    for_all(200, (any_file(), 2..6u8), |(file, parts)| {
        let mut sum = Rational::ZERO;
        for index in 0..parts {
            let shard = Shard {
                index: index.into(),
                count: parts.into(),
            };
            let mut formula = file.read();
            let cube = cube::restrict(&mut formula, shard);
            sum += exact_count(&formula) * cube.scale;
        }
        assert_eq!(sum, file.enumerate());
    });
}

#[test]
fn xor_lines_do_not_change_whether_a_count_is_a_probability() {
    let probabilities = Tally::default();
    for_all(200, any_file(), |file| {
        let is_probability = |file: &File| {
            count(&file.read(), Method::Exact, false).quantity == Quantity::Probability
        };
        let without_xors = File {
            xors: Vec::new(),
            ..file.clone()
        };
        assert_eq!(is_probability(&file), is_probability(&without_xors));
        probabilities.add(is_probability(&file));
    });
    probabilities.assert_above(10, "counts were probabilities");
}
