//! The faults of a scenario: from the options, from an imported file, or by default.
//!
//! The default rate is that of the paper which `nines_common::switched` cites, and far above that
//! of real links. Beside a rate that the user has given it would swamp the answer, so such a use of
//! it is reported.

use nines_common::LinkId;
use nines_common::number::Probability;
use nines_common::switched::{Crashes, Faults, Link, Omissions};

use super::Options;
use crate::topology::Topology;

/// The rate of crashes and of omissions, where neither an option nor the imported file gives one.
pub const DEFAULT_RATE: &str = "0.01";

/// The links that get [`DEFAULT_RATE`] although the user has given some rate.
#[derive(Default)]
pub struct FilledIn {
    pub p_crash: Vec<LinkId>,
    pub p_omit: Vec<LinkId>,
}

/// The faults of a scenario on `topology`. An option counts before what an imported scenario had.
pub(super) fn settle(options: &Options, topology: &Topology) -> Faults {
    let default_rate = || DEFAULT_RATE.parse().expect("a probability");
    let fallback = topology.faults.clone().unwrap_or_else(|| Faults {
        crashes: Crashes::Permanent,
        omissions: if is_ethernet(topology) {
            Omissions::Lost
        } else {
            Omissions::Resent
        },
        p_crash: default_rate(),
        p_omit: default_rate(),
    });
    Faults {
        crashes: options.crashes.unwrap_or(fallback.crashes),
        omissions: options.omissions.unwrap_or(fallback.omissions),
        p_crash: options.p_crash.clone().unwrap_or(fallback.p_crash),
        p_omit: options.p_omit.clone().unwrap_or(fallback.p_omit),
    }
}

/// Whether the topology is known to be Ethernet, which sends no frame again. Those of tsnkit are,
/// and only they have timings.
pub(super) fn is_ethernet(topology: &Topology) -> bool {
    topology.edges.iter().any(|edge| edge.timing.is_some())
}

/// Finds the `links` of `topology` that get [`DEFAULT_RATE`] for a rate. None is listed if the user
/// has given no rate at all, or if an imported scenario brings its own defaults.
pub(super) fn filled_in(options: &Options, topology: &Topology, links: &[Link]) -> FilledIn {
    let has_own_rate = |link: &Link| link.p_crash.is_some() || link.p_omit.is_some();
    let is_any_given =
        options.p_crash.is_some() || options.p_omit.is_some() || links.iter().any(has_own_rate);
    if !is_any_given || topology.faults.is_some() {
        return FilledIn::default();
    }
    let lacking = |option: &Option<Probability>, own: fn(&Link) -> &Option<Probability>| {
        let lacks_rate = |&index: &usize| option.is_none() && own(&links[index]).is_none();
        (0..links.len())
            .filter(lacks_rate)
            .map(LinkId::new)
            .collect()
    };
    FilledIn {
        p_crash: lacking(&options.p_crash, |link| &link.p_crash),
        p_omit: lacking(&options.p_omit, |link| &link.p_omit),
    }
}
