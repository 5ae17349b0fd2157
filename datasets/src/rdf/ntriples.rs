//! N-Triples, the line format of RDF.

use std::borrow::Cow;

use super::{Kind, Statement};
use crate::atoms::{Scanned, Scanner};

pub(super) fn scan(line: &str) -> Scanned<'_, Statement<'_>> {
    let mut scanner = Scanner { rest: line };
    let subject = node(&mut scanner)?;
    let predicate = iri(&mut scanner)?;
    let kind = if scanner.eat("\"") { Kind::Literal } else { Kind::Node };
    let object = if kind == Kind::Literal { literal(&mut scanner)? } else { node(&mut scanner)? };
    if !scanner.eat(".") {
        return scanner.fault("expected `.` after the object");
    }
    if !scanner.at_end() {
        return scanner.fault("expected the end of the line after `.`");
    }
    Ok(Statement { names: [subject, predicate, object], object: kind })
}

fn iri<'a>(scanner: &mut Scanner<'a>) -> Scanned<'a, Cow<'a, str>> {
    if !scanner.eat("<") {
        return scanner.fault("expected an IRI in angle brackets");
    }
    let Some((name, rest)) = scanner.rest.split_once('>') else { return scanner.fault("this IRI has no closing `>`") };
    let name = unescape(scanner, name)?;
    scanner.rest = rest;
    Ok(name)
}

fn node<'a>(scanner: &mut Scanner<'a>) -> Scanned<'a, Cow<'a, str>> {
    let rest = scanner.rest.trim_start();
    if !rest.starts_with("_:") {
        return iri(scanner);
    }
    let label = rest.split([' ', '\t', '<']).next().unwrap_or(rest).trim_end_matches('.');
    scanner.rest = &rest[label.len()..];
    Ok(label.into())
}

/// What follows the opening quote.
fn literal<'a>(scanner: &mut Scanner<'a>) -> Scanned<'a, Cow<'a, str>> {
    let mut escaped = false;
    let end = scanner.rest.bytes().position(|byte| {
        let closes = byte == b'"' && !escaped;
        escaped = byte == b'\\' && !escaped;
        closes
    });
    let Some(end) = end else { return scanner.fault("this literal has no closing quote") };
    let mut value = unescape(scanner, &scanner.rest[..end])?;
    scanner.rest = &scanner.rest[end + 1..];
    if scanner.eat("^^") {
        iri(scanner)?;
    } else if scanner.rest.starts_with('@') {
        let length = 1 + scanner.rest[1..].bytes().take_while(|&b| b.is_ascii_alphanumeric() || b == b'-').count();
        value.to_mut().push_str(&scanner.rest[..length]);
        scanner.rest = &scanner.rest[length..];
    }
    Ok(value)
}

fn unescape<'a>(scanner: &mut Scanner<'a>, text: &'a str) -> Scanned<'a, Cow<'a, str>> {
    if !text.contains('\\') {
        return Ok(text.into());
    }
    let (mut plain, mut rest) = (String::new(), text);
    while let Some(backslash) = rest.find('\\') {
        plain.push_str(&rest[..backslash]);
        rest = &rest[backslash..];
        let code_point = |end: usize| Some((char::from_u32(u32::from_str_radix(rest.get(2..end)?, 16).ok()?)?, end));
        let escape = match rest.as_bytes().get(1) {
            Some(b'u') => code_point(6),
            Some(b'U') => code_point(10),
            Some(letter) => {
                b"tbnrf\"'\\".iter().position(|l| l == letter).map(|at| (b"\t\x08\n\r\x0c\"'\\"[at].into(), 2))
            }
            None => None,
        };
        let Some((character, length)) = escape else {
            scanner.rest = rest;
            return scanner.fault("this is no escape of N-Triples");
        };
        plain.push(character);
        rest = &rest[length..];
    }
    Ok((plain + rest).into())
}
