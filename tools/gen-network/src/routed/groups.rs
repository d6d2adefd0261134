//! Shared-risk groups, from the risks that links name and the probabilities that the options give.

use nines_common::number::Probability;
use nines_common::suggestion;

use super::links::Link;
use super::{Options, Refusal, Setting, Warning};
use crate::{names, pairing};

/// A cause that takes down several links together.
pub(super) struct Group {
    pub name: String,
    pub p_failure: Probability,
    /// The indices of its links.
    pub links: Vec<usize>,
}

/// Makes a group of each risk that has a probability, and warns of the other risks.
pub(super) fn from_risks(
    links: &[Link],
    options: &Options,
    warnings: &mut Vec<Warning>,
) -> Result<Vec<Group>, Refusal> {
    let memberships = links
        .iter()
        .enumerate()
        .flat_map(|(index, link)| link.risks.iter().map(move |risk| (risk, index)));
    let risks = pairing::grouped(memberships);
    let known = || risks.iter().map(|(name, _)| name.as_str());
    for name in options
        .p_groups
        .iter()
        .filter_map(|given| given.risk.as_ref())
    {
        if !known().any(|risk| risk == name) {
            let hint = suggestion(name, known());
            return Err(Refusal::UnknownRisk {
                name: name.clone(),
                hint,
            });
        }
    }
    if risks.is_empty() && !options.p_groups.is_empty() {
        warnings.push(Warning::NoEffect(Setting::PGroup));
    }
    if let Some(name) = known().find(|name| name.contains(',')) {
        warnings.push(Warning::CommaInRisk(name.to_owned()));
    }

    let mut groups = Vec::new();
    let mut left_out = Vec::new();
    for (name, links) in risks {
        match probability_of(name, options) {
            Some(p_failure) => groups.push(Group {
                name: name.clone(),
                p_failure: p_failure.clone(),
                links,
            }),
            None => left_out.push(name),
        }
    }
    if !left_out.is_empty() {
        warnings.push(Warning::RisksLeftOut(names::listed(left_out)));
    }
    Ok(groups)
}

/// The last probability that the options give for this `risk`, or else the last for all risks.
fn probability_of<'a>(risk: &str, options: &'a Options) -> Option<&'a Probability> {
    let last_for = |risk| {
        options
            .p_groups
            .iter()
            .rfind(|given| given.risk.as_deref() == risk)
    };
    let given = last_for(Some(risk)).or(last_for(None))?;
    Some(&given.p_failure)
}
