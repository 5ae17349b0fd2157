//! The four formats that rules are read from.

use hashbrown::HashMap;

use crate::atoms::{Fault, Scanned, Scanner, Word, Words};
use crate::{Arg, Atom, Error, Format, Result, Rule, Text, parse_number};

/// AnyBURL's constant for "the same as the other argument".
const REFLEXIVE: &str = "me_myself_i";

fn is_anyburl_variable(name: &str) -> bool {
    matches!(name.as_bytes(), [b'A'..=b'Z'])
}

/// The rules of a file, with their lines.
pub(super) fn read(text: &Text, format: Format) -> Result<Vec<(usize, Rule)>> {
    let by_line = |scan: fn(&str) -> Scanned<Rule>| {
        text.statements().map(|(number, line)| Ok((number, text.locate(scan(line))?))).collect()
    };
    match format {
        Format::Weighted => by_line(weighted),
        Format::AnyBurl => by_line(anyburl),
        Format::Amie => amie(text),
        Format::Prolog | Format::Facts => super::prolog::read(text),
        Format::Triples | Format::NTriples => {
            let line = text.statements().next().map_or(1, |(number, _)| number);
            let message =
                "expected a rule, such as `h(X,Y) :- b(X,Y).`, `r0:0.9:b(x,y) -> h(x,y)` or a line of AnyBURL or AMIE";
            Err(Error::syntax(text.path(), line, message))
        }
    }
}

/// Numbers the variables of one rule.
#[derive(Default)]
struct Variables(HashMap<String, u32>);

impl Variables {
    fn arg(&mut self, name: &str, is_variable: bool) -> Arg {
        let next = self.0.len() as u32;
        if is_variable { Arg::Var(*self.0.entry_ref(name).or_insert(next)) } else { Arg::Const(name.into()) }
    }

    fn atom<'a>(&mut self, scanner: &mut Scanner<'a>, format: Format) -> Scanned<'a, Atom> {
        let at = scanner.rest.trim_start();
        let mut words = Words::default();
        scanner.atom(&mut words)?;
        let is_variable = |word: &Word| !word.quoted && (format == Format::Weighted || is_anyburl_variable(&word.text));
        if format == Format::AnyBurl && words.args.len() > 2 {
            // AnyBURL does not quote `Washington,_D.C.`, but the other argument is then a variable.
            let constant = if is_variable(&words.args[0]) { 1..words.args.len() } else { 0..words.args.len() - 1 };
            let parts = &words.args[constant.clone()];
            if !parts.iter().any(is_variable) && words.args.iter().any(is_variable) {
                let written = &at[..at.len() - scanner.rest.len() - ")".len()];
                let name = match constant.start {
                    0 => written.split_once('(').and_then(|(_, args)| args.rsplit_once(',')).map(|(first, _)| first),
                    _ => written.split_once(',').map(|(_, second)| second),
                };
                words.args.splice(constant, [Word { text: name.unwrap_or_default().trim().into(), quoted: true }]);
            }
        }
        let [first, second] = &words.args[..] else {
            return Err(Fault { at, message: "an atom of a rule needs two arguments" });
        };
        let reflexive = |word: &Word| format == Format::AnyBurl && !word.quoted && word.text == REFLEXIVE;
        let pair = [if reflexive(first) { second } else { first }, if reflexive(second) { first } else { second }];
        let args = pair.map(|word| self.arg(&word.text, is_variable(word)));
        Ok(Atom { relation: words.predicate.text.into_owned(), args })
    }

    fn conjunction<'a>(&mut self, scanner: &mut Scanner<'a>, format: Format) -> Scanned<'a, Vec<Atom>> {
        let mut atoms = vec![self.atom(scanner, format)?];
        while scanner.eat(",") {
            atoms.push(self.atom(scanner, format)?);
        }
        Ok(atoms)
    }
}

fn end<'a>(scanner: &mut Scanner<'a>) -> Scanned<'a, ()> {
    scanner.eat(".");
    if scanner.at_end() { Ok(()) } else { scanner.fault("expected the end of the rule") }
}

/// `r0:0.75:b(x,z), c(z,y) -> h(x,y)`
fn weighted(line: &str) -> Scanned<'_, Rule> {
    let mut parts = line.splitn(3, ':').skip(1);
    let (Some(weight), Some(rest)) = (parts.next(), parts.next()) else {
        return Err(Fault { at: line, message: "expected `label:weight:body -> head`" });
    };
    let confidence = parse_number(weight).ok_or(Fault { at: weight, message: "the weight is not a finite number" })?;
    let (mut scanner, mut variables) = (Scanner { rest }, Variables::default());
    let mut body = Vec::new();
    if !scanner.eat("->") {
        body = variables.conjunction(&mut scanner, Format::Weighted)?;
        if !scanner.eat("->") {
            return scanner.fault("expected `,` or `->`");
        }
    }
    let head = variables.atom(&mut scanner, Format::Weighted)?;
    end(&mut scanner)?;
    Ok(Rule { confidence: Some(confidence), ..Rule::new(head, body) })
}

/// `4  3  0.75  h(X,Y) <= b(X,A), c(A,Y)`
pub(super) fn anyburl(line: &str) -> Scanned<'_, Rule> {
    let mut scanner = Scanner { rest: line };
    let mut measure = || {
        let (field, rest) = scanner.rest.split_once(['\t', ' ']).unwrap_or((scanner.rest, &line[line.len()..]));
        let Some(number) = parse_number(field).filter(|&number| number >= 0.0) else {
            return scanner.fault("expected groundings, correct groundings and confidence before the rule");
        };
        scanner.rest = rest.trim_start();
        Ok(number)
    };
    let (groundings, support, confidence) = (measure()? as u64, measure()? as u64, measure()?);
    let mut variables = Variables::default();
    let head = variables.atom(&mut scanner, Format::AnyBurl)?;
    if !scanner.eat("<=") {
        return scanner.fault("expected `<=` after the head");
    }
    let body = if scanner.at_end() { Vec::new() } else { variables.conjunction(&mut scanner, Format::AnyBurl)? };
    end(&mut scanner)?;
    // A rule with no groundings was never counted.
    let counted = |count| (groundings > 0).then_some(count);
    Ok(Rule {
        object_identity: true,
        confidence: Some(confidence),
        support: counted(support),
        groundings: counted(groundings),
        ..Rule::new(head, body)
    })
}

/// AMIE's columns that are read: standard confidence, PCA confidence, support and body size.
const AMIE_COLUMNS: [(&[&str], usize); 4] = [
    (&["std confidence", "standard confidence"], 2),
    (&["pca confidence"], 3),
    (&["positive examples", "support"], 4),
    (&["body size"], 5),
];

/// A table of rules, between the lines of AMIE's log.
fn amie(text: &Text) -> Result<Vec<(usize, Rule)>> {
    let mut columns = AMIE_COLUMNS.map(|(_, usual)| Some(usual));
    let mut rules = Vec::new();
    for (number, line) in text.statements() {
        let fields: Vec<&str> = line.split('\t').map(str::trim).collect();
        if fields[0].eq_ignore_ascii_case("rule") {
            let position = |names: &[&str]| fields.iter().position(|field| names.contains(&&*field.to_lowercase()));
            columns = AMIE_COLUMNS.map(|(names, _)| position(names));
        } else if line.contains("=>") || line.starts_with('?') {
            rules.push((number, text.locate(amie_rule(&fields, columns))?));
        }
    }
    Ok(rules)
}

/// `?a  b  ?f  ?f  c  ?b   => ?a  h  ?b`, then the measures.
fn amie_rule<'a>(fields: &[&'a str], columns: [Option<usize>; 4]) -> Scanned<'a, Rule> {
    let (body, head) = fields[0].split_once("=>").ok_or(Fault { at: fields[0], message: "expected `body => head`" })?;
    let mut variables = Variables::default();
    let mut atoms = |side: &'a str| {
        // Two spaces part the names, so that a name may hold one.
        let gap = if side.trim().contains("  ") { "  " } else { " " };
        let names: Vec<&str> = side.split(gap).map(str::trim).filter(|name| !name.is_empty()).collect();
        let (triples, []) = names.as_chunks() else {
            return Err(Fault { at: side, message: "expected subject, relation and object for each atom" });
        };
        let atom = |&[first, relation, second]: &[&str; 3]| Atom {
            relation: relation.into(),
            args: [first, second].map(|name| variables.arg(name, name.starts_with('?'))),
        };
        Ok(triples.iter().map(atom).collect::<Vec<_>>())
    };
    let body = atoms(body)?;
    let [head] = atoms(head)?.try_into().map_err(|_| Fault { at: head, message: "expected one atom as the head" })?;
    let mut measures = [None; 4];
    for (measure, column) in measures.iter_mut().zip(columns) {
        if let Some(&field) = column.and_then(|column| fields.get(column)).filter(|&&field| field != "NaN") {
            let number = parse_number(field).ok_or(Fault { at: field, message: "this measure is not a number" })?;
            // AMIE gives a negative number for what it did not compute.
            *measure = Some(number).filter(|&number| number >= 0.0);
        }
    }
    let [standard, pca, support, groundings] = measures;
    let groundings = groundings.map(|count| count as u64).filter(|&count| count > 0);
    let confidence = standard.filter(|&confidence| confidence > 0.0).or(pca).or(standard);
    Ok(Rule { confidence, support: support.map(|count| count as u64), groundings, ..Rule::new(head, body) })
}
