//! An order of the clauses in which few variables are begun and not yet finished.

use std::collections::BTreeSet;

use crate::problem::Problem;

/// Past this many such variables the layers are not tried.
const MAX_WIDTH: usize = 20;

/// Each try starts from another clause. They end after this many clauses in all.
const TRIES: usize = 64;
const MAX_CLAUSES: usize = 50_000;

/// With the most such variables at any point.
pub fn narrowest(problem: &Problem) -> Option<(Vec<usize>, usize)> {
    let count = problem.clauses.len();
    let mut uses = vec![Vec::new(); problem.variables()];
    for (number, clause) in problem.clauses.iter().enumerate() {
        clause
            .iter()
            .for_each(|literal| uses[literal.variable()].push(number));
    }
    let tries = TRIES.min(count).min(MAX_CLAUSES / count.max(1));
    let orders = (0..tries).filter_map(|attempt| greedy(problem, &uses, attempt * count / tries));
    orders
        .min_by_key(|&(cost, ..)| cost)
        .map(|(_, order, width)| (order, width))
}

/// Always goes on with the begun variable whose remaining clauses begin the fewest others, the oldest first.
fn greedy(
    problem: &Problem,
    uses: &[Vec<usize>],
    start: usize,
) -> Option<(u64, Vec<usize>, usize)> {
    let count = problem.clauses.len();
    let mut missing: Vec<_> = uses.iter().map(Vec::len).collect();
    let (mut order, mut is_taken, mut begun, mut cost) =
        (Vec::new(), vec![false; count], Vec::<usize>::new(), 0);
    let (mut untouched, mut width) = ((start..count).chain(0..start), 0);
    while order.len() < count {
        let remaining = |variable: usize| {
            uses[variable]
                .iter()
                .copied()
                .filter(|&clause| !is_taken[clause])
        };
        let is_all_in = |clause: usize, lead: usize| {
            problem
                .clauses
                .get(clause)
                .iter()
                .any(|own| own.variable() == lead)
        };
        let growth = |&lead: &usize| {
            let touched: BTreeSet<_> = remaining(lead)
                .flat_map(|clause| problem.clauses.get(clause))
                .map(|own| own.variable())
                .collect();
            let stays =
                |&variable: &usize| !remaining(variable).all(|clause| is_all_in(clause, lead));
            touched
                .iter()
                .map(|variable| i64::from(stays(variable)) - i64::from(begun.contains(variable)))
                .sum::<i64>()
        };
        let mut next: Vec<_> = match begun.iter().copied().min_by_key(growth) {
            Some(lead) => remaining(lead).collect(),
            None => untouched
                .find(|&clause| !is_taken[clause])
                .into_iter()
                .collect(),
        };
        // Clauses over the same variables stay together.
        next.sort_by_key(|&clause| {
            problem
                .clauses
                .get(clause)
                .iter()
                .map(|own| own.variable())
                .collect::<Vec<_>>()
        });
        for clause in next {
            order.push(clause);
            is_taken[clause] = true;
            for variable in problem
                .clauses
                .get(clause)
                .iter()
                .map(|literal| literal.variable())
            {
                if missing[variable] == uses[variable].len() {
                    begun.push(variable);
                }
                missing[variable] -= 1;
            }
            begun.retain(|&variable| missing[variable] > 0);
            width = width.max(begun.len());
            if width > MAX_WIDTH {
                return None;
            }
            cost += 1u64 << (3 * begun.len() / 2);
        }
    }
    Some((cost, order, width))
}
