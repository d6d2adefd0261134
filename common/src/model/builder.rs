//! Puts a model together from its parts. This is all that the reader of a language has to call.

use foldhash::HashMap;

use super::{
    Assignment, Code, Command, CompiledTerm, Guards, Listing, Model, ModelResult, ModelType, Reals,
    RewardStructure, Span, StateLayout, SyncVector, Term, Variable, commands_of_group, initial,
    updates_of,
};
use crate::quoted;

/// A model whose variables are declared, and whose other parts are being added.
pub(crate) struct ModelBuilder<'a> {
    kind: ModelType,
    reals: &'a Reals,
    layout: StateLayout,
    commands: Vec<Command>,
    /// For each group, the synchronisation vectors that start with it.
    sync_vectors: Vec<Vec<SyncVector>>,
    listing: Option<Listing>,
    actions: Vec<String>,
    rewards: Vec<RewardStructure>,
    initial: Vec<u64>,
}

impl<'a> ModelBuilder<'a> {
    /// Starts a model with the variables of `layout`. All its terms must keep their real numbers
    /// in `reals`.
    pub(crate) fn new(kind: ModelType, layout: StateLayout, reals: &'a Reals) -> Self {
        Self {
            kind,
            reals,
            layout,
            commands: Vec::new(),
            sync_vectors: Vec::new(),
            listing: None,
            actions: Vec::new(),
            rewards: Vec::new(),
            initial: Vec::new(),
        }
    }

    pub(crate) fn variables(&self) -> &[Variable] {
        &self.layout.variables
    }

    /// The names of the actions, by number.
    pub(crate) fn actions(&self) -> &[String] {
        &self.actions
    }

    /// Compiles a plain term. An error in its value will point to `span`.
    pub(crate) fn compile(&self, term: Term, span: Span) -> CompiledTerm {
        CompiledTerm {
            code: Code::new(&term, self.variables().len()),
            term,
            span,
        }
    }

    /// Adds a command. Commands must come in the order of their groups, which are numbered from 0.
    pub(crate) fn add_command(&mut self, command: Command) {
        let group_count = command.group as usize + 1;
        assert!(
            group_count >= self.sync_vectors.len(),
            "commands come in the order of their groups"
        );
        self.sync_vectors.resize_with(group_count, Vec::new);
        self.commands.push(command);
    }

    /// Adds an action, and returns its number. The silent action has the empty name.
    pub(crate) fn add_action(&mut self, name: &str) -> u32 {
        self.actions.push(name.to_owned());
        self.actions.len() as u32 - 1
    }

    /// Lets some groups move together, once all their commands have been added. A group that is in
    /// no vector never moves.
    pub(crate) fn synchronise(&mut self, vector: SyncVector) -> ModelResult<()> {
        check_single_writers(&vector, &self.commands, &self.layout)?;
        self.sync_vectors[vector.groups[0] as usize].push(vector);
        Ok(())
    }

    /// Gives the model its moves state by state, in place of commands.
    pub(crate) fn list_moves(&mut self, listing: Listing) {
        self.listing = Some(listing);
    }

    /// Packs the state in which the variables have these values.
    pub(crate) fn pack(&self, values: &[i64]) -> Vec<u64> {
        let mut state = Vec::new();
        self.layout.pack(values, &mut state);
        state
    }

    /// Adds the next reward structure. Properties refer to it by its position.
    pub(crate) fn add_rewards(&mut self, rewards: RewardStructure) {
        self.rewards.push(rewards);
    }

    /// Adds the initial state in which the variables have these values, each within its range.
    pub(crate) fn add_initial_state(&mut self, values: &[i64]) {
        self.layout.pack(values, &mut self.initial);
    }

    /// Makes just those states initial that satisfy a plain condition, which is written at `span`.
    pub(crate) fn add_initial_states(&mut self, condition: &Term, span: Span) -> ModelResult<()> {
        self.initial = initial::solve(condition, &self.layout, self.reals)?;
        if self.initial.is_empty() {
            return Err(span.error("no state satisfies this, so there is no initial state"));
        }
        Ok(())
    }

    /// Prepares the guards for fast evaluation, and hands over the model.
    pub(crate) fn build(self) -> Model<'a> {
        Model {
            kind: self.kind,
            reals: self.reals,
            guards: Guards::new(&self.commands, &self.layout, self.reals),
            layout: self.layout,
            commands: self.commands,
            sync_vectors: self.sync_vectors,
            listing: self.listing,
            actions: self.actions,
            rewards: self.rewards,
            initial: self.initial,
            has_scaled: false.into(),
            symmetry: None,
        }
    }
}

/// Refuses a vector in which two groups set the same variable, which can only be a global one.
/// The stepper relies on this when it combines their updates.
fn check_single_writers(
    vector: &SyncVector,
    commands: &[Command],
    layout: &StateLayout,
) -> ModelResult<()> {
    if vector.groups.len() == 1 {
        return Ok(());
    }
    let mut writer_of_variable = HashMap::default();
    for &group in &vector.groups {
        for update in updates_of(commands_of_group(commands, group)) {
            for Assignment { variable, value } in &update.assignments {
                let first_writer = *writer_of_variable.entry(*variable).or_insert(group);
                if first_writer != group {
                    let name = quoted(&layout.variables[*variable as usize].name);
                    return Err(value.span.error(format!(
                        "two modules that synchronise on one action both set {name}"
                    )));
                }
            }
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::{Op, Real, Reward, Stepper, Successors, Type, Update};
    use crate::number::parse_fraction;

    const HERE: Span = Span::WHOLE;

    fn integer(value: i64) -> Term {
        Term::from_register(value, Type::Int, HERE)
    }

    fn fraction(text: &str) -> Real {
        Real::Finite(parse_fraction(text).unwrap())
    }

    /// Declares `x` and `y` in 0..=2. Group 0 tosses a coin for `x`, and group 1 for `second`.
    fn two_coins(reals: &Reals, second: u32) -> ModelBuilder<'_> {
        let mut layout = StateLayout::new();
        for name in ["x", "y"] {
            layout.add_variable(name, Type::Int, 0..=2, HERE).unwrap();
        }
        let mut builder = ModelBuilder::new(ModelType::Dtmc, layout, reals);
        for (group, variable, chances) in [(0, 0, ["1/2", "1/2"]), (1, second, ["1/3", "2/3"])] {
            let current = Term::variable(variable, Type::Int, HERE);
            let guard = Term::apply(Op::Equal, current, integer(0), reals, HERE).unwrap();
            let update = |(chance, side)| Update {
                weight: builder.compile(Term::real(fraction(chance), reals, HERE), HERE),
                assignments: vec![Assignment {
                    variable,
                    value: builder.compile(integer(side), HERE),
                }],
            };
            let updates = chances.into_iter().zip(1..).map(update).collect();
            builder.add_command(Command {
                group,
                guard,
                updates,
                span: HERE,
            });
        }
        builder
    }

    #[test]
    fn a_model_that_no_language_has_described_can_be_stepped() {
        let reals = Reals::new(true);
        let mut builder = two_coins(&reals, 1);
        let action = builder.add_action("toss");
        builder
            .synchronise(SyncVector {
                action,
                groups: vec![0, 1],
            })
            .unwrap();
        let cost = Reward {
            guard: builder.compile(Term::truth(true, HERE), HERE),
            value: builder.compile(Term::real(fraction("5"), &reals, HERE), HERE),
        };
        builder.add_rewards(RewardStructure {
            state_items: Vec::new(),
            action_items: vec![vec![cost]],
        });
        builder.add_initial_state(&[0, 0]);
        let model = builder.build();

        let mut stepper = Stepper::new(&model);
        stepper.load(&model.initial);
        stepper.step().unwrap();
        let Successors {
            weights, targets, ..
        } = &stepper.successors;
        let mut found: Vec<_> = targets
            .chunks(model.words())
            .zip(weights)
            .map(|(target, &weight)| (model.values(target), reals.get(weight)))
            .collect();
        found.sort_by(|a, b| a.0.cmp(&b.0));
        let expected = [
            ([1, 1], "1/6"),
            ([1, 2], "1/3"),
            ([2, 1], "1/6"),
            ([2, 2], "1/3"),
        ];
        assert_eq!(
            found,
            expected.map(|(values, chance)| (values.to_vec(), fraction(chance)))
        );
        assert_eq!(
            reals.get(stepper.action_reward(0, action).unwrap()),
            fraction("5")
        );

        // One coin has fallen, and so blocks the other.
        stepper.load(&model.pack(&[1, 0]));
        stepper.step().unwrap();
        assert!(stepper.successors.moves.is_empty());
    }

    #[test]
    fn groups_that_set_one_variable_cannot_synchronise() {
        let reals = Reals::new(true);
        let mut builder = two_coins(&reals, 0);
        let action = builder.add_action("toss");
        let refusal = builder
            .synchronise(SyncVector {
                action,
                groups: vec![0, 1],
            })
            .unwrap_err();
        assert!(refusal.message(&[]).contains("both set"));
    }
}
