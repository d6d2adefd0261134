//! Transitions, or their rewards, as a sparse matrix, and the four ways of writing one.
//!
//! The built graph keeps no actions, so each state is stepped once more. The branches of a choice
//! that lead to one state become one entry. In a chain they may differ: the entry then has no
//! action, and the mean of their rewards, which leaves every expected reward as it is.

use foldhash::HashMap;
use nines_common::markov::Halt;
use nines_common::model::{ModelResult, ModelType, Op, RealId, Span, Stepper};
use nines_common::sort;

use super::text::{RealTexts, Text, one_word, reward_title};
use super::{FullModel, Layout, Style};

/// One transition. States are given by index.
#[derive(Clone, Copy)]
pub(super) struct Entry {
    pub(super) source: u32,
    /// The position of its choice among those of the source.
    pub(super) choice: u32,
    pub(super) target: u32,
    /// Its probability, its rate or its reward.
    value: RealId,
    pub(super) action: Option<u32>,
}

/// The transitions of a model, or those that it has under a strategy.
pub struct Matrix {
    pub(super) kind: ModelType,
    /// For each state of the matrix, its index in the full model.
    pub(super) states: Vec<u32>,
    /// Sorted by source, choice and target. No choice is without an entry.
    pub(super) entries: Vec<Entry>,
}

/// One branch of a choice.
struct Branch {
    target: u32,
    weight: RealId,
    action: u32,
    /// The weight times the reward for taking the branch.
    earned: RealId,
}

impl FullModel<'_> {
    /// The probability or rate of each transition.
    pub fn transitions(&self) -> Result<Matrix, Halt> {
        self.matrix(None)
    }

    /// What each transition earns in the reward structure at this position.
    pub fn transition_rewards(&self, structure: usize) -> Result<Matrix, Halt> {
        self.matrix(Some(structure))
    }

    /// Lists the rewards of a structure, or the weights if none is given.
    fn matrix(&self, structure: Option<usize>) -> Result<Matrix, Halt> {
        let space = &self.checker.space;
        let packed = self.numbers.iter().map(|&number| space.state(number));
        let mut lister = Lister {
            stepper: Stepper::new(self.model()),
            has_choices: self.graph().has_choices(),
            structure,
            indices: packed.zip(0..).collect(),
            entries: Vec::with_capacity(self.graph().edges.len()),
        };
        for (&number, source) in self.numbers.iter().zip(0..) {
            if let Some(stop) = self.checker.budget.stopped() {
                return Err(stop.into());
            }
            lister.add_state(space.state(number), source)?;
        }
        Ok(Matrix {
            kind: self.model().kind,
            states: (0..self.state_count() as u32).collect(),
            entries: lister.entries,
        })
    }

    /// The word for an entry's action, or `None` if it has none to show.
    pub(super) fn action_word(&self, entry: &Entry) -> Option<String> {
        let name = self.model().action_name(entry.action?);
        (!name.is_empty()).then(|| one_word(name))
    }

    /// Writes a `.tra` file.
    pub fn write_transitions(&self, matrix: &Matrix, style: Style) -> String {
        let title = format!("Transitions ({})", matrix.kind.name().to_uppercase());
        let matlab_name = match matrix.kind {
            ModelType::Dtmc => "P",
            ModelType::Ctmc => "R",
            ModelType::Mdp => "S",
        };
        self.write_matrix(matrix, style.start_matrix(&[&title]), matlab_name, style)
    }

    /// Writes a `.trew` file for the reward structure that has this position and this name.
    pub fn write_transition_rewards(
        &self,
        matrix: &Matrix,
        structure: usize,
        name: &str,
        style: Style,
    ) -> String {
        let header = style.start_matrix(&[&reward_title(name), "Transition rewards"]);
        let style = Style {
            has_actions: false,
            ..style
        };
        self.write_matrix(matrix, header, &format!("C{}", structure + 1), style)
    }

    /// Adds the entries that are not 0 to a file that has been started.
    fn write_matrix(&self, matrix: &Matrix, text: Text, matlab_name: &str, style: Style) -> String {
        let mut writer = self.writer(matrix, text, style);
        match style.layout {
            Layout::Plain => writer.entry_by_entry(),
            Layout::Rows => writer.choice_by_choice(),
            Layout::Matlab => writer.for_matlab(matlab_name),
        }
        writer.text.finish()
    }

    /// Writes the transitions as a graph in DOT. A node shows its index, and if `shows_values` the
    /// values of its variables too.
    pub fn write_graph(&self, matrix: &Matrix, shows_values: bool, style: Style) -> String {
        let mut writer = self.writer(matrix, Text::default(), style);
        writer.graph(shows_values);
        writer.text.finish()
    }

    fn writer<'w>(&'w self, matrix: &'w Matrix, text: Text, style: Style) -> Writer<'w> {
        Writer {
            full: self,
            matrix,
            style,
            values: RealTexts::new(self.model().reals, style),
            text,
        }
    }
}

/// Makes the entries of one state after another.
struct Lister<'a> {
    stepper: Stepper<'a>,
    has_choices: bool,
    /// The reward structure whose rewards are listed, or `None` for the weights.
    structure: Option<usize>,
    /// The index of each packed state.
    indices: HashMap<&'a [u64], u32>,
    entries: Vec<Entry>,
}

impl Lister<'_> {
    /// Adds the entries of a packed state, whose index is `source`.
    fn add_state(&mut self, state: &[u64], source: u32) -> ModelResult<()> {
        self.stepper.load(state);
        self.stepper.step()?;
        let move_count = self.stepper.successors.moves.len();
        if move_count == 0 {
            // The loop of a deadlock earns nothing.
            let value = self.structure.map_or(RealId::ONE, |_| RealId::ZERO);
            self.entries.push(Entry {
                source,
                choice: 0,
                target: source,
                value,
                action: None,
            });
        }
        let mut branches = Vec::new();
        for taken in 0..move_count {
            self.add_branches(taken, state.len(), &mut branches)?;
            if self.has_choices {
                self.add_choice(source, taken as u32, &mut branches)?;
            }
        }
        self.add_choice(source, 0, &mut branches)
    }

    /// Appends the branches of the move `taken`. A packed state has this many `words`.
    fn add_branches(
        &mut self,
        taken: usize,
        words: usize,
        branches: &mut Vec<Branch>,
    ) -> ModelResult<()> {
        let action = self.stepper.successors.moves[taken].action;
        let reward = match self.structure {
            Some(structure) => self.stepper.action_reward(structure, action)?,
            None => RealId::ZERO,
        };
        for branch in self.stepper.successors.moves[taken].branches.clone() {
            let successors = &self.stepper.successors;
            let weight = successors.weights[branch];
            branches.push(Branch {
                target: self.indices[&successors.targets[branch * words..][..words]],
                weight,
                action,
                earned: self.combine(Op::Multiply, weight, reward)?,
            });
        }
        Ok(())
    }

    /// Adds an entry for each target of the branches, and empties their list.
    fn add_choice(
        &mut self,
        source: u32,
        choice: u32,
        branches: &mut Vec<Branch>,
    ) -> ModelResult<()> {
        sort::by_key(branches, |branch| branch.target);
        for alike in branches.chunk_by(|a, b| a.target == b.target) {
            let mut weight = RealId::ZERO;
            let mut earned = RealId::ZERO;
            for branch in alike {
                weight = self.combine(Op::Add, weight, branch.weight)?;
                earned = self.combine(Op::Add, earned, branch.earned)?;
            }
            let value = match self.structure {
                Some(_) => self.combine(Op::Divide, earned, weight)?,
                None => weight,
            };
            let action = alike[0].action;
            let has_one_action = alike.iter().all(|branch| branch.action == action);
            self.entries.push(Entry {
                source,
                choice,
                target: alike[0].target,
                value,
                action: has_one_action.then_some(action),
            });
        }
        branches.clear();
        Ok(())
    }

    fn combine(&mut self, op: Op, left: RealId, right: RealId) -> ModelResult<RealId> {
        let result = self.stepper.calculator().combine(op, left, right);
        result.map_err(|cause| Span::WHOLE.error(cause))
    }
}

impl Matrix {
    /// The entries of one choice after another.
    pub(super) fn choices(&self) -> impl Iterator<Item = &[Entry]> {
        self.entries
            .chunk_by(|a, b| a.source == b.source && a.choice == b.choice)
    }
}

/// Those of the entries whose value is not 0.
fn non_zero(entries: &[Entry]) -> impl Iterator<Item = &Entry> {
    entries.iter().filter(|entry| entry.value != RealId::ZERO)
}

/// Writes one matrix.
struct Writer<'a> {
    full: &'a FullModel<'a>,
    matrix: &'a Matrix,
    style: Style,
    values: RealTexts<'a>,
    text: Text,
}

impl Writer<'_> {
    fn has_choices(&self) -> bool {
        self.matrix.kind == ModelType::Mdp
    }

    /// An entry's action after `separator`, or nothing if none is to be shown.
    fn action_after(&self, separator: char, entry: &Entry) -> String {
        match self.full.action_word(entry) {
            Some(word) if self.style.has_actions => format!("{separator}{word}"),
            _ => String::new(),
        }
    }

    /// Writes the line with the numbers of states, of choices if there are any, and of entries.
    fn sizes(&mut self) {
        self.text.add(self.matrix.states.len());
        if self.has_choices() {
            let choices = self.matrix.choices().count();
            self.text.add(format_args!(" {choices}"));
        }
        let entries = non_zero(&self.matrix.entries).count();
        self.text.line(format_args!(" {entries}"));
    }

    /// Writes lines such as `0 1 0.5 send`, with the choice after the source if there are choices.
    fn entry_by_entry(&mut self) {
        self.sizes();
        for entry in non_zero(&self.matrix.entries) {
            self.text.add(entry.source);
            if self.has_choices() {
                self.text.add(format_args!(" {}", entry.choice));
            }
            let action = self.action_after(' ', entry);
            let value = self.values.of(entry.value);
            self.text
                .line(format_args!(" {} {value}{action}", entry.target));
        }
    }

    /// Writes lines such as `0 0.5:1 0.5:2`. Only the choices of a decision process show an action.
    fn choice_by_choice(&mut self) {
        self.sizes();
        for choice in self.matrix.choices() {
            self.text.add(choice[0].source);
            for entry in non_zero(choice) {
                let value = self.values.of(entry.value);
                self.text.add(format_args!(" {value}:{}", entry.target));
            }
            if self.has_choices() {
                self.text.add(self.action_after(' ', &choice[0]));
            }
            self.text.line("");
        }
    }

    /// Writes a sparse matrix of this name, or for a decision process one for each position that a
    /// choice can have.
    fn for_matlab(&mut self, name: &str) {
        let has_choices = self.has_choices();
        let name_for = |choice: u32| match has_choices {
            true => format!("{name}{}", choice + 1),
            false => name.to_owned(),
        };
        let size = self.matrix.states.len();
        let positions = self.matrix.entries.iter().map(|entry| entry.choice);
        for choice in 0..=positions.max().unwrap_or(0) {
            let name = name_for(choice);
            self.text
                .line(format_args!("{name} = sparse({size},{size});"));
        }
        for entry in non_zero(&self.matrix.entries) {
            self.text.line(format_args!(
                "{}({},{})={};",
                name_for(entry.choice),
                entry.source + 1,
                entry.target + 1,
                self.values.of(entry.value)
            ));
        }
    }

    /// Writes a box for each state, and a point for each choice of a decision process.
    fn graph(&mut self, shows_values: bool) {
        self.text.line("digraph M {");
        self.text.line(r#"node [label="",shape="box"];"#);
        for choice in self.matrix.choices() {
            let first = &choice[0];
            if first.choice == 0 {
                self.graph_node(first.source, shows_values);
            }
            let tail = match self.has_choices() {
                true => self.graph_choice(first),
                false => first.source.to_string(),
            };
            for entry in choice {
                let action = match self.has_choices() {
                    true => String::new(),
                    false => self.action_after(':', entry),
                };
                let value = self.values.of(entry.value);
                let head = entry.target;
                self.text.line(format_args!(
                    r#"{tail} -> {head} [label="{value}{action}"];"#
                ));
            }
        }
        self.text.line("}");
    }

    /// Writes the box of a state.
    fn graph_node(&mut self, state: u32, shows_values: bool) {
        self.text.add(format_args!(r#"{state} [label="{state}"#));
        if shows_values {
            let index = self.matrix.states[state as usize] as usize;
            let values = self.full.values_text(index);
            self.text.add(format_args!(r"\n({values})"));
        }
        self.text.line(r#""];"#);
    }

    /// Writes the point of the choice that has this entry, and returns its name.
    fn graph_choice(&mut self, entry: &Entry) -> String {
        let Entry { source, choice, .. } = *entry;
        let point = format!("n{source}_{choice}");
        let action = self.action_after(':', entry);
        self.text.line(format_args!(
            r#"{source} -> {point}  [label="{choice}{action}",arrowhead="none"];"#
        ));
        self.text.line(format_args!(
            r#"{point} [ shape=point,width=0.1,height=0.1,label="" ];"#
        ));
        point
    }
}
