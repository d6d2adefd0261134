//! From the flags to calls of the engine, and from its answers to the output.

mod exports;
mod import;
mod messages;
mod output;
mod plan;
mod results;
mod switches;

use check_dtmc::{Answer, Checker, Options, StudyEngine, Tuning};
use nines_common::cli::{Context, Exit, ModelInput, ModelText, StudyRequest};
use nines_common::input::{Kind, Source};
use nines_common::markov::Halt;
use nines_common::model::{ModelResult, Reals, Sweep};
use nines_common::record::Record;
use nines_common::study::{answer_in_turns, unanswered};
use nines_common::switched::Scenario;
use nines_common::work::{Budget, warn};
use nines_common::{Error, Result};

use crate::Flags;
use exports::Exporter;
use import::Inputs;
use output::{Destination, Output};
use plan::Plan;
pub use switches::{ExportFlags, ImportFlags};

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
        fair: flags.fair,
        tuning: Tuning::default(),
    };
    let inputs = Inputs::new(flags)?;
    let plan = Plan::new(&flags.export, options.exact, inputs.model_file())?;
    if let Some(switch) = plan.first_switch()
        && flags.result.is_part()
    {
        return Err(Error::new(format!(
            "{switch} needs the whole job, and --shard does only a part"
        )));
    }
    let model = inputs.open_model(flags, context)?;
    if let ModelText::Whole(source) = &model {
        source.admit(&[Kind::Model, Kind::Jani, Kind::Switched])?;
        if !source.is_model() {
            return score_scenario(source, flags, &plan, &options, context);
        }
    }
    check_model(model, &inputs, flags, &plan, &options, context)
}

/// Scores a switched scenario, and refuses the flags that only a model can take.
fn score_scenario(
    source: &Source,
    flags: &Flags,
    plan: &Plan,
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
    if let Some(switch) = plan.first_switch().or(flags.nofixdl.then_some("-nofixdl")) {
        return Err(source.error(format!(
            "{switch} is for PRISM models; gen-network prism writes this scenario as one"
        )));
    }
    if options.exact {
        context.advise(messages::FOR_EXACT_SCORE);
    } else {
        context.advise_for_large(&scenario);
    }
    let answer = check_dtmc::score(&scenario, source, options, &context.budget)?;
    context.report(vec![print_warnings(answer)], &flags.result)
}

/// Checks a model, directly at a single point and else as a study, and writes its exports.
fn check_model(
    model: ModelText,
    inputs: &Inputs,
    flags: &Flags,
    plan: &Plan,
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
    let mut request = (flags.study).read(model, inputs.properties, &engine, &flags.result)?;
    request.input.program.add_wording(messages::refusal_text);
    refuse_misfits(&request, flags, plan)?;
    let input = &request.input;
    context.advise(request.advice(messages::advice_on_model(input)));

    let mut read_files = inputs.paths();
    read_files.extend(flags.export.importinitdist.as_deref());
    let mut output = Output::new(&read_files);
    if let Some(results) = &plan.results {
        output.reserve(&results.destination, "-exportresults")?;
    }
    let exporter = Exporter::new(&plan.exports, input, flags, options, &mut output, context)?;
    let export_stop = exporter.run(&mut output, context)?;

    // Without a property, the record only counts the states.
    let is_count_unwanted = flags.nobuild || !output.printed.is_empty();
    let exit = if input.selected.is_empty() && is_count_unwanted && !flags.result.has_report() {
        check_without_building(input, options).map_err(|error| input.program.error(&error))?;
        context.write(|out| out.write_all(output.printed.as_bytes()))?;
        Exit::Answered
    } else if flags.result.is_part() {
        request.run(&engine, context, &flags.result)?
    } else {
        let records = if request.is_single_point() {
            check_single_point(input, options, &context.budget)
                .map_err(|error| input.program.error(&error))?
        } else {
            request.records(&engine, context)?
        };
        report(records, input, flags, plan, output, context)?
    };
    let Some(stop) = export_stop else {
        return Ok(exit);
    };
    warn(format_args!(
        "stopped by {stop} before all exports were done; a file is whole, or as it was"
    ));
    Ok(Exit::Stopped)
}

/// Refuses those of PRISM's switches that do not go with the model or with the kind of study.
fn refuse_misfits(request: &StudyRequest, flags: &Flags, plan: &Plan) -> Result<()> {
    let program = &request.input.program;
    if let Some(said) = flags.import.model_type()
        && said != program.kind()
    {
        return Err(program.source().error(format!(
            "this model's type is {}, and -{} sets only that of an imported one",
            program.kind().name(),
            said.name()
        )));
    }
    if plan.results.is_some() && request.input.selected.is_empty() {
        return Err(Error::new("-exportresults needs a property"));
    }
    let first_export = plan.exports.first().map(|export| export.switch);
    let on_states = first_export.or(flags.nofixdl.then_some("-nofixdl"));
    if let Some(switch) = on_states.or(plan.first_switch())
        && flags.study.is_search()
    {
        return Err(Error::new(format!(
            "{switch} does not go with --maximise or --minimise; give it the chosen constants in a \
             run of its own"
        )));
    }
    match on_states {
        Some(switch) if !flags.study.parameters.is_empty() => Err(Error::new(format!(
            "{switch} needs a value for each constant, and does not go with --param"
        ))),
        _ => Ok(()),
    }
}

/// Writes the results if they are to be exported, and prints the exports and the records. Results
/// that go to standard output take the place of the records.
fn report(
    records: Vec<Record>,
    input: &ModelInput,
    flags: &Flags,
    plan: &Plan,
    mut output: Output,
    context: &Context,
) -> Result<Exit> {
    if let Some(export) = &plan.results {
        let text = results::write(&records, input, export.shape, flags.study.precision());
        output.write(&export.destination, &text, "-exportresults")?;
        if export.destination == Destination::StandardOutput {
            return context.report_as(records, &flags.result, |_| Ok(output.printed));
        }
    }
    if !output.printed.is_empty() {
        context.write(|out| out.write_all(output.printed.as_bytes()))?;
    }
    context.report(records, &flags.result)
}

/// Finds the errors that the model has at the first point, as far as they show without its states.
fn check_without_building(input: &ModelInput, options: &Options) -> ModelResult<()> {
    let reals = Reals::new(options.exact);
    let constants = input.sweep.point(0);
    input.program.lower_model(None, &constants, &reals)?;
    Ok(())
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
            records = answer_in_turns(terms.len(), budget, &mut |place| {
                let answer = checker.answer(titles[place].clone(), &terms[place])?;
                Ok(print_warnings(answer))
            })?;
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
