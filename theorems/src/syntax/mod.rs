//! The `fof` and `cnf` languages of TPTP (Sutcliffe 2009). Nothing here recurses, so any depth can be read.

mod formula;
mod lexer;
mod number;
mod statement;
mod term;

use hashbrown::HashMap;
use lexer::{Lexer, Token};
pub(crate) use statement::{Include, Statement};

use crate::signature::Signature;

/// Text that is not TPTP, or that is of a part of it that is not read.
#[derive(Clone, Debug)]
pub(crate) struct SyntaxError {
    /// In bytes from the start of the text.
    pub offset: usize,
    pub message: String,
}

type Parsed<T> = Result<T, SyntaxError>;

/// The variables of a formula or a proof.
#[derive(Default)]
pub(crate) struct Scope {
    /// By number.
    names: Vec<String>,
    /// The numbers that each name has, the innermost last.
    bound: HashMap<String, Vec<u32>>,
    /// Whether a variable needs a quantifier.
    closed: bool,
}

impl Scope {
    fn bind(&mut self, name: &str) -> u32 {
        let number = self.names.len() as u32;
        self.names.push(name.into());
        self.bound.entry_ref(name).or_default().push(number);
        number
    }

    fn unbind(&mut self, number: u32) {
        self.bound.get_mut(&self.names[number as usize]).and_then(Vec::pop);
    }

    fn find(&mut self, name: &str) -> Option<u32> {
        let known = self.bound.get(name).and_then(|numbers| numbers.last().copied());
        known.or_else(|| (!self.closed).then(|| self.bind(name)))
    }
}

/// Reads one text, with one token of lookahead.
pub(crate) struct Parser<'a> {
    lexer: Lexer<'a>,
    token: Token<'a>,
    /// Where `token` starts.
    offset: usize,
    signature: &'a mut Signature,
}

impl<'a> Parser<'a> {
    pub fn new(text: &'a str, signature: &'a mut Signature) -> Parsed<Self> {
        let mut lexer = Lexer::new(text);
        let (offset, token) = lexer.next_token()?;
        Ok(Parser { lexer, token, offset, signature })
    }

    /// Moves on, and gives the token that was current.
    fn advance(&mut self) -> Parsed<Token<'a>> {
        let token = self.token;
        (self.offset, self.token) = self.lexer.next_token()?;
        Ok(token)
    }

    /// Moves past this mark if it is next.
    fn accept(&mut self, mark: &str) -> Parsed<bool> {
        let found = self.token == Token::Mark(mark);
        if found {
            self.advance()?;
        }
        Ok(found)
    }

    fn expect(&mut self, mark: &str) -> Parsed<()> {
        if self.accept(mark)? { Ok(()) } else { Err(self.expected(&format!("`{mark}`"))) }
    }

    fn error(&self, message: impl Into<String>) -> SyntaxError {
        SyntaxError { offset: self.offset, message: message.into() }
    }

    fn expected(&self, what: &str) -> SyntaxError {
        let hint = match self.token {
            Token::Mark("@" | "^") => ", which belongs to higher-order logic (thf); only fof and cnf are read",
            _ => "",
        };
        self.error(format!("expected {what}, found {}{hint}", self.token))
    }
}
