//! One run of a switched scenario with chosen faults, and the list of the others that it could have
//! had.
//!
//! A *site* is a crash or an omission that the run has asked about, and that could go either way.
//! Its less likely outcome counts as its *fault*, even where that is a link's staying up. A run is
//! the same up to a site whatever happens there, so a rising list of site numbers names a run. The
//! runs thus form a tree, in which a child has one more fault, at a site after its parent's last.

use nines_common::switched::{
    Event, FaultSource, Layout, LogSurvival, Run, Scenario, possible_as_f64,
};
use nines_common::work::Budget;
use nines_common::{LinkId, MessageId};
use rand::RngExt;
use rand::rngs::Xoshiro256PlusPlus;

/// The *log-survival* is the logarithm of the probability that a link does not crash. Above this
/// log-survival x, the two terms −x·(1 + x/2) of the series for 1 − exp(x) are as exact as a
/// double, since the next is x²/6 of the first. They are much quicker than `expm1`.
const SERIES_SUFFICES: f64 = -1e-9;

/// Above this log-survival, which lies above −ln 2, a crash is surely the less likely outcome. The
/// probability of the other is then not needed.
const CRASH_IS_UNLIKELY: f64 = -0.5;

/// The work of starting a run, in units of the work of one site.
const WORK_OF_STARTING: usize = 30;

/// A draw of a run that could go either way.
#[derive(Clone, Copy)]
pub struct Site {
    /// The probability of its fault, which is above 0 and at most one half.
    pub probability: f64,
    pub link: LinkId,
    /// Whether it is about a crash and not about an omission.
    pub is_crash: bool,
    /// The message that has asked about it.
    pub message: MessageId,
    pub step: u32,
}

/// The fault rates of one link.
struct LinkRates {
    crash: LogSurvival,
    omission: f64,
    /// 1 − `omission`, rounded from the exact value.
    no_omission: f64,
}

/// A source that gives the chosen sites their faults, and lists all sites.
struct ChosenFaults {
    rates: Vec<LinkRates>,
    /// The chosen sites that are still to come, the last first.
    upcoming: Vec<usize>,
    /// If this is present, the sites after the last chosen one get their faults by chance.
    chance: Option<Xoshiro256PlusPlus>,
    sites: Vec<Site>,
    /// The message whose turn it is.
    message: MessageId,
    step: u32,
}

impl ChosenFaults {
    /// Decides a crash or an omission, which `happens` or is `spared` with these probabilities, and
    /// returns whether it happens. The larger of the two need not be exact.
    #[inline]
    fn decide(&mut self, link: LinkId, is_crash: bool, happens: f64, spared: f64) -> bool {
        let usually_happens = happens > spared;
        let probability = happens.min(spared);
        if probability == 0.0 {
            return usually_happens;
        }
        let number = self.sites.len();
        self.sites.push(Site {
            probability,
            link,
            is_crash,
            message: self.message,
            step: self.step,
        });
        let has_fault = match &mut self.chance {
            Some(random) if self.upcoming.is_empty() => random.random::<f64>() < probability,
            _ => self.upcoming.pop_if(|chosen| *chosen == number).is_some(),
        };
        usually_happens != has_fault
    }
}

impl FaultSource for ChosenFaults {
    #[inline]
    fn crashes(&mut self, link: LinkId, steps: u32) -> bool {
        let log_survival = self.rates[link.index()].crash.over(steps);
        if log_survival >= SERIES_SUFFICES {
            return self.decide(link, true, -log_survival * (1.0 + log_survival / 2.0), 1.0);
        }
        let spared = if log_survival > CRASH_IS_UNLIKELY {
            1.0
        } else {
            libm::exp(log_survival)
        };
        self.decide(link, true, -libm::expm1(log_survival), spared)
    }

    #[inline]
    fn omits(&mut self, link: LinkId) -> bool {
        let rates = &self.rates[link.index()];
        self.decide(link, false, rates.omission, rates.no_omission)
    }

    #[inline(always)]
    fn observe(&mut self, event: Event<bool>) {
        if let Event::Turn { message, step } = event {
            self.message = message;
            self.step = step;
        }
    }
}

/// One thread's means of making runs with chosen faults.
pub struct Runner<'a> {
    run: Run<'a, ChosenFaults>,
    source: ChosenFaults,
    guarantee: usize,
    budget: &'a Budget,
}

impl<'a> Runner<'a> {
    /// A runner for a scenario, with the rates of its links as doubles.
    pub fn new(scenario: &Scenario, layout: &'a Layout, budget: &'a Budget) -> Self {
        let rates_of = |link| LinkRates {
            crash: LogSurvival::of(scenario.p_crash(link)),
            omission: possible_as_f64(scenario.p_omit(link)),
            no_omission: possible_as_f64(&scenario.p_omit(link).complement()),
        };
        Self {
            run: Run::new(layout),
            source: ChosenFaults {
                rates: scenario.link_ids().map(rates_of).collect(),
                upcoming: Vec::new(),
                chance: None,
                sites: Vec::new(),
                message: MessageId::new(0),
                step: 0,
            },
            guarantee: scenario.guarantee,
            budget,
        }
    }

    /// Makes a run that has just these `faults` up to the last of them, and later ones by chance.
    /// Returns whether it fails.
    pub fn fails_by_chance(&mut self, faults: &[usize], random: &mut Xoshiro256PlusPlus) -> bool {
        self.source.chance = Some(random.clone());
        let fails = self.run(faults).fails;
        *random = self.source.chance.take().expect("it was just put there");
        fails
    }

    /// Makes the run that has `faults` at just these sites, which are sorted. After a stop it is
    /// cut short, and means nothing.
    pub fn run(&mut self, faults: &[usize]) -> Trace<'_> {
        self.source.upcoming.clear();
        self.source.upcoming.extend(faults.iter().rev());
        self.source.sites.clear();
        self.run.restart();
        while self.budget.stopped().is_none() && self.run.advance(&mut self.source) {}
        let arrivals = self
            .run
            .arrived()
            .iter()
            .filter(|&&arrived| arrived)
            .count();
        let after_last_fault = faults.last().map_or(0, |last| last + 1);
        Trace {
            fails: arrivals < self.guarantee,
            sites: &self.source.sites,
            // A run that was cut short may not have reached its last fault.
            first_open: after_last_fault.min(self.source.sites.len()),
        }
    }
}

/// What a run has shown.
pub struct Trace<'a> {
    /// Whether it has missed the guarantee.
    pub fails: bool,
    /// All its sites, in order.
    pub sites: &'a [Site],
    /// The number of the first site after its last fault. From there on sites are *open*: a child
    /// of the run has its further fault at one of them.
    pub first_open: usize,
}

impl Trace<'_> {
    /// The sites after the run's last fault.
    pub fn open_sites(&self) -> &[Site] {
        &self.sites[self.first_open..]
    }

    /// Fills `next_fault` with the probability, for each open site, that the next fault is there.
    /// Returns the probability that there is no further fault.
    pub fn next_fault_probabilities(&self, next_fault: &mut Vec<f64>) -> f64 {
        let mut none_so_far = 1.0;
        next_fault.clear();
        for site in self.open_sites() {
            next_fault.push(none_so_far * site.probability);
            none_so_far *= 1.0 - site.probability;
        }
        none_so_far
    }

    /// What the run has cost, in units of the work of one site. Limits count this and not time, so
    /// that the answer does not depend on the machine.
    pub fn work(&self) -> usize {
        self.sites.len() + WORK_OF_STARTING
    }
}
