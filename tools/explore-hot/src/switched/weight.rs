//! What a state carries besides its probability: either the blame of each link, or one whole history.

use nines_common::LinkId;

use super::cell::{Fault, Outcome};

/// Of a state with many links to blame, those with less than this share of its mass are no longer told apart.
const FAINT: f64 = 1e-4;
const FEW: usize = 16;

pub trait Cargo: Clone + Send + Sync {
    /// Whether equal states become one.
    const MERGES: bool;

    /// How much higher the threshold is in a state that has already failed.
    const AFTER_FAILURE: f64;

    /// With all the probability, and these messages lost from the start.
    fn start(lost: &[u32]) -> Self;
    fn mass(&self) -> f64;
    fn after(&self, mass: f64, outcomes: &[&Outcome]) -> Self;
    fn absorb(&mut self, other: Self);
}

#[derive(Clone, Default)]
pub struct Blame {
    pub mass: f64,
    /// Sorted by link: the mass in which a message has met a fault of it.
    pub links: Vec<(LinkId, f64)>,
    /// Any link may lack this much.
    pub faint: f64,
}

impl Cargo for Blame {
    const MERGES: bool = true;
    const AFTER_FAILURE: f64 = 100.0;

    fn start(_: &[u32]) -> Self {
        Self {
            mass: 1.0,
            ..Self::default()
        }
    }

    fn mass(&self) -> f64 {
        self.mass
    }

    fn after(&self, mass: f64, outcomes: &[&Outcome]) -> Self {
        let (share, least) = (
            mass / self.mass,
            if self.links.len() > FEW {
                FAINT * self.mass
            } else {
                0.0
            },
        );
        let faint = self
            .links
            .iter()
            .map(|&(_, own)| own)
            .filter(|&own| own < least)
            .fold(0.0, f64::max);
        let mut links: Vec<_> = self
            .links
            .iter()
            .filter(|(_, own)| *own >= least)
            .map(|&(link, own)| (link, own * share))
            .collect();
        for fault in outcomes.iter().flat_map(|outcome| &outcome.faults) {
            match links.binary_search_by_key(&fault.link, |&(link, _)| link) {
                Ok(known) => links[known].1 = mass,
                Err(place) => links.insert(place, (fault.link, mass)),
            }
        }
        Self {
            mass,
            links,
            faint: (self.faint + faint) * share,
        }
    }

    fn absorb(&mut self, other: Self) {
        (self.mass, self.faint) = (self.mass + other.mass, self.faint + other.faint);
        for (link, mass) in other.links {
            match self.links.binary_search_by_key(&link, |&(link, _)| link) {
                Ok(known) => self.links[known].1 += mass,
                Err(place) => self.links.insert(place, (link, mass)),
            }
        }
    }
}

#[derive(Clone)]
pub struct History {
    mass: f64,
    pub faults: Vec<Fault>,
    pub lost: Vec<u32>,
}

impl Cargo for History {
    const MERGES: bool = false;
    const AFTER_FAILURE: f64 = f64::INFINITY;

    fn start(lost: &[u32]) -> Self {
        Self {
            mass: 1.0,
            faults: Vec::new(),
            lost: lost.to_vec(),
        }
    }

    fn mass(&self) -> f64 {
        self.mass
    }

    fn after(&self, mass: f64, outcomes: &[&Outcome]) -> Self {
        let mut next = Self {
            mass,
            ..self.clone()
        };
        for outcome in outcomes {
            next.faults.extend(&outcome.faults);
            next.lost.extend(&outcome.lost);
        }
        next
    }

    fn absorb(&mut self, _: Self) {
        unreachable!("histories are not merged")
    }
}
