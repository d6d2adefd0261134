//! Parses a model file: its type, variables, modules, rewards and initial states, in any order.

use super::Parser;
use crate::model::{ModelResult, ModelType, Type};
use crate::prism::syntax::{
    Assignment, Command, Expression, Form, ModelFile, Module, ModuleBody, Name, Rename, Reward,
    RewardStructure, Update, Variable, VariableRange, WrittenModule,
};

impl Parser<'_> {
    /// Reads the whole text as a model.
    pub(crate) fn model_file(mut self) -> ModelResult<ModelFile> {
        let mut file = ModelFile::default();
        while !self.at_end() {
            self.add_declaration(&mut file)?;
        }
        if file.modules.is_empty() {
            return Err(self.expected("a module"));
        }
        Ok(file)
    }

    /// Reads one thing that can stand at the top level of a model, and adds it to `file`.
    fn add_declaration(&mut self, file: &mut ModelFile) -> ModelResult<()> {
        self.refuse_unsupported_declaration()?;
        let start = self.peek().span;
        if let Some(definition) = self.take_definition()? {
            file.definitions.push(definition);
        } else if let Some(kind) = self.take_model_type() {
            if file.kind.is_some() {
                return Err(start.error("the model already has a type"));
            }
            file.kind = Some(kind);
        } else if self.take("global") {
            file.globals.push(self.variable()?);
        } else if self.take("module") {
            file.modules.push(self.module()?);
        } else if self.take("rewards") {
            file.rewards.push(self.reward_structure()?);
        } else if let Some(condition) = self.take_expression_after("init")? {
            if file.initial.is_some() {
                return Err(start.error("the model already has an init block"));
            }
            file.initial = Some(condition);
            self.expect("endinit")?;
        } else if self.take("system") {
            file.systems.push(self.system(start)?);
        } else {
            return Err(self.expected(
                "a model type, const, formula, label, global, module, rewards, init or system",
            ));
        }
        Ok(())
    }

    /// Reads the type of the model, if that comes next.
    fn take_model_type(&mut self) -> Option<ModelType> {
        let kind = match self.peek().text {
            "dtmc" | "probabilistic" => ModelType::Dtmc,
            "ctmc" | "stochastic" => ModelType::Ctmc,
            "mdp" | "nondeterministic" => ModelType::Mdp,
            _ => return None,
        };
        self.advance();
        Some(kind)
    }

    /// Reads a declaration such as `x : [0..3] init 1;`.
    fn variable(&mut self) -> ModelResult<Variable> {
        let name = self.name("a variable, a command or \"endmodule\"")?;
        self.expect(":")?;
        let range = self.take_variable_range()?;
        let kind = if range.is_some() || self.take("int") {
            Type::Int
        } else if self.take("bool") {
            Type::Bool
        } else {
            return Err(self.expected("a range such as [0..3], bool or int"));
        };
        let initial = self.take_expression_after("init")?;
        self.expect(";")?;
        Ok(Variable {
            name,
            kind,
            range,
            initial,
        })
    }

    /// Reads `[low..high]`, if that comes next.
    fn take_variable_range(&mut self) -> ModelResult<Option<VariableRange>> {
        if !self.take("[") {
            return Ok(None);
        }
        let low = self.expression()?;
        self.expect("..")?;
        let high = self.expression()?;
        self.expect("]")?;
        Ok(Some(VariableRange { low, high }))
    }

    /// Reads a module, from its name to `endmodule`.
    fn module(&mut self) -> ModelResult<Module> {
        let name = self.name("the name of a module")?;
        let body = if self.take("=") {
            self.renamed_module()?
        } else {
            self.written_module()?
        };
        Ok(Module { name, body })
    }

    /// Reads variables and commands up to `endmodule`.
    fn written_module(&mut self) -> ModelResult<ModuleBody> {
        let mut variables = Vec::new();
        let mut commands = Vec::new();
        while !self.take("endmodule") {
            self.refuse_unsupported_member()?;
            match self.take_action()? {
                Some(action) => commands.push(self.command(action)?),
                None => variables.push(self.variable()?),
            }
        }
        Ok(ModuleBody::Written(WrittenModule {
            variables,
            commands,
        }))
    }

    /// Reads `base [ old=new, … ] endmodule`.
    fn renamed_module(&mut self) -> ModelResult<ModuleBody> {
        let base = self.name("the name of a module")?;
        self.expect("[")?;
        let renames = self.list(",", |parser| parser.rename(&["="]))?;
        self.expect("]")?;
        self.expect("endmodule")?;
        Ok(ModuleBody::Renamed { base, renames })
    }

    /// Reads an old name and a new one, with the tokens of `separator` between them.
    pub(super) fn rename(&mut self, separator: &[&str]) -> ModelResult<Rename> {
        let old = self.name("a name")?;
        for symbol in separator {
            self.expect(symbol)?;
        }
        let new = self.name("a name")?;
        Ok(Rename { old, new })
    }

    /// Reads `[action]`, if a square bracket comes next. For `[]` the name is empty.
    fn take_action(&mut self) -> ModelResult<Option<Name>> {
        let bracket = self.peek().span;
        if !self.take("[") {
            return Ok(None);
        }
        let name = if self.at_name() {
            self.name("an action")?
        } else {
            Name::empty(bracket)
        };
        self.expect("]")?;
        Ok(Some(name))
    }

    /// Reads the rest of a command, after its action.
    fn command(&mut self, action: Name) -> ModelResult<Command> {
        let guard = self.expression()?;
        self.expect("->")?;
        let start = self.peek().span;
        let updates = self.list("+", Self::update)?;
        let span = self.span_since(start);
        self.expect(";")?;
        Ok(Command {
            action,
            guard,
            updates,
            span,
        })
    }

    /// Reads an update such as `0.5 : (x'=1) & (y'=0)`. The update `true` changes nothing.
    fn update(&mut self) -> ModelResult<Update> {
        let weight = self.weight()?;
        let assignments = if self.take("true") {
            Vec::new()
        } else {
            self.list("&", Self::assignment)?
        };
        Ok(Update {
            weight,
            assignments,
        })
    }

    /// Reads the probability or rate of an update, and its colon. If it is left out, it is 1.
    fn weight(&mut self) -> ModelResult<Expression> {
        self.refuse_interval()?;
        // A weight can start like the update itself: `(1-p)` like `(x'=1)`, and `true ? p : q`
        // like `true`.
        let is_left_out = match self.peek().text {
            "(" => self.peek_past(2).text == "'",
            "true" => self.peek_past(1).text != "?",
            _ => false,
        };
        if is_left_out {
            return Expression::new(Form::Int(1), self.peek().span);
        }
        let weight = self.expression()?;
        if !self.take(":") {
            let what = "\":\" after a probability or rate (an update is written (x'=1))";
            return Err(self.expected(what));
        }
        Ok(weight)
    }

    /// Reads `(variable'=value)`.
    fn assignment(&mut self) -> ModelResult<Assignment> {
        self.expect("(")?;
        let variable = self.name("a variable")?;
        self.expect("'")?;
        self.expect("=")?;
        let value = self.expression()?;
        self.expect(")")?;
        Ok(Assignment { variable, value })
    }

    /// Reads a reward structure, from its optional name to `endrewards`.
    fn reward_structure(&mut self) -> ModelResult<RewardStructure> {
        let name = self.quoted_name();
        let mut items = Vec::new();
        while !self.take("endrewards") {
            let action = self.take_action()?;
            let guard = self.expression()?;
            self.expect(":")?;
            let value = self.expression()?;
            self.expect(";")?;
            items.push(Reward {
                action,
                guard,
                value,
            });
        }
        Ok(RewardStructure { name, items })
    }
}
