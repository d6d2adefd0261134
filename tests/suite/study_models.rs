//! What the tests of sweeps, functions and counters share: random models, and how records are compared.

use nines_tests::{Fraction, fraction};
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use serde_json::Value;

pub struct Dice(Xoshiro256PlusPlus);

impl Dice {
    pub fn new(seed: u64) -> Self {
        Self(Xoshiro256PlusPlus::seed_from_u64(seed))
    }

    pub fn below(&mut self, bound: usize) -> usize {
        self.0.random_range(0..bound)
    }

    pub fn one_in(&mut self, cases: usize) -> bool {
        self.below(cases) == 0
    }

    pub fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.below(choices.len())]
    }
}

/// A small model of this type. Its weights and rewards are made of the constants `names`, which may be from 0 to 1.
pub fn random_model(kind: &str, names: &[&str], dice: &mut Dice) -> String {
    let states = 4 + dice.below(5);
    let weight = |dice: &mut Dice| {
        let form = dice.pick(&[
            "A",
            "A",
            "(1-A)",
            "(A*B)",
            "(A/(1+B))",
            "pow(A,2)",
            "((A+B)/2)",
            "(1/3)",
        ]);
        form.replace('A', dice.pick(names))
            .replace('B', dice.pick(names))
    };
    let mut text = format!("{kind}\n");
    names
        .iter()
        .for_each(|name| text += &format!("const double {name};\n"));
    text += &format!("module m s : [0..{states}];\n[a] false -> true;\n");
    for state in 0..states {
        for _ in 0..dice.pick(&[1, 1, 2]) {
            let (own, action) = (weight(dice), dice.pick(&["", "a"]));
            let [b, c] = [(); 2].map(|()| dice.below(states + 1));
            let (a, rest) = (
                state + 1,
                if kind == "ctmc" {
                    weight(dice)
                } else {
                    format!("(1-{own})")
                },
            );
            text += &format!(
                "[{action}] s={state} -> {own} : (s'={a}) + {rest}/4 : (s'={b}) + 3*{rest}/4 : (s'={c});\n"
            );
        }
    }
    if dice.one_in(2) {
        text += &format!("[] s={states} -> 1 : (s'={});\n", dice.below(states));
    }
    // A module that nothing depends on leaves states for bisimulation to merge.
    text +=
        "endmodule\nmodule n t : bool; [a] true -> 1/2 : (t'=true) + 1/2 : (t'=false); endmodule\n";
    let (goal, bad, earner) = (
        1 + dice.below(states),
        1 + dice.below(states),
        dice.below(states + 1),
    );
    text += &format!("label \"goal\" = s={goal}; label \"bad\" = s={bad};\n");
    text + &format!(
        "rewards s={earner} : {}; s<2 : 2; [a] true : {}; endrewards\n",
        weight(dice),
        weight(dice)
    )
}

pub fn props(queries: &[&str]) -> String {
    queries
        .iter()
        .map(|query| format!(" --prop '{query}'"))
        .collect()
}

/// The record is about as narrow as was asked, and its intervals meet those of `truth`, or hold its fraction.
#[track_caller]
pub fn agree(record: &Value, truth: &Value, case: &str) {
    let case = format!("{record}\nis not\n{truth}\nfor {case}");
    assert_eq!(
        (&record["query"], &record["constants"]),
        (&truth["query"], &truth["constants"]),
        "{case}"
    );
    if truth["value"].is_boolean() || truth["value"] == "inf" || truth["value"] == "nan" {
        return assert_eq!(record["value"], truth["value"], "{case}");
    }
    assert_ne!(record["value"], "inf", "{case}");
    for key in ["interval", "complement_interval"]
        .into_iter()
        .filter(|key| truth.get(key).is_some())
    {
        let ends = |record: &Value| [0, 1].map(|end| fraction(&record[key][end]));
        let exact = truth.get("exact").map(fraction).map(|exact| {
            if key == "interval" {
                exact
            } else {
                Fraction::ONE - exact
            }
        });
        let ([low, high], [least, most]) = (
            ends(record),
            exact.map_or_else(|| ends(truth), |exact| [exact.clone(), exact]),
        );
        assert!(low <= most && least <= high, "{case}");
        assert!((&high - low) * Fraction::from(900_000) <= high, "{case}");
    }
}

/// The value of a `function`: a polynomial, or the quotient of two.
pub fn evaluate(function: &str, point: &[(&str, Fraction)]) -> Fraction {
    let factor = |text: &str| {
        let (base, power) = text.split_once('^').unwrap_or((text, "1"));
        let base = point
            .iter()
            .find(|(name, _)| *name == base)
            .map_or_else(|| base.parse().unwrap(), |own| own.1.clone());
        (0..power.parse().unwrap()).fold(Fraction::ONE, |product, _: u32| product * &base)
    };
    let polynomial = |text: &str| {
        let text = text.replace([' ', '(', ')'], "").replace('-', "+-1*");
        let terms = text.split('+').filter(|term| !term.is_empty());
        terms.fold(Fraction::ZERO, |sum, term| {
            sum + term
                .split('*')
                .map(factor)
                .fold(Fraction::ONE, |a, b| a * b)
        })
    };
    let (above, below) = function.split_once('/').unwrap_or((function, "1"));
    polynomial(above) / polynomial(below)
}
