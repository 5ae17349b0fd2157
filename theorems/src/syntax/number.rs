//! One spelling for each number, so that equal numbers are one symbol.

use num_integer::Integer;

use crate::signature::Sort;

/// A real is written with no exponent if that takes at most this many extra zeros.
const MAX_PADDING: i64 = 20;

/// The sort and the standard spelling of a numeral that the lexer found. The error is its fault.
pub(super) fn normalise(numeral: &str) -> Result<(Sort, String), &'static str> {
    let unsigned = numeral.trim_start_matches(['+', '-']);
    let (sort, magnitude) = if let Some((numerator, denominator)) = unsigned.split_once('/') {
        (Sort::Rational, rational(numerator, denominator)?)
    } else if unsigned.contains(['.', 'e', 'E']) {
        (Sort::Real, real(unsigned)?)
    } else {
        let digits = unsigned.trim_start_matches('0');
        (Sort::Integer, if digits.is_empty() { "0" } else { digits }.into())
    };
    let is_negative = numeral.starts_with('-') && !matches!(&*magnitude, "0" | "0/1" | "0.0");
    Ok((sort, if is_negative { format!("-{magnitude}") } else { magnitude }))
}

fn rational(numerator: &str, denominator: &str) -> Result<String, &'static str> {
    let parse = |digits: &str| digits.parse::<u128>().map_err(|_| "each part of a fraction may have at most 128 bits");
    let numerator = parse(numerator)?;
    let denominator = parse(denominator)?;
    if denominator == 0 {
        return Err("a fraction cannot have the denominator 0");
    }
    let divisor = numerator.gcd(&denominator);
    Ok(format!("{}/{}", numerator / divisor, denominator / divisor))
}

fn real(unsigned: &str) -> Result<String, &'static str> {
    let (mantissa, exponent) = unsigned.split_once(['e', 'E']).unwrap_or((unsigned, "0"));
    let exponent: i32 = exponent.parse().map_err(|_| "an exponent may have at most 32 bits")?;
    let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
    let written = format!("{whole}{fraction}");
    let digits = written.trim_start_matches('0');
    // The value is 0.digits times ten to the power `point`.
    let point = digits.len() as i64 - fraction.len() as i64 + i64::from(exponent);
    let digits = digits.trim_end_matches('0');
    let length = digits.len() as i64;
    let zeros = |count: i64| "0".repeat(count as usize);
    Ok(match point {
        _ if digits.is_empty() => "0.0".into(),
        _ if point < -MAX_PADDING || point > length + MAX_PADDING => format!("0.{digits}E{point}"),
        ..=0 => format!("0.{}{digits}", zeros(-point)),
        _ if point >= length => format!("{digits}{}.0", zeros(point - length)),
        _ => format!("{}.{}", &digits[..point as usize], &digits[point as usize..]),
    })
}
