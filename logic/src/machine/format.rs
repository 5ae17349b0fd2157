//! The directives of `format/2`, by which the library also defines `write/1` and its kin.

use hashbrown::HashSet;
use num_bigint::BigInt;

use super::arithmetic::Number;
use super::effects::column_after;
use super::exceptions::formal;
use super::{Machine, Outcome};
use crate::syntax::Style;
use crate::{SolveError, SolveErrorKind, Term, Terms, View};

/// The largest count that a directive takes.
const MAX_COUNT: usize = 60_000;

/// The text so far, with what is needed to line it up in columns.
struct Page {
    text: String,
    /// The column at which the text starts.
    first_column: usize,
    /// The column of the latest stop.
    stop: usize,
    /// The offset and the character of each `~t` since then.
    fills: Vec<(usize, char)>,
}

impl Page {
    fn column(&self) -> usize {
        column_after(self.first_column, &self.text)
    }

    fn push(&mut self, text: &str) {
        self.text += text;
        if text.contains('\n') {
            self.fills.clear();
        }
    }

    /// Pads up to a column, at the `~t` marks or else at the end. The last marks take what does not divide evenly.
    fn stop_at(&mut self, column: usize) {
        let mut missing = column.saturating_sub(self.column());
        if self.fills.is_empty() {
            self.fills.push((self.text.len(), ' '));
        }
        while let Some((offset, fill)) = self.fills.pop() {
            let share = missing.div_ceil(self.fills.len() + 1);
            self.text.insert_str(offset, &fill.to_string().repeat(share));
            missing -= share;
        }
        self.stop = self.column();
    }
}

/// An integer with a point before its last `decimals` digits, and perhaps commas between thousands.
fn with_point(value: &BigInt, decimals: usize, grouped: bool) -> String {
    let digits = format!("{:0>width$}", value.magnitude().to_string(), width = decimals + 1);
    let (whole, fraction) = digits.split_at(digits.len() - decimals);
    let mut text = String::from(if *value < BigInt::ZERO { "-" } else { "" });
    for (position, digit) in whole.chars().enumerate() {
        text.extend((grouped && position > 0 && (whole.len() - position) % 3 == 0).then_some(','));
        text.push(digit);
    }
    if decimals > 0 { format!("{text}.{fraction}") } else { text }
}

/// The digits and the exponent of a float in scientific notation.
fn scientific(value: f64, decimals: usize) -> (String, i32) {
    let text = format!("{value:.decimals$e}");
    text.split_once('e').map_or((text.clone(), 0), |(digits, exponent)| (digits.into(), exponent.parse().unwrap_or(0)))
}

/// As C's `%e`, `%f` and `%g` give it.
fn float_text(value: f64, directive: char, precision: usize) -> String {
    let with_exponent = |digits: &str, exponent: i32| format!("{digits}e{exponent:+03}");
    let trimmed = |digits: &str| match digits.contains('.') {
        true => digits.trim_end_matches('0').trim_end_matches('.').to_string(),
        false => digits.to_string(),
    };
    match directive {
        _ if !value.is_finite() => value.to_string().to_lowercase(),
        'f' => format!("{value:.precision$}"),
        'e' => {
            let (digits, exponent) = scientific(value, precision);
            with_exponent(&digits, exponent)
        }
        _ => {
            let decimals = precision.max(1) - 1;
            match scientific(value, decimals) {
                (digits, exponent) if exponent < -4 || exponent > decimals as i32 => {
                    with_exponent(&trimmed(&digits), exponent)
                }
                (_, exponent) => trimmed(&format!("{value:.*}", (decimals as i32 - exponent) as usize)),
            }
        }
    }
}

impl Machine {
    fn format_error(&mut self, terms: &Terms, why: &str) -> SolveError {
        self.throw_error(terms, formal(terms, "format", &[why], &[]))
    }

    /// A heap term as text. Each variable is named by its address, so that it reads the same each time.
    fn written(&mut self, terms: &Terms, term: Term, style: Style) -> String {
        let mut seen = HashSet::new();
        let mut names = Vec::new();
        self.heap.any_variable(term, |variable| {
            names.extend(seen.insert(variable).then(|| format!("_{}", variable.address())));
            false
        });
        terms.display(self.heap.snapshot(terms, term)).named(&names).styled(style).to_string()
    }

    /// The style that the options of `write_term` ask for.
    fn style(&mut self, terms: &Terms, options: Term) -> Outcome<Style> {
        let mut style = Style::default();
        for option in self.proper_list(terms, options)? {
            let option = self.heap.snapshot(terms, option);
            let is_on = |value| terms.spelling(value) == "true";
            match terms.named(option) {
                Some(("quoted", &[value])) => style.quoted = is_on(value),
                Some(("ignore_ops", &[value])) => style.ignore_ops = is_on(value),
                Some(("numbervars", &[value])) => style.numbervars = is_on(value),
                Some(("portray" | "cycles", _)) => {}
                _ => {
                    let option = terms.excerpt(option);
                    return Err(SolveErrorKind::Refused(format!("the write option {option} is not supported")).into());
                }
            }
        }
        Ok(style)
    }

    fn whole_number(&mut self, terms: &Terms, argument: Term) -> Outcome<BigInt> {
        let value = self.evaluate(terms, argument)?.to_term(terms);
        match terms.view(value) {
            View::Int(value) => Ok(value.into()),
            View::Big(value) => Ok(value.clone()),
            _ => Err(self.mismatch(terms, value, "an integer")),
        }
    }

    /// The text of a directive that takes one argument.
    fn directive(&mut self, terms: &Terms, directive: char, count: Option<usize>, argument: Term) -> Outcome<String> {
        let plain = Style { numbervars: true, ..Style::default() };
        Ok(match (directive, count) {
            ('w', _) => self.written(terms, argument, plain),
            ('q' | 'p', _) => self.written(terms, argument, Style { quoted: true, ..plain }),
            ('k', _) => self.written(terms, argument, Style { quoted: true, ignore_ops: true, numbervars: false }),
            ('a', _) => self.constant_text(terms, argument)?,
            ('s', _) => self.text_of(terms, argument)?,
            ('i', _) => String::new(),
            ('c', _) => self.character(terms, argument)?.to_string().repeat(count.unwrap_or(1)),
            ('d' | 'D', _) => with_point(&self.whole_number(terms, argument)?, count.unwrap_or(0), directive == 'D'),
            ('r', Some(radix @ 2..=36)) => self.whole_number(terms, argument)?.to_str_radix(radix as u32),
            ('R', Some(radix @ 2..=36)) => {
                self.whole_number(terms, argument)?.to_str_radix(radix as u32).to_uppercase()
            }
            ('r' | 'R', _) => return Err(self.format_error(terms, "r,R requires radix")),
            _ => match (self.evaluate(terms, argument)?, count.unwrap_or(6)) {
                (Number::Int(_) | Number::Big(_), decimals) if directive == 'f' => {
                    let scaled = self.whole_number(terms, argument)? * BigInt::from(10).pow(decimals as u32);
                    with_point(&scaled, decimals, false)
                }
                (number, precision) => float_text(number.float()?, directive, precision),
            },
        })
    }

    /// The text of `format(Format, Arguments)` when it starts at `column`.
    pub(super) fn formatted(&mut self, terms: &Terms, format: Term, arguments: Term, column: usize) -> Outcome<String> {
        let format = self.text_of(terms, format)?;
        let mut arguments = match self.heap.items(terms, arguments) {
            (items, Term::NIL) => items.into_iter(),
            _ => vec![arguments].into_iter(),
        };
        let mut argument =
            |machine: &mut Self| arguments.next().ok_or_else(|| machine.format_error(terms, "not enough arguments"));
        let mut page = Page { text: String::new(), first_column: column, stop: 0, fills: Vec::new() };
        let mut rest = format.as_str();
        while let Some((literal, after)) = rest.split_once('~').filter(|_| self.heap.has_room(page.text.len() / 8)) {
            page.push(literal);
            let digits = after.find(|c: char| !c.is_ascii_digit()).unwrap_or(after.len());
            let mut chars = after[digits..].chars();
            let mut count = (digits > 0).then(|| after[..digits].parse().unwrap_or(usize::MAX));
            let mut directive = chars.next();
            if matches!(directive, Some('*' | '`')) {
                count = match directive {
                    Some('*') => Some(argument(self).and_then(|count| self.int(terms, count))? as usize),
                    _ => chars.next().map(|fill| fill as usize),
                };
                directive = chars.next();
            }
            rest = chars.as_str();
            if directive != Some('t') && count.is_some_and(|count| count > MAX_COUNT) {
                return Err(SolveErrorKind::Refused(format!("a count in format must be from 0 to {MAX_COUNT}")).into());
            }
            match directive.ok_or_else(|| self.format_error(terms, "truncated format specification"))? {
                '~' => page.push("~"),
                'n' => page.push(&"\n".repeat(count.unwrap_or(1))),
                'N' => page.push(if page.column() > 0 { "\n" } else { "" }),
                't' => {
                    let fill = count.and_then(|code| char::from_u32(code as u32));
                    page.fills.push((page.text.len(), fill.unwrap_or(' ')));
                }
                '|' => page.stop_at(count.unwrap_or_else(|| page.column())),
                '+' => page.stop_at(page.stop + count.unwrap_or(8)),
                'W' => {
                    let term = argument(self)?;
                    let style = argument(self).and_then(|options| self.style(terms, options))?;
                    page.push(&self.written(terms, term, style));
                }
                directive if "wqpkasicdDrRefg".contains(directive) => {
                    let argument = argument(self)?;
                    page.push(&self.directive(terms, directive, count, argument)?);
                }
                other => {
                    return Err(
                        SolveErrorKind::Refused(format!("the format directive ~{other} is not supported")).into()
                    );
                }
            }
        }
        page.push(rest);
        self.heap.fuel -= page.text.len() as i64;
        match arguments.next() {
            Some(_) => Err(self.format_error(terms, "too many arguments")),
            None => Ok(page.text),
        }
    }
}
