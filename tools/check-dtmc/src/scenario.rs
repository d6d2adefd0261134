//! Scoring a switched scenario, by checking the model that `gen-network prism` writes for it.
//!
//! Every path of that chain soon ends, and most paths take several errors. So its likely states are
//! enough, as they are for a bounded query, and a stop leaves bounds. Only fractions need the whole
//! chain.

use nines_common::Result;
use nines_common::input::Source;
use nines_common::markov::Halt;
use nines_common::model::{Interval, Model, ModelResult, Reals, Term};
use nines_common::number::Rational;
use nines_common::prism::Program;
use nines_common::record::{Quantity, Record};
use nines_common::switched::{Scenario, chain};
use nines_common::work::{Budget, Stop};

use crate::answer::{Answer, Options, TOLERANCE_DIVISOR};
use crate::checker::Checker;
use crate::engine::{Arithmetic, Attempt};
use crate::likely::LikelyStates;
use crate::space::StateSpace;

/// Scores a scenario. Errors name the `source` that it was read from.
pub fn score(
    scenario: &Scenario,
    source: &Source,
    options: &Options,
    budget: &Budget,
) -> Result<Answer> {
    let model = chain::model(scenario).map_err(|cause| source.error(cause))?;
    let model = Source::from_text(&format!("the chain of {}", source.name()), &model);
    let program = Program::read(model, vec![Source::from_text("the score", chain::PROPERTY)])?;
    let mut answer = check(&program, options, budget).map_err(|error| program.error(&error))?;
    answer.record.query = scenario.query();
    answer.record.quantity = Quantity::Score;
    Ok(answer)
}

/// Checks the one property of a scenario's chain. The record has no title yet.
fn check(program: &Program, options: &Options, budget: &Budget) -> ModelResult<Answer> {
    let reals = Reals::new(options.exact);
    let terms = program.lower_properties(&[0], &[], &reals)?;
    let model = program.lower_model(Some(&terms), &[], &reals)?;
    let term = &terms[0];
    budget.stop_gracefully();
    let mut record = term.record(String::new(), "none", &Interval::UNIT);
    let halt = if options.exact {
        match Checker::new(&model, options, budget) {
            Ok(mut checker) => return checker.answer(String::new(), term),
            Err(halt) => Some(halt),
        }
    } else {
        on_likely_states(&model, term, options, budget, &mut record).err()
    };
    match halt {
        None => Ok(record.into()),
        Some(Halt::Stop(stop)) => Ok(record.stopped_by(stop).into()),
        Some(Halt::Error(error)) => Err(error),
    }
}

/// Solves ever more likely states, until the score is precise enough. After each round `record`
/// holds what is known, so that a halt loses nothing.
fn on_likely_states(
    model: &Model,
    term: &Term,
    options: &Options,
    budget: &Budget,
    record: &mut Record,
) -> std::result::Result<(), Halt> {
    // These floats do not underflow, so one attempt serves any failure probability. The chain is in
    // discrete time, and has no series to cut off.
    let tolerance = options.precision / TOLERANCE_DIVISOR;
    let attempt = Attempt::new(budget, &options.tuning, Arithmetic::Precise, tolerance, 0);
    let query = term.query().expect("it is a query");
    let space = StateSpace::new(model, &model.initial, budget)?;
    let mut likely = LikelyStates::new(space, query, Rational::ONE)?;
    let mut score = Interval::UNIT;
    loop {
        let round = likely.next_round(&attempt)?;
        score = round.values.interval(0).meet(score);
        *record = term.record(String::new(), &attempt.describe_methods(), &score);
        let size = likely.size();
        record.stats = vec![
            ("states", size.states.into()),
            ("transitions", size.transitions.into()),
        ];
        if score.relative_width(true) <= options.precision {
            return Ok(());
        }
        if let Some(stop) = attempt.stopped() {
            return Err(stop.into());
        }
        if round.is_whole {
            return Err(Stop::Effort.into());
        }
    }
}
