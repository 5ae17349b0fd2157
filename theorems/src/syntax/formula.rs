//! Connectives and quantifiers.

use super::lexer::Token;
use super::{Parsed, Parser, Scope};
use crate::formula::{Node, NodeId};

const BINARY: [&str; 8] = ["&", "|", "=>", "<=", "<=>", "<~>", "~|", "~&"];

/// Operands that one connective joins, inside brackets or at the top.
#[derive(Default)]
struct Group<'a> {
    connective: Option<&'a str>,
    operands: Vec<NodeId>,
}

/// What waits for the formula that is being read.
enum Pending<'a> {
    Not,
    Quantifier { universal: bool, variables: Vec<u32> },
    Group(Group<'a>),
}

fn push(nodes: &mut Vec<Node>, node: Node) -> NodeId {
    nodes.push(node);
    nodes.len() - 1
}

impl Group<'_> {
    fn join(self, nodes: &mut Vec<Node>) -> NodeId {
        let Group { connective, operands } = self;
        let Some(connective) = connective else { return operands[0] };
        let node = match connective {
            "&" | "~&" => Node::And(operands),
            "|" | "~|" => Node::Or(operands),
            "=>" => Node::Or(vec![push(nodes, Node::Not(operands[0])), operands[1]]),
            "<=" => Node::Or(vec![operands[0], push(nodes, Node::Not(operands[1]))]),
            _ => Node::Iff([operands[0], operands[1]]),
        };
        let joined = push(nodes, node);
        if connective.contains('~') { push(nodes, Node::Not(joined)) } else { joined }
    }
}

impl<'a> Parser<'a> {
    /// The nodes of a formula. It is a clause unless the scope is closed.
    pub(super) fn formula(&mut self, scope: &mut Scope) -> Parsed<Vec<Node>> {
        let mut nodes = Vec::new();
        let mut pending = vec![Pending::Group(Group::default())];
        loop {
            while let Some(prefix) = self.prefix(scope)? {
                pending.push(prefix);
            }
            let mut operand = self.operand(scope, &mut nodes)?;

            while let Some(waiting) = pending.pop() {
                operand = match waiting {
                    Pending::Not => push(&mut nodes, Node::Not(operand)),
                    Pending::Quantifier { universal, variables } => {
                        variables.iter().for_each(|&number| scope.unbind(number));
                        push(&mut nodes, Node::Quantified { universal, variables, body: operand })
                    }
                    Pending::Group(mut group) => {
                        group.operands.push(operand);
                        if self.connective(&mut group, scope)? {
                            pending.push(Pending::Group(group));
                            break;
                        }
                        if !pending.is_empty() && !self.accept(")")? {
                            return Err(self.expected("a connective or `)`"));
                        }
                        group.join(&mut nodes)
                    }
                };
            }
            if pending.is_empty() {
                return Ok(nodes);
            }
        }
    }

    /// A negation, a quantifier or an opening bracket, if one is next.
    fn prefix(&mut self, scope: &mut Scope) -> Parsed<Option<Pending<'a>>> {
        let prefix = match self.token {
            Token::Mark("~") => Pending::Not,
            Token::Mark("(") => Pending::Group(Group::default()),
            Token::Mark("!" | "?") if !scope.closed => return Err(self.not_in_a_clause()),
            Token::Mark("!" | "?") => return self.quantifier(scope).map(Some),
            _ => return Ok(None),
        };
        self.advance()?;
        Ok(Some(prefix))
    }

    fn quantifier(&mut self, scope: &mut Scope) -> Parsed<Pending<'a>> {
        let universal = self.advance()? == Token::Mark("!");
        self.expect("[")?;
        let mut variables = Vec::new();
        while variables.is_empty() || self.accept(",")? {
            let Token::Variable(name) = self.token else { return Err(self.expected("a variable")) };
            variables.push(scope.bind(name));
            self.advance()?;
            if self.token == Token::Mark(":") {
                return Err(self.error("this variable has a type, as in tff or thf; only fof and cnf are read"));
            }
        }
        self.expect("]")?;
        self.expect(":")?;
        Ok(Pending::Quantifier { universal, variables })
    }

    fn operand(&mut self, scope: &mut Scope, nodes: &mut Vec<Node>) -> Parsed<NodeId> {
        if let Token::Defined(word @ ("$true" | "$false")) = self.token {
            self.advance()?;
            return Ok(push(nodes, if word == "$true" { Node::And(vec![]) } else { Node::Or(vec![]) }));
        }
        let literal = self.atomic(scope)?;
        let atom = push(nodes, Node::Atom(literal.atom));
        Ok(if literal.positive { atom } else { push(nodes, Node::Not(atom)) })
    }

    /// Moves past a binary connective, if one is next. TPTP gives them no precedence.
    fn connective(&mut self, group: &mut Group<'a>, scope: &Scope) -> Parsed<bool> {
        let next = match self.token {
            Token::Mark(mark) if BINARY.contains(&mark) => mark,
            _ => return Ok(false),
        };
        if !scope.closed && next != "|" {
            return Err(self.not_in_a_clause());
        }
        if let Some(earlier) = group.connective.replace(next)
            && (earlier != next || !matches!(next, "&" | "|"))
        {
            return Err(self.error(format!("`{next}` follows `{earlier}`: add brackets to say which comes first")));
        }
        self.advance()?;
        Ok(true)
    }

    fn not_in_a_clause(&self) -> super::SyntaxError {
        self.error(format!("a cnf formula is literals joined by `|`; for {}, use fof", self.token))
    }
}
