//! Plain terms as code for a small register machine.
//!
//! Register 0 holds zero, the state's variables follow, and then come temporaries. An operand is a register plus
//! an offset, so constants and variables cost no instruction.

use super::{Calculator, ModelResult, Op, Reals, Shape, Span, Term, Type};

#[derive(Clone, Copy)]
struct Operand {
    register: u32,
    offset: i64,
}

impl Operand {
    fn constant(offset: i64) -> Self {
        Self {
            register: 0,
            offset,
        }
    }

    fn register(register: u32) -> Self {
        Self {
            register,
            offset: 0,
        }
    }
}

#[derive(Clone, Copy)]
enum Action {
    Integer(Op),
    Real(Op),
    /// Copies the first operand, and if that equals the second goes on at this instruction.
    Branch(u32),
}

struct Instruction {
    action: Action,
    target: u32,
    operands: [Operand; 2],
}

pub struct Code {
    instructions: Vec<Instruction>,
    /// By instruction.
    spans: Vec<Span>,
    result: Operand,
    registers: u32,
}

impl Code {
    /// The conjunction of one or more terms, for states of this many variables.
    pub(super) fn all(terms: &[&Term], variables: usize) -> Self {
        let mut code = Self {
            instructions: Vec::new(),
            spans: Vec::new(),
            result: Operand::constant(1),
            registers: 0,
        };
        code.result = code.chain(terms, 0, 1 + variables as u32);
        code
    }

    pub(super) fn new(term: &Term, variables: usize) -> Self {
        Self::all(&[term], variables)
    }

    pub(super) fn is_constant(&self) -> bool {
        self.instructions.is_empty() && self.result.register == 0
    }

    fn push(&mut self, action: Action, target: u32, operands: [Operand; 2], span: Span) -> usize {
        self.registers = self.registers.max(target + 1);
        self.instructions.push(Instruction {
            action,
            target,
            operands,
        });
        self.spans.push(span);
        self.instructions.len() - 1
    }

    fn land(&mut self, branch: usize) {
        self.instructions[branch].action = Action::Branch(self.instructions.len() as u32);
    }

    /// The first of `terms` that equals `decisive`, or else the last.
    fn chain(&mut self, terms: &[&Term], decisive: i64, free: u32) -> Operand {
        if let [only] = terms {
            return self.emit(only, free);
        }
        let mut branch = |term: &&Term| {
            let value = self.emit(term, free);
            self.push(
                Action::Branch(0),
                free,
                [value, Operand::constant(decisive)],
                term.span(),
            )
        };
        let branches: Vec<_> = terms.iter().map(&mut branch).collect();
        branches.into_iter().for_each(|branch| self.land(branch));
        Operand::register(free)
    }

    /// Uses the registers from `free` on.
    fn emit(&mut self, term: &Term, free: u32) -> Operand {
        match term.shape() {
            Shape::Constant(value) => return Operand::constant(*value),
            Shape::Variable(variable) => return Operand::register(1 + variable),
            Shape::Apply(Op::And, ..) => return self.chain(&term.conjuncts(), 0, free),
            Shape::Apply(Op::Or, a, b) => return self.chain(&[a, b], 1, free),
            Shape::Apply(op, a, b) => {
                let operands = [self.emit(a, free), self.emit(b, free + 1)];
                let is_real = a.kind() == Type::Real || *op == Op::ToReal;
                self.push(
                    if is_real {
                        Action::Real(*op)
                    } else {
                        Action::Integer(*op)
                    },
                    free,
                    operands,
                    term.span(),
                );
            }
            Shape::If(condition, then, otherwise) => {
                let holds = self.emit(condition, free);
                let mut branch = self.push(
                    Action::Branch(0),
                    free,
                    [holds, Operand::constant(0)],
                    term.span(),
                );
                for side in [then, otherwise] {
                    let value = self.emit(side, free);
                    let exit = self.push(Action::Branch(0), free, [value, value], term.span());
                    self.land(std::mem::replace(&mut branch, exit));
                }
                self.land(branch);
            }
            Shape::Operator(_) => unreachable!("only plain terms are compiled"),
        }
        Operand::register(free)
    }
}

/// One thread's means of running code.
pub(super) struct Machine<'a> {
    registers: Vec<i64>,
    variables: usize,
    pub calculator: Calculator<'a>,
}

impl<'a> Machine<'a> {
    pub(super) fn new(variables: usize, reals: &'a Reals) -> Self {
        Self {
            registers: vec![0; 1 + variables],
            variables,
            calculator: Calculator::new(reals),
        }
    }

    #[inline]
    pub fn variables(&self) -> &[i64] {
        &self.registers[1..=self.variables]
    }

    #[inline]
    pub(super) fn variables_mut(&mut self) -> &mut [i64] {
        &mut self.registers[1..=self.variables]
    }

    #[inline]
    fn read(&self, operand: Operand) -> i64 {
        self.registers[operand.register as usize].wrapping_add(operand.offset)
    }

    #[inline]
    pub(super) fn run(&mut self, code: &Code) -> ModelResult<i64> {
        if !code.instructions.is_empty() {
            self.execute(code)?;
        }
        Ok(self.read(code.result))
    }

    fn execute(&mut self, code: &Code) -> ModelResult<()> {
        if self.registers.len() < code.registers as usize {
            self.registers.resize(code.registers as usize, 0);
        }
        let mut next = 0;
        while let Some(instruction) = code.instructions.get(next) {
            let (a, b) = (
                self.read(instruction.operands[0]),
                self.read(instruction.operands[1]),
            );
            next += 1;
            self.registers[instruction.target as usize] = match instruction.action {
                Action::Integer(op) => op
                    .on_integers(a, b)
                    .ok_or_else(|| code.spans[next - 1].error(op.failure(a, b)))?,
                Action::Real(op) => self
                    .calculator
                    .apply(op, a, b)
                    .map_err(|cause| code.spans[next - 1].error(cause))?,
                Action::Branch(landing) => {
                    if a == b {
                        next = landing as usize;
                    }
                    a
                }
            };
        }
        Ok(())
    }
}
