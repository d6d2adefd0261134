//! Rewriting a graph so that fewer of its nodes are shared, and more of its parts are modules.
//!
//! Fault trees are drawn to be read, and name one support system in many places. Four rules undo
//! much of that. Each is a pass that builds a new graph in about linear time, and keeps the
//! function of the top.

use foldhash::HashMap;

use super::graph::{FALSE, Graph, Node, TRUE, signed};
use crate::cnf::Lit;
use crate::sort;

/// Real trees stop shrinking within a few rounds, and a contrived one may lose a gate in each.
const MAX_ROUNDS: usize = 12;

/// Applies all rules in rounds, until the graph stops shrinking.
pub(super) fn simplify(mut graph: Graph) -> Graph {
    graph = flatten(&graph);
    for _ in 0..MAX_ROUNDS {
        let before = edges(&graph);
        for rule in [absorb, flatten, factor, flatten, group] {
            graph = rule(&graph);
        }
        if edges(&graph) >= before {
            break;
        }
    }
    flatten(&graph)
}

/// The number of inputs of all gates that the top needs, which is the measure of a graph's size.
fn edges(graph: &Graph) -> usize {
    graph.users().iter().map(Vec::len).sum()
}

/// A new graph in the making, and what has become of the nodes of the old one.
struct Rewrite {
    new: Graph,
    edges: Vec<Lit>,
}

impl Rewrite {
    /// Goes through the nodes that the top needs, and lets `gate` say what each gate becomes.
    fn of(old: &Graph, users: &[Vec<Lit>], gate: &mut dyn FnMut(&mut Self, usize) -> Lit) -> Graph {
        let mut rewrite = Self {
            new: Graph::empty(),
            edges: vec![TRUE; old.nodes.len()],
        };
        for (node, users) in users.iter().enumerate() {
            if users.is_empty() && node != old.top.variable() {
                continue;
            }
            rewrite.edges[node] = match old.nodes[node] {
                Node::True => TRUE,
                Node::Event(event) => rewrite.new.event(event),
                Node::And(_) => gate(&mut rewrite, node),
            };
        }
        rewrite.new.top = rewrite.edge(old.top);
        rewrite.new
    }

    /// The edge of the new graph that an `old` one has become.
    fn edge(&self, old: Lit) -> Lit {
        signed(self.edges[old.variable()], old)
    }

    /// The new AND of some old edges.
    fn all(&mut self, old: &[Lit]) -> Lit {
        let inputs = old.iter().map(|&input| self.edge(input)).collect();
        self.new.all(inputs)
    }
}

/// a ∧ (b ∧ c) becomes a ∧ b ∧ c, where nothing else uses the inner gate.
fn flatten(graph: &Graph) -> Graph {
    let users = graph.users();
    let is_inner = |node: usize| {
        matches!(users[node][..], [user] if user.is_positive()) && !graph.inputs(node).is_empty()
    };
    Rewrite::of(graph, &users, &mut |rewrite, gate| {
        if is_inner(gate) {
            // Its user looks through it, so this edge is never asked for.
            return TRUE;
        }
        let mut inputs = Vec::new();
        let mut pending = graph.inputs(gate).to_vec();
        while let Some(input) = pending.pop() {
            if is_inner(input.variable()) {
                pending.extend(graph.inputs(input.variable()));
            } else {
                inputs.push(input);
            }
        }
        rewrite.all(&inputs)
    })
}

/// a ∧ f(a) becomes a ∧ f(true), where f reaches the top only through that AND.
///
/// Taking one such input away keeps the top's function, and opens no new path to the top. So all
/// can be taken away at once.
fn absorb(graph: &Graph) -> Graph {
    let users = graph.users();
    let dominators = Dominators::new(graph, &users);
    // By gate and input node: the constant that the input is wherever the gate matters.
    let mut implied = HashMap::default();
    for (node, users) in users
        .iter()
        .enumerate()
        .filter(|(_, users)| users.len() > 1)
    {
        let mut users = users.clone();
        sort::by_key(&mut users, |user| dominators.start[user.variable()]);
        // In preorder, the users that one user dominates follow it directly.
        let mut outer = users[0];
        for &user in &users[1..] {
            if dominators.dominates(outer.variable(), user.variable()) {
                let agrees = outer.is_positive() == user.is_positive();
                implied.insert((user.variable(), node), if agrees { TRUE } else { FALSE });
            } else {
                outer = user;
            }
        }
    }
    Rewrite::of(graph, &users, &mut |rewrite, gate| {
        let inputs = graph.inputs(gate).iter();
        let inputs = inputs.map(|input| *implied.get(&(gate, input.variable())).unwrap_or(input));
        rewrite.all(&inputs.collect::<Vec<_>>())
    })
}

/// Which gates lie on every path from a node to the top. The nodes that one dominates have the
/// numbers from its `start` on, and are `size` many.
struct Dominators {
    start: Vec<usize>,
    size: Vec<usize>,
}

impl Dominators {
    fn new(graph: &Graph, users: &[Vec<Lit>]) -> Self {
        let top = graph.top.variable();
        let gates: Vec<_> = (0..top)
            .filter(|&node| !users[node].is_empty() && !graph.inputs(node).is_empty())
            .collect();
        let mut tree = Ancestry::new(top);
        for &gate in gates.iter().rev() {
            let users = users[gate].iter().map(|user| user.variable());
            let nearest = users.reduce(|a, b| tree.common_ancestor(a, b));
            tree.attach(gate, nearest.expect("the gate has a user"));
        }

        // Number the tree of dominators in preorder, so that each subtree is a range.
        let mut size = vec![1; top + 1];
        for &gate in &gates {
            size[tree.parent[gate]] += size[gate];
        }
        let mut start = vec![0; top + 1];
        let mut next_free = vec![1; top + 1];
        for &gate in gates.iter().rev() {
            start[gate] = next_free[tree.parent[gate]];
            next_free[tree.parent[gate]] += size[gate];
            next_free[gate] = start[gate] + 1;
        }
        Self { start, size }
    }

    fn dominates(&self, outer: usize, inner: usize) -> bool {
        (self.start[outer]..self.start[outer] + self.size[outer]).contains(&self.start[inner])
    }
}

/// A tree that grows by leaves. Its jump pointers (Myers 1983) find a common ancestor in
/// logarithmic time, which keeps long chains of gates from taking quadratic time.
struct Ancestry {
    parent: Vec<usize>,
    jump: Vec<usize>,
    depth: Vec<usize>,
}

impl Ancestry {
    /// The tree of only `root`, with room for the nodes of lower numbers.
    fn new(root: usize) -> Self {
        Self {
            parent: vec![root; root + 1],
            jump: vec![root; root + 1],
            depth: vec![0; root + 1],
        }
    }

    /// Adds `node` as a child of `parent`. Its jump spans its parent's next two if those are
    /// equally long, and otherwise goes to the parent.
    fn attach(&mut self, node: usize, parent: usize) {
        let once = self.jump[parent];
        let twice = self.jump[once];
        let are_equally_long = self.depth[parent] + self.depth[twice] == 2 * self.depth[once];
        self.jump[node] = if are_equally_long { twice } else { parent };
        self.parent[node] = parent;
        self.depth[node] = self.depth[parent] + 1;
    }

    fn common_ancestor(&self, a: usize, b: usize) -> usize {
        let depth = self.depth[a].min(self.depth[b]);
        let mut a = self.ancestor_at(a, depth);
        let mut b = self.ancestor_at(b, depth);
        while a != b {
            let overshoots = self.jump[a] == self.jump[b];
            let step = if overshoots { &self.parent } else { &self.jump };
            a = step[a];
            b = step[b];
        }
        a
    }

    fn ancestor_at(&self, mut node: usize, depth: usize) -> usize {
        while self.depth[node] > depth {
            let overshoots = self.depth[self.jump[node]] < depth;
            let step = if overshoots { &self.parent } else { &self.jump };
            node = step[node];
        }
        node
    }
}

/// (a ∧ b) ∨ (a ∧ c) becomes a ∧ (b ∨ c), where nothing else uses the two terms.
fn factor(graph: &Graph) -> Graph {
    let users = graph.users();
    // An OR is an AND of negated inputs, and its terms are those that are ANDs themselves.
    let is_term = |input: &Lit| {
        let node = input.variable();
        !input.is_positive() && users[node].len() == 1 && !graph.inputs(node).is_empty()
    };
    Rewrite::of(graph, &users, &mut |rewrite, gate| {
        let (terms, others): (Vec<Lit>, Vec<Lit>) =
            graph.inputs(gate).iter().copied().partition(is_term);
        let mut inputs: Vec<_> = others.iter().map(|&input| rewrite.edge(input)).collect();
        for alike in by_commonest_input(graph, &terms) {
            inputs.push(match alike[..] {
                [term] => rewrite.edge(term),
                _ => !factored(graph, &alike, rewrite),
            });
        }
        rewrite.new.all(inputs)
    })
}

/// Sorts terms into classes, each by that of its inputs which the most terms have.
fn by_commonest_input(graph: &Graph, terms: &[Lit]) -> Vec<Vec<Lit>> {
    let mut frequency = HashMap::<Lit, usize>::default();
    for &input in terms.iter().flat_map(|term| graph.inputs(term.variable())) {
        *frequency.entry(input).or_default() += 1;
    }
    let mut classes = std::collections::BTreeMap::<Option<Lit>, Vec<Lit>>::new();
    for &term in terms {
        let inputs = graph.inputs(term.variable()).iter().copied();
        let commonest = inputs.max_by_key(|input| frequency[input]);
        classes.entry(commonest).or_default().push(term);
    }
    classes.into_values().collect()
}

/// The OR of the gates of `terms`, with the inputs that all have taken out.
fn factored(graph: &Graph, terms: &[Lit], rewrite: &mut Rewrite) -> Lit {
    let mut common = graph.inputs(terms[0].variable()).to_vec();
    for term in terms {
        common.retain(|input| graph.inputs(term.variable()).binary_search(input).is_ok());
    }
    let mut negated_rests = Vec::new();
    for term in terms {
        let mut rest = graph.inputs(term.variable()).to_vec();
        rest.retain(|input| common.binary_search(input).is_err());
        negated_rests.push(!rewrite.all(&rest));
    }
    let mut inputs: Vec<_> = common.iter().map(|&input| rewrite.edge(input)).collect();
    inputs.push(!rewrite.new.all(negated_rests));
    rewrite.new.all(inputs)
}

/// Inputs that stand side by side in several gates, and nowhere else, get a gate of their own.
fn group(graph: &Graph) -> Graph {
    let users = graph.users();
    let mut class_of_users = HashMap::default();
    let mut classes: Vec<Vec<Lit>> = Vec::new();
    let mut class_of = vec![None; graph.nodes.len()];
    for (node, users) in users
        .iter()
        .enumerate()
        .filter(|(_, users)| users.len() > 1)
    {
        // Signs are taken relative to the first use, so that a ∧ ¬b makes a group too.
        let relative: Vec<_> = users.iter().map(|&user| signed(user, users[0])).collect();
        let has_one_sign = relative.iter().all(|user| user.is_positive());
        if has_one_sign {
            let class = *class_of_users.entry(relative).or_insert(classes.len());
            if class == classes.len() {
                classes.push(Vec::new());
            }
            classes[class].push(Lit::new(node, users[0].is_positive()));
            class_of[node] = Some(class);
        }
    }
    Rewrite::of(graph, &users, &mut |rewrite, gate| {
        let mut inputs = Vec::new();
        for &input in graph.inputs(gate) {
            match class_of[input.variable()].map(|class| &classes[class]) {
                None => inputs.push(rewrite.edge(input)),
                Some(members) if members[0] == input => inputs.push(rewrite.all(members)),
                Some(_) => {}
            }
        }
        rewrite.new.all(inputs)
    })
}
