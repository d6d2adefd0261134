//! Setting one engine up for a problem, on stacks that are deep enough.

use std::sync::atomic::Ordering::Relaxed;
use std::thread;

use foldhash::HashSet;
use nines_common::number::Rational;
use nines_common::work::{Budget, Progress, Stop};
use nines_common::{Error, Result};

use crate::branching::preference;
use crate::cache::Cache;
use crate::components::Splitter;
use crate::count::{Count, Stats};
use crate::gates::Gates;
use crate::layers;
use crate::learn::Learner;
use crate::number::{Number, Weights};
use crate::problem::{Problem, Role};
use crate::propagate::Propagator;
use crate::race::Race;
use crate::search::{Place, Search};
use crate::sweep::Sweep;
use crate::tables::Plan;
use crate::team::Team;
use crate::tuning::Tuning;

/// The search recurses once for each decision. Only the stack that is used takes memory.
const STACK_PER_VARIABLE: usize = if cfg!(debug_assertions) { 4096 } else { 1536 };

#[derive(Clone, Copy)]
pub enum Engine<'a> {
    /// One search, and the sweep beside it where that applies.
    Search,
    /// A search on each thread.
    Team,
    Layers,
    Tables(&'a Plan),
}

/// Between fractions and the numbers that an engine works in.
pub struct Numbers<'a, N> {
    /// A variable's two weights and their sum.
    pub convert: &'a (dyn Fn(&[Rational; 2]) -> [N; 3] + Sync),
    /// The formula's count from that of the clauses.
    pub exact: &'a (dyn Fn(&N) -> Rational + Sync),
    /// Whether that is quick enough to be run after a limit.
    pub is_quick: bool,
}

pub fn run<N: Number>(
    problem: &Problem,
    engine: Engine,
    numbers: &Numbers<N>,
    tuning: &Tuning,
    budget: &Budget,
) -> Result<Count> {
    let Some(propagator) = Propagator::new(problem.variables(), &problem.clauses) else {
        return Ok(Count::default());
    };
    let gates = Gates::find(problem, tuning.gates);
    let weights = weights(problem, &gates, numbers);
    if numbers.is_quick {
        budget.stop_gracefully();
    }
    let job = Job {
        problem,
        gates: &gates,
        weights: &weights,
        numbers,
        tuning,
        budget,
    };
    let mut count = match engine {
        Engine::Search => job.search(&propagator, 1)?,
        Engine::Team => job.search(&propagator, budget.threads())?,
        Engine::Layers => job.on_threads(1, |_| job.layers())?.remove(0),
        Engine::Tables(plan) => job.all_or_nothing(
            plan.count(&weights, budget),
            Stats {
                width: plan.width,
                states: plan.cases,
                ..Stats::default()
            },
        ),
    };
    if count.stopped.is_some() {
        count.high = count.high.min(job.anything());
    }
    Ok(count)
}

fn weights<N: Number>(problem: &Problem, gates: &Gates, numbers: &Numbers<N>) -> Vec<Weights<N>> {
    let of = |variable: usize| {
        let [positive, negative, both] = match &problem.weights[variable] {
            Some(weights) => (numbers.convert)(weights),
            None if gates.clause_of[variable].is_some()
                || problem.roles[variable] == Role::Hidden =>
            {
                [N::ONE; 3]
            }
            None => [N::ONE, N::ONE, N::ONE.plus(&N::ONE)],
        }
        .map(|weight| (!weight.is_one()).then_some(weight));
        Weights {
            literals: [positive, negative],
            both,
        }
    };
    (0..problem.variables()).map(of).collect()
}

struct Job<'a, N> {
    problem: &'a Problem,
    gates: &'a Gates,
    weights: &'a [Weights<N>],
    numbers: &'a Numbers<'a, N>,
    tuning: &'a Tuning,
    budget: &'a Budget,
}

impl<N: Number> Job<'_, N> {
    fn on_threads(
        &self,
        threads: usize,
        work: impl Fn(usize) -> Count + Sync,
    ) -> Result<Vec<Count>> {
        let (stack, work) = (
            (1 << 20) + STACK_PER_VARIABLE * self.problem.variables(),
            &work,
        );
        thread::scope(|scope| {
            let start = |number| {
                thread::Builder::new()
                    .stack_size(stack)
                    .spawn_scoped(scope, move || work(number))
            };
            let first = start(0).map_err(|error| {
                Error::new(format!(
                    "no room for a search over this many variables: {error}"
                ))
            })?;
            // One that cannot start only makes the others slower.
            let all: Vec<_> = [first]
                .into_iter()
                .chain((1..threads).map_while(|number| start(number).ok()))
                .collect();
            Ok(all
                .into_iter()
                .map(|search| search.join().expect("the search does not panic"))
                .collect())
        })
    }

    /// The weight of all assignments of the inputs. A gate among them counts, since it may define others.
    fn anything(&self) -> Rational {
        let has_defined = self.problem.roles.contains(&Role::Defined);
        let sum = |input: usize| match self.weights[input].both.clone() {
            None if has_defined && self.gates.clause_of[input].is_some() => {
                Some(N::ONE.plus(&N::ONE))
            }
            both => both,
        };
        (self.numbers.exact)(&crate::number::product(
            self.problem.having(Role::Input).filter_map(sum),
        ))
    }

    fn layers(&self) -> Count {
        let (count, states) =
            layers::count(self.problem, self.weights, self.tuning.layers, self.budget).unzip();
        self.all_or_nothing(
            count,
            Stats {
                states: states.unwrap_or(0),
                ..Stats::default()
            },
        )
    }

    fn all_or_nothing(&self, count: Option<N>, stats: Stats) -> Count {
        match count.as_ref().map(self.numbers.exact) {
            Some(count) => Count {
                low: count.clone(),
                high: count,
                stats,
                ..Count::default()
            },
            None => Count {
                high: self.anything(),
                open: true,
                stopped: self.budget.stopped().or(Some(Stop::Effort)),
                ..Count::default()
            },
        }
    }

    fn search(&self, propagator: &Propagator, threads: usize) -> Result<Count> {
        let Self {
            problem,
            weights,
            tuning,
            budget,
            ..
        } = *self;
        let mut splitter = Splitter::new(&problem.clauses, self.gates);
        let (whole, mut factor, mut parts) = (splitter.whole(), N::ONE, Vec::new());
        splitter.split(&whole, &propagator.values, |settled| {
            settled.multiply(&mut factor, weights)
        });
        splitter.collect(&mut parts, |_| true);
        let (preference, width) = preference(&splitter, propagator, &parts, tuning, budget);

        // The rest is for learnt clauses, waiting components and the stack.
        let memory = budget.free_memory() / 10 * 7;
        let cache_bytes = tuning.cache_bytes.unwrap_or(memory);
        let team = (threads > 1).then(|| Team::new(cache_bytes / 3 * 2));
        let counts = self.on_threads(threads, |_| {
            let sweep = (tuning.sweep && is_over_events(problem, self.gates))
                .then(|| {
                    Sweep::new(
                        &splitter,
                        &propagator.values,
                        (factor.clone(), &parts),
                        weights,
                        tuning,
                        memory / 2,
                    )
                })
                .flatten();
            let shares = if team.is_some() {
                3 * threads
            } else {
                1 + usize::from(sweep.is_some())
            };
            let race = Race {
                sweep,
                width,
                entropy: problem.entropy(),
                tuning,
                budget,
                warned: false,
            };
            self.finish(Search {
                learner: Learner::new(propagator, tuning.learnt_clauses),
                learning: tuning.learning,
                propagator: propagator.clone(),
                splitter: Splitter::new(&problem.clauses, self.gates),
                team: team.as_ref(),
                roles: &problem.roles,
                weights,
                cache: Cache::new(cache_bytes / shares),
                preference: preference.clone(),
                heavier: problem
                    .weights
                    .iter()
                    .map(|pair| {
                        pair.as_ref()
                            .is_some_and(|[positive, negative]| positive > negative)
                    })
                    .collect(),
                budget,
                progress: Progress::new("counting"),
                work: 0,
                next_call: race.first_call(),
                race,
                depth: 0,
                decisions: 0,
                cache_hits: 0,
                stopped: None,
                waiting: Vec::new(),
            })
        })?;
        let together = |a: Count, b: Count| {
            if a.stopped.is_none() {
                a.after(b)
            } else {
                b.after(a)
            }
        };
        Ok(counts
            .into_iter()
            .reduce(together)
            .expect("one search has run"))
    }

    fn finish(&self, mut search: Search<N>) -> Count {
        let outcome = search.product(&search.splitter.whole(), Place::TOP);
        search
            .team
            .into_iter()
            .for_each(|team| team.is_finished.store(true, Relaxed));
        let (sweep, exact) = (search.race.sweep.as_ref(), self.numbers.exact);
        let stats = Stats {
            width: search.race.width,
            decisions: search.decisions,
            conflicts: search.learner.conflicts,
            cache_hits: search.cache_hits,
            states: sweep.map_or(0, |sweep| sweep.states),
        };
        let searched = match outcome {
            Ok(count) => {
                let count = exact(&count);
                return Count {
                    low: count.clone(),
                    high: count,
                    stats,
                    ..Count::default()
                };
            }
            Err(searched) => searched.expect("the first components are not deep"),
        };
        let (mut low, mut high) = (exact(&searched.low), exact(&searched.high));
        if let Some(swept) = sweep.map(Sweep::bounds) {
            (low, high) = (low.max(exact(&swept.low)), high.min(exact(&swept.high)));
        }
        let stopped = self
            .budget
            .stopped()
            .or(search.stopped)
            .filter(|_| !sweep.is_some_and(Sweep::is_finished));
        Count {
            open: !sweep.is_some_and(Sweep::is_complete),
            low,
            high,
            stopped,
            stats,
            ..Count::default()
        }
    }
}

/// Whether every variable is a gate, a constant or an event with a probability.
fn is_over_events(problem: &Problem, gates: &Gates) -> bool {
    let constants: HashSet<_> = problem
        .clauses
        .iter()
        .filter(|clause| clause.len() == 1)
        .map(|unit| unit[0].variable())
        .collect();
    problem
        .weights
        .iter()
        .zip(&gates.clause_of)
        .enumerate()
        .all(|(variable, (weights, gate))| match weights {
            Some([a, b]) => *a >= Rational::ZERO && *b >= Rational::ZERO && (a + b).is_one(),
            None => gate.is_some() || constants.contains(&variable),
        })
}
