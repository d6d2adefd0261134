//! Taking out variables that are no inputs, by resolution, where that leaves the formula no larger and no denser.

use foldhash::HashSet;
use nines_common::cnf::Lit;

use super::{Allowance, remove};
use crate::problem::{Problem, Role, lists, normalise};

/// The most pairs of clauses to resolve for one variable.
const MAX_PAIRS: usize = 600;

/// A hidden variable holds the search back more than a defined one. It may go at the cost of this many more clauses, or
/// else of a denser formula.
const SPARE: usize = 8;

struct Index {
    /// A removed clause is `None`.
    clauses: Vec<Option<Vec<Lit>>>,
    /// By literal, with removed clauses among them.
    uses: Vec<Vec<usize>>,
    work: u64,
}

impl Index {
    fn add(&mut self, clause: Vec<Lit>) {
        clause
            .iter()
            .for_each(|literal| self.uses[literal.index()].push(self.clauses.len()));
        self.clauses.push(Some(clause));
    }

    fn with(&self, literal: Lit) -> impl Iterator<Item = &Vec<Lit>> {
        self.uses[literal.index()]
            .iter()
            .filter_map(|&number| self.clauses[number].as_ref())
    }

    fn neighbours(&self, variable: usize) -> HashSet<usize> {
        let clauses = [true, false]
            .into_iter()
            .flat_map(|sign| self.with(Lit::new(variable, sign)));
        clauses
            .flatten()
            .map(|literal| literal.variable())
            .collect()
    }

    /// Without those that another of them subsumes. `None` if there are over `most`.
    fn resolvents(&mut self, variable: usize, most: usize) -> Option<Vec<Vec<Lit>>> {
        let (positive, mut all, mut work) = (Lit::new(variable, true), Vec::new(), 0);
        for (a, b) in self
            .with(positive)
            .flat_map(|a| self.with(!positive).map(move |b| (a, b)))
        {
            let mut resolvent: Vec<_> = a
                .iter()
                .chain(b)
                .copied()
                .filter(|literal| literal.variable() != variable)
                .collect();
            work += resolvent.len();
            if normalise(&mut resolvent) {
                all.push(resolvent);
            }
        }
        all.sort_by_key(Vec::len);
        let mut kept = Vec::<Vec<Lit>>::new();
        for resolvent in all {
            work += kept.len();
            let has = |literal: &Lit| resolvent.binary_search_by(|own| literal.cmp(own)).is_ok();
            if kept.len() <= most && !kept.iter().any(|shorter| shorter.iter().all(has)) {
                kept.push(resolvent);
            }
        }
        self.work += work as u64;
        (kept.len() <= most).then_some(kept)
    }

    /// The pairs of variables that would share a clause for the first time.
    fn new_ties(&mut self, resolvents: &[Vec<Lit>], around: &HashSet<usize>) -> usize {
        let mut ties = 0;
        for &variable in around {
            let mut known = self.neighbours(variable);
            self.work += (self.uses[2 * variable].len()
                + self.uses[2 * variable + 1].len()
                + resolvents.len()) as u64;
            let shared = resolvents
                .iter()
                .filter(|clause| clause.iter().any(|literal| literal.variable() == variable));
            ties += shared
                .flatten()
                .filter(|literal| known.insert(literal.variable()))
                .count();
        }
        ties / 2
    }
}

pub fn eliminate(mut problem: Problem, allowance: Allowance) -> Problem {
    let mut index = Index {
        clauses: Vec::new(),
        uses: vec![Vec::new(); 2 * problem.variables()],
        work: 0,
    };
    lists(&problem.clauses)
        .into_iter()
        .for_each(|clause| index.add(clause));
    let sides = |index: &Index, variable| {
        [true, false].map(|sign| index.with(Lit::new(variable, sign)).count())
    };
    let mut pending: Vec<_> = problem
        .having(Role::Defined)
        .chain(problem.having(Role::Hidden))
        .collect();
    while !pending.is_empty() {
        pending.sort_by_cached_key(|&variable| {
            (sides(&index, variable).iter().product::<usize>(), !variable)
        });
        pending.dedup();
        for variable in std::mem::take(&mut pending) {
            let [positive, negative] = sides(&index, variable);
            if positive + negative == 0
                || positive * negative > MAX_PAIRS
                || !allowance.covers(index.work)
            {
                continue;
            }
            let is_hidden = problem.roles[variable] == Role::Hidden;
            let most = positive + negative + if is_hidden { SPARE } else { 0 };
            let Some(resolvents) = index.resolvents(variable, most) else {
                continue;
            };
            let (around, is_free) = (
                index.neighbours(variable),
                is_hidden && resolvents.len() <= positive + negative,
            );
            if !is_free && index.new_ties(&resolvents, &around) >= around.len() {
                continue;
            }
            for number in [true, false]
                .into_iter()
                .flat_map(|sign| std::mem::take(&mut index.uses[Lit::new(variable, sign).index()]))
            {
                index.clauses[number] = None;
            }
            resolvents
                .into_iter()
                .for_each(|resolvent| index.add(resolvent));
            remove(&mut problem, variable);
            pending.extend(
                around
                    .into_iter()
                    .filter(|&other| problem.roles[other] != Role::Input),
            );
        }
    }
    problem.with_clauses(index.clauses.into_iter().flatten().collect())
}
