//! A model, and the tensor network that it stands for.

use hashbrown::{HashMap, HashSet};
use smallvec::SmallVec;

use super::Result;
use super::formula::{Connective, Formula, Formulas, Node};
use super::network::{Knowledge, Log, Network, Var};
use super::selector::Space;
use super::syntax::Signature;

/// Hard formulas, weighted formulas, categoricals and evidence over some atoms.
///
/// A world gives each atom a truth value. Its weight is zero if it breaks a hard formula or a categorical, and else
/// `exp(Σ weights of its true formulas)` times the likelihood of the evidence and the entries of any tables.
#[derive(Debug, Clone, Default)]
pub struct KnowledgeBase {
    pub(super) formulas: Formulas,
    pub(super) signature: Signature,
    pub(super) hard: Vec<Formula>,
    pub(super) weighted: Vec<(Formula, f64)>,
    /// Lists of atoms of which exactly one is true.
    pub(super) categoricals: Vec<Vec<Formula>>,
    /// A certainty c weighs the worlds in which the formula is false and true by 1 - c and c.
    pub(super) evidence: Vec<(Formula, f64)>,
    /// Nonnegative cores over distinct atoms, such as the tables of a Bayesian network.
    pub(super) tables: Vec<(Vec<Formula>, Vec<f64>)>,
    /// The candidates of structure learning.
    pub(super) spaces: Vec<Space>,
    /// What a world stands for, if the atoms were extracted from facts.
    pub(super) importance: Option<Importance>,
}

/// What a world stands for: one answer of a conjunction. Both lists are Prolog text.
#[derive(Debug, Clone)]
pub(super) struct Importance {
    /// The constants that stand for the answer's objects in the names of atoms.
    pub roles: Vec<String>,
    /// The facts that hold of every answer.
    pub patterns: Vec<String>,
}

/// The log weights of the worlds in which a formula is false and true.
#[derive(Debug, Clone, Copy)]
pub(super) struct Activation {
    pub formula: Formula,
    pub log_weights: [f64; 2],
}

/// Which cores a network has.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Part {
    Whole,
    /// Only those that can be zero.
    Hard,
}

/// The network of a knowledge base.
pub(super) struct Compiled {
    /// Its first cores are the activations of the weighted formulas, in their order, if it has them.
    pub network: Network,
    /// The variable of each categorical.
    pub categoricals: Vec<Var>,
    /// For each open formula, a core of ones over its head.
    pub open: Vec<usize>,
}

/// Connectives of more arguments than this become a chain of binary cores.
const MAX_DENSE_ARITY: usize = 4;

impl KnowledgeBase {
    /// The atoms, in the order in which they were first named.
    pub fn atoms(&self) -> &[Formula] {
        self.formulas.atoms()
    }

    /// The formulas that every world satisfies.
    pub fn hard(&self) -> &[Formula] {
        &self.hard
    }

    /// The weighted formulas with their weights.
    pub fn weighted(&self) -> &[(Formula, f64)] {
        &self.weighted
    }

    /// A formula as a model file has it.
    pub fn text(&self, formula: Formula) -> String {
        self.formulas.text(formula)
    }

    /// Conditions every later query on a formula.
    pub fn observe(&mut self, formula: Formula) {
        self.evidence.push((formula, 1.0));
    }

    /// The value of each formula that knowledge propagation can settle.
    ///
    /// It is sound and takes time linear in the model, but may leave open a formula that is entailed, or miss that
    /// the model is inconsistent.
    pub fn propagate(&self, formulas: &[Formula]) -> Result<Vec<Option<bool>>> {
        let network = self.compile(Part::Hard, formulas).network;
        let knowledge = Knowledge::new(&network)?;
        Ok(formulas.iter().map(|formula| knowledge.fixed(formula.head()).map(|value| value == 1)).collect())
    }

    /// The weighted formulas in their order, then uncertain evidence.
    pub(super) fn soft_activations(&self) -> impl Iterator<Item = Activation> {
        let weighted = self.weighted.iter().map(|&(formula, weight)| (formula, [0.0, weight]));
        let uncertain = self.evidence.iter().filter(|(_, certainty)| *certainty > 0.0 && *certainty < 1.0);
        let evidence = uncertain.map(|&(formula, certainty)| (formula, [(-certainty).ln_1p(), certainty.ln()]));
        weighted.chain(evidence).map(|(formula, log_weights)| Activation { formula, log_weights })
    }

    /// The values that hard formulas and certain evidence demand, with conjunctions split into their parts.
    pub(super) fn demands(&self) -> Vec<(Formula, bool)> {
        let certain = self.evidence.iter().filter(|(_, certainty)| *certainty == 0.0 || *certainty == 1.0);
        let mut stack: Vec<(Formula, bool)> = self.hard.iter().map(|&formula| (formula, true)).collect();
        stack.extend(certain.map(|&(formula, certainty)| (formula, certainty == 1.0)));
        stack.reverse();
        let (mut demands, mut seen) = (Vec::new(), HashSet::new());
        while let Some((formula, value)) = stack.pop() {
            match (self.formulas.node(formula), value) {
                _ if !seen.insert((formula, value)) => {}
                (Node::Apply(Connective::Not, parts), _) => stack.push((parts[0], !value)),
                (Node::Apply(Connective::And, parts), true) | (Node::Apply(Connective::Or, parts), false) => {
                    stack.extend(parts.iter().rev().map(|&part| (part, value)));
                }
                _ => demands.push((formula, value)),
            }
        }
        demands
    }

    pub(super) fn activations(&self, part: Part) -> Vec<Activation> {
        let hard = self.demands().into_iter().map(|(formula, value)| Activation {
            formula,
            log_weights: [Log::indicator(!value).0, Log::indicator(value).0],
        });
        self.soft_activations().filter(|_| part == Part::Whole).chain(hard).collect()
    }

    /// Builds the network, with heads for the `open` formulas too. Every atom is in some core.
    pub(super) fn compile(&self, part: Part, open: &[Formula]) -> Compiled {
        let mut network = Network::with_booleans(self.formulas.len());
        let activations = self.activations(part);
        for activation in &activations {
            network.add_unary(activation.formula.head(), &activation.log_weights);
        }
        let mut memberships: HashMap<Formula, usize> = HashMap::new();
        self.categoricals.iter().flatten().for_each(|&atom| *memberships.entry(atom).or_default() += 1);
        let categorical = |atoms: &Vec<Formula>| {
            let var = network.variable(atoms.len());
            for (atom, value) in atoms.iter().zip(0..) {
                network.add_indicator(atom.head(), var, value, memberships[atom] == 1);
            }
            var
        };
        let categoricals = self.categoricals.iter().map(categorical).collect();

        let roots = activations.iter().map(|activation| activation.formula).chain(open.iter().copied());
        self.add_connectives(&mut network, roots);
        for (atoms, values) in &self.tables {
            let heads: Vec<Var> = atoms.iter().map(|atom| atom.head()).collect();
            network.add(&heads, |bits| {
                let value = values[bits.iter().fold(0, |index, &bit| index * 2 + bit as usize)];
                if part == Part::Whole { Log(value.ln()) } else { Log::indicator(value > 0.0) }
            });
        }

        let open = open.iter().map(|formula| network.add_unary(formula.head(), &[0.0; 2])).collect();
        let mut used = vec![false; network.variable_count()];
        network.cores.iter().flat_map(|core| &core.scope).for_each(|var| used[var.id as usize] = true);
        for atom in self.atoms().iter().filter(|atom| !used[atom.index()]) {
            network.add_unary(atom.head(), &[0.0; 2]);
        }
        Compiled { network, categoricals, open }
    }

    /// Adds the cores that tie the heads of some formulas, and of all their parts, to the atoms.
    pub(super) fn add_connectives(&self, network: &mut Network, roots: impl IntoIterator<Item = Formula>) {
        for formula in self.formulas.parts(roots) {
            if let Node::Apply(connective, arguments) = self.formulas.node(formula) {
                let arguments: SmallVec<[Var; 4]> = arguments.iter().map(|argument| argument.head()).collect();
                add_connective(network, formula.head(), *connective, &arguments);
            }
        }
    }
}

/// Adds the cores of `[head = connective(arguments)]`.
pub(super) fn add_connective(network: &mut Network, head: Var, connective: Connective, arguments: &[Var]) {
    if arguments.len() > MAX_DENSE_ARITY {
        // Only `and` and `or` are this long, and they are associative.
        let mut partial = arguments[0];
        for (index, &argument) in arguments.iter().enumerate().skip(1) {
            let next = if index + 1 == arguments.len() { head } else { network.variable(2) };
            add_connective(network, next, connective, &[partial, argument]);
            partial = next;
        }
        return;
    }
    let vars: SmallVec<[Var; 5]> = std::iter::once(head).chain(arguments.iter().copied()).collect();
    network.add(&vars, |v| Log::indicator((v[0] == 1) == connective.apply(v[1..].iter().map(|&value| value == 1))));
}
