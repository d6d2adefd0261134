//! The grammar of DOT, and its rules for defaults and subgraphs.
//!
//! A node or an edge gets the defaults that hold where it first appears. A subgraph at an end of an
//! edge stands for each of its nodes. In a strict graph, an edge that is there already is not added
//! again, and gets the new attributes.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Display;
use std::rc::Rc;

use foldhash::HashMap;
use nines_common::input::Source;
use nines_common::{Error, MAX_LINKS, MAX_NODES, Result};

use super::tokens::{Lexer, Token};
use crate::import::MAX_DEPTH;
use crate::topology::Direction;

/// The most bytes of attributes that a graph may have once each node and edge has its own copy of
/// those that it shares with others. A short file could otherwise stand for a huge one.
const MAX_EXPANDED_BYTES: usize = 500_000_000;

/// What an attribute, or a node's place in a subgraph, counts for besides its text.
const BYTES_OF_AN_ENTRY: usize = 50;

/// The value of an attribute, with the byte at which its key stands.
#[derive(Clone)]
pub struct Value {
    pub text: Rc<str>,
    pub offset: usize,
}

pub type Attributes = BTreeMap<Rc<str>, Value>;

pub struct Node {
    pub id: String,
    pub offset: usize,
    pub attributes: Attributes,
}

pub struct Edge {
    /// The indices of its nodes.
    pub ends: [usize; 2],
    pub direction: Direction,
    pub offset: usize,
    pub attributes: Attributes,
}

/// A graph with its subgraphs and defaults written out.
#[derive(Default)]
pub struct Graph {
    pub attributes: Attributes,
    pub nodes: Vec<Node>,
    pub edges: Vec<Edge>,
}

/// The graph or a subgraph, as far as it has been read.
#[derive(Default)]
struct Scope {
    node_defaults: Attributes,
    edge_defaults: Attributes,
    /// The indices of its nodes.
    members: BTreeSet<usize>,
}

struct Parser<'a> {
    source: &'a Source,
    lexer: Lexer<'a>,
    /// The token that comes next.
    token: Token,
    /// The byte at which that token starts.
    offset: usize,
    graph: Graph,
    node_indices: HashMap<String, usize>,
    /// In a strict graph, the index of the edge between each two nodes.
    edge_indices: Option<HashMap<[usize; 2], usize>>,
    /// The graph and the subgraphs that are open, the outermost first.
    scopes: Vec<Scope>,
    /// The subgraphs with names, which may be opened again.
    closed_scopes: HashMap<String, Scope>,
    /// The bytes that have counted towards [`MAX_EXPANDED_BYTES`].
    expanded_bytes: usize,
}

/// Whether the file starts as a graph does, up to its opening brace.
pub fn has_header(source: &Source) -> bool {
    Parser::after_header(source).is_ok()
}

/// Parses the one graph that the file must have.
pub fn graph(source: &Source) -> Result<Graph> {
    let mut parser = Parser::after_header(source)?;
    parser.body()?;
    parser.skip(';')?;
    if parser.token != Token::End {
        return Err(parser.unexpected("the end of the file after one graph"));
    }
    Ok(parser.graph)
}

impl<'a> Parser<'a> {
    /// Reads `[strict] graph|digraph [name]`, which a brace must follow.
    fn after_header(source: &'a Source) -> Result<Self> {
        let mut parser = Self {
            source,
            lexer: Lexer::new(source),
            token: Token::End,
            offset: 0,
            graph: Graph::default(),
            node_indices: HashMap::default(),
            edge_indices: None,
            scopes: vec![Scope::default()],
            closed_scopes: HashMap::default(),
            expanded_bytes: 0,
        };
        parser.advance()?;
        if parser.skip_keyword("strict")? {
            parser.edge_indices = Some(HashMap::default());
        }
        if !parser.skip_keyword("graph")? && !parser.skip_keyword("digraph")? {
            return Err(parser.unexpected("graph or digraph"));
        }
        if parser.token != Token::Sign('{') {
            parser.id()?;
        }
        if parser.token != Token::Sign('{') {
            return Err(parser.unexpected("`{`"));
        }
        Ok(parser)
    }

    /// Moves on to the next token, and returns the one before it.
    fn advance(&mut self) -> Result<Token> {
        let (offset, token) = self.lexer.next_token()?;
        self.offset = offset;
        Ok(std::mem::replace(&mut self.token, token))
    }

    /// Takes `sign` if it comes next, and says whether it did.
    fn skip(&mut self, sign: char) -> Result<bool> {
        let is_next = self.token == Token::Sign(sign);
        if is_next {
            self.advance()?;
        }
        Ok(is_next)
    }

    fn skip_keyword(&mut self, keyword: &str) -> Result<bool> {
        let is_next = self.token.is_keyword(keyword);
        if is_next {
            self.advance()?;
        }
        Ok(is_next)
    }

    fn error(&self, cause: impl Display) -> Error {
        self.source.at_offset(self.offset, cause)
    }

    fn unexpected(&self, expected: &str) -> Error {
        let found = self.token.description();
        self.error(format_args!("expected {expected}, found {found}"))
    }

    /// Takes a name, a number or a string.
    fn id(&mut self) -> Result<String> {
        let (Token::Word(text) | Token::Text(text)) = &mut self.token else {
            return Err(self.unexpected("a name"));
        };
        let text = std::mem::take(text);
        self.advance()?;
        Ok(text)
    }

    fn scope(&mut self) -> &mut Scope {
        self.scopes.last_mut().expect("the graph is open")
    }

    /// Reads statements in braces.
    fn body(&mut self) -> Result<()> {
        if !self.skip('{')? {
            return Err(self.unexpected("`{`"));
        }
        while !self.skip('}')? {
            if !self.skip(';')? {
                self.statement()?;
            }
        }
        Ok(())
    }

    /// Reads one statement: defaults, attributes of the graph, a subgraph, nodes or edges.
    fn statement(&mut self) -> Result<()> {
        if self.skip_keyword("node")? {
            let defaults = self.attribute_lists()?;
            self.scope().node_defaults.extend(defaults);
        } else if self.skip_keyword("edge")? {
            let defaults = self.attribute_lists()?;
            self.scope().edge_defaults.extend(defaults);
        } else if self.skip_keyword("graph")? {
            let attributes = self.attribute_lists()?;
            self.graph.attributes.extend(attributes);
        } else if self.starts_subgraph() {
            let members = self.subgraph()?;
            self.edges_from(members)?;
        } else {
            let offset = self.offset;
            let id = self.id()?;
            if self.skip('=')? {
                let text = self.id()?.into();
                self.graph
                    .attributes
                    .insert(id.into(), Value { text, offset });
            } else {
                let nodes = self.node_list(id, offset)?;
                self.nodes_or_edges(nodes)?;
            }
        }
        Ok(())
    }

    /// Reads the rest of a statement that starts with these nodes.
    fn nodes_or_edges(&mut self, nodes: Vec<usize>) -> Result<()> {
        if self.direction().is_some() {
            return self.edges_from(nodes);
        }
        let attributes = self.attribute_lists()?;
        for node in nodes {
            let copy = self.copy(&attributes)?;
            self.graph.nodes[node].attributes.extend(copy);
        }
        Ok(())
    }

    /// Reads any number of lists such as `[a=1, b=2]`.
    fn attribute_lists(&mut self) -> Result<Attributes> {
        let mut attributes = Attributes::new();
        while self.skip('[')? {
            while !self.skip(']')? {
                let offset = self.offset;
                let key = self.id()?;
                let text = if self.skip('=')? {
                    self.id()?.into()
                } else {
                    "true".into()
                };
                attributes.insert(key.into(), Value { text, offset });
                if !self.skip(',')? {
                    self.skip(';')?;
                }
            }
        }
        Ok(attributes)
    }

    fn starts_subgraph(&self) -> bool {
        self.token == Token::Sign('{') || self.token.is_keyword("subgraph")
    }

    /// Reads a subgraph, and returns its nodes.
    fn subgraph(&mut self) -> Result<Vec<usize>> {
        if self.scopes.len() > MAX_DEPTH {
            return Err(self.error(format_args!(
                "subgraphs are nested past the limit of {MAX_DEPTH}"
            )));
        }
        let mut name = None;
        if self.skip_keyword("subgraph")? && self.token != Token::Sign('{') {
            name = Some(self.id()?);
        }
        let earlier = name
            .as_ref()
            .and_then(|name| self.closed_scopes.remove(name));
        self.scopes.push(earlier.unwrap_or_default());
        self.body()?;
        let scope = self.scopes.pop().expect("the subgraph is open");
        let members: Vec<_> = scope.members.iter().copied().collect();
        self.spend(members.len() * BYTES_OF_AN_ENTRY)?;
        self.scope().members.extend(&members);
        if let Some(name) = name {
            self.closed_scopes.insert(name, scope);
        }
        Ok(members)
    }

    /// Reads nodes with commas between them, of which the `first` id has been taken at `offset`.
    fn node_list(&mut self, first: String, offset: usize) -> Result<Vec<usize>> {
        let mut nodes = vec![self.node(first, offset)?];
        while self.skip(',')? {
            let offset = self.offset;
            let id = self.id()?;
            nodes.push(self.node(id, offset)?);
        }
        Ok(nodes)
    }

    /// Finds or adds the node with this `id`, and passes over the port that may follow it.
    fn node(&mut self, id: String, offset: usize) -> Result<usize> {
        while self.skip(':')? {
            self.id()?;
        }
        let count = self.graph.nodes.len();
        let index = *self.node_indices.entry(id.clone()).or_insert(count);
        if index == MAX_NODES {
            return Err(self.error(format_args!("the nodes are over the limit of {MAX_NODES}")));
        }
        if index == count {
            let attributes = self.defaults(|scope| &scope.node_defaults)?;
            self.graph.nodes.push(Node {
                id,
                offset,
                attributes,
            });
        }
        self.scope().members.insert(index);
        Ok(index)
    }

    /// The direction that the next token gives an edge, if it is an edge's sign.
    fn direction(&self) -> Option<Direction> {
        match self.token {
            Token::Line => Some(Direction::BothWays),
            Token::Arrow => Some(Direction::OneWay),
            _ => None,
        }
    }

    /// Reads a chain of edges that starts at the nodes `tails`, with the attributes of them all.
    fn edges_from(&mut self, mut tails: Vec<usize>) -> Result<()> {
        let mut edges = Vec::new();
        while let Some(direction) = self.direction() {
            let offset = self.offset;
            self.advance()?;
            let heads = self.edge_end()?;
            if self.graph.edges.len() + edges.len() + tails.len() * heads.len() > MAX_LINKS {
                return Err(self.error(format_args!("the links are over the limit of {MAX_LINKS}")));
            }
            for &tail in &tails {
                edges.extend(heads.iter().map(|&head| Edge {
                    ends: [tail, head],
                    direction,
                    offset,
                    attributes: Attributes::new(),
                }));
            }
            tails = heads;
        }
        let own = self.attribute_lists()?;
        for edge in edges {
            self.add_edge(edge, &own)?;
        }
        Ok(())
    }

    /// Reads what stands after the sign of an edge, a subgraph or a list, and returns its nodes.
    fn edge_end(&mut self) -> Result<Vec<usize>> {
        if self.starts_subgraph() {
            return self.subgraph();
        }
        let offset = self.offset;
        let id = self.id()?;
        self.node_list(id, offset)
    }

    /// Adds `edge` with the defaults and its `own` attributes, unless a strict graph has it.
    fn add_edge(&mut self, mut edge: Edge, own: &Attributes) -> Result<()> {
        self.spend(BYTES_OF_AN_ENTRY)?;
        let count = self.graph.edges.len();
        let mut ends = edge.ends;
        if edge.direction == Direction::BothWays {
            ends.sort_unstable();
        }
        let index = match &mut self.edge_indices {
            Some(indices) => *indices.entry(ends).or_insert(count),
            None => count,
        };
        if index == count {
            edge.attributes = self.defaults(|scope| &scope.edge_defaults)?;
            self.graph.edges.push(edge);
        }
        let own = self.copy(own)?;
        self.graph.edges[index].attributes.extend(own);
        Ok(())
    }

    /// Copies the defaults that hold here. Those of inner scopes replace those of outer ones.
    fn defaults(&mut self, of_scope: fn(&Scope) -> &Attributes) -> Result<Attributes> {
        self.spend(self.scopes.iter().map(of_scope).map(bytes_of).sum())?;
        let mut defaults = Attributes::new();
        for scope in &self.scopes {
            defaults.extend(of_scope(scope).clone());
        }
        Ok(defaults)
    }

    /// Copies attributes, and counts them against the limit.
    fn copy(&mut self, attributes: &Attributes) -> Result<Attributes> {
        self.spend(bytes_of(attributes))?;
        Ok(attributes.clone())
    }

    /// Counts `bytes` against the limit on the graph when it is written out.
    fn spend(&mut self, bytes: usize) -> Result<()> {
        self.expanded_bytes += bytes;
        if self.expanded_bytes > MAX_EXPANDED_BYTES {
            return Err(self.error(format_args!(
                "with its defaults and subgraphs written out, the graph is over the limit of {} MB",
                MAX_EXPANDED_BYTES / 1_000_000
            )));
        }
        Ok(())
    }
}

/// What a copy of these attributes counts for.
fn bytes_of(attributes: &Attributes) -> usize {
    let texts = attributes
        .iter()
        .map(|(key, value)| key.len() + value.text.len());
    attributes.len() * BYTES_OF_AN_ENTRY + texts.sum::<usize>()
}
