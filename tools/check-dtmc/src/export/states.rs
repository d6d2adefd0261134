//! The files that say something of each state: its values, labels, reward, component or result.

use nines_common::model::{Interval, Real, RealId, Term, Type};
use nines_common::number::Rational;
use nines_common::sort;

use super::text::{RealTexts, Text, one_line, one_word, reward_title};
use super::{FullModel, Layout, Style};
use crate::engine::{Components, EndComponents};

/// A named set of states.
pub struct StateSet {
    pub(super) name: String,
    /// For each index, whether its state is in the set.
    pub(super) holds: Vec<bool>,
}

/// A way of grouping states.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum ComponentKind {
    StronglyConnected,
    /// The strongly connected components that no transition leaves.
    Bottom,
    MaximalEnd,
}

impl ComponentKind {
    /// PRISM's abbreviation.
    fn name(self) -> &'static str {
        match self {
            Self::StronglyConnected => "SCC",
            Self::Bottom => "BSCC",
            Self::MaximalEnd => "MEC",
        }
    }
}

impl FullModel<'_> {
    /// The names of the variables, as `(x,y)`.
    fn variables_text(&self) -> String {
        let variables = self.model().variables().iter();
        let names: Vec<_> = variables.map(|variable| one_word(&variable.name)).collect();
        format!("({})", names.join(","))
    }

    /// Writes a `.sta` file.
    pub fn write_states(&self, style: Style) -> String {
        let mut text = style.start(&["States"]);
        let all: Vec<_> = (0..self.state_count() as u32).collect();
        if style.layout == Layout::Matlab {
            text.add("% ");
        }
        text.line(self.variables_text());
        self.list_states(&all, "states", style, &mut text);
        text.finish()
    }

    /// Adds a line for each of these indices. For Matlab they are the rows of a matrix.
    fn list_states(&self, indices: &[u32], matlab_name: &str, style: Style, text: &mut Text) {
        let values = |index: u32| self.values_text(index as usize);
        if style.layout == Layout::Matlab {
            text.line(format_args!("{matlab_name}=["));
            for &index in indices {
                text.line(values(index));
            }
            text.line("];");
        } else {
            for &index in indices {
                text.line(format_args!("{index}:({})", values(index)));
            }
        }
    }

    /// Writes a `.lab` file.
    pub fn write_labels(&self, labels: &[StateSet], style: Style) -> String {
        if style.layout == Layout::Matlab {
            return self.write_labels_for_matlab(labels);
        }
        let mut text = style.start(&["Labels"]);
        let mut names = Vec::new();
        for (position, label) in labels.iter().enumerate() {
            names.push(format!("{position}=\"{}\"", one_line(&label.name)));
        }
        text.line(names.join(" "));
        for index in 0..self.state_count() {
            if labels.iter().any(|label| label.holds[index]) {
                text.add(format_args!("{index}:"));
                for position in (0..labels.len()).filter(|&label| labels[label].holds[index]) {
                    text.add(format_args!(" {position}"));
                }
                text.line("");
            }
        }
        text.finish()
    }

    /// Writes a sparse vector for each label.
    fn write_labels_for_matlab(&self, labels: &[StateSet]) -> String {
        let mut text = Text::default();
        let size = self.state_count();
        for label in labels {
            let name = one_word(&label.name);
            text.line(format_args!("l_{name}=sparse({size},1);"));
        }
        text.line("");
        for index in 0..size {
            for label in labels.iter().filter(|label| label.holds[index]) {
                let name = one_word(&label.name);
                text.line(format_args!("l_{name}({})=1;", index + 1));
            }
        }
        text.finish()
    }

    /// Writes a `.srew` file for the reward structure that has this position and this name.
    pub fn write_state_rewards(&self, structure: usize, name: &str, style: Style) -> String {
        let size = self.state_count();
        let mut by_number = self.checker.space.rows.rewards[structure].of_states.clone();
        by_number.resize(size, RealId::ZERO);
        let rewards = self.by_index(&by_number);
        let earning: Vec<_> = (0..size)
            .filter(|&index| rewards[index] != RealId::ZERO)
            .collect();

        let mut text = style.start(&[&reward_title(name), "State rewards"]);
        let mut values = RealTexts::new(self.model().reals, style);
        let vector = format!("c{}", structure + 1);
        match style.layout {
            Layout::Matlab => text.line(format_args!("{vector} = sparse({size},1);")),
            _ => text.line(format_args!("{size} {}", earning.len())),
        }
        for index in earning {
            let value = values.of(rewards[index]);
            match style.layout {
                Layout::Matlab => text.line(format_args!("{vector}({})={value};", index + 1)),
                _ => text.line(format_args!("{index} {value}")),
            }
        }
        text.finish()
    }

    /// The indices in each component of this kind, in ascending order.
    fn components(&self, kind: ComponentKind) -> Vec<Vec<u32>> {
        let graph = self.graph();
        let components = match kind {
            ComponentKind::MaximalEnd => EndComponents::new(&self.explicit(), &|_| true).components,
            _ => Components::of_all_states(graph, &|_| true),
        };
        let mut lists = Vec::new();
        for component in 0..components.count() {
            if kind != ComponentKind::Bottom || self.is_bottom(&components, component) {
                let members = components.members(component).iter();
                let mut indices: Vec<_> = members
                    .map(|&number| self.indices[number as usize])
                    .collect();
                indices.sort_unstable();
                lists.push(indices);
            }
        }
        sort::by_key(&mut lists, |indices| indices[0]);
        lists
    }

    /// Whether no transition leaves a component.
    pub(super) fn is_bottom(&self, components: &Components, component: usize) -> bool {
        let members = components.members(component).iter();
        let mut edges = members.flat_map(|&state| self.graph().leaving(state as usize));
        edges.all(|edge| components.of(edge.to) == Some(component))
    }

    /// Lists the states of each component of this kind.
    pub fn write_components(&self, kind: ComponentKind, style: Style) -> String {
        let comment = match style.layout {
            Layout::Matlab => "% ",
            _ => "",
        };
        let mut text = Text::default();
        text.line(format_args!(
            "{comment}Variables: {}",
            self.variables_text()
        ));
        let components = self.components(kind);
        let name = kind.name();
        for (indices, ordinal) in components.iter().zip(1..) {
            let count = components.len();
            text.line(format_args!("\n{comment}{name} {ordinal}/{count}:"));
            let matlab_name = format!("{}{ordinal}", name.to_lowercase());
            self.list_states(indices, &matlab_name, style, &mut text);
        }
        text.finish()
    }

    /// Writes probabilities, which are given by index. With `names_states` a line also shows its
    /// state, and those of probability 0 are left out, as PRISM does on the screen.
    pub fn write_distribution(
        &self,
        probabilities: &[Rational],
        names_states: bool,
        style: Style,
    ) -> String {
        let text_at = |index: usize| {
            let probability = &probabilities[index];
            let is_left_out = names_states && style.layout != Layout::Matlab;
            (!is_left_out || !probability.is_zero()).then(|| style.number(probability))
        };
        self.write_vector(&text_at, names_states, style)
    }

    /// Writes the `values` of a property, which are given by index. With `names_states` a line also
    /// shows its state.
    pub fn write_values(
        &self,
        property: &Term,
        values: &[Interval],
        names_states: bool,
        style: Style,
    ) -> String {
        let text_at = |index: usize| {
            let value = &values[index];
            Some(if property.kind() == Type::Bool {
                (value.low == Real::ONE).to_string()
            } else if value.is_point() {
                style.real(&value.low)
            } else {
                // A record shows no more digits than the interval bears out.
                let record = property.record(String::new(), "", value);
                style.number(&record.estimate.value)
            })
        };
        self.write_vector(&text_at, names_states, style)
    }

    /// Writes a line for each index that has a text.
    fn write_vector(
        &self,
        text_at: &dyn Fn(usize) -> Option<String>,
        names_states: bool,
        style: Style,
    ) -> String {
        let is_matlab = style.layout == Layout::Matlab;
        let mut text = Text::default();
        if is_matlab {
            text.line("v = [");
        }
        for index in 0..self.state_count() {
            if let Some(value) = text_at(index) {
                if names_states && !is_matlab {
                    text.add(format_args!("{index}:({})=", self.values_text(index)));
                }
                text.line(value);
            }
        }
        if is_matlab {
            text.line("];");
        }
        text.finish()
    }
}
