//! One pass over a whole question: the reductions and the sweep of each piece, and then the pieces
//! and fatal causes in series. All three are sweeps, which turn tables into a table.

use nines_common::number::Odds;

use super::network::Cause;
use super::pieces::{Piece, Pieces};
use super::plan::Plan;
use super::schedule::Schedule;
use super::sweep::{Effort, Tally, sweep};
use super::table::{Effect, Table, Verdict};
use super::tape::Tape;

/// What a pass has found.
pub(super) struct Pass {
    pub odds: Odds,
    /// There is none if the tapes have outgrown their room.
    pub blame: Option<Blame>,
    pub tally: Tally,
}

/// How each cause takes part in some of the failing mass.
#[derive(Clone)]
pub struct Blame {
    /// The failing mass that is explained here.
    pub traced: f64,
    /// For each cause, the part of that mass in which it has failed.
    pub failing: Vec<f64>,
    /// For each cause, the part of that mass in which it must work. In what is in neither list,
    /// the cause has not been looked at.
    pub working: Vec<f64>,
}

/// A pass in progress.
struct Runner<'a> {
    causes: &'a [Cause],
    effort: Effort<'a>,
    tables: Vec<Table>,
    /// The tape of each sweep so far, after the position of the table that it made.
    tapes: Vec<(usize, Tape)>,
}

impl Pass {
    /// Carries out a plan for each piece, and keeps at most `max_states` states in a layer. Returns
    /// `None` if the budget ends.
    pub fn run(
        pieces: &Pieces,
        plans: &[&Plan],
        causes: &[Cause],
        max_states: usize,
        effort: Effort,
    ) -> Option<Self> {
        let fatal = pieces.fatal_causes.iter();
        let mut runner = Runner {
            causes,
            effort,
            tables: fatal.map(|&it| Table::of_fatal_cause(it, causes)).collect(),
            tapes: Vec::new(),
        };
        let mut in_series: Vec<_> = (0..runner.tables.len()).collect();
        for (piece, plan) in pieces.pieces.iter().zip(plans) {
            in_series.push(runner.solve(piece, plan, max_states)?);
        }
        let whole = runner.sweep(Schedule::in_series(&in_series), usize::MAX)?;

        let mut odds = Odds::default();
        for outcome in &runner.tables[whole].outcomes {
            match outcome.effect {
                Effect::Settles(Verdict::Fails) => odds.fails = outcome.mass,
                Effect::Settles(Verdict::Open) => odds.open = outcome.mass,
                // What has come through all pieces holds.
                _ => odds.holds = outcome.mass,
            }
        }
        let has_tapes = runner.effort.tape_bytes.is_some();
        Some(Self {
            odds,
            blame: has_tapes.then(|| runner.blame(whole, odds.fails)),
            tally: runner.effort.tally,
        })
    }
}

impl Runner<'_> {
    /// Makes the table of a piece, which has no boundary, and returns its position. Returns `None`
    /// if the budget ends.
    fn solve(&mut self, piece: &Piece, plan: &Plan, max_states: usize) -> Option<usize> {
        let causes = self.causes;
        let terminal_count = piece.terminal_count();
        // This has the position of each part's table.
        let mut positions = Vec::new();
        for edge in &piece.edges {
            positions.push(self.tables.len());
            self.tables
                .push(Table::of_edge(edge, &piece.variables, causes));
        }
        let mut merge = |parts: &[usize], boundary: &[usize], max_states| {
            let parts: Vec<_> = parts.iter().map(|&part| positions[part]).collect();
            let tables = &mut self.tables;
            let schedule = Schedule::new(&parts, boundary, piece, terminal_count, causes, tables);
            let merged = self.sweep(schedule, max_states)?;
            positions.push(merged);
            Some(merged)
        };
        for reduction in &plan.reductions {
            merge(&reduction.parts, &reduction.boundary, usize::MAX)?;
        }
        let whole = merge(&plan.core, &[], max_states)?;
        // That this piece holds settles nothing while there are others.
        for outcome in &mut self.tables[whole].outcomes {
            if matches!(outcome.effect, Effect::Settles(Verdict::Holds)) {
                outcome.effect = Effect::NONE;
            }
        }
        Some(whole)
    }

    /// Makes a sweep, and returns the position of its result.
    fn sweep(&mut self, schedule: Schedule, max_states: usize) -> Option<usize> {
        let (table, tape) = sweep(schedule, &self.tables, max_states, &mut self.effort)?;
        let position = self.tables.len();
        self.tables.push(table);
        self.tapes.push((position, tape));
        Some(position)
    }

    /// Rewinds all tapes. `whole` is the position of the table of the whole question, and `fails`
    /// is the mass that fails in it.
    fn blame(&self, whole: usize, fails: f64) -> Blame {
        let mut values = vec![Vec::new(); self.tables.len()];
        for outcome in &self.tables[whole].outcomes {
            let is_failure = matches!(outcome.effect, Effect::Settles(Verdict::Fails));
            values[whole].push(f64::from(is_failure));
        }
        for (result, tape) in self.tapes.iter().rev() {
            tape.rewind(*result, &self.tables, &mut values);
        }
        let mut blame = Blame::nothing(self.causes.len(), fails);
        for (table, values) in self.tables.iter().zip(&values) {
            if let Some(cause) = table.cause {
                // A cause's table has the outcome in which it works first, and then that in which
                // it fails.
                blame.working[cause] = self.causes[cause].works * values[0];
                blame.failing[cause] = self.causes[cause].fails * values[1];
            }
        }
        blame
    }
}

impl Blame {
    /// Explains the mass `traced` without looking at any cause.
    pub(super) fn nothing(cause_count: usize, traced: f64) -> Self {
        Self {
            traced,
            failing: vec![0.0; cause_count],
            working: vec![0.0; cause_count],
        }
    }
}
