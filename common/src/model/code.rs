//! Compiles plain terms to code for a small register machine, and runs it.
//!
//! Register 0 holds zero, the state's variables follow, and then come temporaries. An operand is a
//! register plus an offset: a constant is register 0 plus its value, and a variable is its register
//! plus 0. So neither costs an instruction, and reading an operand never has to ask which it is.
//!
//! Every instruction reads two operands and writes one register. With `x` in register 1 and `y` in
//! register 2, the term `x<3 & y=0` becomes:
//!
//! ```text
//! 0: r3 = r1 < 3
//! 1: r3 = r3, and go to 4 if that is 0
//! 2: r3 = r2 = 0
//! 3: r3 = r3, and go to 4 if that is 0
//! ```

use super::{Calculator, ModelResult, Op, Reals, Shape, Span, Term};

/// The register that always holds zero.
const ZERO_REGISTER: u32 = 0;

/// The register of variable 0.
const FIRST_VARIABLE: u32 = 1;

/// The sum of a register and an offset.
#[derive(Clone, Copy)]
struct Operand {
    register: u32,
    offset: i64,
}

impl Operand {
    fn constant(value: i64) -> Self {
        Self {
            register: ZERO_REGISTER,
            offset: value,
        }
    }

    fn register(register: u32) -> Self {
        Self {
            register,
            offset: 0,
        }
    }
}

/// How an instruction gets its result from its operands.
#[derive(Clone, Copy)]
enum Opcode {
    /// Applies an operation to integers or Booleans.
    Integer(Op),
    /// Applies an operation that takes or gives a real, through the calculator.
    Real(Op),
    /// The result is the left operand. If that equals the right one, the machine goes on at the
    /// instruction of this number. This one opcode is thus a move, a jump and a branch.
    CopyAndJumpIfEqual(u32),
}

/// Computes one register from two operands.
struct Instruction {
    opcode: Opcode,
    /// The register that gets the result.
    target: u32,
    left: Operand,
    right: Operand,
}

/// The compiled form of a plain term.
pub struct Code {
    instructions: Vec<Instruction>,
    /// For each instruction, where it is written. Only errors need that, so it is kept apart.
    spans: Vec<Span>,
    /// Where the term's value is once the instructions have run.
    result: Operand,
    /// How many registers the machine must have for the instructions' targets.
    register_count: u32,
}

impl Code {
    /// Compiles a plain term, for states of `variable_count` variables.
    pub(super) fn new(term: &Term, variable_count: usize) -> Self {
        Self::conjunction(&[term], variable_count)
    }

    /// Compiles the conjunction of several Boolean terms, or a single term of any type.
    pub(super) fn conjunction(terms: &[&Term], variable_count: usize) -> Self {
        let mut code = Self {
            instructions: Vec::new(),
            spans: Vec::new(),
            result: Operand::constant(1),
            register_count: 0,
        };
        let first_temporary = FIRST_VARIABLE + variable_count as u32;
        code.result = code.emit_short_circuit(terms, false, first_temporary);
        code
    }

    /// Whether the value is the same in every state.
    pub(super) fn is_constant(&self) -> bool {
        self.instructions.is_empty() && self.result.register == ZERO_REGISTER
    }

    /// Emits the instructions for a term, and returns where they leave its value. They may
    /// overwrite the registers from `free` on, and a value that they compute ends up in `free`.
    fn emit(&mut self, term: &Term, free: u32) -> Operand {
        match term.shape() {
            Shape::Constant(value) => Operand::constant(*value),
            Shape::Variable(variable) => Operand::register(FIRST_VARIABLE + variable),
            Shape::Apply(Op::And, ..) => self.emit_short_circuit(&term.conjuncts(), false, free),
            Shape::Apply(Op::Or, ..) => self.emit_short_circuit(&term.chain_of(Op::Or), true, free),
            Shape::Apply(op, left, right) => {
                let opcode = if op.involves_reals(left.kind()) {
                    Opcode::Real(*op)
                } else {
                    Opcode::Integer(*op)
                };
                let left = self.emit(left, free);
                // The left value may be in `free`, and must survive the right one's instructions.
                let right = self.emit(right, free + 1);
                self.push(opcode, free, left, right, term.span());
                Operand::register(free)
            }
            Shape::If(condition, then, otherwise) => {
                let span = term.span();
                let holds = self.emit(condition, free);
                let skip_then = self.push_jump(free, holds, Operand::constant(0), span);
                let exit_then = self.emit_side(then, free, span);
                self.land_here(skip_then);
                let exit_otherwise = self.emit_side(otherwise, free, span);
                self.land_here(exit_then);
                self.land_here(exit_otherwise);
                Operand::register(free)
            }
            Shape::Operator(_) => unreachable!("only plain terms are compiled"),
        }
    }

    /// Emits one side of a conditional, and a jump that copies its value to `free`. That jump
    /// compares the value with itself, and so is always taken. Returns its number.
    fn emit_side(&mut self, side: &Term, free: u32, span: Span) -> usize {
        let value = self.emit(side, free);
        self.push_jump(free, value, value, span)
    }

    /// Emits code that evaluates `terms` in turn until one has the value `decisive`, and gives the
    /// last value seen. With false that is their conjunction, and with true their disjunction.
    fn emit_short_circuit(&mut self, terms: &[&Term], decisive: bool, free: u32) -> Operand {
        if let [only] = terms {
            return self.emit(only, free);
        }
        let decisive = Operand::constant(decisive.into());
        let mut exits = Vec::new();
        for term in terms {
            let value = self.emit(term, free);
            exits.push(self.push_jump(free, value, decisive, term.span()));
        }
        for exit in exits {
            self.land_here(exit);
        }
        Operand::register(free)
    }

    /// Appends an instruction.
    fn push(&mut self, opcode: Opcode, target: u32, left: Operand, right: Operand, span: Span) {
        self.register_count = self.register_count.max(target + 1);
        self.instructions.push(Instruction {
            opcode,
            target,
            left,
            right,
        });
        self.spans.push(span);
    }

    /// Appends a jump whose destination is not known yet. Returns its number, for
    /// [`Self::land_here`].
    fn push_jump(&mut self, target: u32, left: Operand, right: Operand, span: Span) -> usize {
        self.push(Opcode::CopyAndJumpIfEqual(0), target, left, right, span);
        self.instructions.len() - 1
    }

    /// Makes an earlier jump lead to the next instruction that is appended, or else to the end.
    fn land_here(&mut self, jump: usize) {
        let destination = self.instructions.len() as u32;
        self.instructions[jump].opcode = Opcode::CopyAndJumpIfEqual(destination);
    }
}

/// The registers and the arithmetic with which one thread runs code.
pub(super) struct Machine<'a> {
    registers: Vec<i64>,
    variable_count: usize,
    pub(super) calculator: Calculator<'a>,
}

impl<'a> Machine<'a> {
    /// Makes a machine in which every variable is 0. It gets its temporaries as code needs them.
    pub(super) fn new(variable_count: usize, reals: &'a Reals) -> Self {
        Self {
            registers: vec![0; FIRST_VARIABLE as usize + variable_count],
            variable_count,
            calculator: Calculator::new(reals),
        }
    }

    /// The values of the variables, which are the state that code is run in.
    #[inline]
    pub(super) fn variables(&self) -> &[i64] {
        let first = FIRST_VARIABLE as usize;
        &self.registers[first..first + self.variable_count]
    }

    #[inline]
    pub(super) fn variables_mut(&mut self) -> &mut [i64] {
        let first = FIRST_VARIABLE as usize;
        &mut self.registers[first..first + self.variable_count]
    }

    #[inline]
    fn read(&self, operand: Operand) -> i64 {
        self.registers[operand.register as usize].wrapping_add(operand.offset)
    }

    /// Evaluates compiled code to a register value. Most weights and new values are a constant or
    /// a variable, and for those the inlined part here is all that runs.
    #[inline]
    pub(super) fn run(&mut self, code: &Code) -> ModelResult<i64> {
        if !code.instructions.is_empty() {
            self.execute(code)?;
        }
        Ok(self.read(code.result))
    }

    /// Runs the instructions. All jumps lead forwards, so that always ends.
    fn execute(&mut self, code: &Code) -> ModelResult<()> {
        if self.registers.len() < code.register_count as usize {
            self.registers.resize(code.register_count as usize, 0);
        }
        let mut next = 0;
        while let Some(instruction) = code.instructions.get(next) {
            let current = next;
            next += 1;
            let left = self.read(instruction.left);
            let right = self.read(instruction.right);
            self.registers[instruction.target as usize] = match instruction.opcode {
                Opcode::Integer(op) => op
                    .on_integers(left, right)
                    .ok_or_else(|| code.spans[current].error(op.integer_error(left, right)))?,
                Opcode::Real(op) => self
                    .calculator
                    .apply(op, left, right)
                    .map_err(|cause| code.spans[current].error(cause))?,
                Opcode::CopyAndJumpIfEqual(destination) => {
                    if left == right {
                        next = destination as usize;
                    }
                    left
                }
            };
        }
        Ok(())
    }
}
