//! Tokens to terms, by operator precedence on explicit stacks.

use hashbrown::HashMap;

use super::lexer::{Kind, Lexer, TextKind, Token};
use super::operators::{Operator, Operators};
use crate::{Functor, Symbol, SyntaxError, Term, Terms};

/// One term as read, up to its full stop.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Sentence {
    /// The term, with variables numbered by first occurrence.
    pub term: Term,
    /// The name of each variable, by number; `_` for an anonymous one.
    pub variables: Vec<String>,
    /// Where it starts, from 1.
    pub line: u32,
    /// In characters, from 1.
    pub column: u32,
}

#[derive(Clone, Copy, PartialEq)]
enum Bracket {
    None,
    Round,
    Curly,
    Arguments(Symbol),
    List,
    ListTail,
}

/// An open bracket, with how much of each stack lies outside it.
#[derive(Clone, Copy)]
struct Level {
    bracket: Bracket,
    start: usize,
    operands: usize,
    operators: usize,
}

/// Reads the sentences of a Prolog text. It ends after the first error.
pub struct Reader<'a> {
    lexer: Lexer<'a>,
    table: Operators,
    /// Where the latest sentence began.
    sentence_start: usize,
    operands: Vec<Term>,
    /// Operators that wait for their right operand, with their arity.
    operators: Vec<(Symbol, Operator, usize)>,
    level: Level,
    outer: Vec<Level>,
    numbers: HashMap<&'a str, u32>,
    variables: Vec<String>,
}

impl<'a> Reader<'a> {
    /// A reader of `text` that interns into `terms`, with the operators that the store's program has declared.
    pub fn new(terms: &'a Terms, text: &'a str) -> Self {
        Reader {
            lexer: Lexer::new(terms, text),
            table: terms.operators().current(),
            sentence_start: 0,
            operands: Vec::new(),
            operators: Vec::new(),
            level: Level { bracket: Bracket::None, start: 0, operands: 0, operators: 0 },
            outer: Vec::new(),
            numbers: HashMap::new(),
            variables: Vec::new(),
        }
    }

    /// Reads names from data files as those names however they are spelled: `/m/0abc`, `New York`.
    pub fn with_data_names(mut self) -> Self {
        self.lexer.data_names = true;
        self
    }

    /// Leaves out the operators that a program has declared.
    pub(crate) fn with_standard_operators(self) -> Self {
        Reader { table: Operators::default(), ..self }
    }

    pub(crate) fn with_double_quotes(mut self, kind: TextKind) -> Self {
        self.lexer.double_quotes = kind;
        self
    }

    /// The offset at which the latest sentence began.
    pub(crate) fn sentence_start(&self) -> usize {
        self.sentence_start
    }

    /// Where this reader stands between sentences, for [`Reader::resumed`].
    pub(crate) fn position(&mut self) -> (usize, u32, u32) {
        self.lexer.place(self.lexer.at);
        self.lexer.placed
    }

    pub(crate) fn resumed(mut self, position: (usize, u32, u32)) -> Self {
        self.lexer.at = position.0;
        self.lexer.placed = position;
        self
    }

    /// The whole text as one term, with or without a full stop.
    pub fn single(mut self) -> Result<Sentence, SyntaxError> {
        let sentence = self.sentence(true)?;
        match self.lexer.next(false)? {
            Token { kind: Kind::End, .. } => Ok(sentence),
            token => Err(self.unexpected(token, "nothing after the full stop")),
        }
    }

    fn sentence(&mut self, stop_optional: bool) -> Result<Sentence, SyntaxError> {
        self.sentence_start = self.lexer.peek(true)?.start;
        let (line, column) = self.lexer.place(self.sentence_start);
        loop {
            while !self.operand()? {}
            if self.operator(stop_optional)? {
                break;
            }
        }
        if !self.numbers.is_empty() {
            self.numbers = HashMap::new();
        }
        let term = self.operands.pop().expect("a sentence reduces to one operand");
        Ok(Sentence { term, variables: std::mem::take(&mut self.variables), line, column })
    }

    fn unexpected(&mut self, token: Token, expected: &str) -> SyntaxError {
        let found = match token.kind {
            Kind::End => "the end of the text".into(),
            _ => format!("`{}`", self.lexer.text[token.start..token.end].chars().take(40).collect::<String>()),
        };
        self.lexer.error(token.start, format!("expected {expected}, found {found}"))
    }

    fn open(&mut self, bracket: Bracket, start: usize) {
        let level = Level { bracket, start, operands: self.operands.len(), operators: self.operators.len() };
        self.outer.push(std::mem::replace(&mut self.level, level));
    }

    /// Reads where an operand is due. False if it only opened a bracket or met a prefix operator.
    fn operand(&mut self) -> Result<bool, SyntaxError> {
        let token = self.lexer.next(true)?;
        let name = match token.kind {
            Kind::Name(name) | Kind::Quoted(name) => name,
            Kind::Literal(term) => {
                self.operands.push(term);
                return Ok(true);
            }
            Kind::Var(name) => {
                let fresh = self.variables.len() as u32;
                let number = if name == "_" { fresh } else { *self.numbers.entry(name).or_insert(fresh) };
                if number == fresh {
                    self.variables.push(name.into());
                }
                self.operands.push(Term::var(number));
                return Ok(true);
            }
            Kind::Punctuation('(') => {
                self.open(Bracket::Round, token.start);
                return Ok(false);
            }
            Kind::Punctuation(c @ ('[' | '{')) => {
                let (close, bracket, empty) =
                    if c == '[' { (']', Bracket::List, Symbol::NIL) } else { ('}', Bracket::Curly, Symbol::CURLY) };
                if self.lexer.peek(true)?.kind != Kind::Punctuation(close) {
                    self.open(bracket, token.start);
                    return Ok(false);
                }
                self.lexer.next(false)?;
                empty
            }
            _ => return Err(self.unexpected(token, "a term")),
        };
        if self.lexer.rest().starts_with('(') {
            self.open(Bracket::Arguments(name), self.lexer.at);
            self.lexer.at += 1;
            return Ok(false);
        }
        let starts_directive = self.outer.is_empty() && matches!(self.operators[..], [(Symbol::NECK, _, 1)]);
        if token.kind == Kind::Name(name)
            && let Some(operator) = self.table.prefix_to_read(self.lexer.terms.text(name), starts_directive)
            && self.operand_follows()?
        {
            self.operators.push((name, operator, 1));
            return Ok(false);
        }
        self.operands.push(Term::atom(name));
        Ok(true)
    }

    /// Whether a prefix operator has something to apply to, or stands as a plain name.
    fn operand_follows(&mut self) -> Result<bool, SyntaxError> {
        let token = self.lexer.peek(true)?;
        Ok(match token.kind {
            Kind::Name(name) => {
                let roles = self.table.roles(self.lexer.terms.text(name));
                !roles.any() || roles.prefix.is_some() || self.lexer.text[token.end..].starts_with('(')
            }
            Kind::Punctuation(c) => "([{".contains(c),
            Kind::FullStop | Kind::End => false,
            _ => true,
        })
    }

    /// Applies the waiting operators of this level whose priority is at most `priority`.
    fn reduce(&mut self, priority: u16) {
        while let Some(&(name, operator, arity)) = self.operators[self.level.operators..].last()
            && operator.priority <= priority
        {
            self.operators.pop();
            let from = self.operands.len() - arity;
            let term = self.lexer.terms.compound(name, &self.operands[from..]);
            self.operands.truncate(from);
            self.operands.push(term);
        }
    }

    /// Reads what follows an operand, until another is due. True at the end of the sentence.
    fn operator(&mut self, stop_optional: bool) -> Result<bool, SyntaxError> {
        loop {
            let token = self.lexer.next(false)?;
            let name = match (token.kind, self.level.bracket) {
                (Kind::Punctuation(','), Bracket::Arguments(_) | Bracket::List) => {
                    self.reduce(u16::MAX);
                    return Ok(false);
                }
                (Kind::Punctuation('|'), Bracket::List) => {
                    self.reduce(u16::MAX);
                    self.level.bracket = Bracket::ListTail;
                    return Ok(false);
                }
                (Kind::Punctuation(')'), Bracket::Round | Bracket::Arguments(_))
                | (Kind::Punctuation(']'), Bracket::List | Bracket::ListTail)
                | (Kind::Punctuation('}'), Bracket::Curly) => {
                    self.close()?;
                    continue;
                }
                (Kind::FullStop | Kind::End, Bracket::None) if stop_optional || token.kind == Kind::FullStop => {
                    self.reduce(u16::MAX);
                    return Ok(true);
                }
                (Kind::Punctuation(',' | '|'), Bracket::ListTail) => return Err(self.no_operator(token)),
                (Kind::Punctuation(','), _) => Symbol::COMMA,
                (Kind::Punctuation('|'), _) => Symbol::BAR,
                (Kind::Name(name) | Kind::Quoted(name), _) if name != Symbol::COMMA => name,
                _ => return Err(self.no_operator(token)),
            };
            let text = self.lexer.terms.text(name);
            let infix = self.table.infix_to_read(text);
            let operator = infix.or_else(|| self.table.roles(text).postfix).ok_or_else(|| self.no_operator(token))?;
            self.reduce(operator.left);
            if let Some(&(before, waiting, _)) = self.operators[self.level.operators..].last()
                && operator.priority > waiting.right
            {
                let (before, after) = (self.lexer.terms.text(before), self.lexer.terms.text(name));
                let message = format!("`{after}` cannot follow `{before}` without brackets (operator priority clash)");
                return Err(self.lexer.error(token.start, message));
            }
            if infix.is_some() {
                self.operators.push((name, operator, 2));
                return Ok(false);
            }
            let operand = self.operands.last_mut().expect("an operand has just been read");
            *operand = self.lexer.terms.compound(name, &[*operand]);
        }
    }

    fn no_operator(&mut self, token: Token) -> SyntaxError {
        let expected = match self.level.bracket {
            Bracket::None => return self.unexpected(token, "an operator or a full stop"),
            Bracket::Round => "`)`",
            Bracket::Curly => "`}`",
            Bracket::Arguments(_) => "`,` or `)`",
            Bracket::List => "`,` or `]`",
            Bracket::ListTail => "`]`",
        };
        let (line, column) = self.lexer.place(self.level.start);
        self.unexpected(token, &format!("{expected} for the bracket at {line}:{column}"))
    }

    fn close(&mut self) -> Result<(), SyntaxError> {
        self.reduce(u16::MAX);
        let (terms, inside) = (self.lexer.terms, &self.operands[self.level.operands..]);
        let last = inside.len() - 1;
        let term = match self.level.bracket {
            Bracket::None | Bracket::Round => inside[0],
            Bracket::Curly => terms.compound(Symbol::CURLY, inside),
            Bracket::Arguments(_) if last >= Functor::MAX_ARITY => {
                return Err(self.lexer.error(self.level.start, "this term has too many arguments"));
            }
            Bracket::Arguments(name) => terms.compound(name, inside),
            Bracket::List => terms.list(inside),
            Bracket::ListTail => terms.partial_list(&inside[..last], inside[last]),
        };
        self.operands.truncate(self.level.operands);
        self.operands.push(term);
        self.level = self.outer.pop().expect("a bracket is open");
        Ok(())
    }
}

impl Iterator for Reader<'_> {
    type Item = Result<Sentence, SyntaxError>;

    fn next(&mut self) -> Option<Self::Item> {
        if let Ok(Token { kind: Kind::End, .. }) = self.lexer.peek(true) {
            return None;
        }
        let sentence = self.sentence(false);
        if sentence.is_err() {
            self.lexer.at = self.lexer.text.len();
        }
        Some(sentence)
    }
}
