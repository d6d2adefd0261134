//! Writes a model that is given state by state, and its properties, in PRISM's language.

use std::fmt::{Display, Formatter, Result};

use super::{Kind, LABELS, Model, Update};
use crate::Fraction;
use crate::markov_property::{
    Comparison, Condition, ConditionFilter, Connective, Measure, Optimum, Path, Property,
    Quantifier, Query, QueryFilter, Temporal, Window,
};

/// Writes a fraction as a quotient of doubles, since its parts may be too long for an integer.
fn real(value: &Fraction) -> String {
    format!("({}.0/{}.0)", value.numerator(), value.denominator())
}

/// The model has one variable, `s`, which is the number of the state. The commands of each state
/// have the actions `c0`, `c1` and so on, so that each can have a reward of its own.
impl Display for Model {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        let keyword = match self.kind {
            Kind::Dtmc => "dtmc",
            Kind::Ctmc => "ctmc",
            Kind::Mdp => "mdp",
        };
        writeln!(f, "{keyword}")?;
        self.write_module(f)?;
        self.write_rewards(f)?;
        self.write_labels(f)
    }
}

impl Model {
    fn write_module(&self, f: &mut Formatter<'_>) -> Result {
        writeln!(f, "module m")?;
        writeln!(f, "  s : [0..{}];", self.states.len() - 1)?;
        for (number, state) in self.states.iter().enumerate() {
            for (action, command) in state.commands.iter().enumerate() {
                let updates: Vec<_> = command.updates.iter().map(Update::to_string).collect();
                writeln!(f, "  [c{action}] s={number} -> {};", updates.join(" + "))?;
            }
        }
        writeln!(f, "endmodule")
    }

    fn write_rewards(&self, f: &mut Formatter<'_>) -> Result {
        writeln!(f, "rewards")?;
        for (number, state) in self.states.iter().enumerate() {
            writeln!(f, "  s={number} : {};", real(&state.reward))?;
            for (action, command) in state.commands.iter().enumerate() {
                writeln!(f, "  [c{action}] s={number} : {};", real(&command.reward))?;
            }
        }
        writeln!(f, "endrewards")
    }

    /// Writes the labels `l0`, `l1` and so on, each as a disjunction of the states that have it.
    fn write_labels(&self, f: &mut Formatter<'_>) -> Result {
        for label in 0..LABELS {
            write!(f, "label \"l{label}\" = false")?;
            for (number, state) in self.states.iter().enumerate() {
                if state.labels[label] {
                    write!(f, " | s={number}")?;
                }
            }
            writeln!(f, ";")?;
        }
        Ok(())
    }
}

impl Display for Update {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        write!(f, "{} : (s'={})", real(&self.weight), self.target)
    }
}

impl Display for Property {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        match self {
            Self::Query(query) => write!(f, "{query}"),
            Self::Condition(condition) => write!(f, "{condition}"),
            Self::FilteredCondition {
                filter,
                condition,
                states,
            } => {
                let name = match filter {
                    ConditionFilter::Count => "count",
                    ConditionFilter::ForAll => "forall",
                    ConditionFilter::Exists => "exists",
                };
                write!(f, "filter({name}, {condition}, {states})")
            }
            Self::FilteredQuery {
                filter,
                query,
                states,
            } => {
                let name = match filter {
                    QueryFilter::Min => "min",
                    QueryFilter::Max => "max",
                    QueryFilter::Sum => "sum",
                    QueryFilter::Average => "avg",
                    QueryFilter::First => "first",
                    QueryFilter::State => "state",
                };
                write!(f, "filter({name}, {query}, {states})")
            }
            Self::Product(first, second) => write!(f, "({first}) * ({second})"),
        }
    }
}

impl Display for Query {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        match self.optimum {
            None => self.measure.write(f, "=?"),
            Some(optimum) => self.measure.write(f, &format!("{optimum}=?")),
        }
    }
}

impl Measure {
    /// Writes the measure with `question`, such as `=?` or `<0.5`, after its letter.
    fn write(&self, f: &mut Formatter<'_>, question: &str) -> Result {
        match self {
            Self::Probability(path) => write!(f, "P{question} [ {path} ]"),
            Self::SteadyState(condition) => write!(f, "S{question} [ {condition} ]"),
            Self::RewardUntil(target) => write!(f, "R{question} [ F {target} ]"),
            Self::TotalReward => write!(f, "R{question} [ C ]"),
            Self::LongRunReward => write!(f, "R{question} [ S ]"),
            Self::CumulativeReward(span) => write!(f, "R{question} [ C<={span} ]"),
            Self::InstantaneousReward(moment) => write!(f, "R{question} [ I={moment} ]"),
        }
    }
}

impl Display for Condition {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        match self {
            Self::True => write!(f, "true"),
            Self::InState(state) => write!(f, "s={state}"),
            Self::Initial => write!(f, "\"init\""),
            Self::Deadlock => write!(f, "\"deadlock\""),
            Self::Label(label) => write!(f, "\"l{label}\""),
            Self::Not(inner) => write!(f, "!({inner})"),
            Self::Join(left, connective, right) => write!(f, "(({left}) {connective} ({right}))"),
            Self::Compare(measure, comparison, bound) => {
                measure.write(f, &format!("{comparison}{}", real(bound)))
            }
            Self::Quantified(Quantifier::All, path) => write!(f, "A [ {path} ]"),
            Self::Quantified(Quantifier::Exists, path) => write!(f, "E [ {path} ]"),
        }
    }
}

impl Display for Optimum {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        f.write_str(match self {
            Self::Min => "min",
            Self::Max => "max",
        })
    }
}

impl Display for Connective {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        f.write_str(match self {
            Self::And => "&",
            Self::Or => "|",
            Self::Implies => "=>",
            Self::Iff => "<=>",
        })
    }
}

impl Display for Comparison {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        f.write_str(match self {
            Self::Below => "<",
            Self::AtMost => "<=",
            Self::Above => ">",
            Self::AtLeast => ">=",
        })
    }
}

impl Display for Path {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        match self {
            Self::Next(then) => write!(f, "X {then}"),
            Self::Temporal(operator, window) => match operator {
                Temporal::Eventually(goal) => write!(f, "F{window} {goal}"),
                Temporal::Always(invariant) => write!(f, "G{window} {invariant}"),
                Temporal::Until(left, right) => write!(f, "({left}) U{window} {right}"),
                Temporal::WeakUntil(left, right) => write!(f, "({left}) W{window} {right}"),
                Temporal::Release(left, right) => write!(f, "({left}) R{window} {right}"),
            },
        }
    }
}

impl Display for Window {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        let from = &self.from;
        match &self.to {
            None if from.is_zero() => Ok(()),
            None => write!(f, ">={from}"),
            Some(to) if from.is_zero() => write!(f, "<={to}"),
            Some(to) if from == to => write!(f, "={to}"),
            Some(to) => write!(f, "[{from},{to}]"),
        }
    }
}
