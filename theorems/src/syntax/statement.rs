//! Annotated formulas and includes.

use prooflog_datasets::{Location, did_you_mean};

use super::lexer::Token;
use super::{Parsed, Parser, Scope};
use crate::formula::{Claim, Formula, Node};

const ROLES: [(&str, Claim); 11] = [
    ("axiom", Claim::Assumed),
    ("hypothesis", Claim::Assumed),
    ("definition", Claim::Assumed),
    ("assumption", Claim::Assumed),
    ("lemma", Claim::Assumed),
    ("theorem", Claim::Assumed),
    ("corollary", Claim::Assumed),
    ("plain", Claim::Assumed),
    ("conjecture", Claim::Conjecture),
    ("question", Claim::Conjecture),
    ("negated_conjecture", Claim::NegatedConjecture),
];

const OTHER_LANGUAGES: [(&str, &str); 4] = [
    ("tff", "typed first-order logic"),
    ("tcf", "typed clauses"),
    ("thf", "higher-order logic"),
    ("tpi", "process instructions"),
];

pub(crate) struct Include {
    pub file: String,
    /// The names of the formulas to take; none for all of them.
    pub selection: Option<Vec<String>>,
    pub at: Location,
}

pub(crate) enum Statement {
    Formula(Formula),
    Include(Include),
}

impl<'a> Parser<'a> {
    /// The next statement, if there is one. `locate` turns an offset into a place.
    pub fn statement(&mut self, locate: &mut impl FnMut(usize) -> Location) -> Parsed<Option<Statement>> {
        let at = locate(self.offset);
        let language = match self.token {
            Token::End => return Ok(None),
            Token::Name(language @ ("fof" | "cnf" | "include")) => language,
            other => {
                return Err(match OTHER_LANGUAGES.iter().find(|(name, _)| other == Token::Name(name)) {
                    Some((name, what)) => {
                        self.error(format!("{name} ({what}) is not supported; only fof and cnf are read"))
                    }
                    None => self.expected("`fof`, `cnf` or `include`"),
                });
            }
        };
        self.advance()?;
        self.expect("(")?;
        let statement = match language {
            "include" => Statement::Include(self.include(at)?),
            _ => Statement::Formula(self.annotated(language == "fof", at)?),
        };
        self.expect(")")?;
        self.expect(".")?;
        Ok(Some(statement))
    }

    fn annotated(&mut self, closed: bool, at: Location) -> Parsed<Formula> {
        let name = self.name()?.into();
        self.expect(",")?;
        let claim = self.role()?;
        self.expect(",")?;

        let mut scope = Scope { closed, ..Scope::default() };
        let mut nodes = self.formula(&mut scope)?;
        if !closed {
            let variables = (0..scope.names.len() as u32).collect();
            nodes.push(Node::Quantified { universal: true, variables, body: nodes.len() - 1 });
        }
        if self.accept(",")? {
            self.skip_annotations()?;
        } else if self.token != Token::Mark(")") {
            return Err(self.expected("a connective or `)`"));
        }
        Ok(Formula { name, claim, at, nodes, variables: scope.names })
    }

    fn name(&mut self) -> Parsed<&'a str> {
        let (Token::Name(name) | Token::Number(name)) = self.token else {
            return Err(
                self.expected("a formula's name (a number, a word in lower case, or any text in single quotes)")
            );
        };
        self.advance()?;
        Ok(name)
    }

    fn role(&mut self) -> Parsed<Claim> {
        let Token::Name(role) = self.token else { return Err(self.expected("a role such as `axiom`")) };
        let Some(&(_, claim)) = ROLES.iter().find(|(known, _)| *known == role) else {
            let hint = did_you_mean(role, ROLES.iter().map(|(known, _)| *known));
            return Err(self.error(format!("the role {} is neither assumed nor to be proved{hint}", self.token)));
        };
        self.advance()?;
        // A subrole, as in `axiom-local`, says nothing in first-order logic.
        if self.accept("-")? {
            self.name()?;
        }
        Ok(claim)
    }

    /// Moves to the bracket that closes the statement.
    fn skip_annotations(&mut self) -> Parsed<()> {
        let mut closers = vec![")"];
        while let Some(&closer) = closers.last() {
            match self.token {
                Token::Mark("(") => closers.push(")"),
                Token::Mark("[") => closers.push("]"),
                Token::Mark(")") if closers.len() == 1 => break,
                Token::Mark(mark) if mark == closer => drop(closers.pop()),
                Token::Mark(")" | "]" | ".") | Token::End => return Err(self.expected(&format!("`{closer}`"))),
                _ => {}
            }
            self.advance()?;
        }
        Ok(())
    }

    fn include(&mut self, at: Location) -> Parsed<Include> {
        let Token::Name(name) = self.token else { return Err(self.expected("a file's name in single quotes")) };
        let quoted = name.strip_prefix('\'').and_then(|rest| rest.strip_suffix('\''));
        let file = quoted.unwrap_or(name).replace("\\'", "'").replace("\\\\", "\\");
        self.advance()?;

        let mut selection = None;
        if self.accept(",")? && !self.accept("*")? {
            self.expect("[")?;
            let mut names = Vec::new();
            while names.is_empty() || self.accept(",")? {
                names.push(self.name()?.to_string());
            }
            self.expect("]")?;
            selection = Some(names);
        }
        Ok(Include { file, selection, at })
    }
}
