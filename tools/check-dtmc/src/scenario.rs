//! Scoring a switched scenario, by checking the model that `gen-network prism` writes for it.
//!
//! Every path of that chain soon ends, and most paths take several errors. So its likely states are enough, as they
//! are for a bounded query, and a stop leaves bounds. Only fractions need the whole chain.

use nines_common::Result;
use nines_common::input::Source;
use nines_common::markov::Halt;
use nines_common::model::{Interval, Model, ModelResult, Reals, Term};
use nines_common::number::Rational;
use nines_common::prism::Program;
use nines_common::record::{Quantity, Record};
use nines_common::switched::{Scenario, chain};
use nines_common::work::{Budget, Stop};

use crate::answer::{Answer, Options};
use crate::checker::Checker;
use crate::engine::{Arithmetic, Effort};
use crate::likely::Likely;
use crate::space::Space;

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

/// After each round, `record` holds what is known.
fn on_likely_states(
    model: &Model,
    term: &Term,
    options: &Options,
    budget: &Budget,
    record: &mut Record,
) -> std::result::Result<(), Halt> {
    // These floats do not underflow, so one attempt serves any failure probability.
    let effort = Effort::new(
        budget,
        &options.tuning,
        Arithmetic::Precise,
        options.precision / 8.0,
        0,
    );
    let (query, mut score) = (term.query().expect("it is a query"), Interval::UNIT);
    let mut likely = Likely::new(
        Space::new(model, &model.initial, budget)?,
        query,
        Rational::ONE,
    )?;
    loop {
        let (values, is_whole) = likely.round(&effort)?;
        score = values.interval(0).meet(score);
        *record = term.record(String::new(), &effort.method(), &score);
        record.stats = vec![
            ("states", likely.expanded().into()),
            ("transitions", likely.space.rows.graph.edges.len().into()),
        ];
        if score.relative_width(true) <= options.precision {
            return Ok(());
        }
        if let Some(stop) = effort.stopped().or(is_whole.then_some(Stop::Effort)) {
            return Err(stop.into());
        }
    }
}
