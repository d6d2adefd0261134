//! The flags as they apply to a switched scenario.

use mc_sim::sample::{Accuracy, Plan};
use mc_sim::switched::{self, rare};
use mc_sim::{finding, relative};
use nines_common::Result;
use nines_common::cli::{Context, Exit};
use nines_common::input::Source;

use super::{refuse_routed_flags, report};
use crate::Flags;

pub fn score(
    source: &Source,
    flags: &Flags,
    accuracy: &Accuracy,
    context: &Context,
) -> Result<Exit> {
    flags.result.table_among(if accuracy.relative.is_some() {
        &[]
    } else {
        &[finding::TABLE]
    })?;
    let scenario = nines_common::switched::Scenario::read(source)?;
    refuse_routed_flags(source, flags, "a switched one")?;
    let (in_source, budget) = (|cause| source.error(cause), &context.budget);
    if let Some(relative) = accuracy.relative {
        let plan = Plan {
            samples: relative::FIRST_SAMPLES,
            ..accuracy.plan(None)?
        };
        if rare::is_needed(&scenario, &plan, budget).map_err(in_source)? {
            let record = rare::score(&scenario, &plan, relative, budget).map_err(in_source)?;
            return context.report(vec![record], &flags.result);
        }
    }
    report(flags, accuracy, context, |accuracy| {
        Ok(vec![
            switched::score(&scenario, accuracy.plan(None)?, budget).map_err(in_source)?,
        ])
    })
}
