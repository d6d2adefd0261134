//! One run of a switched scenario with chosen faults, and the list of the places where it could have had others.
//!
//! A *site* is a fault that the run has asked about. A run is the same up to a site whatever happens there, so a list of
//! site numbers names a run.

use nines_common::LinkId;
use nines_common::switched::{Layout, Logic, Run, Scenario};

#[derive(Clone, Copy)]
pub struct Site {
    /// Of its less likely outcome, which counts as its fault.
    pub probability: f64,
    pub link: LinkId,
    pub is_crash: bool,
    pub message: u32,
    pub step: u32,
}

struct Script<'a> {
    layout: &'a Layout,
    /// By link: the logarithm of the chance of no crash in a step, and the chances of an omission and of none.
    rates: Vec<[f64; 3]>,
    /// The sites that have their fault, the last first.
    faults: Vec<usize>,
    sites: Vec<Site>,
    message: u32,
    step: u32,
}

impl Script<'_> {
    #[inline]
    fn ask(&mut self, link: LinkId, is_crash: bool, happens: f64, spares: f64) -> bool {
        let probability = happens.min(spares);
        let is_chosen = probability > 0.0
            && self
                .faults
                .pop_if(|site| *site == self.sites.len())
                .is_some();
        if probability > 0.0 {
            self.sites.push(Site {
                probability,
                link,
                is_crash,
                message: self.message,
                step: self.step,
            });
        }
        (happens > spares) != is_chosen
    }
}

impl Logic for Script<'_> {
    type Bit = bool;
    const FALSE: bool = false;
    const TRUE: bool = true;

    fn not(&self, bit: bool) -> bool {
        !bit
    }

    fn and(&mut self, a: bool, b: bool) -> bool {
        a & b
    }

    fn is_false(&self, bit: bool) -> bool {
        !bit
    }

    #[inline]
    fn attend(&mut self, place: usize, step: u32) {
        (self.message, self.step) = (self.layout.places[place].message.index() as u32, step);
    }

    #[inline]
    fn crash(&mut self, link: LinkId, steps: u32) -> bool {
        match self.rates[link.index()][0] * f64::from(steps) {
            // Two terms of the series are as exact as a double here, and much quicker.
            log @ -1e-9.. => self.ask(link, true, -log * (1.0 + log / 2.0), 1.0),
            log => self.ask(
                link,
                true,
                -libm::expm1(log),
                if log > -0.5 { 1.0 } else { libm::exp(log) },
            ),
        }
    }

    #[inline]
    fn omission(&mut self, link: LinkId) -> bool {
        let [_, happens, spares] = self.rates[link.index()];
        self.ask(link, false, happens, spares)
    }
}

pub struct Runner<'a> {
    run: Run<'a, Script<'a>>,
    script: Script<'a>,
    guarantee: usize,
}

impl<'a> Runner<'a> {
    pub fn new(scenario: &Scenario, layout: &'a Layout) -> Self {
        let rates = |link| {
            let (crash, omission) = (scenario.p_crash(link), scenario.p_omit(link));
            let log = if crash.to_f64() < 0.5 {
                libm::log1p(-crash.to_f64())
            } else {
                libm::log(crash.complement().to_f64())
            };
            [log, omission.to_f64(), omission.complement().to_f64()]
        };
        let script = Script {
            layout,
            rates: scenario.link_ids().map(rates).collect(),
            faults: Vec::new(),
            sites: Vec::new(),
            message: 0,
            step: 0,
        };
        Self {
            run: Run::new(layout),
            script,
            guarantee: scenario.guarantee,
        }
    }

    /// Whether the run with faults at just these sites, which are sorted, misses the guarantee.
    pub fn fails(&mut self, faults: &[usize]) -> bool {
        self.script.faults.clear();
        self.script.faults.extend(faults.iter().rev());
        self.script.sites.clear();
        self.run.restart();
        while self.run.advance(&mut self.script) {}
        self.run
            .arrived()
            .iter()
            .filter(|&&arrived| arrived)
            .count()
            < self.guarantee
    }

    /// Of the last run.
    pub fn sites(&self) -> &[Site] {
        &self.script.sites
    }
}

/// Fills `firsts` with each site's chance of having the first fault among them, and returns the chance of none.
pub fn first_faults(sites: &[Site], firsts: &mut Vec<f64>) -> f64 {
    let mut none = 1.0;
    firsts.clear();
    for site in sites {
        firsts.push(none * site.probability);
        none *= 1.0 - site.probability;
    }
    none
}
