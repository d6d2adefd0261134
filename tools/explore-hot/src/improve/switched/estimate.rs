//! A quick estimate of a scheme's failure probability, together with the fault sets behind it.
//!
//! The runs form a tree. Its root has no fault, and a child has one more than its parent, which it
//! meets after the parent's last. The *mass* of a node is the probability that a run begins with
//! its faults. The tree is walked a level at a time. Each parent is run alone, to learn which
//! faults it could meet next, and all children are then run side by side, to learn whether they
//! fail. The walk ends once further faults can hardly change the sum. Where faults are rare, that
//! is at the first level in which something fails, and the estimate has about as many correct
//! digits as the rates have zeros.
//!
//! A level with too many nodes is thinned by priority sampling (Duffield, Lund and Thorup), which
//! raises the masses of those that are kept so that no bias arises. A node's random number is a
//! hash of its faults. So similar schemes keep the same nodes, and their difference is known better
//! than either figure.
//!
//! Unlike exploration this gives no bounds. It is many times quicker, and gives up on a scheme as
//! soon as that is seen to be too bad.

use nines_common::MessageId;
use nines_common::switched::{Layout, LogSurvival, Run, Scenario};
use nines_common::work::Budget;

use super::runs::{Batch, Exposure, Fault, LANES, Script, Visit, losses};
use super::scheme::Scheme;
use crate::improve::random::{Random, fraction_of, mixed};

/// The walk ends when the runs with further faults have less than this share of the failure
/// probability. Few of them turn out otherwise than their parents, so the error is far smaller.
const NEGLIGIBLE_SHARE: f64 = 0.02;

/// The most faults in a run.
const MAX_LEVELS: usize = 64;

/// At resolution 1 a level keeps at most so many parents, and fewer if they would have more than
/// about so many children. It may always keep the least number.
const MAX_PARENTS: usize = 192;
const USUAL_CHILDREN: usize = 1 << 16;
const MIN_PARENTS: usize = 8;

/// An estimate is given up if a level has more children than this, which take 64 MB.
const MAX_CHILDREN: usize = 1 << 21;

/// A run that has lost more messages than the root is nearer to failing. Each such message, up to
/// the given number, makes it this many times likelier to be kept.
const URGENCY_PER_LOSS: f64 = 8.0;
const MAX_URGENT_LOSSES: u32 = 6;

/// Work is counted in units of about 10 ns. These are the costs of a message's turn in one run and
/// in a batch, of a child, of laying out a place, and of copying and laying out a link.
const WORK_PER_TURN: usize = 3;
const WORK_PER_BATCH_TURN: usize = 5;
const WORK_PER_CHILD: usize = 4;
const WORK_PER_PLACE: usize = 40;
const WORK_PER_LINK: usize = 8;

/// Below this hazard h, the series h − h²/2 gives 1 − exp(−h) to ten digits.
const SMALL_HAZARD: f64 = 1e-5;

/// Which runs an estimate looks at, if it cannot look at all that matter.
#[derive(Clone, Copy)]
pub(super) struct Sample {
    /// The key of the hash that gives each node its random number.
    pub key: u64,
    /// The factor by which a level keeps more parents than it does at the least.
    pub resolution: usize,
}

/// Estimates the failure probabilities of schemes for one scenario.
pub(super) struct Estimator<'a> {
    /// For each link, its rates.
    rates: Vec<Rates>,
    /// An estimate at resolution 1 is given up when it has taken this much work.
    pub max_work: usize,
    pub budget: &'a Budget,
}

struct Rates {
    crash: LogSurvival,
    omission: LogSurvival,
}

/// What is known of one scheme.
pub(super) struct Assessment {
    pub failure: f64,
    /// What the search minimises. It is the failure probability unless that is near 1 because even
    /// the run without faults fails. Then it also grows with the messages that this run loses.
    pub cost: f64,
    /// Whether some level was thinned, so that another sample would give another figure.
    pub is_sampled: bool,
    /// The work that it has taken.
    pub work: usize,
    scenario: Scenario,
    layout: Layout,
    parents: Vec<Parent>,
    /// The children that fail although their parents do not.
    failing: Vec<Child>,
}

/// One failing run, in full.
pub(super) struct Trace {
    pub faults: Vec<Fault>,
    pub visits: Vec<Visit>,
    pub lost: Vec<MessageId>,
}

/// A node whose children are looked at.
struct Parent {
    faults: Vec<Fault>,
    hash: u64,
    mass: f64,
    fails: bool,
}

#[derive(Clone, Copy)]
struct Child {
    /// Its parent's position among all parents.
    parent: u32,
    fault: Fault,
    mass: f64,
    lost: u32,
}

impl<'a> Estimator<'a> {
    pub fn new(scenario: &Scenario, max_work: usize, budget: &'a Budget) -> Self {
        let rates_of = |link| Rates {
            crash: LogSurvival::of(scenario.p_crash(link)),
            omission: LogSurvival::of(scenario.p_omit(link)),
        };
        Self {
            rates: scenario.link_ids().map(rates_of).collect(),
            max_work,
            budget,
        }
    }

    /// Assesses `scheme`, and adds the work that this takes to `work`. There is no assessment if
    /// the cost is above `max_cost`, if it would take too much work, or after a stop.
    pub fn assess(
        &self,
        scheme: &Scheme,
        sample: Sample,
        max_cost: f64,
        work: &mut usize,
    ) -> Option<Assessment> {
        let scenario = scheme.scenario();
        *work += WORK_PER_LINK * scenario.links.len();
        // Only rules can fail here, if longer lists take them past their limit.
        let layout = Layout::new(&scenario).ok()?.with_omissions_by_link();
        let mut tree = Tree::new(self, &scenario, &layout, sample);
        let failure = tree.walk(max_cost);
        *work += tree.work;
        let failure = failure?;
        let cost = failure * tree.penalty();
        (cost <= max_cost).then_some(Assessment {
            failure,
            cost,
            is_sampled: tree.is_sampled,
            work: tree.work,
            parents: tree.parents,
            failing: tree.failing,
            scenario,
            layout,
        })
    }

    /// The probability of a fault that a run is exposed to, and that of being spared it.
    fn chance_of(&self, exposure: &Exposure) -> Chance {
        let rates = &self.rates[exposure.fault.link.index()];
        let rate = if exposure.fault.is_crash {
            rates.crash
        } else {
            rates.omission
        };
        let hazard = -rate.over(exposure.steps_at_risk);
        if hazard < SMALL_HAZARD {
            let fault = hazard * (1.0 - hazard / 2.0);
            let spared = 1.0 - fault;
            return Chance { fault, spared };
        }
        Chance {
            fault: -libm::expm1(-hazard),
            spared: libm::exp(-hazard),
        }
    }
}

struct Chance {
    fault: f64,
    spared: f64,
}

impl Assessment {
    /// Replays a failing run. Each is as likely to be taken as its share of the failure
    /// probability.
    pub fn draw_failure(&self, random: &mut Random) -> Trace {
        let root = &self.parents[0];
        let root_mass = if root.fails { self.failure } else { 0.0 };
        let masses = self.failing.iter().map(|child| child.mass);
        let mut left = random.fraction() * (root_mass + masses.sum::<f64>());
        let drawn = self.failing.iter().find(|child| {
            left -= child.mass;
            left <= 0.0
        });
        let faults = drawn.map_or_else(Vec::new, |child| child.faults(&self.parents));

        let mut script = Script::new(&self.scenario, &self.layout);
        script.restart(&faults);
        let mut run = Run::new(&self.layout);
        while run.advance(&mut script) {}
        let messages = self.scenario.message_ids();
        Trace {
            lost: messages.filter(|it| !run.arrived()[it.index()]).collect(),
            visits: script.visits,
            faults,
        }
    }
}

impl Child {
    fn faults(&self, parents: &[Parent]) -> Vec<Fault> {
        [&parents[self.parent as usize].faults[..], &[self.fault]].concat()
    }

    fn hash(&self, parents: &[Parent]) -> u64 {
        mixed(parents[self.parent as usize].hash, self.fault.code())
    }
}

/// The walk through the runs of one scheme. Its methods return `None` when it is given up.
struct Tree<'a> {
    estimator: &'a Estimator<'a>,
    sample: Sample,
    /// The most messages that a run may lose without failing.
    tolerated: u32,
    script: Script<'a>,
    single: Run<'a, Script<'a>>,
    batch: Batch,
    side_by_side: Run<'a, Batch>,
    /// The parents of all levels so far, the root first.
    parents: Vec<Parent>,
    /// The nodes of the present level.
    children: Vec<Child>,
    failing: Vec<Child>,
    /// The part of the failure probability that comes from earlier levels.
    settled: f64,
    /// The messages that the root loses.
    root_losses: u32,
    is_sampled: bool,
    work: usize,
}

impl<'a> Tree<'a> {
    fn new(
        estimator: &'a Estimator<'a>,
        scenario: &'a Scenario,
        layout: &'a Layout,
        sample: Sample,
    ) -> Self {
        Self {
            estimator,
            sample,
            tolerated: (scenario.messages.len() - scenario.guarantee) as u32,
            script: Script::new(scenario, layout),
            single: Run::new(layout),
            batch: Batch::new(scenario.links.len()),
            side_by_side: Run::new(layout),
            parents: Vec::new(),
            children: Vec::new(),
            failing: Vec::new(),
            settled: 0.0,
            root_losses: 0,
            is_sampled: false,
            work: WORK_PER_PLACE * layout.place_ids().len(),
        }
    }

    /// The cost over the failure probability. It is the square of the messages that the root loses
    /// beyond what is tolerated, so that saving one of many still shows.
    fn penalty(&self) -> f64 {
        let excess = self.root_losses.saturating_sub(self.tolerated);
        f64::from(excess.max(1)).powi(2)
    }

    /// Returns the failure probability, unless the cost turns out to be above `max_cost`.
    fn walk(&mut self, max_cost: f64) -> Option<f64> {
        self.parents.push(Parent {
            faults: Vec::new(),
            hash: self.sample.key,
            mass: 1.0,
            fails: false,
        });
        self.root_losses = self.expand(0)?;
        let max_failure = max_cost / self.penalty();
        // No node is likelier than the root to meet a further fault, or not by much.
        let further_fault: f64 = self.children.iter().map(|child| child.mass).sum();
        let affordable = USUAL_CHILDREN / self.children.len().max(1);
        let max_parents = affordable.clamp(MIN_PARENTS, MAX_PARENTS) * self.sample.resolution;

        let mut level = 1;
        loop {
            let failure = self.run_children(max_failure, 1.0 - further_fault)?;
            let mass: f64 = self.children.iter().map(|child| child.mass).sum();
            let is_known = mass * further_fault <= NEGLIGIBLE_SHARE * failure;
            if is_known || self.children.is_empty() || level == MAX_LEVELS {
                // Only sampling can take the sum out of this range.
                return Some(failure.clamp(0.0, 1.0));
            }
            let first_new = self.parents.len();
            self.choose_parents(max_parents);
            for parent in first_new..self.parents.len() {
                self.expand(parent)?;
            }
            level += 1;
        }
    }

    /// Runs a parent, settles the runs that have just its faults, and lists its children. Returns
    /// how many messages it loses.
    fn expand(&mut self, parent: usize) -> Option<u32> {
        self.script.restart(&self.parents[parent].faults);
        self.single.restart();
        while self.single.advance(&mut self.script) {
            if self.children.len() + self.script.exposures.len() > MAX_CHILDREN {
                return None;
            }
            self.may_spend(WORK_PER_TURN * self.script.visits.len())?;
        }
        self.work += WORK_PER_TURN * self.script.visits.len();

        let mut mass_spared = self.parents[parent].mass;
        for exposure in &self.script.exposures {
            let chance = self.estimator.chance_of(exposure);
            let mass = mass_spared * chance.fault;
            mass_spared *= chance.spared;
            if mass > 0.0 {
                self.children.push(Child {
                    parent: parent as u32,
                    fault: exposure.fault,
                    mass,
                    lost: 0,
                });
            }
        }
        let lost = self.single.arrived().iter().filter(|&&it| !it).count() as u32;
        if lost > self.tolerated {
            self.parents[parent].fails = true;
            self.settled += mass_spared;
        }
        Some(lost)
    }

    /// Runs the children, and returns the failure probability if no further fault changed anything.
    /// At least the share `lasting` of their failing mass is taken to stay when further faults
    /// come, which may show early that the probability is above `max_failure`.
    fn run_children(&mut self, max_failure: f64, lasting: f64) -> Option<f64> {
        let mut failing_mass = 0.0;
        for start in (0..self.children.len()).step_by(LANES) {
            if self.settled + failing_mass * lasting > max_failure {
                return None;
            }
            let end = self.children.len().min(start + LANES);
            let losses = self.run_batch(start, end)?;
            for (child, lost) in self.children[start..end].iter_mut().zip(losses) {
                child.lost = lost;
                if lost > self.tolerated {
                    failing_mass += child.mass;
                    if !self.parents[child.parent as usize].fails {
                        self.failing.push(*child);
                    }
                }
            }
        }
        (self.settled + failing_mass * lasting <= max_failure)
            .then_some(self.settled + failing_mass)
    }

    /// Runs the children from `start` up to `end` side by side, and returns their losses.
    fn run_batch(&mut self, start: usize, end: usize) -> Option<[u32; LANES]> {
        self.batch.clear();
        let mut lane = 0;
        for siblings in self.children[start..end].chunk_by(|a, b| a.parent == b.parent) {
            for &fault in &self.parents[siblings[0].parent as usize].faults {
                self.batch.add(fault, lane..lane + siblings.len());
            }
            for child in siblings {
                self.batch.add(child.fault, lane..lane + 1);
                lane += 1;
            }
        }
        self.side_by_side.restart();
        while self.side_by_side.advance(&mut self.batch) {
            self.may_spend(WORK_PER_BATCH_TURN * self.batch.turns)?;
        }
        self.work += WORK_PER_BATCH_TURN * self.batch.turns + WORK_PER_CHILD * lane;
        Some(losses(self.side_by_side.arrived()))
    }

    /// Makes parents of at most `max_parents` children, and settles the others as they have turned
    /// out.
    fn choose_parents(&mut self, max_parents: usize) {
        let children = std::mem::take(&mut self.children);
        let priority_of = |child: &Child| {
            child.mass * self.urgency(child) / fraction_of(child.hash(&self.parents))
        };
        let priorities: Vec<_> = children.iter().map(priority_of).collect();
        let mut threshold = 0.0;
        if children.len() > max_parents {
            let mut ranked = priorities.clone();
            threshold = *ranked
                .select_nth_unstable_by(max_parents, |a, b| b.total_cmp(a))
                .1;
            self.is_sampled = true;
        }
        self.work += WORK_PER_CHILD * children.len();

        for (child, priority) in children.iter().zip(priorities) {
            let fails = child.lost > self.tolerated;
            let mut mass = 0.0;
            if priority > threshold {
                mass = child.mass.max(threshold / self.urgency(child));
                self.parents.push(Parent {
                    faults: child.faults(&self.parents),
                    hash: child.hash(&self.parents),
                    mass,
                    fails,
                });
            }
            // A parent answers for its raised mass, so the excess is taken off here. The sample
            // then measures only what further faults change, which keeps its variance low.
            if fails {
                self.settled += child.mass - mass;
            }
        }
    }

    /// The factor by which a child is likelier to be kept than its mass alone would make it.
    fn urgency(&self, child: &Child) -> f64 {
        if child.lost > self.tolerated {
            return 1.0;
        }
        let further_losses = child.lost.saturating_sub(self.root_losses);
        URGENCY_PER_LOSS.powi(further_losses.min(MAX_URGENT_LOSSES) as i32)
    }

    /// Gives up after a stop, or if `further_work` would exceed what an estimate may take.
    fn may_spend(&self, further_work: usize) -> Option<()> {
        let estimator = self.estimator;
        let fits = (self.work + further_work) / self.sample.resolution <= estimator.max_work;
        (fits && estimator.budget.stopped().is_none()).then_some(())
    }
}
