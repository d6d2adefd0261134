//! Finding the enabled commands of a state without trying each.
//!
//! Most conjuncts of guards speak of one small variable. Those are evaluated beforehand, into a set of commands for
//! each of its values. A state intersects its variables' sets, and runs code only for what is left of those guards.

use super::layout::StateLayout;
use super::{Code, Machine, ModelResult, Reals, Term};

/// The most values of a variable that get a set each, and the most words of all sets.
const SMALL: u64 = 256;
const MOST_WORDS: usize = 1 << 20;

struct Sets {
    variable: usize,
    low: i64,
    /// By value.
    commands: Vec<u64>,
}

pub(super) struct Guards {
    /// The commands whose guard is not plainly false.
    possible: Vec<u64>,
    sets: Vec<Sets>,
    /// By command.
    rest: Vec<Option<Code>>,
}

impl Guards {
    pub fn new(guards: &[Term], layout: &StateLayout, reals: &Reals) -> Self {
        let (words, count) = (guards.len().div_ceil(64), layout.variables.len());
        let mut all = Self {
            possible: vec![0; words],
            sets: Vec::new(),
            rest: Vec::new(),
        };
        let (mut machine, mut positions, mut room) =
            (Machine::new(count, reals), vec![None; count], MOST_WORDS);
        for (command, guard) in guards.iter().enumerate() {
            let (word, bit) = (command / 64, 1 << (command % 64));
            all.possible[word] |= if guard.constant() == Some(0) { 0 } else { bit };
            let mut tabulate = |conjunct: &Term| {
                let [variable] = conjunct.variables()[..] else {
                    return None;
                };
                let (variable, code) = (variable as usize, Code::new(conjunct, count));
                let (low, high) = Some((
                    layout.variables[variable].low,
                    layout.variables[variable].high,
                ))
                .filter(|(low, high)| high.abs_diff(*low) < SMALL)?;
                // One that fails for some value stays code, since that value may never occur.
                let mut holds = |value| {
                    machine.variables_mut()[variable] = value;
                    machine.run(&code).ok()
                };
                let truths = (low..=high).map(&mut holds).collect::<Option<Vec<_>>>()?;
                if positions[variable].is_none() {
                    room = room.checked_sub(truths.len() * words)?;
                    positions[variable] = Some(all.sets.len());
                    all.sets.push(Sets {
                        variable,
                        low,
                        commands: vec![u64::MAX; truths.len() * words],
                    });
                }
                let sets = all.sets[positions[variable]?].commands.chunks_mut(words);
                sets.zip(truths)
                    .filter(|(_, holds)| *holds == 0)
                    .for_each(|(set, _)| set[word] &= !bit);
                Some(())
            };
            let mut rest = guard.conjuncts();
            rest.retain(|conjunct| {
                conjunct.constant().is_none_or(|holds| holds == 0) && tabulate(conjunct).is_none()
            });
            all.rest
                .push((!rest.is_empty()).then(|| Code::all(&rest, count)));
        }
        all
    }

    /// Lists, in order, the commands that the machine's state enables.
    #[inline]
    pub fn enabled(&self, machine: &mut Machine, enabled: &mut Vec<u32>) -> ModelResult<()> {
        enabled.clear();
        for (word, &(mut candidates)) in self.possible.iter().enumerate() {
            let values = machine.variables();
            for sets in &self.sets {
                candidates &= sets.commands
                    [(values[sets.variable] - sets.low) as usize * self.possible.len() + word];
            }
            while candidates != 0 {
                let command = 64 * word + candidates.trailing_zeros() as usize;
                candidates &= candidates - 1;
                if self.rest[command]
                    .as_ref()
                    .map_or(Ok(1), |rest| machine.run(rest))?
                    == 1
                {
                    enabled.push(command as u32);
                }
            }
        }
        Ok(())
    }
}
