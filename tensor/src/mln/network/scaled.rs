//! Nonnegative tables that neither overflow nor underflow, at the speed of plain floats.
//!
//! A table is a common scale, kept as a logarithm, times plain floats. One scale is not always enough: under a weight
//! of 800 the two entries of an activation differ by more than a float can span, and the small one decides the answer
//! once a hard formula removes the large one. Such a table, and only such a table, keeps a logarithm for each entry.

use std::borrow::Cow;
use std::f64::consts::LN_2;

use super::semiring::Log;
use super::table::{Factor, Table, Var};

/// Plain entries stay within `exp(±RANGE)`, so that a sum of products of two is a normal float.
const RANGE: f64 = 300.0;

#[derive(Debug, Clone)]
pub struct Scaled {
    log_scale: f64,
    entries: Entries,
}

#[derive(Debug, Clone)]
enum Entries {
    /// The logarithm of every nonzero entry lies within `±reach`. The bound is carried along, not measured.
    Plain {
        table: Table<f64>,
        reach: f64,
    },
    Logs(Table<Log>),
}

/// The midpoint of an interval and its half width, or zeros if it is empty.
fn centre((low, high): (f64, f64)) -> (f64, f64) {
    if low <= high { ((low + high) / 2.0, (high - low) / 2.0) } else { (0.0, 0.0) }
}

fn extremes(values: impl Iterator<Item = f64>) -> (f64, f64) {
    values.fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), value| (low.min(value), high.max(value)))
}

impl Scaled {
    pub fn new(table: &Table<Log>) -> Self {
        let (log_scale, reach) = centre(extremes(table.values.iter().filter(|v| v.is_positive()).map(|v| v.0)));
        let entries = if reach <= RANGE {
            Entries::Plain { table: table.map(|value| (value.0 - log_scale).exp()), reach }
        } else {
            Entries::Logs(table.map(|value| Log(value.0 - log_scale)))
        };
        Self { log_scale, entries }
    }

    fn from_plain(mut table: Table<f64>, reach: f64) -> Self {
        if reach <= RANGE {
            return Self { log_scale: 0.0, entries: Entries::Plain { table, reach } };
        }
        let (low, high) = extremes(table.values.iter().copied().filter(|&value| value > 0.0));
        let (log_scale, reach) = centre((low.ln(), high.max(0.0).ln()));
        if reach > RANGE {
            return Self::new(&table.map(|value| Log(value.ln())));
        }
        let factor = (-log_scale).exp();
        table.values.iter_mut().for_each(|value| *value *= factor);
        Self { log_scale, entries: Entries::Plain { table, reach } }
    }

    /// The entries up to a common factor. Ratios are best taken here, as a large scale would cost them digits.
    pub fn relative(&self) -> Cow<'_, Table<Log>> {
        match &self.entries {
            Entries::Plain { table, .. } => Cow::Owned(table.map(|value| Log(value.ln()))),
            Entries::Logs(table) => Cow::Borrowed(table),
        }
    }

    /// The entries in full.
    pub fn logs(&self) -> Table<Log> {
        self.relative().map(|value| Log(value.0 + self.log_scale))
    }

    /// The logarithm of one entry of [`Self::relative`].
    pub fn relative_at(&self, value_of: impl Fn(Var) -> u32) -> f64 {
        match &self.entries {
            Entries::Plain { table, .. } => table.at(value_of).ln(),
            Entries::Logs(table) => table.at(value_of).0,
        }
    }
}

impl Factor for Scaled {
    const ENTRY_BYTES: usize = size_of::<f64>();

    fn unit() -> Self {
        Self::from_plain(Table::unit(), 0.0)
    }

    fn scope(&self) -> &[Var] {
        match &self.entries {
            Entries::Plain { table, .. } => &table.scope,
            Entries::Logs(table) => &table.scope,
        }
    }

    fn contract(&self, other: &Self, open: &[Var]) -> Self {
        let mut result = match (&self.entries, &other.entries) {
            (Entries::Plain { table: left, reach }, Entries::Plain { table: right, reach: right_reach }) => {
                let summed = left.scope.iter().chain(&right.scope).filter(|var| !open.contains(var));
                let bits: u32 = summed.map(|var| var.size.next_power_of_two().ilog2()).sum();
                Self::from_plain(left.contract(right, open), reach + right_reach + f64::from(bits) * LN_2)
            }
            _ => Self::new(&self.relative().contract(&other.relative(), open)),
        };
        result.log_scale += self.log_scale + other.log_scale;
        result
    }
}
