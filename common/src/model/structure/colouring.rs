//! Guesses which variables play the same role in an outline, by colour refinement.
//!
//! A variable's *colour* is a hash of its range at first. Each round adds a hash of all places in
//! which it occurs, with the colours of the other variables there. Variables that a symmetry
//! exchanges always get the same colour. Others may too, so a colouring proves nothing.

use std::hash::BuildHasher;

use foldhash::HashSet;
use foldhash::quality::FixedState;

use super::form::{Form, Forms, Head};
use crate::model::Variable;

/// A difference spreads in one round to all variables that share a command or a condition, so a few
/// reach all of a module. Only rings and lines of modules would take more, and have no classes.
const MAX_ROUNDS: usize = 16;

/// The colour of each variable, by number.
pub(super) type Colours = Vec<u64>;

/// A form of the outline.
struct Vertex {
    /// The number of the variable, if it is one.
    variable: Option<u32>,
    /// A hash of the form's head.
    label: u64,
    is_unordered: bool,
    /// The positions of its operands among the vertices.
    operands: Vec<u32>,
}

/// The forms of an outline, with operands before what is made of them and the outline itself last.
pub(super) struct OutlineGraph {
    vertices: Vec<Vertex>,
    /// The vertices and operands that one round visits.
    size: usize,
}

fn mix(first: u64, second: u64) -> u64 {
    FixedState::default().hash_one((first, second))
}

impl OutlineGraph {
    pub(super) fn new(forms: &Forms, outline: Form) -> Self {
        let mut is_used = vec![false; outline.0 as usize + 1];
        is_used[outline.0 as usize] = true;
        for form in (0..=outline.0).rev() {
            if is_used[form as usize] {
                for operand in &forms.node(Form(form)).operands {
                    is_used[operand.0 as usize] = true;
                }
            }
        }
        let mut positions = vec![0; is_used.len()];
        let mut vertices = Vec::new();
        let mut size = 0;
        for form in (0..=outline.0).filter(|&form| is_used[form as usize]) {
            let node = forms.node(Form(form));
            positions[form as usize] = vertices.len() as u32;
            size += 1 + node.operands.len();
            let operands = node.operands.iter();
            vertices.push(Vertex {
                variable: match node.head {
                    Head::Variable(number) => Some(number),
                    _ => None,
                },
                label: FixedState::default().hash_one((node.head, node.is_real)),
                is_unordered: node.head.is_unordered(),
                operands: operands.map(|it| positions[it.0 as usize]).collect(),
            });
        }
        Self { vertices, size }
    }

    /// The colours before any round. A variable that does not occur has one of its own.
    pub(super) fn first_colours(&self, variables: &[Variable]) -> Colours {
        let mut colours = Vec::from_iter(0..variables.len() as u64);
        for number in self.vertices.iter().filter_map(|vertex| vertex.variable) {
            let variable = &variables[number as usize];
            colours[number as usize] = mix(variable.low as u64, variable.high as u64);
        }
        colours
    }

    /// The colours that follow if one variable is told from all others. Those that belong with it
    /// then stand out as well. Adds the vertices and operands that are visited to `work`.
    pub(super) fn single_out(&self, colours: &Colours, variable: u32, work: &mut usize) -> Colours {
        let mut colours = colours.clone();
        colours[variable as usize] = mix(colours[variable as usize], 0);
        self.refine(colours, work)
    }

    /// Makes rounds until one tells no more variables apart, or [`MAX_ROUNDS`] are made. Adds the
    /// vertices and operands that are visited to `work`.
    pub(super) fn refine(&self, mut colours: Colours, work: &mut usize) -> Colours {
        let count_distinct = |colours: &Colours| colours.iter().collect::<HashSet<_>>().len();
        let mut distinct = count_distinct(&colours);
        for _ in 0..MAX_ROUNDS {
            if distinct == colours.len() {
                break;
            }
            *work += self.size;
            self.add_places(&mut colours);
            let before = std::mem::replace(&mut distinct, count_distinct(&colours));
            if distinct <= before {
                break;
            }
        }
        colours
    }

    /// Makes one round: hashes each form from below, and then its places from above.
    fn add_places(&self, colours: &mut Colours) {
        let mut contents: Vec<u64> = Vec::with_capacity(self.vertices.len());
        for vertex in &self.vertices {
            let mut content = match vertex.variable {
                Some(number) => colours[number as usize],
                None => vertex.label,
            };
            for (position, &operand) in vertex.operands.iter().enumerate() {
                let share = mix(contents[operand as usize], vertex.role(position));
                content = content.wrapping_add(share);
            }
            contents.push(content);
        }
        let mut places = vec![0u64; self.vertices.len()];
        for (number, vertex) in self.vertices.iter().enumerate().rev() {
            let whole = mix(contents[number], places[number]);
            if let Some(variable) = vertex.variable {
                colours[variable as usize] = whole;
            }
            for (position, &operand) in vertex.operands.iter().enumerate() {
                let place = &mut places[operand as usize];
                *place = place.wrapping_add(mix(whole, vertex.role(position)));
            }
        }
    }
}

impl Vertex {
    /// Tells the operand at this position from the others, if their order matters.
    fn role(&self, position: usize) -> u64 {
        if self.is_unordered {
            0
        } else {
            position as u64
        }
    }
}
