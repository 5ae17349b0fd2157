//! From a derivation of the compiled program to a proof in the problem's terms.

use hashbrown::HashMap;
use prooflog_logic::{Bounds, Budget, ClauseId, Closure, DerivationStep, Resolver, TableauNode, Term};

use super::{Inference, Instance, ProofError, REFUTATION_FORMAT, Refutation, RefutationNode};
use crate::clause::{Literal, substituted_size};
use crate::signature::Cell;
use crate::{Compiled, Status};

/// The most symbols in a proof. A search shares equal terms, and text cannot.
const MAX_SYMBOLS: usize = 20_000_000;

/// The name of a variable that the proof leaves free.
fn free_variable(number: u32) -> String {
    format!("U{}", number + 1)
}

struct Builder<'a> {
    compiled: &'a Compiled,
    symbols: usize,
    /// The children still to come, the next one last: each one's parent and literal.
    expected: Vec<(usize, Literal)>,
    nodes: Vec<RefutationNode>,
}

impl Compiled {
    /// The proof that a derivation of [`Compiled::example`] stands for. It has passed [`Refutation::check`].
    pub fn proof(&self, derivation: &[DerivationStep]) -> Result<Refutation, ProofError> {
        let mut resolver = Resolver::new(self.program().clone(), Bounds::default(), Budget::default());
        let tableau = resolver.tableau(self.example().goal.as_goal(), derivation)?;

        // The rule that turns to the axioms is no inference, so its step counts with the start that follows it.
        let is_turn = matches!(tableau[0].closure, Closure::Extension(id, _) if self.sources[id.index()].is_none());
        let skipped = usize::from(is_turn);
        let mut builder = Builder { compiled: self, symbols: 0, expected: Vec::new(), nodes: Vec::new() };
        tableau[skipped..].iter().try_for_each(|node| builder.add(node, skipped))?;
        builder.nodes[0].probability = tableau[..=skipped].iter().map(|node| node.probability).product();

        let problem = self.problem.name().into();
        let mut proof =
            Refutation { format: REFUTATION_FORMAT, problem, status: Status::Theorem, nodes: builder.nodes };
        proof.status = proof.shown_status(self.problem.has_conjecture());
        proof.check(&self.problem)?;
        Ok(proof)
    }
}

impl Builder<'_> {
    fn add(&mut self, node: &TableauNode, skipped: usize) -> Result<(), ProofError> {
        let position = self.nodes.len();
        let literal = self.expected.pop().map_or("$false".into(), |(parent, literal)| {
            self.nodes[parent].children.push(position);
            literal.text(self.compiled.problem.signature(), &free_variable)
        });
        let inference = match &node.closure {
            Closure::Extension(id, values) => self.extension(*id, values)?,
            Closure::Reduction(ancestor) => Inference::Reduction { ancestor: ancestor - skipped },
            Closure::Lemma(sibling) => Inference::Lemma { sibling: sibling - skipped },
        };
        self.nodes.push(RefutationNode { literal, inference, probability: node.probability, children: Vec::new() });
        Ok(())
    }

    fn extension(&mut self, id: ClauseId, values: &[Term]) -> Result<Inference, ProofError> {
        let Compiled { problem, sources, .. } = self.compiled;
        let source = sources[id.index()].expect("only the first step turns to the axioms");
        let clause = &problem.clauses()[source.clause];

        // A contrapositive numbers the variables in its own order, and keeps their names.
        let names = self.compiled.program().clause(id).variable_names();
        let by_name: HashMap<&String, Term> = names.iter().zip(values.iter().copied()).collect();
        let values = clause.variables.iter().map(|name| self.cells(by_name[name])).collect::<Result<Vec<_>, _>>()?;
        for literal in source.body(clause).rev() {
            self.count(substituted_size(&literal.atom, &values))?;
            self.expected.push((self.nodes.len(), literal.negated().instance(&values)));
        }

        let text = |value: &Vec<Cell>| {
            let mut text = String::new();
            problem.signature().write_term(&mut text, value, &free_variable);
            text
        };
        let instance = Instance {
            formula: clause.formula.to_string(),
            role: clause.role,
            clause: clause.text(problem.signature()),
            bindings: clause.variables.iter().cloned().zip(values.iter().map(text)).collect(),
        };
        Ok(if source.head.is_some() { Inference::Extension(instance) } else { Inference::Start(instance) })
    }

    /// A term of the program as one of the problem.
    fn cells(&mut self, term: Term) -> Result<Vec<Cell>, ProofError> {
        let mut cells = Vec::new();
        let mut pending = vec![term];
        while let Some(term) = pending.pop() {
            self.count(1)?;
            if let Some((functor, arguments)) = self.compiled.program().terms().parts(term) {
                cells.push(Cell::Symbol(self.compiled.functions[&functor]));
                pending.extend(arguments.iter().rev());
            }
            cells.extend(term.as_var().map(Cell::Variable));
        }
        Ok(cells)
    }

    fn count(&mut self, symbols: usize) -> Result<(), ProofError> {
        self.symbols += symbols;
        if self.symbols > MAX_SYMBOLS { Err(ProofError::TooLarge(MAX_SYMBOLS)) } else { Ok(()) }
    }
}
