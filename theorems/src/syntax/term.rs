//! Terms and literals.

use super::lexer::Token;
use super::{Parsed, Parser, Scope, SyntaxError, number};
use crate::clause::Literal;
use crate::signature::{Cell, Kind, Sort};

/// A name whose arguments are being read.
struct Application<'a> {
    name: &'a str,
    /// Where its cell will go, once the arity is known.
    position: usize,
    arity: usize,
}

impl Parser<'_> {
    /// The whole text as one term.
    pub fn whole_term(mut self, scope: &mut Scope) -> Parsed<Vec<Cell>> {
        let term = self.term(scope, false)?;
        self.end().map(|()| term)
    }

    /// The whole text as one literal.
    pub fn whole_literal(mut self, scope: &mut Scope) -> Parsed<Literal> {
        let negated = self.accept("~")?;
        let literal = self.atomic(scope)?;
        self.end().map(|()| if negated { literal.negated() } else { literal })
    }

    fn end(&self) -> Parsed<()> {
        if self.token == Token::End { Ok(()) } else { Err(self.expected("nothing more")) }
    }

    /// An atom, an equation or a negated equation.
    pub(super) fn atomic(&mut self, scope: &mut Scope) -> Parsed<Literal> {
        let (offset, first) = match self.token {
            Token::Mark(_) | Token::End => return Err(self.expected("a formula")),
            first => (self.offset, first),
        };
        let left = self.term(scope, true)?;
        if self.at_equality() {
            let positive = self.advance()? == Token::Mark("=");
            return Ok(Literal::equation(positive, &left, &self.term(scope, false)?));
        }
        let message = match first {
            Token::Name(_) => return Ok(Literal { positive: true, atom: left }),
            Token::Variable(_) => format!("the variable {first} stands for a formula, which is higher-order"),
            _ => format!("{first} is a term, and a formula is expected here"),
        };
        Err(SyntaxError { offset, message })
    }

    fn at_equality(&self) -> bool {
        matches!(self.token, Token::Mark("=" | "!="))
    }

    /// With `may_be_atom`, the outermost name is a predicate unless an equality sign follows.
    fn term(&mut self, scope: &mut Scope, may_be_atom: bool) -> Parsed<Vec<Cell>> {
        let mut cells = Vec::new();
        let mut open: Vec<Application> = Vec::new();
        loop {
            let mut finished = None;
            if let Token::Name(name) = self.token {
                let application = Application { name, position: cells.len(), arity: 0 };
                cells.push(Cell::Variable(0));
                self.advance()?;
                if self.accept("(")? {
                    open.push(application);
                    continue;
                }
                finished = Some(application);
            } else {
                cells.push(self.leaf(scope)?);
            }

            loop {
                if let Some(Application { name, position, arity }) = finished {
                    let is_atom = may_be_atom && open.is_empty() && !self.at_equality();
                    let kind = if is_atom { Kind::Predicate } else { Kind::Function };
                    cells[position] = Cell::Symbol(self.signature.intern(name, arity, kind));
                }
                let Some(parent) = open.last_mut() else { return Ok(cells) };
                parent.arity += 1;
                if self.accept(",")? {
                    break;
                }
                if !self.accept(")")? {
                    return Err(self.expected("`,` or `)`"));
                }
                finished = open.pop();
            }
        }
    }

    /// A variable, a number or a distinct object.
    fn leaf(&mut self, scope: &mut Scope) -> Parsed<Cell> {
        let token = self.token;
        let cell = match token {
            Token::Variable(name) => Cell::Variable(
                scope.find(name).ok_or_else(|| self.error(format!("no quantifier binds the variable {token} here")))?,
            ),
            Token::Object(text) => Cell::Symbol(self.signature.intern(text, 0, Kind::Value(Sort::Object))),
            Token::Number(text) => {
                let (sort, spelling) = number::normalise(text).map_err(|fault| self.error(fault))?;
                Cell::Symbol(self.signature.intern(&spelling, 0, Kind::Value(sort)))
            }
            Token::Defined("$true" | "$false") => return Err(self.error(format!("{token} is a formula, not a term"))),
            Token::Defined(_) => {
                let message = format!("{token} is not supported: of the defined words, only $true and $false are");
                return Err(self.error(message));
            }
            _ => return Err(self.expected("a term")),
        };
        self.advance()?;
        if matches!(token, Token::Variable(_)) && self.token == Token::Mark("(") {
            return Err(self.error(format!("the variable {token} has arguments, which is higher-order")));
        }
        Ok(cell)
    }
}
