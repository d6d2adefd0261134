//! Reads the values of the variables: a line such as `(x,done)`, and then lines such as
//! `0:(3,false)`. Without them, a model has the one variable `x`, which is the index of the state.

use super::section::Section;
use crate::model::{Span, Type};
use crate::{Result, quoted, sort};

/// The most variables. It bounds the depth of a decision tree.
const MAX_VARIABLES: usize = 1000;

/// A variable, with the least and the greatest value that a state gives it.
pub(super) struct Variable {
    pub(super) name: String,
    pub(super) span: Span,
    pub(super) kind: Type,
    pub(super) low: i64,
    pub(super) high: i64,
}

/// The variables, and their values in each state.
pub(super) struct States {
    pub(super) variables: Vec<Variable>,
    /// The values of one state after another, by index. It is empty if no section lists them.
    values: Vec<i64>,
    /// The indices in the order of their states' values. It is empty if no section lists them.
    pub(super) in_order: Vec<u32>,
}

impl States {
    /// This many states that have only their index.
    pub(super) fn numbered(count: u32) -> Self {
        let index = Variable {
            name: "x".to_owned(),
            span: Span::WHOLE,
            kind: Type::Int,
            low: 0,
            high: i64::from(count) - 1,
        };
        Self {
            variables: vec![index],
            values: Vec::new(),
            in_order: Vec::new(),
        }
    }

    /// Reads a section, which must list `count` states in the order of their indices.
    pub(super) fn read(section: &Section, count: u32) -> Result<Self> {
        let (header, lines) = section.lines("the names of the variables, as in (x,y)")?;
        let mut states = Self {
            variables: read_variables(section, header)?,
            values: Vec::new(),
            in_order: Vec::new(),
        };
        let mut line_of_state = Vec::new();
        for (line, expected) in lines.zip(0..) {
            let Some((index, tuple)) = line.split_once(':') else {
                return Err(section.error_at(line, "expected a state, as in 0:(1,true)"));
            };
            if section.state(index.trim(), count)? != expected {
                return Err(section.error_at(index, format!("expected the state {expected}")));
            }
            states.read_values(section, tuple.trim())?;
            states.in_order.push(expected);
            line_of_state.push(line);
        }
        if line_of_state.len() != count as usize {
            let found = line_of_state.len();
            return Err(section.error(format!("this lists {found} of the model's {count} states")));
        }

        let mut in_order = std::mem::take(&mut states.in_order);
        sort::by(&mut in_order, |&a, &b| {
            states.listed(a).cmp(states.listed(b))
        });
        let mut neighbours = in_order.windows(2);
        if let Some(pair) = neighbours.find(|pair| states.listed(pair[0]) == states.listed(pair[1]))
        {
            let cause = format!("the state {} has these values too", pair[0]);
            return Err(section.error_at(line_of_state[pair[1] as usize], cause));
        }
        states.in_order = in_order;
        Ok(states)
    }

    /// Appends the values of the next state. The first state settles the types.
    fn read_values(&mut self, section: &Section, tuple: &str) -> Result<()> {
        let words = items(section, tuple)?;
        let expected = self.variables.len();
        if words.len() != expected {
            let cause = format!("expected as many values as variables, which is {expected}");
            return Err(section.error_at(tuple, cause));
        }
        let is_first = self.values.is_empty();
        for (variable, word) in self.variables.iter_mut().zip(words) {
            let (kind, value) = match (word, word.parse()) {
                ("false", _) => (Type::Bool, 0),
                ("true", _) => (Type::Bool, 1),
                (_, Ok(value)) => (Type::Int, value),
                _ => {
                    let cause = format!("expected an integer, true or false, not {}", quoted(word));
                    return Err(section.error_at(word, cause));
                }
            };
            if !is_first && kind != variable.kind {
                let cause = format!("expected {}, as in the first state", variable.kind.name());
                return Err(section.error_at(word, cause));
            }
            variable.kind = kind;
            variable.low = variable.low.min(value);
            variable.high = variable.high.max(value);
            self.values.push(value);
        }
        Ok(())
    }

    /// The values that a section has listed for a state.
    fn listed(&self, index: u32) -> &[i64] {
        &self.values[index as usize * self.variables.len()..][..self.variables.len()]
    }

    /// Whether a section has listed the states.
    pub(super) fn are_listed(&self) -> bool {
        !self.values.is_empty()
    }

    /// The value of the variable at this position in a state.
    pub(super) fn value(&self, index: u32, variable: usize) -> i64 {
        if self.are_listed() {
            self.listed(index)[variable]
        } else {
            index.into()
        }
    }

    /// The state in which every variable has its least value, if there is one.
    pub(super) fn with_least_values(&self) -> Option<u32> {
        let first = self.in_order.first().copied().unwrap_or(0);
        let mut variables = self.variables.iter().enumerate();
        variables
            .all(|(position, variable)| self.value(first, position) == variable.low)
            .then_some(first)
    }
}

/// The items of a list such as `(a, b)`.
fn items<'a>(section: &Section, tuple: &'a str) -> Result<Vec<&'a str>> {
    let inside = tuple.strip_prefix('(').and_then(|it| it.strip_suffix(')'));
    let inside = inside.ok_or_else(|| section.error_at(tuple, "expected a list in brackets"))?;
    let items: Vec<_> = inside.split(',').take(MAX_VARIABLES + 1).collect();
    if items.len() > MAX_VARIABLES {
        let cause = format!("there are more variables than the limit of {MAX_VARIABLES}");
        return Err(section.error_at(tuple, cause));
    }
    Ok(items.into_iter().map(str::trim).collect())
}

/// Reads the line of names. The variables have no values yet, so their ranges are empty.
fn read_variables(section: &Section, header: &str) -> Result<Vec<Variable>> {
    let mut variables = Vec::new();
    for name in items(section, header)? {
        let is_name = name.starts_with(|c: char| c.is_ascii_alphabetic() || c == '_')
            && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
        if !is_name {
            let cause = format!("expected the name of a variable, not {}", quoted(name));
            return Err(section.error_at(name, cause));
        }
        variables.push(Variable {
            name: name.to_owned(),
            span: section.span(name),
            kind: Type::Int,
            low: i64::MAX,
            high: i64::MIN,
        });
    }
    Ok(variables)
}
