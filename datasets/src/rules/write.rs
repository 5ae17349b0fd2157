//! Writes rules so that their own tools, and this crate, read them back.

use std::borrow::Cow;
use std::str::FromStr;
use std::{fmt, io};

use super::DIFFERENT;
use crate::atoms::{quote, spell};
use crate::{Arg, Atom, Error, Result, Rule};

/// A format that rules can be written in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RuleFormat {
    /// `h(X,Y) :- b(X,A), c(A,Y). % confidence 0.75 support 3 groundings 4`
    Prolog,
    /// `r0:0.75:b(X,A), c(A,Y) -> h(X,Y)`, with constants in quotes. A missing confidence is written as 1.
    Weighted,
    /// Groundings, support, confidence and `h(X,Y) <= b(X,A), c(A,Y)`, between tabs. Missing counts are written as 0.
    /// Names stand as they are, since AnyBURL knows no quotes; see [`RuleFormat::can_state`].
    AnyBurl,
}

impl FromStr for RuleFormat {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        match &*text.to_lowercase() {
            "prolog" => Ok(Self::Prolog),
            "weighted" => Ok(Self::Weighted),
            "anyburl" => Ok(Self::AnyBurl),
            _ => Err(Error::Setting(format!("rules are written as prolog, weighted or anyburl, not `{text}`"))),
        }
    }
}

impl RuleFormat {
    /// Whether the rule's atoms can be written so that they read back the same.
    ///
    /// AnyBURL's format cannot state more than 26 variables, a constant that is one capital letter, or a name that its
    /// own punctuation would cut, such as one with an unpaired bracket.
    pub fn can_state(self, rule: &Rule) -> bool {
        if self != Self::AnyBurl {
            return true;
        }
        let (head, body) = sides(rule, self);
        let meant = Rule::new(rule.head.clone(), rule.body.clone());
        let line = format!("0 0 0 {head} <= {body}");
        !line.contains(char::is_control)
            && super::read::anyburl(&line).is_ok_and(|read| read.head == meant.head && read.body == meant.body)
    }
}

/// Writes one rule a line. It fails at a rule that the format cannot state.
pub fn write_rules(out: &mut impl io::Write, rules: &[Rule], format: RuleFormat) -> io::Result<()> {
    for (number, rule) in rules.iter().enumerate() {
        let (head, body) = sides(rule, format);
        let confidence = rule.confidence.unwrap_or(1.0);
        match format {
            RuleFormat::Prolog => {
                let measures = [
                    rule.confidence.map(|confidence| format!(" confidence {confidence}")),
                    rule.support.map(|support| format!(" support {support}")),
                    rule.groundings.map(|groundings| format!(" groundings {groundings}")),
                ];
                let comment: String = measures.into_iter().flatten().collect();
                writeln!(out, "{rule}{}{comment}", if comment.is_empty() { "" } else { " %" })?;
            }
            RuleFormat::Weighted => writeln!(out, "r{number}:{confidence}:{body} -> {head}")?,
            RuleFormat::AnyBurl => {
                if !format.can_state(rule) {
                    let message = format!("AnyBURL's format has no quotes and 26 variables, so it cannot state {rule}");
                    return Err(io::Error::new(io::ErrorKind::InvalidInput, message));
                }
                let (groundings, support) = (rule.groundings.unwrap_or(0), rule.support.unwrap_or(0));
                writeln!(out, "{groundings}\t{support}\t{confidence}\t{head} <= {body}")?;
            }
        }
    }
    Ok(())
}

impl fmt::Display for Rule {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let (head, body) = sides(self, RuleFormat::Prolog);
        if let Some(weight) = self.weight {
            write!(f, "{weight} :: ")?;
        }
        write!(f, "{head}{}{body}.", if body.is_empty() { "" } else { " :- " })
    }
}

fn sides(rule: &Rule, format: RuleFormat) -> (String, String) {
    let arg = |arg: &Arg| match arg {
        Arg::Var(number) => rule.variable_name(*number),
        Arg::Const(name) => constant(name, format).into_owned(),
    };
    let atom = |relation: &str, [first, second]: &[Arg; 2]| {
        let relation = match format {
            RuleFormat::Prolog if relation == DIFFERENT => {
                return format!("{} {DIFFERENT} {}", arg(first), arg(second));
            }
            RuleFormat::Prolog => prolog_atom(relation),
            RuleFormat::AnyBurl => relation.into(),
            RuleFormat::Weighted if relation.starts_with("->") || relation.starts_with("<=") => quote(relation).into(),
            RuleFormat::Weighted => spell(relation),
        };
        format!("{relation}({},{})", arg(first), arg(second))
    };
    let body: Vec<String> = match format {
        RuleFormat::Prolog => rule.literals().iter().map(|(relation, args)| atom(relation, args)).collect(),
        _ => rule.body.iter().map(|Atom { relation, args }| atom(relation, args)).collect(),
    };
    (atom(&rule.head.relation, &rule.head.args), body.join(", "))
}

fn constant(name: &str, format: RuleFormat) -> Cow<'_, str> {
    let digits = name.strip_prefix('-').unwrap_or(name);
    let integer = name == "0" || (digits.starts_with(|c| c != '0') && digits.bytes().all(|b| b.is_ascii_digit()));
    match format {
        RuleFormat::Prolog if integer => name.into(),
        RuleFormat::Prolog => prolog_atom(name),
        RuleFormat::AnyBurl => name.into(),
        RuleFormat::Weighted => quote(name).into(),
    }
}

pub(super) fn prolog_atom(name: &str) -> Cow<'_, str> {
    let plain = name.starts_with(|c: char| c.is_ascii_lowercase())
        && name.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'_');
    if plain { name.into() } else { quote(name).into() }
}
