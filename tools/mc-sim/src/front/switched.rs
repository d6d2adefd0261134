//! The flags as they apply to a switched scenario.

use mc_sim::sample::Accuracy;
use mc_sim::switched::{self, rare};
use mc_sim::{finding, relative};
use nines_common::Result;
use nines_common::cli::{Context, Exit};
use nines_common::input::Source;
use nines_common::switched::Scenario;

use super::{advice, plan, refuse_routed_flags, report};
use crate::Flags;

/// Reads the scenario in `source`, estimates its score and prints the record. With `--relative` and
/// rare failures it uses the methods of [`rare`], and otherwise plain runs.
pub fn score(
    source: &Source,
    flags: &Flags,
    accuracy: &Accuracy,
    context: &Context,
) -> Result<Exit> {
    // The methods for rare failures give no table, and whether they are used is not known before
    // the trial runs.
    let tables: &[&str] = match accuracy.relative {
        Some(_) => &[],
        None => &[finding::GUARANTEE_TABLE],
    };
    flags.result.table_among(tables)?;
    let scenario = Scenario::read(source)?;
    context.describe(&scenario);
    refuse_routed_flags(source, flags, "a switched one")?;
    let in_source = |cause| source.error(cause);
    let budget = &context.budget;
    context.advise(advice::for_switched(&scenario, accuracy));

    if let Some(relative) = accuracy.relative {
        let trial = accuracy.plan_exactly(relative::FIRST_SAMPLES);
        if rare::is_needed(&scenario, &trial, relative, budget).map_err(in_source)? {
            let record = rare::score(&scenario, &trial, relative, budget).map_err(in_source)?;
            return context.report(vec![record], &flags.result);
        }
    }
    report(flags, accuracy, context, |accuracy| {
        let plan = plan(accuracy)?;
        let finding = switched::score(&scenario, plan, budget).map_err(in_source)?;
        Ok(vec![finding])
    })
}
