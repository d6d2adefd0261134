//! Which single faults *touch*, so that a run with both must be simulated.
//!
//! Two faults touch if they disturb the same cell, if they are on the same link, or if one is a
//! crash for good of a link that the other's run asks about in other steps than the baseline does.
//!
//! Otherwise the run with both makes both draws just as the baseline does, and each cell in it does
//! what it does under the one fault that disturbs it. This follows step by step. A displaced
//! message disturbs both the cell where it is and the one where it is missing, so the other fault
//! neither meets it nor misses it, and no message is turned by both. A crashed link is asked about
//! only in cells where the baseline or its own fault's run does so, and those are its own cells.

use nines_common::LinkId;

use super::baseline::Baseline;
use super::sites::Site;
use super::trace::Trace;

const WORD_BITS: usize = u64::BITS as usize;

/// What a fault can do with a link.
#[derive(Clone, Copy)]
enum Role {
    /// Its run asks whether the link is down in other steps than the baseline does. This clashes
    /// with the next role, and [`Contacts::clashing_mark`] counts on their being neighbours.
    AsksOtherwise = 0,
    /// It takes the link down for the rest of the run.
    CrashesForGood = 1,
    /// It is a fault of the link, of any kind.
    HasFault = 2,
}

const ROLES: usize = 3;

/// The *marks* that a fault leaves. Cells have their own numbers, and after them come those of each
/// link in each [`Role`].
pub struct Footprint(Box<[u32]>);

impl Footprint {
    /// The footprint of the fault at `site`, whose run has this `trace`.
    pub fn new(baseline: &Baseline, site: Site, trace: &Trace) -> Self {
        let mark = |link: LinkId, role: Role| {
            (baseline.cell_count() + ROLES * link.index() + role as usize) as u32
        };
        let mut marks = trace.cells.clone();
        for link in trace.links_asked_otherwise() {
            marks.push(mark(link, Role::AsksOtherwise));
        }
        if site.is_lasting(baseline.network) {
            marks.push(mark(site.link, Role::CrashesForGood));
        }
        marks.push(mark(site.link, Role::HasFault));
        Self(marks.into())
    }

    /// The number of its marks.
    pub fn size(&self) -> usize {
        self.0.len()
    }
}

/// A set of single faults, with a bit for each.
#[derive(Default)]
pub struct SingleSet(Vec<u64>);

impl SingleSet {
    pub fn contains(&self, single: usize) -> bool {
        self.0[single / WORD_BITS] >> (single % WORD_BITS) & 1 == 1
    }

    /// Calls `visit` with each member, in order.
    #[inline]
    pub fn for_each(&self, mut visit: impl FnMut(usize)) {
        for (position, &word) in self.0.iter().enumerate() {
            let mut rest = word;
            while rest != 0 {
                visit(position * WORD_BITS + rest.trailing_zeros() as usize);
                rest &= rest - 1;
            }
        }
    }
}

/// For each mark, the single faults that leave it.
pub struct Contacts {
    footprints: Vec<Footprint>,
    /// The first mark that is about a link.
    first_of_links: usize,
    /// For each mark, and for one past the last, where its faults begin among `singles`.
    starts: Vec<u32>,
    singles: Vec<u32>,
}

impl Contacts {
    /// Indexes the `footprints` of all single faults.
    pub fn new(baseline: &Baseline, footprints: Vec<Footprint>) -> Self {
        let marks = baseline.cell_count() + ROLES * baseline.network.scenario.links.len();
        // A counting sort: each entry first becomes the end of its list, and then moves to its
        // start.
        let mut starts = vec![0u32; marks + 1];
        for &mark in footprints.iter().flat_map(|footprint| &footprint.0) {
            starts[mark as usize] += 1;
        }
        for mark in 1..=marks {
            starts[mark] += starts[mark - 1];
        }
        let mut singles = vec![0; starts[marks] as usize];
        for (single, footprint) in footprints.iter().enumerate().rev() {
            for &mark in &footprint.0 {
                let start = &mut starts[mark as usize];
                *start -= 1;
                singles[*start as usize] = single as u32;
            }
        }
        Self {
            footprints,
            first_of_links: baseline.cell_count(),
            starts,
            singles,
        }
    }

    /// About how many entries it takes to find what touches each of the faults.
    pub fn lookups(&self) -> f64 {
        let lengths = self.starts.windows(2).map(|ends| ends[1] - ends[0]);
        lengths.map(|length| f64::from(length).powi(2)).sum()
    }

    /// Makes `touching` the set of the faults that touch `single`, which is among them.
    pub fn find_touching(&self, single: usize, touching: &mut SingleSet) {
        let words = &mut touching.0;
        words.clear();
        words.resize(self.footprints.len().div_ceil(WORD_BITS), 0);
        for &mark in &self.footprints[single].0 {
            let clashing = self.clashing_mark(mark as usize);
            let list = self.starts[clashing] as usize..self.starts[clashing + 1] as usize;
            for &other in &self.singles[list] {
                words[other as usize / WORD_BITS] |= 1 << (other as usize % WORD_BITS);
            }
        }
    }

    /// The mark of the faults that touch one which leaves `mark`.
    fn clashing_mark(&self, mark: usize) -> usize {
        match mark.checked_sub(self.first_of_links).map(|it| it % ROLES) {
            Some(role) if role == Role::AsksOtherwise as usize => mark + 1,
            Some(role) if role == Role::CrashesForGood as usize => mark - 1,
            _ => mark,
        }
    }
}
