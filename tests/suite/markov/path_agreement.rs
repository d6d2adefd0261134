//! `check-dtmc` agrees with the references on random LTL formulas, conditional probabilities and
//! reward bounds, with and without fairness.

use std::ops::Range;

use nines_tests::choices::Choices;
use nines_tests::markov::{
    self, Bound, BoundedUntil, Formula, Kind, LABELS, Model, Number, Schedulers, SpeltOut, Steps,
    Tariff,
};
use nines_tests::markov_property::{Comparison, Condition, Connective, Optimum};
use nines_tests::markov_random::Maker;
use nines_tests::{Fraction, indicator};

use super::agreement::{Question, check_run};
use crate::random::for_all;
use crate::record::exactly;

const MOST_STATES: usize = 5;
const PROPERTIES_PER_MODEL: usize = 12;

/// The most `X` and `U` in a formula once it is spelt out, for each of the two references.
const MOST_TEMPORAL_IN_CHAIN: usize = 7;
const MOST_TEMPORAL_IN_TABLEAU: usize = 5;

/// A model with a smaller weight is drawn again, since its fractions would make the references slow.
const LEAST_WEIGHT: f64 = 1e-20;

/// A model, with two more reward structures, from which questions are drawn.
struct Asker {
    maker: Maker,
    choices: Choices,
    tariffs: Vec<Tariff>,
    schedulers: Schedulers,
}

/// Draws a question. It gives `None` if the reference cannot answer it.
type Draw = fn(&mut Asker) -> Option<Question>;

#[derive(Debug)]
struct Case {
    model: String,
    questions: Vec<Question>,
}

impl Asker {
    /// Draws a model, which for fair schedulers is a decision process.
    fn new(choices: &Choices, schedulers: Schedulers) -> Self {
        let kinds: &[Kind] = match schedulers {
            Schedulers::Fair => &[Kind::Mdp],
            _ => &[Kind::Dtmc, Kind::Mdp, Kind::Ctmc, Kind::Mdp],
        };
        let kind = choices.in_turn(kinds);
        let maker = loop {
            let maker = Maker::of_kind(kind, choices, MOST_STATES, false);
            let commands = maker.model.states.iter().flat_map(|state| &state.commands);
            let mut updates = commands.flat_map(|command| &command.updates);
            if updates.all(|update| update.weight.to_f64_fast() > LEAST_WEIGHT) {
                break maker;
            }
        };
        Self {
            tariffs: vec![tariff(&maker.model, choices), tariff(&maker.model, choices)],
            maker,
            choices: choices.clone(),
            schedulers,
        }
    }

    fn model(&self) -> &Model {
        &self.maker.model
    }

    fn optimum(&self) -> Optimum {
        match self.model().kind {
            Kind::Mdp => self.choices.pick(&[Optimum::Max, Optimum::Min]),
            Kind::Dtmc | Kind::Ctmc => Optimum::Max,
        }
    }

    /// Draws a condition, which now and then has a query in it. The reference for those knows
    /// nothing of fairness.
    fn condition(&mut self) -> Condition {
        if self.schedulers == Schedulers::All && self.choices.chance(0.1) {
            return self.maker.condition(1);
        }
        if self.choices.chance(0.3) {
            return self.maker.condition(0);
        }
        Condition::Label(self.choices.pick(&[1, 1, 0, LABELS - 1]))
    }

    fn steps(&self) -> Steps {
        let mut steps = Steps::default();
        if self.model().kind != Kind::Ctmc && self.choices.chance(0.2) {
            steps.from = self.choices.pick(&[0, 0, 1, 2]);
            steps.to = self
                .choices
                .pick(&[Some(1), Some(2), Some(3), Some(0), None]);
            steps.to = steps.to.map(|length| steps.from + length);
        }
        steps
    }

    /// Draws a formula with up to `depth` operators inside each other.
    fn formula(&mut self, depth: usize) -> Formula {
        use Connective::{And, Iff, Implies, Or};
        if depth == 0 || !self.choices.chance(0.85) {
            return Formula::Condition(self.condition());
        }
        let steps = self.steps();
        let connective = self.choices.pick(&[And, And, Or, Or, Implies, Iff]);
        let form = self.choices.below(17);
        let mut operand = || Box::new(self.formula(depth - 1));
        match form {
            0..3 => Formula::Eventually(steps, operand()),
            3..6 => Formula::Always(steps, operand()),
            6..8 => Formula::Next(operand()),
            8 => Formula::Not(operand()),
            9..13 => Formula::Join(operand(), connective, operand()),
            13 => Formula::Until(operand(), steps, operand()),
            14 => Formula::WeakUntil(operand(), steps, operand()),
            15 => Formula::Release(operand(), steps, operand()),
            _ => Formula::If {
                condition: operand(),
                then: operand(),
                otherwise: operand(),
            },
        }
    }

    /// Draws a formula in `X`, `F`, `U`, `&` and `|`.
    fn co_safe_formula(&mut self, depth: usize) -> Formula {
        if depth == 0 || !self.choices.chance(0.8) {
            return Formula::Condition(self.condition());
        }
        let connective = self.choices.pick(&[Connective::Or, Connective::And]);
        let form = self.choices.below(5);
        let mut operand = || Box::new(self.co_safe_formula(depth - 1));
        match form {
            0 | 1 => Formula::Eventually(Steps::default(), operand()),
            2 => Formula::Next(operand()),
            3 => Formula::Join(operand(), connective, operand()),
            _ => Formula::Until(operand(), Steps::default(), operand()),
        }
    }

    /// Draws `F` or `G` of a condition.
    fn sighting(&mut self) -> Formula {
        let condition = Box::new(Formula::Condition(self.condition()));
        if self.choices.chance(0.3) {
            Formula::Always(Steps::default(), condition)
        } else {
            Formula::Eventually(Steps::default(), condition)
        }
    }

    fn spelt_out(&self, formula: &Formula, most_temporal: usize) -> Option<SpeltOut> {
        let spelt_out = SpeltOut::new(formula, self.model())?;
        (spelt_out.temporal_count() <= most_temporal).then_some(spelt_out)
    }

    /// Returns the best probability of a formula in the state `start`.
    fn chance(&self, formula: &Formula, start: usize, optimum: Optimum) -> Option<Fraction> {
        if self.model().kind != Kind::Mdp {
            let formula = self.spelt_out(formula, MOST_TEMPORAL_IN_CHAIN)?;
            return Some(self.model().chance_in_chain(&formula, start));
        }
        if optimum == Optimum::Min {
            let opposite = Formula::Not(formula.clone().into());
            return Some(Fraction::ONE - self.chance(&opposite, start, Optimum::Max)?);
        }
        let formula = self.spelt_out(formula, MOST_TEMPORAL_IN_TABLEAU)?;
        Some(self.model().best_chance(&formula, start, self.schedulers))
    }

    /// Makes a question, unless a nested query of it has a bound that `--exact` cannot take.
    fn question(&self, property: String, truth: Number) -> Option<Question> {
        (!self.maker.is_beyond_fractions).then(|| Question {
            property,
            truth: markov::Range::only(truth),
            has_fraction: true,
        })
    }

    /// Asks for the probability of a formula in some state, or whether that is 1.
    fn ltl(&mut self) -> Option<Question> {
        let depth = self.choices.pick(&[1, 2, 3, 3, 4, 4, 5]);
        let formula = self.formula(depth);
        let start = self.choices.below(self.model().states.len());
        let (query, truth) = if self.choices.chance(0.15) {
            let least = self.chance(&formula, start, Optimum::Min)?;
            (format!("P>=1 [ {formula} ]"), indicator(least.is_one()))
        } else {
            let optimum = self.optimum();
            let chance = self.chance(&formula, start, optimum)?;
            (format!("P{optimum}=? [ {formula} ]"), chance)
        };
        self.question(
            format!("filter(state, {query}, s={start})"),
            Number::Finite(truth),
        )
    }

    /// Asks whether some path satisfies a formula, or whether all satisfy its negation.
    fn quantifier(&mut self) -> Option<Question> {
        let formula = self.formula(3);
        let spelt_out = self.spelt_out(&formula, MOST_TEMPORAL_IN_TABLEAU)?;
        let exists = self
            .model()
            .best_chance(&spelt_out, 0, Schedulers::Almighty);
        if self.choices.coin() {
            let for_all = Fraction::ONE - exists;
            return self.question(format!("A [ !{formula} ]"), Number::Finite(for_all));
        }
        self.question(format!("E [ {formula} ]"), Number::Finite(exists))
    }

    fn co_safe_reward(&mut self) -> Option<Question> {
        let formula = self.co_safe_formula(3);
        let optimum = self.optimum();
        let reward = self.model().best_reward_until(&formula, optimum)?;
        self.question(format!("R{optimum}=? [ {formula} ]"), reward)
    }

    /// Asks for a conditional probability: of any formulas in a chain, and else of `F` and `G`.
    fn conditional(&mut self) -> Option<Question> {
        let optimum = self.optimum();
        let is_chain = self.model().kind != Kind::Mdp;
        let [event, condition] = [(); 2].map(|()| {
            if is_chain {
                self.formula(2)
            } else {
                self.sighting()
            }
        });
        let truth = if is_chain {
            let given = self
                .chance(&condition, 0, optimum)
                .filter(|given| !given.is_zero())?;
            let both = Formula::Join(
                event.clone().into(),
                Connective::And,
                condition.clone().into(),
            );
            self.chance(&both, 0, optimum)? / given
        } else {
            self.model().best_conditional(&event, &condition, optimum)?
        };
        let property = format!("P{optimum}=? [ {event} || {condition} ]");
        self.question(property, Number::Finite(truth))
    }

    fn bound(&self, tariff: Option<usize>) -> Bound {
        use Comparison::{Above, AtLeast, AtMost, Below};
        let limits: &[&str] = match tariff {
            Some(_) => &["1", "2", "0", "1/2", "5/3", "5/2"],
            None => &["1", "2", "4"],
        };
        Bound {
            tariff,
            comparison: self.choices.pick(&[AtMost, AtMost, Below, AtLeast, Above]),
            limit: exactly(self.choices.pick(limits)),
        }
    }

    /// Asks for the probability of an until with one to three bounds, or for that of its negation.
    fn reward_bounded(&mut self) -> Option<Question> {
        let mut bounds = vec![self.bound(Some(0))];
        if self.choices.chance(0.3) {
            bounds.push(self.bound(Some(self.choices.below(2))));
        }
        if self.choices.chance(0.3) {
            bounds.push(self.bound(None));
        }
        let written: Vec<_> = bounds.iter().map(Bound::to_string).collect();
        let until = BoundedUntil {
            left: self
                .choices
                .pick(&[Condition::True, Condition::Label(LABELS - 1)]),
            right: self.condition(),
            bounds,
        };
        let path = format!(
            "({}) U^{{{}}} ({})",
            until.left,
            written.join(","),
            until.right
        );
        let optimum = self.optimum();
        let chance = self
            .model()
            .best_bounded(&until, &self.tariffs, optimum, self.schedulers)?;
        if self.choices.chance(0.25) {
            let property = format!("P{}=? [ !({path}) ]", optimum.opposite());
            return self.question(property, Number::Finite(Fraction::ONE - chance));
        }
        self.question(format!("P{optimum}=? [ {path} ]"), Number::Finite(chance))
    }
}

/// Draws a reward structure in which much is free. In continuous time only actions earn.
fn tariff(model: &Model, choices: &Choices) -> Tariff {
    let amount = || exactly(choices.pick(&["0", "0", "0", "0", "1", "1", "1/2", "2/3"]));
    let mut tariff = Tariff {
        of_states: Vec::new(),
        of_commands: Vec::new(),
    };
    for state in &model.states {
        let is_timed = model.kind == Kind::Ctmc;
        tariff
            .of_states
            .push(if is_timed { Fraction::ZERO } else { amount() });
        tariff
            .of_commands
            .push(state.commands.iter().map(|_| amount()).collect());
    }
    tariff
}

/// Draws a model, and tries several times to draw a question about it.
fn case(choices: &Choices, schedulers: Schedulers, draw: Draw) -> Case {
    let mut asker = Asker::new(choices, schedulers);
    let mut questions = Vec::new();
    for _ in 0..choices.at_most(PROPERTIES_PER_MODEL) {
        asker.maker.is_beyond_fractions = false;
        questions.extend(draw(&mut asker));
    }
    let mut model = asker.model().to_string();
    for (position, tariff) in asker.tariffs.iter().enumerate() {
        model += &tariff.text(position);
    }
    Case { model, questions }
}

/// Checks the intervals and the fractions of random cases. Returns the share of the questions whose
/// answer was neither 0, 1 nor infinite.
fn agree(seeds: Range<u64>, schedulers: Schedulers, draw: Draw) -> f64 {
    let flags = if schedulers == Schedulers::Fair {
        "--fair"
    } else {
        ""
    };
    let trivial = [Fraction::ZERO, Fraction::ONE];
    let mut asked = 0;
    let mut telling = 0;
    let generate = |choices: &Choices| case(choices, schedulers, draw);
    for_all(seeds, generate, |Case { model, questions }| {
        let questions: Vec<_> = questions.iter().collect();
        if !questions.is_empty() {
            check_run(model, &questions, flags);
            check_run(model, &questions, &format!("{flags} --exact"));
        }
        asked += questions.len();
        let values = questions
            .iter()
            .filter_map(|question| question.truth.low.finite());
        telling += values.filter(|value| !trivial.contains(value)).count();
    });
    assert!(asked > 0, "the reference has answered nothing");
    telling as f64 / asked as f64
}

#[test]
fn ltl_agrees_with_elimination_and_with_the_tableau() {
    let telling = agree(0..120, Schedulers::All, Asker::ltl);
    assert!(telling > 0.03, "{telling}");
}

#[test]
fn ltl_agrees_with_the_tableau_under_fairness() {
    let telling = agree(0..60, Schedulers::Fair, Asker::ltl);
    assert!(telling > 0.02, "{telling}");
}

#[test]
fn quantifiers_agree_with_the_tableau() {
    agree(0..20, Schedulers::All, Asker::quantifier);
}

#[test]
fn rewards_until_a_formula_agree_with_every_policy() {
    let telling = agree(0..40, Schedulers::All, Asker::co_safe_reward);
    assert!(telling > 0.03, "{telling}");
}

#[test]
fn conditional_probabilities_agree_with_their_definition() {
    let telling = agree(0..80, Schedulers::All, Asker::conditional);
    assert!(telling > 0.02, "{telling}");
}

#[test]
fn reward_bounds_agree_with_all_totals_written_down() {
    let telling = agree(0..60, Schedulers::All, Asker::reward_bounded);
    assert!(telling > 0.03, "{telling}");
}

#[test]
fn reward_bounds_agree_under_fairness() {
    let telling = agree(0..30, Schedulers::Fair, Asker::reward_bounded);
    assert!(telling > 0.02, "{telling}");
}
