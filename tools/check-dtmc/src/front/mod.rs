//! From the flags to calls of the engine, and from its answers to the output.

mod messages;

use check_dtmc::{Answer, Checker, Options, StudyEngine, Tuning};
use nines_common::Result;
use nines_common::cli::{Context, Exit, ModelInput};
use nines_common::input::{Kind, Source};
use nines_common::markov::Halt;
use nines_common::model::{ModelResult, Reals, Sweep};
use nines_common::record::Record;
use nines_common::study::unanswered;
use nines_common::switched::Scenario;
use nines_common::work::Budget;

use crate::Flags;

/// Does what the flags ask: merges parts, scores a scenario, or checks a model.
pub fn run(flags: &Flags, context: &Context) -> Result<Exit> {
    if flags.result.is_merge() {
        return context.merge_study(&flags.result);
    }
    let table = flags.result.table_among(&["path", "values"])?;
    let options = Options {
        precision: flags.study.precision(),
        exact: flags.study.exact,
        path: flags.path || table == Some("path"),
        fair: false,
        tuning: Tuning::default(),
    };
    let source = context.open(flags.model.as_deref())?;
    source.admit(&[Kind::Model, Kind::Jani, Kind::Switched])?;
    if !source.is_model() {
        score_scenario(&source, flags, &options, context)
    } else {
        check_model(source, flags, &options, context)
    }
}

/// Scores a switched scenario, and refuses the flags that only a model can take.
fn score_scenario(
    source: &Source,
    flags: &Flags,
    options: &Options,
    context: &Context,
) -> Result<Exit> {
    if flags.result.is_part() {
        return Err(source
            .error("--shard splits a sweep here, and a scenario has none; explore-hot splits it"));
    }
    flags.result.check_plot(&Sweep::default())?;
    let scenario = Scenario::read(source)?;
    context.describe(&scenario);
    if flags.properties.is_some() || flags.study.need_a_model() || options.path {
        return Err(source.error(
            "properties, constants, searches and --path are for PRISM models; gen-network prism \
             writes this scenario as one",
        ));
    }
    if options.exact {
        context.advise(messages::FOR_EXACT_SCORE);
    } else {
        context.advise_for_large(&scenario);
    }
    let answer = check_dtmc::score(&scenario, source, options, &context.budget)?;
    context.report(vec![print_warnings(answer)], &flags.result)
}

/// Checks a PRISM model: directly at a single point, and else as a study.
fn check_model(
    source: Source,
    flags: &Flags,
    options: &Options,
    context: &Context,
) -> Result<Exit> {
    if options.path {
        context.point_to_table("path", &flags.result);
    }
    let engine = StudyEngine {
        options,
        report: print_warnings,
    };
    let properties = flags.properties.as_deref();
    let mut request = flags
        .study
        .read(source, properties, &engine, &flags.result)?;
    request.input.program.add_wording(messages::refusal_text);
    context.advise(request.advice(messages::advice_on_model(&request.input)));
    if !request.is_single_point() || flags.result.is_part() {
        return request.run(&engine, context, &flags.result);
    }
    let records = check_single_point(&request.input, options, &context.budget)
        .map_err(|error| request.input.program.error(&error))?;
    context.report(records, &flags.result)
}

/// Checks each property on the one model that the constants give, or else counts its states.
fn check_single_point(
    input: &ModelInput,
    options: &Options,
    budget: &Budget,
) -> ModelResult<Vec<Record>> {
    let ModelInput {
        program,
        sweep,
        selected,
    } = input;
    let constants = sweep.point(0);
    let reals = Reals::new(options.exact);
    let titles = program.titles(selected);
    let terms = program.lower_properties(selected, &constants, &reals)?;
    let properties = (!terms.is_empty()).then_some(&terms[..]);
    let model = program.lower_model(properties, &constants, &reals)?;

    budget.stop_gracefully();
    let mut records = Vec::new();
    match Checker::new(&model, options, budget) {
        Ok(mut checker) if terms.is_empty() => {
            records.push(print_warnings(checker.count_states()?))
        }
        Ok(mut checker) => {
            for (title, term) in titles.into_iter().zip(&terms) {
                records.push(print_warnings(checker.answer(title, term)?));
            }
        }
        Err(Halt::Stop(stop)) => records = unanswered(titles, &terms, stop),
        Err(Halt::Error(error)) => return Err(error),
    }
    program.warn_if_scaled(&model);
    for record in &mut records {
        record.constants = sweep.constants(0);
    }
    Ok(records)
}

/// Prints the warnings of an answer, and returns its record.
fn print_warnings(answer: Answer) -> Record {
    for warning in &answer.warnings {
        messages::print_warning(warning, &answer.record.query);
    }
    answer.record
}
