//! What a state carries through a pass: its mass, and with it either the blame of each link or one
//! whole history.

use nines_common::{LinkId, MessageId};

use super::outcomes::{Fault, Outcome};

/// The mass of the runs that lead to a state, with whatever else a pass wants to know about them.
pub trait Weight: Clone + Send + Sync {
    /// Whether equal states become one.
    const MERGES: bool;

    /// The factor by which the threshold is raised in a state that has missed the guarantee.
    const THRESHOLD_AFTER_FAILURE: f64;

    /// The weight of the first state, which has all the mass and has `lost` these messages.
    fn initial(lost: &[MessageId]) -> Self;

    fn mass(&self) -> f64;

    /// The weight of a successor that has this `mass`, and that these `outcomes` have led to.
    fn successor(&self, mass: f64, outcomes: &[&Outcome]) -> Self;

    /// Adds the weight of an equal state. It is called only if [`Self::MERGES`].
    fn merge(&mut self, other: Self);
}

/// A [`Blame`] keeps all its links while it has at most this many.
const FEW_LINKS: usize = 16;

/// One with more links forgets those that have less than this share of its mass. Otherwise a state
/// that many runs lead to would carry nearly every link.
const NEGLIGIBLE_SHARE: f64 = 1e-4;

/// A mass, and for each link the part of it in which a message has met a fault of that link.
#[derive(Clone)]
pub struct Blame {
    pub mass: f64,
    /// The links that are to blame, sorted.
    pub links: Vec<LinkBlame>,
    /// The most by which the mass of any one link may be too small, because small entries were
    /// forgotten.
    pub forgotten: f64,
}

/// The part of a state's mass in which a message has met a fault of `link`.
#[derive(Clone, Copy)]
pub struct LinkBlame {
    pub link: LinkId,
    pub mass: f64,
}

impl Blame {
    /// The mass that is blamed on `link`. An entry with none is made if the link has no entry yet.
    #[inline]
    fn mass_on(&mut self, link: LinkId) -> &mut f64 {
        let position = match self.links.binary_search_by_key(&link, |blame| blame.link) {
            Ok(position) => position,
            Err(position) => {
                self.links.insert(position, LinkBlame { link, mass: 0.0 });
                position
            }
        };
        &mut self.links[position].mass
    }
}

impl Weight for Blame {
    const MERGES: bool = true;

    /// The score needs nothing more of a state that has missed the guarantee. Only the tables gain
    /// from following it, so it is pruned much sooner.
    const THRESHOLD_AFTER_FAILURE: f64 = 100.0;

    fn initial(_lost: &[MessageId]) -> Self {
        Self {
            mass: 1.0,
            links: Vec::new(),
            forgotten: 0.0,
        }
    }

    fn mass(&self) -> f64 {
        self.mass
    }

    fn successor(&self, mass: f64, outcomes: &[&Outcome]) -> Self {
        // What happens next depends only on the state, so each link keeps its share of the mass.
        let scale = mass / self.mass;
        let least_kept = if self.links.len() > FEW_LINKS {
            NEGLIGIBLE_SHARE * self.mass
        } else {
            0.0
        };
        let mut links = Vec::new();
        let mut largest_forgotten = 0f64;
        for blame in &self.links {
            if blame.mass >= least_kept {
                links.push(LinkBlame {
                    link: blame.link,
                    mass: blame.mass * scale,
                });
            } else {
                largest_forgotten = largest_forgotten.max(blame.mass);
            }
        }
        let mut next = Self {
            mass,
            links,
            forgotten: (self.forgotten + largest_forgotten) * scale,
        };
        // A fault of this step has been met in all runs of the successor.
        for fault in outcomes.iter().flat_map(|outcome| &outcome.faults) {
            *next.mass_on(fault.link) = mass;
        }
        next
    }

    fn merge(&mut self, other: Self) {
        self.mass += other.mass;
        self.forgotten += other.forgotten;
        for blame in other.links {
            *self.mass_on(blame.link) += blame.mass;
        }
    }
}

/// One single run so far: the faults that it has met, and the messages that it has lost.
#[derive(Clone)]
pub struct History {
    mass: f64,
    pub faults: Vec<Fault>,
    pub lost: Vec<MessageId>,
}

impl History {
    pub fn new(mass: f64, faults: Vec<Fault>, lost: Vec<MessageId>) -> Self {
        Self { mass, faults, lost }
    }
}

impl Weight for History {
    const MERGES: bool = false;

    /// Further faults cannot belong to a minimal set, so a run that has failed goes on nominally.
    const THRESHOLD_AFTER_FAILURE: f64 = f64::INFINITY;

    fn initial(lost: &[MessageId]) -> Self {
        Self {
            mass: 1.0,
            faults: Vec::new(),
            lost: lost.to_vec(),
        }
    }

    fn mass(&self) -> f64 {
        self.mass
    }

    fn successor(&self, mass: f64, outcomes: &[&Outcome]) -> Self {
        let mut next = self.clone();
        next.mass = mass;
        for outcome in outcomes {
            next.faults.extend(&outcome.faults);
            next.lost.extend(&outcome.lost);
        }
        next
    }

    fn merge(&mut self, _other: Self) {
        unreachable!("histories are not merged")
    }
}
