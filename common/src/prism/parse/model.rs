//! The parts of a model file.

use super::Parser;
use super::expression::node;
use crate::model::{ModelResult, ModelType, Type};
use crate::prism::lexer::Class;
use crate::prism::syntax::{
    Command, Form, ModelFile, Module, Name, Reward, System, Update, Variable,
};

const OTHER_KINDS: [&str; 9] = [
    "pta", "pomdp", "popta", "ctmdp", "ma", "smg", "csg", "lts", "idtmc",
];

impl Parser<'_> {
    pub(crate) fn model_file(mut self) -> ModelResult<ModelFile> {
        let mut file = ModelFile::default();
        while !self.at_end() {
            if let Some(definition) = self.definition()? {
                file.definitions.push(definition);
                continue;
            }
            let token = self.peek();
            let again = |what: &str| Err(token.span.error(format!("the model already has {what}")));
            let kind = match token.text {
                "dtmc" | "probabilistic" => Some(ModelType::Dtmc),
                "ctmc" | "stochastic" => Some(ModelType::Ctmc),
                "mdp" | "nondeterministic" => Some(ModelType::Mdp),
                _ => None,
            };
            if let Some(kind) = kind {
                self.advance();
                if file.kind.replace(kind).is_some() {
                    return again("a type");
                }
            } else if OTHER_KINDS.contains(&token.text) {
                return Err(token.span.error(format!(
                    "{} models are not supported, only dtmc, ctmc and mdp",
                    token.text
                )));
            } else if self.take("global") {
                file.globals.push(self.variable()?);
            } else if self.take("module") {
                file.modules
                    .push((self.name("the name of a module")?, self.module()?));
            } else if self.take("rewards") {
                file.rewards.push((self.quoted_name(), self.rewards()?));
            } else if self.take("init") {
                if file.initial.replace(self.expression()?).is_some() {
                    return again("an init block");
                }
                self.expect("endinit")?;
            } else if self.take("system") {
                let is_named = self.ahead(1).class != Class::Symbol || self.ahead(1).text == "(";
                let is_named = is_named && self.ahead(1).text != "endsystem";
                let name = if is_named {
                    self.quoted_name()
                } else {
                    Name {
                        text: String::new(),
                        span: token.span,
                    }
                };
                file.systems.push((name, self.system(0)?));
                self.expect("endsystem")?;
            } else {
                return Err(self.expected(
                    "a model type, const, formula, label, global, module, rewards, init or system",
                ));
            }
        }
        if file.modules.is_empty() {
            return Err(self.expected("a module"));
        }
        Ok(file)
    }

    fn variable(&mut self) -> ModelResult<Variable> {
        let name = self.name("a variable, a command or \"endmodule\"")?;
        self.expect(":")?;
        let (kind, range) = if self.take("[") {
            let low = self.expression()?;
            self.expect("..")?;
            let high = self.expression()?;
            self.expect("]")?;
            (Type::Int, Some([low, high]))
        } else if self.take("bool") {
            (Type::Bool, None)
        } else if self.take("int") {
            (Type::Int, None)
        } else {
            return Err(self.expected("a range such as [0..3], bool or int"));
        };
        let initial = self.take("init").then(|| self.expression()).transpose()?;
        self.expect(";")?;
        Ok(Variable {
            name,
            kind,
            range,
            initial,
        })
    }

    fn module(&mut self) -> ModelResult<Module> {
        if self.take("=") {
            let base = self.name("the name of a module")?;
            self.expect("[")?;
            let renaming = self.list(",", |parser| parser.renaming(&["="]))?;
            self.expect("]")?;
            self.expect("endmodule")?;
            return Ok(Module::Renamed { base, renaming });
        }
        let (mut variables, mut commands) = (Vec::new(), Vec::new());
        while !self.take("endmodule") {
            match self.action()? {
                Some(action) => commands.push(self.command(action)?),
                None => variables.push(self.variable()?),
            }
        }
        Ok(Module::Written {
            variables,
            commands,
        })
    }

    fn renaming(&mut self, arrow: &[&str]) -> ModelResult<[Name; 2]> {
        let old = self.name("a name")?;
        arrow.iter().try_for_each(|symbol| self.expect(symbol))?;
        Ok([old, self.name("a name")?])
    }

    fn action(&mut self) -> ModelResult<Option<Name>> {
        let span = self.peek().span;
        if !self.take("[") {
            return Ok(None);
        }
        let name = if self.at_name() {
            self.name("an action")?
        } else {
            Name {
                text: String::new(),
                span,
            }
        };
        self.expect("]")?;
        Ok(Some(name))
    }

    fn command(&mut self, action: Name) -> ModelResult<Command> {
        let guard = self.expression()?;
        self.expect("->")?;
        let start = self.peek().span;
        let updates = self.list("+", Self::update)?;
        let span = self.since(start);
        self.expect(";")?;
        Ok(Command {
            action,
            guard,
            updates,
            span,
        })
    }

    fn update(&mut self) -> ModelResult<Update> {
        let is_bare = match self.peek().text {
            "(" => self.ahead(2).text == "'",
            "true" => self.ahead(1).text != "?",
            _ => false,
        };
        let weight = if is_bare {
            node(Form::Int(1), self.peek().span)?
        } else {
            self.expression()?
        };
        if !is_bare && !self.take(":") {
            return Err(
                self.expected("\":\" after a probability or rate (an update is written (x'=1))")
            );
        }
        if self.take("true") {
            return Ok(Update {
                weight,
                assignments: Vec::new(),
            });
        }
        let assignments = self.list("&", |parser| {
            parser.expect("(")?;
            let variable = parser.name("a variable")?;
            parser.expect("'")?;
            parser.expect("=")?;
            let value = parser.expression()?;
            parser.expect(")")?;
            Ok((variable, value))
        })?;
        Ok(Update {
            weight,
            assignments,
        })
    }

    fn rewards(&mut self) -> ModelResult<Vec<Reward>> {
        let mut rewards = Vec::new();
        while !self.take("endrewards") {
            let (action, guard) = (self.action()?, self.expression()?);
            self.expect(":")?;
            rewards.push(Reward {
                action,
                guard,
                value: self.expression()?,
            });
            self.expect(";")?;
        }
        Ok(rewards)
    }

    /// Level 0 joins with `|||`, level 1 with `||`, and level 2 with `|[a, b]|`.
    fn system(&mut self, level: usize) -> ModelResult<System> {
        if level == 3 {
            return self.system_atom();
        }
        let (first, mut rest) = (self.system(level + 1)?, Vec::new());
        loop {
            let bars = (0..3)
                .take_while(|&count| self.ahead(count).text == "|")
                .count();
            if bars != [3, 2, 1][level] {
                return Ok(if rest.is_empty() {
                    first
                } else {
                    System::Parallel(Box::new(first), rest)
                });
            }
            self.position += bars;
            let mut shared = (level != 1).then(Vec::new);
            if level == 2 {
                self.expect("[")?;
                shared = Some(self.list(",", |parser| parser.name("an action"))?);
                self.expect("]")?;
                self.expect("|")?;
            }
            rest.push((shared, self.system(level + 1)?));
        }
    }

    fn system_atom(&mut self) -> ModelResult<System> {
        let atom = if self.take("(") {
            let inner = self.nested(|parser| parser.system(0))?;
            self.expect(")")?;
            inner
        } else if self.peek().class == Class::Quoted {
            System::Reference(self.quoted_name())
        } else {
            System::Module(self.name("a module")?)
        };
        self.hidden_or_renamed(atom)
    }

    fn hidden_or_renamed(&mut self, system: System) -> ModelResult<System> {
        let renaming = if self.take("/") {
            self.expect("{")?;
            let hidden = self.list(",", |parser| parser.name("an action"))?;
            hidden
                .into_iter()
                .map(|name| {
                    [
                        name.clone(),
                        Name {
                            text: String::new(),
                            ..name
                        },
                    ]
                })
                .collect()
        } else if self.take("{") {
            self.list(",", |parser| parser.renaming(&["<", "-"]))?
        } else {
            return Ok(system);
        };
        self.expect("}")?;
        self.nested(|parser| parser.hidden_or_renamed(System::Renamed(Box::new(system), renaming)))
    }
}
