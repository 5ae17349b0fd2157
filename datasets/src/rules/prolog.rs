//! Rules as Prolog clauses, in both directions.

use hashbrown::HashSet;
use prooflog_logic::{Functor, ProgramBuilder, Sentence, Term, Terms, View};

use super::DIFFERENT;
use super::write::prolog_atom;
use crate::error::show;
use crate::{Arg, Atom, Error, Location, Result, Rule, Text, parse_number};

/// Binary built-ins. Written between their arguments they are no relations; `is(X,Y)` and `'<'(X,Y)` are.
const BUILT_IN: [&str; 21] = [
    ",", ":-", "::", "=", "\\=", "==", "<", ">", "=<", ">=", "=:=", "=\\=", "@<", "@>", "@=<", "@>=", "is", "=..", ";",
    "->", "-->",
];

/// The clauses of a Prolog text, which must all be rules over binary relations.
pub(super) fn read(text: &Text) -> Result<Vec<(usize, Rule)>> {
    let terms = Terms::new();
    // A constant of a graph is a name, so `007` must not become 7.
    for digits in text.as_str().split(|c: char| !c.is_ascii_digit()).filter(|digits| digits.starts_with('0')) {
        terms.name(digits);
    }
    let lines: Vec<&str> = text.as_str().split('\n').collect();
    let mut rules = Vec::new();
    for sentence in prooflog_logic::Reader::new(&terms, text.as_str()) {
        let Sentence { term, line, column, .. } = sentence.map_err(|error| error.in_file(&text.name()))?;
        let line = line as usize;
        if let Some((":-", &[directive])) = named(&terms, term)
            && let Some(("dynamic" | "discontiguous", _)) = named(&terms, directive)
        {
            continue;
        }
        let source = lines.get(line - 1).unwrap_or(&"");
        let mut rule = rule(&terms, term, source)
            .map_err(|message| Error::Syntax { at: Location::column(text.path(), line, column as usize), message })?;
        read_measures(source, &mut rule);
        rules.push((line, rule));
    }
    Ok(rules)
}

fn named(terms: &Terms, term: Term) -> Option<(&str, &[Term])> {
    terms.parts(term).map(|(functor, args)| (terms.text(functor.name()), args))
}

/// The two sides of a connective. Between two names or variables, the same symbol is a relation's name.
fn sides(terms: &Terms, term: Term, connective: &str) -> Option<(Term, Term)> {
    let (name, &[left, right]) = named(terms, term)? else { return None };
    let joins_atoms = [left, right].iter().any(|&side| matches!(terms.view(side), View::Compound(..)));
    (name == connective && joins_atoms).then_some((left, right))
}

/// Whether the line has `name(` or `'name'(` at the start of an atom.
fn is_called(line: &str, name: &str) -> bool {
    let starts_atom = |(at, _)| !line[..at].trim_end().ends_with(|c: char| c.is_alphanumeric() || c == '_');
    line.match_indices(&format!("{}(", prolog_atom(name))).any(starts_atom)
}

/// `source` is the line on which the clause starts.
fn rule(terms: &Terms, clause: Term, source: &str) -> std::result::Result<Rule, String> {
    let (mut head, mut pending) =
        sides(terms, clause, ":-").map_or((clause, vec![]), |(head, body)| (head, vec![body]));
    let mut body = Vec::new();
    while let Some(term) = pending.pop() {
        match sides(terms, term, ",") {
            Some((left, right)) => pending.extend([right, left]),
            None => body.push(term),
        }
    }
    let mut weight = None;
    if let Some((label, labelled)) = sides(terms, head, "::") {
        let number = terms.as_f64(label).filter(|weight| weight.is_finite() && *weight >= 0.0);
        (head, weight) = (labelled, Some(number.ok_or("expected a weight of 0 or more before `::`")?));
    }
    let atom = |term: Term| {
        let arg = |arg: Term| match terms.view(arg) {
            View::Var(number) => Some(Arg::Var(number)),
            View::Atom(_) | View::Int(_) | View::Big(_) => Some(Arg::Const(terms.spelling(arg))),
            _ => None,
        };
        let atom = named(terms, term).and_then(|(relation, args)| match *args {
            [first, second] if !BUILT_IN.contains(&relation) || is_called(source, relation) => {
                Some(Atom { relation: relation.into(), args: [arg(first)?, arg(second)?] })
            }
            _ => None,
        });
        let found = || show(terms, term);
        atom.ok_or_else(|| format!("a rule of a graph takes relations between two names or variables, not {}", found()))
    };
    let head = atom(head)?;
    if head.relation == DIFFERENT {
        return Err(format!("`{DIFFERENT}` cannot be the head of a rule"));
    }
    let literals = body.into_iter().map(atom).collect::<std::result::Result<Vec<_>, _>>()?;
    let (tests, body): (Vec<_>, Vec<_>) = literals.into_iter().partition(|atom| atom.relation == DIFFERENT);
    let variables = body.iter().chain([&head]).flat_map(|atom| &atom.args).filter(|arg| matches!(arg, Arg::Var(_)));
    let variables: HashSet<&Arg> = variables.collect();
    let pair = |test: &Atom| match test.args {
        [Arg::Var(a), Arg::Var(b)] if a != b && test.args.iter().all(|arg| variables.contains(arg)) => {
            Some((a.min(b), a.max(b)))
        }
        _ => None,
    };
    let pairs: Option<HashSet<_>> = tests.iter().map(pair).collect();
    let object_identity = !tests.is_empty();
    if object_identity && pairs.is_none_or(|pairs| 2 * pairs.len() + variables.len() != variables.len().pow(2)) {
        return Err(format!("a rule of a graph takes `{DIFFERENT}` between every two of its variables, or not at all"));
    }
    drop(variables);
    Ok(Rule { object_identity, weight, ..Rule::new(head, body) })
}

/// `% confidence 0.75 support 3 groundings 4`, at the end of the rule's first line.
fn read_measures(line: &str, rule: &mut Rule) {
    let Some((_, comment)) = line.rsplit_once(". % ") else { return };
    let words: Vec<&str> = comment.split_whitespace().take(6).collect();
    for pair in words.as_chunks().0 {
        match *pair {
            ["confidence", value] => rule.confidence = parse_number(value),
            ["support", value] => rule.support = value.parse().ok(),
            ["groundings", value] => rule.groundings = value.parse().ok(),
            _ => return,
        }
    }
}

impl Rule {
    /// Adds the rule to a program as one clause, from the given file and line, and declares its relations, so that
    /// one with no facts fails and is no error. The confidence is left out: it is no clause weight.
    pub fn add_to(&self, builder: &mut ProgramBuilder, file: &str, line: usize) -> Result<()> {
        for atom in self.atoms() {
            builder.declare(Functor::new(builder.terms().data_symbol(&atom.relation), 2));
        }
        let terms = builder.terms();
        let literal = |relation: &str, args: &[Arg; 2]| {
            let term = |arg: &Arg| match arg {
                Arg::Var(number) => Term::var(*number),
                Arg::Const(name) => terms.name(name),
            };
            terms.compound(terms.symbol(relation), &args.each_ref().map(term))
        };
        let head = literal(&self.head.relation, &self.head.args);
        let body: Vec<Term> = self.literals().iter().map(|(relation, args)| literal(relation, args)).collect();
        let numbers = self.atoms().flat_map(|atom| &atom.args).map(|arg| if let Arg::Var(n) = arg { n + 1 } else { 0 });
        let variables: Vec<String> = (0..numbers.max().unwrap_or(0)).map(|number| self.variable_name(number)).collect();
        let line = u32::try_from(line).unwrap_or(u32::MAX);
        let Some(weight) = self.weight else {
            builder.add_rule(head, &body, &variables, (file, line))?;
            return Ok(());
        };
        let mut term = terms.compound(terms.symbol("::"), &[terms.float(weight), head]);
        if !body.is_empty() {
            term = terms.compound(terms.symbol(":-"), &[term, terms.conjunction(&body)]);
        }
        Ok(builder.add_sentence(file, Sentence { term, variables, line, column: 1 })?)
    }
}
