//! Parses `system … endsystem`, which composes modules as in a process algebra.
//!
//! From the loosest to the tightest, the operators are `|||`, `||` and `|[a, b]|`, and then hiding
//! `/{a}` and renaming `{a<-b}`, which follow their operand.

use super::Parser;
use crate::model::{ModelResult, Span};
use crate::prism::lexer::TokenKind;
use crate::prism::syntax::{Name, ParallelOperand, Process, Rename, SharedActions, System};

#[derive(Clone, Copy, PartialEq)]
enum ParallelOperator {
    /// `|||` synchronises on no action.
    Interleaving,
    /// `||` synchronises on the actions that both sides have.
    Full,
    /// `|[a, b]|` synchronises on the listed actions.
    Restricted,
}

impl Parser<'_> {
    /// Reads a system, from its optional name to `endsystem`. The word `system` is at `keyword`.
    pub(super) fn system(&mut self, keyword: Span) -> ModelResult<System> {
        // A quoted name here is the system's own only if a process can start after it. If an
        // operator or the end follows, it refers to another system.
        let second = self.peek_past(1);
        let may_be_named = match second.kind {
            TokenKind::Symbol => second.text == "(",
            _ => second.text != "endsystem",
        };
        let name = if may_be_named {
            self.quoted_name()
        } else {
            Name::empty(keyword)
        };
        let process = self.process()?;
        self.expect("endsystem")?;
        Ok(System { name, process })
    }

    /// Reads a process with operators of any kind.
    fn process(&mut self) -> ModelResult<Process> {
        self.parallel(ParallelOperator::Interleaving)
    }

    /// Reads one or more processes that are joined by `operator`.
    fn parallel(&mut self, operator: ParallelOperator) -> ModelResult<Process> {
        let first = self.operand_of(operator)?;
        let mut others = Vec::new();
        while self.peek_parallel_operator() == Some(operator) {
            let shared = self.parallel_operator(operator)?;
            let process = self.operand_of(operator)?;
            others.push(ParallelOperand { shared, process });
        }
        if others.is_empty() {
            return Ok(first);
        }
        let first = Box::new(first);
        Ok(Process::Parallel { first, others })
    }

    /// Reads a process whose operators, outside brackets, bind tighter than `operator`.
    fn operand_of(&mut self, operator: ParallelOperator) -> ModelResult<Process> {
        match operator {
            ParallelOperator::Interleaving => self.parallel(ParallelOperator::Full),
            ParallelOperator::Full => self.parallel(ParallelOperator::Restricted),
            ParallelOperator::Restricted => self.process_with_renames(),
        }
    }

    /// The parallel operator that comes next. Each bar is a token, and their number tells which.
    fn peek_parallel_operator(&self) -> Option<ParallelOperator> {
        match [0, 1, 2].map(|count| self.peek_past(count).text) {
            ["|", "|", "|"] => Some(ParallelOperator::Interleaving),
            ["|", "|", _] => Some(ParallelOperator::Full),
            ["|", _, _] => Some(ParallelOperator::Restricted),
            _ => None,
        }
    }

    /// Consumes `operator`, which comes next, and returns the actions that it shares.
    fn parallel_operator(&mut self, operator: ParallelOperator) -> ModelResult<SharedActions> {
        self.expect("|")?;
        let shared = match operator {
            ParallelOperator::Interleaving => {
                self.expect("|")?;
                SharedActions::Listed(Vec::new())
            }
            ParallelOperator::Full => SharedActions::Common,
            ParallelOperator::Restricted => {
                self.expect("[")?;
                let actions = self.action_names()?;
                self.expect("]")?;
                SharedActions::Listed(actions)
            }
        };
        self.expect("|")?;
        Ok(shared)
    }

    fn action_names(&mut self) -> ModelResult<Vec<Name>> {
        self.list(",", |parser| parser.name("an action"))
    }

    /// Reads a module, a system or a process in brackets, and any hidings and renamings after it.
    fn process_with_renames(&mut self) -> ModelResult<Process> {
        let mut process = if self.take("(") {
            let inner = self.nested(&Self::process)?;
            self.expect(")")?;
            inner
        } else if self.at_quoted_name() {
            Process::System(self.quoted_name())
        } else {
            Process::Module(self.name("a module")?)
        };
        // Each wraps the process once more, and so counts as nesting.
        let mut wrappers = 0;
        while let Some(renames) = self.take_action_renames()? {
            self.check_nesting(wrappers)?;
            wrappers += 1;
            let inner = Box::new(process);
            process = Process::Renamed { inner, renames };
        }
        Ok(process)
    }

    /// Reads `/{a, b}` or `{a<-b, c<-d}`, if one of them comes next.
    fn take_action_renames(&mut self) -> ModelResult<Option<Vec<Rename>>> {
        let renames = if self.take("/") {
            self.expect("{")?;
            self.list(",", Self::hidden_action)?
        } else if self.take("{") {
            self.list(",", |parser| parser.rename(&["<", "-"]))?
        } else {
            return Ok(None);
        };
        self.expect("}")?;
        Ok(Some(renames))
    }

    /// Reads an action that is to be hidden, as its renaming to the silent action.
    fn hidden_action(&mut self) -> ModelResult<Rename> {
        let old = self.name("an action")?;
        let new = Name::empty(old.span);
        Ok(Rename { old, new })
    }
}
