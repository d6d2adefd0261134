//! Scoring a switched scenario, by checking the model that `gen-network prism` writes for it.
//!
//! Every path of that chain soon ends, and most paths take several faults. So its likely states are enough, as they
//! are for a bounded query, and a stop leaves bounds. Only fractions need the whole chain.

use nines_common::Result;
use nines_common::input::Source;
use nines_common::markov::Halt;
use nines_common::number::Rational;
use nines_common::prism::{Fallible, Interval, Model, Program, Reals, Scope, Term};
use nines_common::record::{Quantity, Record};
use nines_common::switched::{Scenario, chain};
use nines_common::work::{Budget, Stop};

use crate::answer::Options;
use crate::checker::Checker;
use crate::engine::{Arithmetic, Effort};
use crate::likely::Likely;
use crate::space::Space;

type Outcome = std::result::Result<(), Halt>;

/// `needs_model` says whether the command line has anything that is meant for a model.
pub fn score(
    source: &Source,
    needs_model: bool,
    options: &Options,
    budget: &Budget,
) -> Result<Record> {
    let scenario = Scenario::read(source)?;
    if needs_model {
        return Err(source.error(
            "properties, constants, searches and --path are for PRISM models; gen-network prism writes this scenario as one",
        ));
    }
    let model = chain::model(&scenario).map_err(|cause| source.error(cause))?;
    let model = Source::from_text(&format!("the chain of {}", source.name()), &model);
    let program = Program::read(model, vec![Source::from_text("the score", chain::PROPERTY)])?;
    let mut record = check(&program, options, budget).map_err(|fault| program.error(&fault))?;
    (record.query, record.quantity) = (scenario.query(), Quantity::Score);
    Ok(record)
}

fn check(program: &Program, options: &Options, budget: &Budget) -> Fallible<Record> {
    let reals = Reals::new(options.exact);
    let mut scope = Scope::new(program, &reals, &[]);
    let (term, model) = (
        scope.property(0)?,
        Model::new(&mut scope, &reals, Some(&[]))?,
    );
    budget.stop_gracefully();
    let mut record = term.record(String::new(), "none", &Interval::UNIT);
    let outcome = match options.exact {
        true => in_fractions(&model, &term, options, budget, &mut record),
        false => on_likely_states(&model, &term, options, budget, &mut record),
    };
    match outcome {
        Ok(()) => {}
        Err(Halt::Stop(stop)) => record.stopped = Some(stop),
        Err(Halt::Fault(fault)) => return Err(fault),
    }
    Ok(record)
}

fn in_fractions(
    model: &Model,
    term: &Term,
    options: &Options,
    budget: &Budget,
    record: &mut Record,
) -> Outcome {
    *record = Checker::new(model, &options.tuning, budget)?.answer(
        String::new(),
        term,
        options,
        budget,
    )?;
    Ok(())
}

/// After each round, `record` holds what is known.
fn on_likely_states(
    model: &Model,
    term: &Term,
    options: &Options,
    budget: &Budget,
    record: &mut Record,
) -> Outcome {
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
        if score.looseness(true) <= options.precision {
            return Ok(());
        }
        if let Some(stop) = effort.stopped().or(is_whole.then_some(Stop::Effort)) {
            return Err(stop.into());
        }
    }
}
