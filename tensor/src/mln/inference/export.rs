//! The search for the most probable world, written for outside solvers.
//!
//! Bit i is atom i, and any further bits are auxiliary. In each format the optimum is the logarithm of the weight of
//! the most probable world (negated, in QUBO), if any world has a weight.

use std::collections::BTreeMap;
use std::fmt::Write;

use hashbrown::HashMap;

use crate::mln::{KnowledgeBase, Result};

const VERSION: u32 = 1;

/// A file format for the most probable world.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Export {
    /// A polynomial of any degree to maximise: one line for each term, its coefficient and then its literals.
    Hubo,
    /// A quadratic form to minimise, in the text format of qbsolv.
    Qubo,
    /// A binary linear program, in the LP format of CPLEX.
    Lp,
}

/// A bit, or one minus it.
#[derive(Clone, Copy)]
struct Literal {
    bit: usize,
    positive: bool,
}

impl Literal {
    /// The literal as `constant + slope * bit`.
    fn affine(self) -> (f64, f64) {
        if self.positive { (0.0, 1.0) } else { (1.0, -1.0) }
    }
}

type Term = (f64, Vec<Literal>);

impl KnowledgeBase {
    /// Writes the problem of finding the most probable world. Hard formulas and categoricals become penalties.
    pub fn export(&self, format: Export) -> Result<String> {
        let bits: HashMap<_, _> = self.atoms().iter().copied().zip(0..).collect();
        let literal = |&(atom, positive): &(_, bool)| Literal { bit: bits[&atom], positive };
        let objective = self.objective()?;
        let terms: Vec<Term> =
            objective.terms().map(|(term, weight)| (weight, term.iter().map(literal).collect())).collect();
        let (comment, name, body) = match format {
            Export::Hubo => ("#", "HUBO", hubo(&terms)),
            Export::Qubo => ("c", "QUBO", Quadratic::new(bits.len(), terms).text()),
            Export::Lp => ("\\", "LP", linear_program(bits.len(), &terms)),
        };
        let mut text = format!("{comment} prooflog {name} export, version {VERSION}\n");
        for (bit, &atom) in self.atoms().iter().enumerate() {
            let _ = writeln!(text, "{comment} x{bit} = {}", self.text(atom));
        }
        Ok(text + &body)
    }
}

fn hubo(terms: &[Term]) -> String {
    let mut text = String::from("# maximise the sum of the lines; ~x is 1 - x\n");
    for (coefficient, literals) in terms {
        let _ = write!(text, "{coefficient}");
        for literal in literals {
            let _ = write!(text, " {}x{}", if literal.positive { "" } else { "~" }, literal.bit);
        }
        text.push('\n');
    }
    text
}

/// A quadratic form to maximise.
struct Quadratic {
    bits: usize,
    constant: f64,
    /// By pair of bits, the smaller first. A bit paired with itself is linear.
    coefficients: BTreeMap<(usize, usize), f64>,
}

impl Quadratic {
    fn new(bits: usize, terms: Vec<Term>) -> Self {
        let mut form = Self { bits, constant: 0.0, coefficients: BTreeMap::new() };
        for (weight, mut literals) in terms {
            if literals.len() > 2 && weight > 0.0 {
                // λ z (2 (S - k) + 1) is λ at best when all k literals hold, and else 0 at best.
                let z = form.fresh();
                form.add(weight * (1.0 - 2.0 * literals.len() as f64), &[z]);
                literals.iter().for_each(|&literal| form.add(2.0 * weight, &[z, literal]));
                continue;
            }
            while let [_, .., u, v] = literals[..] {
                // uv - 2uy - 2vy + 3y is 0 when y = uv, and else at least 1.
                let (y, penalty) = (form.fresh(), 2.0 * weight.abs());
                for (factor, product) in [(1.0, &[u, v][..]), (-2.0, &[u, y]), (-2.0, &[v, y]), (3.0, &[y])] {
                    form.add(-penalty * factor, product);
                }
                literals.truncate(literals.len() - 2);
                literals.push(y);
            }
            form.add(weight, &literals);
        }
        form
    }

    fn fresh(&mut self) -> Literal {
        self.bits += 1;
        Literal { bit: self.bits - 1, positive: true }
    }

    /// Adds a product of at most two literals.
    fn add(&mut self, weight: f64, literals: &[Literal]) {
        let (Some(&u), Some(&v)) = (literals.first(), literals.last()) else {
            self.constant += weight;
            return;
        };
        // A single literal is its own square.
        let ((a, b), (c, d)) = (u.affine(), v.affine());
        self.constant += weight * a * c;
        for (i, j, factor) in [(u.bit, u.bit, b * c), (v.bit, v.bit, a * d), (u.bit, v.bit, b * d)] {
            *self.coefficients.entry((i.min(j), i.max(j))).or_default() += weight * factor;
        }
    }

    fn text(&self) -> String {
        let couplers = || self.coefficients.iter().filter(|((i, j), value)| i != j && **value != 0.0);
        let mut text = format!("c minimise, and add the offset\nc offset {}\n", 0.0 - self.constant);
        let _ = writeln!(text, "p qubo 0 {0} {0} {1}", self.bits, couplers().count());
        for bit in 0..self.bits {
            let _ = writeln!(text, "{bit} {bit} {}", 0.0 - self.coefficients.get(&(bit, bit)).unwrap_or(&0.0));
        }
        for ((i, j), value) in couplers() {
            let _ = writeln!(text, "{i} {j} {}", -value);
        }
        text
    }
}

/// Each product of literals becomes a bit z, with `z <= literal` for each and `z >= S - k + 1`.
fn linear_program(atoms: usize, terms: &[Term]) -> String {
    let signed = |coefficient: f64| format!("{} {}", if coefficient < 0.0 { '-' } else { '+' }, coefficient.abs());
    let (mut constant, mut objective, mut rows) = (0.0, vec![0.0; atoms], String::new());
    for (weight, literals) in terms {
        match literals[..] {
            [] => constant += weight,
            [literal] => {
                constant += weight * literal.affine().0;
                objective[literal.bit] += weight * literal.affine().1;
            }
            _ => {
                let z = objective.len();
                objective.push(*weight);
                let (mut sum, mut bound) = (String::new(), 1.0 - literals.len() as f64);
                for (index, literal) in literals.iter().enumerate() {
                    let (offset, slope) = literal.affine();
                    let _ =
                        writeln!(rows, " at_most{z}_{index}: + 1 x{z} {} x{} <= {offset}", signed(-slope), literal.bit);
                    let _ = write!(sum, "\n  {} x{}", signed(-slope), literal.bit);
                    bound += offset;
                }
                let _ = writeln!(rows, " at_least{z}: + 1 x{z}{sum} >= {bound}");
            }
        }
    }
    // Not every reader of the format takes a constant in the objective, or an empty list of constraints.
    let one = objective.len();
    objective.push(constant);
    let mut text = String::from("Maximize\n energy:\n");
    for (bit, &coefficient) in objective.iter().enumerate() {
        let _ = writeln!(text, "  {} x{bit}", signed(coefficient));
    }
    let _ = write!(text, "Subject To\n{rows} constant: + 1 x{one} >= 1\nBinary\n");
    for bit in 0..objective.len() {
        let _ = writeln!(text, " x{bit}");
    }
    text + "End\n"
}
