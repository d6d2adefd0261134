//! Random DTMCs with counters that are short enough for `check-dtmc` to build every state.
//!
//! Beside its counters a model has the variable `s`, which is 0, 1 or 2 while they run, and 3 in a
//! trap. The constant `p`, from 0 to 7/8, weighs some branches. The label `"end"` holds once the
//! counters have run out, and `"goal"` and `"bad"` are random.

use nines_tests::choices::Choices;

/// A counter that is not clamped overshoots its end by less than this.
const OVERSHOOT: usize = 4;

pub struct CounterModel {
    pub text: String,
    /// The names of the counters, as `--counter` takes them.
    pub counters: &'static str,
}

/// How many counters a model has, and how they move.
#[derive(Clone, Copy, PartialEq)]
enum Shape {
    /// There is only `c`.
    Single,
    /// `d` starts when `c` has run out.
    Sequence,
    /// `c` and `d` move together.
    Lockstep,
    /// Some updates move `c`, and others `d`.
    Interleaved,
}

/// A variable that runs up or down through `length` values.
struct Counter {
    name: &'static str,
    length: usize,
    rises: bool,
    /// Whether its updates use `min` or `max` to stop at the end.
    is_clamped: bool,
}

impl Counter {
    fn new(choices: &Choices, name: &'static str, shape: Shape) -> Self {
        // Interleaved counters have a state for each pair of values, so they must be short.
        let lengths = if shape == Shape::Interleaved {
            6..=11
        } else {
            50..=89
        };
        Self {
            name,
            length: choices.within(lengths),
            rises: choices.one_in(2),
            is_clamped: choices.one_in(3),
        }
    }

    fn declaration(&self) -> String {
        let Self { name, length, .. } = self;
        let spare = if self.is_clamped { 0 } else { OVERSHOOT };
        if self.rises {
            format!("{name} : [0..{}] init 0;\n", length + spare)
        } else {
            format!("{name} : [-{spare}..{length}] init {length};\n")
        }
    }

    /// Writes the expression for how far the counter has come.
    fn progress(&self) -> String {
        if self.rises {
            self.name.to_owned()
        } else {
            format!("({}-{})", self.length, self.name)
        }
    }

    /// Writes the condition that the counter has not run out.
    fn is_running(&self) -> String {
        format!("{}<{}", self.progress(), self.length)
    }

    /// Writes the assignment that moves the counter on.
    fn advance(&self, stride: usize) -> String {
        let Self { name, length, .. } = self;
        match (self.rises, self.is_clamped) {
            (true, false) => format!("({name}'={name}+{stride})"),
            (true, true) => format!("({name}'=min({name}+{stride},{length}))"),
            (false, false) => format!("({name}'={name}-{stride})"),
            (false, true) => format!("({name}'=max({name}-{stride},0))"),
        }
    }

    /// Draws a condition on the counter, with a threshold or a period that the tool must notice.
    fn condition(&self, choices: &Choices) -> String {
        let progress = self.progress();
        let threshold = choices.below(self.length);
        let period = choices.within(2..=4);
        choices.pick(&[
            format!("{progress}<{threshold}"),
            format!("{progress}>={threshold}"),
            format!("{progress}={threshold}"),
            format!("{progress}>{threshold}-7*s"),
            format!("mod({progress},{period})=1"),
            format!("mod(floor({progress}/2),2)=0"),
            format!("floor({progress}/{})=1", self.length / period),
            format!("({progress}*(s+1)<{threshold} | mod({progress}+s,2)=0)"),
            format!("min({progress},{threshold})+s>{threshold}"),
        ])
    }
}

/// A part of a run in which the same counters move.
struct Stage<'a> {
    guard: String,
    /// The counters that the first update of each command moves.
    moved_by_first: Vec<&'a Counter>,
    /// The counters that the second update moves. The third moves none.
    moved_by_second: Vec<&'a Counter>,
}

/// The stages of a model of this shape. Each says when it applies, and which of the counters `c`
/// and `d` its first and its second update move.
fn stages<'a>(shape: Shape, c: &'a Counter, d: &'a Counter) -> Vec<Stage<'a>> {
    let stage = |guard, first: &[&'a Counter], second: &[&'a Counter]| Stage {
        guard,
        moved_by_first: first.to_vec(),
        moved_by_second: second.to_vec(),
    };
    let both_run = format!("{} & {}", c.is_running(), d.is_running());
    let only_d_runs = format!("!({}) & {}", c.is_running(), d.is_running());
    match shape {
        Shape::Single => vec![stage(c.is_running(), &[c], &[c])],
        Shape::Sequence => vec![
            stage(c.is_running(), &[c], &[c]),
            stage(only_d_runs, &[d], &[d]),
        ],
        Shape::Lockstep => vec![stage(both_run, &[c, d], &[c, d])],
        Shape::Interleaved => vec![stage(both_run, &[c], &[d])],
    }
}

/// Draws the commands of one model.
struct CommandMaker<'a> {
    choices: &'a Choices,
    /// The distances by which an update may move a counter.
    strides: &'a [usize],
    /// Whether weights may differ for each value of a counter, so that nothing repeats.
    is_irregular: bool,
}

impl CommandMaker<'_> {
    /// Draws the commands of a stage: one for each running value of `s`, or two with opposite
    /// conditions on the counter.
    fn commands(&self, stage: &Stage) -> String {
        let mut commands = String::new();
        for s in 0..3 {
            let condition = stage.moved_by_first[0].condition(self.choices);
            let cases = if self.choices.one_in(4) {
                vec![format!("!({condition})"), condition]
            } else {
                vec!["true".to_owned()]
            };
            for case in cases {
                commands += &self.command(stage, &format!("{} & s={s} & {case}", stage.guard));
            }
        }
        commands
    }

    /// Draws a command with three updates. The first two move the stage's counters, and the third
    /// only sets `s`.
    fn command(&self, stage: &Stage, guard: &str) -> String {
        let choices = self.choices;
        let weight = self.weight(stage.moved_by_first[0]);
        let first = self.update(&stage.moved_by_first);
        let second = self.update(&stage.moved_by_second);
        let is_trap = choices.one_in(4);
        let third = format!("(s'={})", if is_trap { 3 } else { choices.below(3) });
        let action = choices.pick(&["", "a"]);
        let updates = format!("{weight} : {first} + 7/8-{weight} : {second} + 1/8 : {third}");
        format!("[{action}] {guard} -> {updates};\n")
    }

    fn weight(&self, counter: &Counter) -> String {
        match self.choices.below(8) {
            0 => format!("({} ? 1/2 : 1/4)", counter.condition(self.choices)),
            1 | 2 if self.is_irregular => format!("(1/(2+{}))", counter.progress()),
            _ => self.choices.pick(&["p", "p", "1/2", "1/4"]).to_owned(),
        }
    }

    fn update(&self, moved: &[&Counter]) -> String {
        let stride = self.choices.pick(self.strides);
        let mut assignments: Vec<_> = moved
            .iter()
            .map(|counter| counter.advance(stride))
            .collect();
        assignments.push(format!("(s'={})", self.choices.below(3)));
        assignments.join(" & ")
    }
}

/// Draws the labels and the rewards, some of which depend on the counter `c`.
fn labels_and_rewards(choices: &Choices, c: &Counter, is_irregular: bool) -> String {
    let goal_on_counter = format!("s=1 & {}", c.condition(choices));
    let bad_on_counter = format!("s=2 & {}", c.condition(choices));
    let goal = choices.pick(&[
        "end & s<3",
        "end & s=0",
        "end | s=3",
        &goal_on_counter,
        "s=3",
    ]);
    let bad = choices.pick(&["s=3", "s=2", &bad_on_counter, "end & s=1"]);
    let reward = if is_irregular {
        c.progress()
    } else {
        format!("({} ? 3 : 1/2)", c.condition(choices))
    };
    // A reward in the trap makes the total infinite.
    let trap_reward = choices.pick(&[0, 0, 1]);
    format!(
        "label \"end\" = end; label \"goal\" = {goal}; label \"bad\" = {bad};\n\
         rewards !end & s<2 : {reward}; [a] s=1 : p; s=3 : {trap_reward}; endrewards\n"
    )
}

/// Draws a model with one counter or two.
pub fn random_model(choices: &Choices) -> CounterModel {
    use Shape::{Interleaved, Lockstep, Sequence, Single};
    let shape = choices.pick(&[Single, Single, Single, Sequence, Lockstep, Interleaved]);
    let c = Counter::new(choices, "c", shape);
    let d = Counter::new(choices, "d", shape);
    let stages = stages(shape, &c, &d);
    let maker = CommandMaker {
        choices,
        strides: choices.pick(&[&[1][..], &[1], &[2], &[1, 2], &[2, 3]]),
        is_irregular: choices.one_in(8),
    };

    let guards: Vec<_> = stages.iter().map(|stage| stage.guard.as_str()).collect();
    let mut text = format!(
        "dtmc const double p; formula end = !({});\n",
        guards.join(" | ")
    );
    text += "module m s : [0..3];\n";
    text += &c.declaration();
    if shape != Single {
        text += &d.declaration();
    }
    for stage in &stages {
        text += &maker.commands(stage);
    }
    // The rewards name the action `a`, so some command must have it.
    text += "[a] false -> true; endmodule\n";
    text += &labels_and_rewards(choices, &c, maker.is_irregular);

    let counters = if shape == Single { "c" } else { "c,d" };
    CounterModel { text, counters }
}
