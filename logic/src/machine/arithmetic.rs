//! Arithmetic on unbounded integers and floats, with SWI-Prolog's default choices.

use std::cmp::Ordering;

use num_bigint::BigInt;
use num_integer::Integer;
use num_traits::{FromPrimitive, Signed, ToPrimitive, Zero};
use smallvec::SmallVec;

use super::{Machine, Outcome};
use crate::term::tag;
use crate::{Budget, Functor, Limit, SolveError, SolveErrorKind, Term, Terms, View};

/// `Big` holds only what `Int` cannot.
#[derive(Clone, Debug)]
pub(super) enum Number {
    Int(i64),
    Big(BigInt),
    Float(f64),
}

use Number::{Big, Float, Int};

/// Functions of other Prolog systems, which must not pass for a mistake that a program can catch.
const UNSUPPORTED: &str = "rdiv rational rationalize numerator denominator cot acot trunc plus eval lgamma erf erfc \
    powm getbit nexttoward roundtoward cmpr maxr minr random popcount lsb max_tagged_integer min_tagged_integer";

fn undefined<T>(why: &'static str) -> Outcome<T> {
    Err(SolveErrorKind::Evaluation(why).into())
}

impl From<BigInt> for Number {
    fn from(value: BigInt) -> Self {
        value.to_i64().map_or(Big(value), Int)
    }
}

impl Number {
    pub(super) fn of(view: View) -> Option<Self> {
        match view {
            View::Int(value) => Some(Int(value)),
            View::Big(value) => Some(value.clone().into()),
            View::Float(value) => Some(Float(value)),
            _ => None,
        }
    }

    pub(super) fn to_term(&self, terms: &Terms) -> Term {
        match self {
            Int(value) => terms.int(*value),
            Big(value) => terms.big(value.clone()),
            Float(value) => terms.float(*value),
        }
    }

    pub(super) fn float(&self) -> Outcome<f64> {
        match self {
            Int(value) => Ok(*value as f64),
            Big(value) => value.to_f64().filter(|x| x.is_finite()).map_or_else(|| undefined("float overflow"), Ok),
            Float(value) => Ok(*value),
        }
    }

    fn integer(&self) -> Outcome<BigInt> {
        match self {
            Int(value) => Ok((*value).into()),
            Big(value) => Ok(value.clone()),
            Float(value) => {
                Err(SolveErrorKind::Type { expected: "an integer".into(), found: format!("{value:?}") }.into())
            }
        }
    }

    fn bits(&self) -> u64 {
        if let Big(value) = self { value.bits() } else { 0 }
    }

    /// By exact value; `None` with NaN.
    pub(super) fn compare(&self, other: &Self) -> Option<Ordering> {
        match (self, other) {
            (Int(a), Int(b)) => Some(a.cmp(b)),
            (Float(a), Float(b)) => a.partial_cmp(b),
            (Float(_), _) => other.compare(self).map(Ordering::reverse),
            (Int(a), Float(b)) if a.unsigned_abs() < 1 << 53 => (*a as f64).partial_cmp(b),
            (_, Float(b)) => match BigInt::from_f64(*b) {
                Some(whole) => Some(self.integer().ok()?.cmp(&whole)),
                None => 0f64.partial_cmp(b),
            },
            _ => Some(self.integer().ok()?.cmp(&other.integer().ok()?)),
        }
    }
}

/// A float result, unless it left the finite numbers that its operands were in.
fn checked(result: f64, operands: &[f64]) -> Outcome<Number> {
    if result.is_nan() && !operands.iter().any(|x| x.is_nan()) {
        return undefined("undefined result");
    }
    if result.is_infinite() && operands.iter().all(|x| x.is_finite()) {
        return undefined("float overflow");
    }
    Ok(Float(result))
}

fn constant(name: &str) -> Option<Number> {
    Some(match name {
        "pi" => Float(std::f64::consts::PI),
        "e" => Float(std::f64::consts::E),
        "inf" | "infinite" => Float(f64::INFINITY),
        "nan" => Float(f64::NAN),
        "epsilon" => Float(f64::EPSILON),
        "max_integer" => Int(i64::MAX),
        "min_integer" => Int(i64::MIN),
        _ => return None,
    })
}

fn unary(name: &str, x: &Number) -> Outcome<Option<Number>> {
    let real = |function: fn(f64) -> f64| x.float().and_then(|x| checked(function(x), &[x]));
    let whole = |round: fn(f64) -> f64| match x {
        Float(x) => BigInt::from_f64(round(*x)).map_or_else(|| undefined("no integer is that value"), |n| Ok(n.into())),
        _ => Ok(x.clone()),
    };
    Ok(Some(match (name, x) {
        ("+", _) | ("float_integer_part", Int(_) | Big(_)) => x.clone(),
        ("-", Float(x)) => Float(-x),
        ("-", Int(x)) if *x != i64::MIN => Int(-x),
        ("-", _) => (-x.integer()?).into(),
        ("abs", Float(x)) => Float(x.abs()),
        ("abs", Int(x)) if *x != i64::MIN => Int(x.abs()),
        ("abs", _) => x.integer()?.abs().into(),
        ("sign", Float(x)) => Float(if *x == 0.0 { *x } else { x.signum() }),
        ("sign", _) => x.integer()?.signum().into(),
        ("\\", _) => (!x.integer()?).into(),
        ("succ", _) => (x.integer()? + 1u8).into(),
        ("msb", _) if x.integer()?.is_positive() => Int(x.integer()?.bits() as i64 - 1),
        ("msb", _) => return undefined("msb needs a positive integer"),
        ("integer" | "round", _) => whole(f64::round)?,
        ("truncate", _) => whole(f64::trunc)?,
        ("floor", _) => whole(f64::floor)?,
        ("ceiling", _) => whole(f64::ceil)?,
        ("float", _) => Float(x.float()?),
        ("float_integer_part", _) => real(f64::trunc)?,
        ("float_fractional_part", Float(_)) => real(f64::fract)?,
        ("float_fractional_part", _) => Int(0),
        ("sqrt", _) => real(f64::sqrt)?,
        ("exp", _) => real(f64::exp)?,
        ("log", _) => real(f64::ln)?,
        ("log2", _) => real(f64::log2)?,
        ("log10", _) => real(f64::log10)?,
        ("sin", _) => real(f64::sin)?,
        ("cos", _) => real(f64::cos)?,
        ("tan", _) => real(f64::tan)?,
        ("asin", _) => real(f64::asin)?,
        ("acos", _) => real(f64::acos)?,
        ("atan", _) => real(f64::atan)?,
        ("sinh", _) => real(f64::sinh)?,
        ("cosh", _) => real(f64::cosh)?,
        ("tanh", _) => real(f64::tanh)?,
        ("asinh", _) => real(f64::asinh)?,
        ("acosh", _) => real(f64::acosh)?,
        ("atanh", _) => real(f64::atanh)?,
        ("popcount", _) if !x.integer()?.is_negative() => Int(x.integer()?.magnitude().count_ones() as i64),
        ("lsb", _) if x.integer()?.is_positive() => Int(x.integer()?.trailing_zeros().unwrap_or(0) as i64),
        _ => return Ok(None),
    }))
}

/// The common operations on machine integers, where they neither overflow nor fail.
#[inline]
fn small(name: &str, a: i64, b: i64) -> Option<i64> {
    match name {
        "+" => a.checked_add(b),
        "-" => a.checked_sub(b),
        "*" => a.checked_mul(b),
        "//" => a.checked_div(b),
        "rem" => a.checked_rem(b),
        "mod" if b > 0 => Some(a.rem_euclid(b)),
        "div" if b > 0 => Some(a.div_euclid(b)),
        _ => None,
    }
}

fn power(base: BigInt, exponent: BigInt, max_bits: u64) -> Outcome<Option<Number>> {
    Ok(Some(match (base.to_i8(), exponent.is_negative()) {
        _ if exponent.is_zero() => Int(1),
        (Some(0), true) => return undefined("division by zero"),
        (Some(-1), _) => Int(if exponent.is_even() { 1 } else { -1 }),
        (Some(small @ (0 | 1)), _) => Int(small.into()),
        (_, true) => return Ok(None),
        _ => match exponent.to_u32().filter(|&n| u64::from(n).saturating_mul(base.bits() - 1) <= max_bits) {
            Some(exponent) => base.pow(exponent).into(),
            None => return Err(Limit::IntegerBits(max_bits).into()),
        },
    }))
}

fn shift_left(value: BigInt, by: BigInt, max_bits: u64) -> Outcome<Number> {
    let distance = by.abs().to_u64().unwrap_or(u64::MAX);
    if by.is_negative() || value.is_zero() {
        let distance = distance.min(value.bits());
        return Ok((value >> distance).into());
    }
    if distance > max_bits { Err(Limit::IntegerBits(max_bits).into()) } else { Ok((value << distance).into()) }
}

/// One division first, since the binary algorithm is quadratic in the larger number even if the other is small.
fn gcd(a: BigInt, b: BigInt) -> BigInt {
    let (low, high) = if a.bits() < b.bits() { (a, b) } else { (b, a) };
    if low.is_zero() { high.abs() } else { (high % &low).gcd(&low) }
}

fn binary(name: &str, x: &Number, y: &Number, max_bits: u64) -> Outcome<Option<Number>> {
    let exact = !matches!(x, Float(_)) && !matches!(y, Float(_));
    let real = |function: fn(f64, f64) -> f64| {
        let (x, y) = (x.float()?, y.float()?);
        checked(function(x, y), &[x, y])
    };
    let integer = |function: fn(BigInt, BigInt) -> BigInt| Outcome::Ok(function(x.integer()?, y.integer()?).into());
    let by_zero = y.compare(&Int(0)) == Some(Ordering::Equal);
    Ok(Some(match name {
        "+" if exact => integer(|a, b| a + b)?,
        "-" if exact => integer(|a, b| a - b)?,
        "*" if exact => integer(|a, b| a * b)?,
        "+" => real(|a, b| a + b)?,
        "-" => real(|a, b| a - b)?,
        "*" => real(|a, b| a * b)?,
        "/" if by_zero && !exact && x.compare(&Int(0)) == Some(Ordering::Equal) => {
            return undefined("undefined result");
        }
        "/" | "//" | "mod" | "rem" | "div" if by_zero => return undefined("division by zero"),
        "/" if exact && x.integer()?.is_multiple_of(&y.integer()?) => integer(|a, b| a / b)?,
        "/" => real(|a, b| a / b)?,
        "//" => integer(|a, b| a / b)?,
        "rem" => integer(|a, b| a % b)?,
        "mod" => integer(|a, b| a.mod_floor(&b))?,
        "div" => integer(|a, b| a.div_floor(&b))?,
        "gcd" => integer(gcd)?,
        "lcm" => integer(|a, b| if a.is_zero() { a } else { (&a / gcd(a.clone(), b.clone()) * b).abs() })?,
        "/\\" => integer(|a, b| a & b)?,
        "\\/" => integer(|a, b| a | b)?,
        "xor" => integer(|a, b| a ^ b)?,
        "<<" => shift_left(x.integer()?, y.integer()?, max_bits)?,
        ">>" => shift_left(x.integer()?, -y.integer()?, max_bits)?,
        "min" | "max" => match x.compare(y) {
            None => Float(f64::NAN),
            Some(Ordering::Equal) => if matches!(x, Float(_)) { x } else { y }.clone(),
            Some(order) => if order.is_lt() == (name == "min") { x } else { y }.clone(),
        },
        "**" | "^" if matches!(y, Int(0)) => Int(1),
        "**" | "^" if exact => power(x.integer()?, y.integer()?, max_bits)?.map_or_else(|| real(f64::powf), Ok)?,
        "**" | "^" => real(f64::powf)?,
        "atan2" | "atan" => real(f64::atan2)?,
        "copysign" => real(f64::copysign)?,
        "log" => real(|base, x| x.ln() / base.ln())?,
        _ => return Ok(None),
    }))
}

impl Machine {
    pub(super) fn evaluate(&mut self, terms: &Terms, expression: Term) -> Outcome<Number> {
        // A header on this stack means: apply that functor to the values on top.
        let mut pending = SmallVec::<[Term; 16]>::from_slice(&[expression]);
        self.values.clear();
        while let Some(term) = pending.pop() {
            self.heap.visit();
            if self.heap.fuel < 0 {
                return Err(Limit::Inferences(self.budget.max_inferences).into());
            }
            let term = self.heap.deref(term);
            let value = match (term.tag(), self.heap.parts(terms, term)) {
                (tag::FUNCTOR, _) => self.apply(terms, term.header_functor())?,
                (_, Some((Functor::CONS, &[item, tail]))) if self.heap.deref(tail) == Term::NIL => {
                    pending.push(item);
                    continue;
                }
                (_, Some((functor, args))) if args.len() <= 2 => {
                    pending.push(Term::header(functor));
                    pending.extend(args.iter().rev().copied());
                    continue;
                }
                (_, Some((functor, _))) => return Err(not_a_function(terms, functor)),
                (tag::INT | tag::NUMBER, _) => Number::of(terms.view(term)).expect("the tag is a number's"),
                _ => match (term.tag() == tag::STR).then(|| terms.spelling(term.retag(tag::ATOM)).parse::<char>()) {
                    Some(Ok(c)) => Int(u32::from(c).into()),
                    _ => return Err(self.mismatch(terms, term, "a number")),
                },
            };
            self.values.push(value);
        }
        Ok(self.values.pop().expect("an expression leaves one value"))
    }

    fn apply(&mut self, terms: &Terms, functor: Functor) -> Outcome<Number> {
        let (name, max_bits) = (terms.text(functor.name()), self.budget.max_integer_bits);
        let from = self.values.len() - functor.arity();
        if let [Int(a), Int(b)] = self.values[from..]
            && let Some(value) = small(name, a, b)
        {
            self.values.truncate(from);
            return Ok(Int(value));
        }
        // The cost in word operations: linear for sums, and taken as quadratic for the rest. It is paid
        // first, because one operation can take minutes.
        let words = |x: &Number| x.bits() as i64 / 64;
        let cost = match &self.values[from..] {
            [x, y] if matches!(name, "gcd" | "lcm") => 256 * words(x) * words(y) + words(x) + words(y),
            [x, y] if !matches!(name, "+" | "-") => words(x) * (1 + words(y)),
            operands => operands.iter().map(words).sum(),
        };
        self.heap.fuel -= cost / 64;
        if self.heap.fuel < 0 {
            return Err(Limit::Inferences(self.budget.max_inferences).into());
        }
        let result = match &self.values[from..] {
            &[Int(bound)] if name == "random" => Some(self.varying_value(name, Some(bound))?),
            [] if matches!(name, "random_float" | "cputime" | "realtime") => Some(self.varying_value(name, None)?),
            [x, y] => binary(name, x, y, max_bits)?,
            [x] => unary(name, x)?,
            _ => constant(name),
        };
        self.values.truncate(from);
        let result = result.ok_or_else(|| not_a_function(terms, functor))?;
        let built = if matches!(name, "**" | "^") { words(&result).pow(2) } else { 0 };
        self.heap.fuel -= built / 64 + words(&result) / 4;
        if result.bits() > max_bits { Err(Limit::IntegerBits(max_bits).into()) } else { Ok(result) }
    }
}

fn not_a_function(terms: &Terms, functor: Functor) -> SolveError {
    if UNSUPPORTED.split(' ').any(|name| name == terms.text(functor.name())) {
        return SolveErrorKind::Refused(format!("the function {} is not supported", terms.indicator(functor))).into();
    }
    SolveErrorKind::Type { expected: "a number or an arithmetic function".into(), found: terms.indicator(functor) }
        .into()
}

impl Terms {
    /// The value of an arithmetic expression, as `is` gives it.
    pub fn evaluate(&self, expression: Term) -> Result<Term, SolveError> {
        let mut machine = Machine::new(Budget::default());
        machine.refuel();
        machine.heap.max_cells = usize::MAX;
        let expression = machine.heap.import(self, expression);
        Ok(machine.evaluate(self, expression)?.to_term(self))
    }

    /// Compares two numbers by value, as `<` does. `None` if either is NaN or no number.
    pub fn numeric_order(&self, left: Term, right: Term) -> Option<Ordering> {
        Number::of(self.view(left))?.compare(&Number::of(self.view(right))?)
    }
}
