//! Properties as trees, and how they and a listed model are written in PRISM's language.

use std::fmt::{Display, Formatter, Result};

use crate::Fraction;
use crate::markov::{Kind, Model};

#[derive(Debug, Clone)]
pub enum Condition {
    True,
    Is(usize),
    Initial,
    Deadlock,
    Label(usize),
    Not(Box<Condition>),
    /// By `&`, `|`, `=>` or `<=>`.
    Join(&'static str, Box<Condition>, Box<Condition>),
    Bound(Box<Measure>, &'static str, Fraction),
    /// `A` if true, and else `E`.
    Quantified(bool, Box<Path>),
}

#[derive(Debug, Clone, Default)]
pub struct Window {
    pub from: Fraction,
    pub to: Option<Fraction>,
}

#[derive(Debug, Clone)]
pub enum Path {
    Next(Condition),
    /// With `U`, `W` or `R`; or with `F` or `G`, which ignore the first condition.
    Until(char, Condition, Window, Condition),
}

#[derive(Debug, Clone)]
pub enum Measure {
    Probability(Path),
    Share(Condition),
    RewardUntil(Condition),
    Total,
    LongRun,
    Cumulative(Fraction),
    Instantaneous(Fraction),
}

#[derive(Debug, Clone)]
pub struct Query {
    pub measure: Measure,
    /// `None` in a chain.
    pub maximise: Option<bool>,
}

#[derive(Debug, Clone)]
pub enum Property {
    Query(Query),
    Condition(Condition),
    /// The filter `count`, `forall` or `exists`, over the states of the second condition.
    Count(&'static str, Condition, Condition),
    /// The filter `min`, `max`, `sum`, `avg`, `first` or `state`.
    Fold(&'static str, Query, Condition),
    Product(Query, Query),
}

/// Whole numbers are written as doubles, so that none is too long for an integer.
fn real(value: &Fraction) -> String {
    format!("({}.0/{}.0)", value.numerator(), value.denominator())
}

impl Measure {
    pub fn is_probability(&self) -> bool {
        matches!(self, Self::Probability(_) | Self::Share(_))
    }

    fn write(&self, f: &mut Formatter<'_>, relation: &str) -> Result {
        match self {
            Self::Probability(path) => write!(f, "P{relation} [ {path} ]"),
            Self::Share(condition) => write!(f, "S{relation} [ {condition} ]"),
            Self::RewardUntil(target) => write!(f, "R{relation} [ F {target} ]"),
            Self::Total => write!(f, "R{relation} [ C ]"),
            Self::LongRun => write!(f, "R{relation} [ S ]"),
            Self::Cumulative(span) => write!(f, "R{relation} [ C<={span} ]"),
            Self::Instantaneous(moment) => write!(f, "R{relation} [ I={moment} ]"),
        }
    }
}

impl Display for Condition {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        match self {
            Self::True => write!(f, "true"),
            Self::Is(state) => write!(f, "s={state}"),
            Self::Initial => write!(f, "\"init\""),
            Self::Deadlock => write!(f, "\"deadlock\""),
            Self::Label(label) => write!(f, "\"l{label}\""),
            Self::Not(inner) => write!(f, "!({inner})"),
            Self::Join(symbol, a, b) => write!(f, "(({a}) {symbol} ({b}))"),
            Self::Bound(measure, symbol, bound) => {
                measure.write(f, &format!("{symbol}{}", real(bound)))
            }
            Self::Quantified(all, path) => write!(f, "{} [ {path} ]", if *all { 'A' } else { 'E' }),
        }
    }
}

impl Display for Path {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        let (letter, a, Window { from, to }, b) = match self {
            Self::Next(then) => return write!(f, "X {then}"),
            Self::Until(letter, a, window, b) => (letter, a, window, b),
        };
        let window = match to {
            None if from.is_zero() => String::new(),
            None => format!(">={from}"),
            Some(to) if from.is_zero() => format!("<={to}"),
            Some(to) if from == to => format!("={to}"),
            Some(to) => format!("[{from},{to}]"),
        };
        if matches!(letter, 'F' | 'G') {
            write!(f, "{letter}{window} {b}")
        } else {
            write!(f, "({a}) {letter}{window} {b}")
        }
    }
}

impl Display for Query {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        self.measure.write(
            f,
            self.maximise
                .map_or("=?", |maximise| if maximise { "max=?" } else { "min=?" }),
        )
    }
}

impl Display for Property {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        match self {
            Self::Query(query) => write!(f, "{query}"),
            Self::Condition(condition) => write!(f, "{condition}"),
            Self::Count(filter, condition, states) => {
                write!(f, "filter({filter}, {condition}, {states})")
            }
            Self::Fold(filter, query, states) => write!(f, "filter({filter}, {query}, {states})"),
            Self::Product(a, b) => write!(f, "({a}) * ({b})"),
        }
    }
}

impl Display for Model {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        let kind = match self.kind {
            Kind::Dtmc => "dtmc",
            Kind::Ctmc => "ctmc",
            Kind::Mdp => "mdp",
        };
        writeln!(f, "{kind}\nmodule m\n  s : [0..{}];", self.states.len() - 1)?;
        let mut rewards = String::new();
        for (number, state) in self.states.iter().enumerate() {
            rewards += &format!("  s={number} : {};\n", real(&state.reward));
            for (position, command) in state.commands.iter().enumerate() {
                let updates = command
                    .updates
                    .iter()
                    .map(|(to, weight)| format!("{} : (s'={to})", real(weight)));
                writeln!(
                    f,
                    "  [c{position}] s={number} -> {};",
                    updates.collect::<Vec<_>>().join(" + ")
                )?;
                rewards += &format!("  [c{position}] s={number} : {};\n", real(&command.reward));
            }
        }
        writeln!(f, "endmodule\nrewards\n{rewards}endrewards")?;
        (0..3).try_for_each(|label| {
            let members = self
                .states
                .iter()
                .enumerate()
                .filter(|(_, state)| state.labels[label]);
            writeln!(
                f,
                "label \"l{label}\" = false{};",
                members
                    .map(|(state, _)| format!(" | s={state}"))
                    .collect::<String>()
            )
        })
    }
}
