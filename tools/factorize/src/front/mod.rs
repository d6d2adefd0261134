//! From the flags to a study with this engine, and the words for what the engine reports.

use std::any::Any;

use factorize::{Options, Refusal};
use nines_common::cli::{Context, Exit};
use nines_common::work::warn;
use nines_common::{Result, quoted};

use crate::Flags;

/// Does all that the command line asks for.
pub fn run(flags: &Flags, context: &Context) -> Result<Exit> {
    if flags.result.is_merge() {
        return context.merge_study(&flags.result);
    }
    let tables: &[&str] = if flags.study.parameters.is_empty() {
        &[]
    } else {
        &["matrices"]
    };
    flags.result.table_among(tables)?;
    let options = Options {
        counters: &flags.counter,
        precision: flags.study.precision(),
        exact: flags.study.exact,
        on_giving_up: warn_of_giving_up,
    };
    let source = context.open(flags.model.as_deref())?;
    let properties = flags.properties.as_deref();
    let mut request = flags
        .study
        .read(source, properties, &options, &flags.result)?;
    request.input.program.add_wording(word_refusal);
    context.advise(request.advice(
        "factorize is quick where nothing changes over long stretches of a counter, as with \
         floor(c/1000000) in place of c; --counter names another, and check-dtmc needs none",
    ));
    request.run(&options, context, &flags.result)
}

fn warn_of_giving_up() {
    warn(
        "the model does not repeat: it changes too often along its counters, and each change needs \
         work of its own; --time-limit lets it go on",
    );
}

/// Words the engine's reasons for a refusal. Any other reason gives `None`.
fn word_refusal(reason: &dyn Any) -> Option<String> {
    Some(match reason.downcast_ref()? {
        Refusal::UnknownCounter { name, hint } => {
            format!("--counter: there is no variable {}{hint}", quoted(name))
        }
        Refusal::RepeatedCounter { name } => format!("--counter: {} is given twice", quoted(name)),
        Refusal::LayerTooLarge { limit } => format!(
            "more states than the limit of {limit} share one value of the counters; name other \
             ones with --counter"
        ),
        Refusal::FractionTooLong { limit } => format!(
            "its fraction is longer than the limit of {limit} bits; --exact is for small bounds"
        ),
        Refusal::NoMatrices => {
            "--param gives the matrices of numeric queries, such as P=? [ … ]".to_owned()
        }
    })
}
