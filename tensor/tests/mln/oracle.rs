//! Random models, with the weight of every world worked out directly. It shares no code with the library.

use rand::seq::SliceRandom;
use rand::{Rng, RngExt};

/// A formula as text, and its truth in each world. Bit k of a world's number is the atom `ak`.
pub struct Truth {
    pub text: String,
    pub holds: Vec<bool>,
}

pub fn formula(atoms: usize, depth: usize, rng: &mut impl Rng) -> Truth {
    let worlds = 0..1usize << atoms;
    if depth == 0 || rng.random_bool(0.2) {
        let atom = rng.random_range(0..atoms);
        return Truth { text: format!("a{atom}"), holds: worlds.map(|world| world >> atom & 1 == 1).collect() };
    }
    let name = ["not", "id", "and", "or", "imp", "xor", "eq", "wolfram"][rng.random_range(0..8)];
    let arity = match name {
        "not" | "id" => 1,
        "and" | "or" => rng.random_range(1..=6),
        "wolfram" => rng.random_range(1..=4),
        _ => 2,
    };
    let number = rng.random_range(0..1u32 << (1 << arity.min(4)));
    let parts: Vec<Truth> =
        (0..arity).map(|_| formula(atoms, if arity > 2 { depth / 2 } else { depth - 1 }, rng)).collect();
    let holds = worlds.map(|world| {
        let v: Vec<bool> = parts.iter().map(|part| part.holds[world]).collect();
        match name {
            "not" => !v[0],
            "id" => v[0],
            "and" => !v.contains(&false),
            "or" => v.contains(&true),
            "imp" => !v[0] || v[1],
            "xor" => v[0] != v[1],
            "eq" => v[0] == v[1],
            _ => number >> v.iter().fold(0, |row, &bit| 2 * row + u32::from(bit)) & 1 == 1,
        }
    });
    let arguments = parts.iter().map(|part| &*part.text).collect::<Vec<_>>().join(", ");
    let text =
        if name == "wolfram" { format!("wolfram({number}, {arguments})") } else { format!("{name}({arguments})") };
    Truth { text, holds: holds.collect() }
}

pub struct Case {
    pub atoms: usize,
    pub text: String,
    pub log_weights: Vec<f64>,
}

fn names(atoms: &[usize]) -> String {
    atoms.iter().map(|atom| format!("a{atom}")).collect::<Vec<_>>().join(", ")
}

impl Case {
    /// Weighted formulas only, with weights up to `scale` in size.
    pub fn soft(atoms: usize, formulas: usize, scale: f64, rng: &mut impl Rng) -> Self {
        let text = format!("atoms([{}]).\n", names(&(0..atoms).collect::<Vec<_>>()));
        let mut case = Self { atoms, text, log_weights: vec![0.0; 1 << atoms] };
        for _ in 0..formulas {
            let (f, weight) = (formula(atoms, 2, rng), (rng.random_range(-scale..scale) * 100.0).round() / 100.0);
            case.add(format!("{weight:.2} :: {}", f.text), |world| if f.holds[world] { weight } else { 0.0 });
        }
        case
    }

    /// Every kind of sentence. Some of these are inconsistent.
    pub fn any(atoms: usize, scale: f64, rng: &mut impl Rng) -> Self {
        let mut case = Self::soft(atoms, rng.random_range(0..6), scale, rng);
        for _ in 0..rng.random_range(0..5) {
            let f = formula(atoms, 2, rng);
            let mut some: Vec<usize> = (0..atoms).collect();
            some.shuffle(rng);
            some.truncate(rng.random_range(1..=3));
            match rng.random_range(0..4) {
                0 => case.add(f.text.clone(), |world| f64::from(f.holds[world]).ln()),
                1 => case.add(format!("categorical([{}])", names(&some)), |world| {
                    f64::from(some.iter().filter(|&&atom| world >> atom & 1 == 1).count() == 1).ln()
                }),
                2 => {
                    let c: f64 = [0.0, 0.25, 0.9, 1.0][rng.random_range(0..4)];
                    case.add(format!("evidence({}, {c})", f.text), |world| {
                        (if f.holds[world] { c } else { 1.0 - c }).ln()
                    });
                }
                _ => {
                    let entries: Vec<f64> =
                        (0..1 << some.len()).map(|_| f64::from(rng.random_range(0..8)) / 4.0).collect();
                    case.add(format!("table([{}], {entries:?})", names(&some)), |world| {
                        entries[some.iter().fold(0, |row, atom| 2 * row + (world >> atom & 1))].ln()
                    });
                }
            }
        }
        case
    }

    fn add(&mut self, sentence: String, log_weight: impl Fn(usize) -> f64) {
        self.text += &(sentence + ".\n");
        self.log_weights.iter_mut().enumerate().for_each(|(world, sum)| *sum += log_weight(world));
    }

    pub fn best(&self) -> f64 {
        self.log_weights.iter().copied().fold(f64::NEG_INFINITY, f64::max)
    }

    pub fn is_consistent(&self) -> bool {
        self.best().is_finite()
    }

    /// The logarithm of the total weight of some worlds.
    pub fn log_mass(&self, among: impl Fn(usize) -> bool) -> f64 {
        let weights = || (0..1 << self.atoms).filter(|&world| among(world)).map(|world| self.log_weights[world]);
        let top = weights().fold(f64::NEG_INFINITY, f64::max);
        if top.is_finite() { top + weights().map(|weight| (weight - top).exp()).sum::<f64>().ln() } else { top }
    }

    pub fn probability(&self, among: impl Fn(usize) -> bool) -> f64 {
        (self.log_mass(among) - self.log_mass(|_| true)).exp()
    }
}

/// The number of a world.
pub fn number(values: &[bool]) -> usize {
    values.iter().rev().fold(0, |number, &value| 2 * number + usize::from(value))
}
