//! The words for the engine's warnings and refusals, and for advice on quicker ways.

use std::any::Any;

use check_dtmc::{NoPath, Unsupported, Warning};
use nines_common::cli::ModelInput;
use nines_common::model::ModelType;
use nines_common::work::warn;

/// The advice for a scenario whose score is wanted as a fraction.
pub const FOR_EXACT_SCORE: &str = "--exact builds the whole chain; compile-cnf | count-models \
    --exact reaches larger scenarios, and mc-sim estimates the score at any size";

/// What would do better on a model that is slow to check. It names only tools that take its type.
pub fn advice_on_model(input: &ModelInput) -> &'static str {
    if input.selected.is_empty() {
        return "counting states builds them all, whereas a --prop with a bound builds only the \
                likely ones";
    }
    match input.program.kind() {
        ModelType::Dtmc => {
            "factorize is quicker if a counter is what makes this dtmc large, and mc-sim \
             estimates a property of paths without building states"
        }
        ModelType::Ctmc => {
            "mc-sim estimates a property of paths without building states, and a larger \
             --precision ends sooner"
        }
        ModelType::Mdp => {
            "only this tool takes an mdp; a larger --precision ends sooner, and a property with \
             a bound builds only the likely states"
        }
    }
}

/// The message for a reason, if it is one for which the engine refuses a property.
pub fn refusal_text(reason: &dyn Any) -> Option<String> {
    let message = match reason.downcast_ref()? {
        Unsupported::ExactTimeBound => {
            "a query with a time bound on a ctmc has no fraction as its answer; leave out --exact"
        }
        Unsupported::ParametricMdp => {
            "an mdp's answer is no single rational function; --param takes a dtmc or a ctmc"
        }
        Unsupported::ParametricNext => "--param does not take X",
        Unsupported::ParametricLowerBound => "--param takes no lower bound on a path",
        Unsupported::ParametricNestedQuery => "with --param this condition must be plain",
        Unsupported::ParametricFeature(feature) => {
            return Some(format!("--param does not take {feature}"));
        }
    };
    Some(message.to_owned())
}

/// Prints a warning about the answer that has this `title`.
pub fn print_warning(warning: &Warning, title: &str) {
    warn(match warning {
        Warning::RangeOverFilter => {
            format!("{title}: the interval is the range of its values over the filter's states")
        }
        Warning::RangeOverInitialStates { count } => format!(
            "{title}: the interval is the range of its values over the {count} initial states; \
             choose with filter(min, ..., \"init\") or filter(max, ..., \"init\")"
        ),
        Warning::OutOfMemory {
            states,
            transitions,
        } => format!(
            "the state space does not fit the memory limit: {states} states and {transitions} \
             transitions are built"
        ),
        Warning::NoPath(NoPath::Stopped(stop)) => {
            format!("{title}: the search for a path was stopped by {stop}")
        }
        Warning::NoPath(NoPath::Unreachable) => format!("{title}: no path leads to such a state"),
        Warning::NoPath(NoPath::NoTarget) => format!(
            "{title}: a path is shown only for F, G, U, W, R and S on plain conditions, without a \
             lower bound"
        ),
    });
}
