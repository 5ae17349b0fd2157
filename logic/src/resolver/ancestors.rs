//! The step of a program with classical negation: resolution with ancestors, or model elimination (Loveland 1968).
//!
//! An atom that a clause resolves stays in the goal, behind the clause's body, as an *ancestor* of that body. A step is
//! an *extension* by a clause, as ever, or a *reduction*, which unifies the leftmost atom with the complement of one of
//! its ancestors. Once its body is proved, an ancestor becomes a *lemma* for its remaining siblings.
//!
//! Two refinements lose no theorem (Letz and Stenz 2001). A leftmost atom that needs no binding to be closed, by a lemma,
//! an ancestor or a fact, is closed within the step. A successor in which an atom repeats an ancestor is left out.
//!
//! These goals number their variables from the right, so that the part which a step does not touch is copied as it is.

use std::ops::Range;

use smallvec::{SmallVec, smallvec};

use super::{Resolver, Successors, Way};
use crate::machine::{Heap, Machine};
use crate::term::tag;
use crate::{
    Atom, Clause, ClauseId, DerivationStep, Functor, Goal, Limit, NodeKind, Program, Proof, ProofNode, SolveError,
    SolveErrorKind, Term, Terms,
};

/// What closes an atom of a derivation with ancestors.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Closure {
    /// A clause, with the value of each of its variables by number. Its body atoms are the children.
    Extension(ClauseId, Vec<Term>),
    /// The ancestor at this position of the tableau, which is the atom's complement.
    Reduction(usize),
    /// The same atom, proved at this position of the tableau.
    Lemma(usize),
}

/// One atom of a [`Resolver::tableau`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct TableauNode {
    /// The atom as the finished derivation instantiates it.
    pub atom: Term,
    /// What closes it.
    pub closure: Closure,
    /// The probability of the step that closed it; 1 inside a step.
    pub probability: f64,
}

/// The values of a clause's variables, by number.
type Values = SmallVec<[Term; 8]>;

/// An open atom, an ancestor or a lemma, on the heap.
#[derive(Clone, Copy)]
struct Link {
    /// The functor, tagged with which of the three it is.
    header: Term,
    atom: Term,
    /// For an ancestor or a lemma, its position in the tableau.
    node: u32,
}

impl Link {
    fn functor(self) -> Functor {
        self.header.header_functor()
    }

    /// Whether `test` holds of each pair of arguments of two atoms of one arity.
    #[inline]
    fn pairwise(
        self,
        other: Link,
        terms: &Terms,
        heap: &mut Heap,
        test: fn(&mut Heap, &Terms, Term, Term) -> bool,
    ) -> bool {
        (0..self.functor().arity()).all(|position| {
            let left = heap.arg(terms, self.atom, position);
            let right = heap.arg(terms, other.atom, position);
            test(heap, terms, left, right)
        })
    }

    /// Whether some `values` for the fact's variables make it this very atom.
    #[inline]
    fn is_instance(self, fact: Clause, terms: &Terms, heap: &mut Heap, values: &mut Values) -> bool {
        values.clear();
        values.resize(fact.variable_count(), Term::UNSET);
        let mut pending: SmallVec<[(&[Term], Term); 8]> = smallvec![(fact.head().args(), self.atom)];
        while let Some((patterns, compound)) = pending.pop() {
            for (position, &pattern) in patterns.iter().enumerate() {
                let term = heap.arg(terms, compound, position);
                let matches = match pattern.tag() {
                    tag::VAR if values[pattern.address()] == Term::UNSET => {
                        values[pattern.address()] = term;
                        true
                    }
                    tag::VAR => heap.identical(terms, values[pattern.address()], term),
                    tag::OPEN => {
                        let (functor, inner) = terms.stored(pattern);
                        pending.push((inner, term));
                        heap.key(terms, term) == Some(Term::header(functor))
                    }
                    _ => heap.identical(terms, pattern, term),
                };
                if !matches {
                    return false;
                }
            }
        }
        true
    }
}

/// The header that an ancestor has if it can close an atom of this predicate.
#[inline]
fn closing_header(program: &Program, functor: Functor) -> Option<Term> {
    program.complement(functor).map(|complement| Term::header(complement).retag(tag::ANCESTOR))
}

/// One thing to try on the leftmost atom.
#[derive(Clone, Copy)]
enum Inference {
    /// With the ancestor at this position of the chain.
    Reduction(usize),
    Extension(ClauseId),
}

/// A goal on the heap, from right to left.
#[derive(Default)]
struct Chain {
    links: Vec<Link>,
    /// How many links are still as the goal had them, bindings aside.
    unmoved: usize,
    /// The fact to treat as absent.
    hidden: Option<ClauseId>,
    /// Recorded only while a proof is being built.
    tableau: Option<Vec<TableauNode>>,
}

impl Chain {
    /// Lists the reductions that may apply, the nearest ancestor first, and then the extensions.
    fn inferences(&self, program: &Program, heap: &Heap, out: &mut Vec<Inference>) -> Result<(), SolveError> {
        let terms = program.terms();
        let selected = *self.links.last().ok_or(SolveErrorKind::Derivation)?;
        let functor = selected.functor();
        let predicate = program.user(functor).ok_or_else(|| program.undefined(functor))?;

        out.clear();
        let closing = closing_header(program, functor);
        let ancestors = (0..self.links.len()).rev().filter(|&at| Some(self.links[at].header) == closing);
        out.extend(ancestors.map(Inference::Reduction));

        let args = heap.parts(terms, selected.atom).map_or(&[][..], |(_, args)| args);
        let mut candidates = predicate.index.candidates_on(heap, terms, args);
        let clauses = std::iter::from_fn(|| candidates.next(program));
        out.extend(clauses.filter(|&id| Some(id) != self.hidden).map(Inference::Extension));
        Ok(())
    }

    /// Whether the inference applies. Either way it may leave bindings.
    #[inline]
    fn unify(&self, program: &Program, heap: &mut Heap, inference: Inference) -> bool {
        let selected = self.links[self.links.len() - 1];
        match inference {
            Inference::Reduction(at) => selected.pairwise(self.links[at], program.terms(), heap, Heap::unify),
            Inference::Extension(id) => heap.unify_head(program.terms(), program.clause(id), selected.atom),
        }
    }

    /// Completes an inference that has just been unified.
    #[inline]
    fn infer(&mut self, program: &Program, heap: &mut Heap, inference: Inference) {
        let selected = self.links.pop().expect("an inference has an atom");
        self.unmoved = self.links.len();
        match inference {
            Inference::Reduction(at) => {
                let ancestor = self.links[at].node as usize;
                self.record(selected, || Closure::Reduction(ancestor));
            }
            Inference::Extension(id) => self.extend(program, heap, selected, program.clause(id)),
        }
        self.settle(program, heap);
    }

    #[inline]
    fn extend(&mut self, program: &Program, heap: &mut Heap, selected: Link, clause: Clause) {
        if program.complement(selected.functor()).is_some() {
            let node = self.tableau.as_ref().map_or(0, Vec::len) as u32;
            self.links.push(Link { header: selected.header.retag(tag::ANCESTOR), node, ..selected });
        }
        let body = self.links.len();
        for atom in clause.body() {
            self.links.push(Link { header: atom.0[0], atom: heap.import_atom(program.terms(), atom), node: 0 });
        }
        self.links[body..].reverse();
        self.record(selected, || Closure::Extension(clause.id(), heap.registers.clone()));
    }

    /// Works the left end off until it is an atom that takes a choice.
    #[inline]
    fn settle(&mut self, program: &Program, heap: &mut Heap) {
        while let Some(last) = self.links.pop() {
            match last.header.tag() {
                tag::ANCESTOR => {
                    let parent = self.links.iter().rposition(|link| link.header.tag() == tag::ANCESTOR);
                    let behind_siblings = parent.map_or(0, |at| at + 1);
                    self.links.insert(behind_siblings, Link { header: last.header.retag(tag::LEMMA), ..last });
                    self.unmoved = self.unmoved.min(behind_siblings);
                }
                tag::LEMMA => {}
                _ => match self.closure_as_it_stands(program, heap, last) {
                    Some(closure) => self.record(last, || closure),
                    None => return self.links.push(last),
                },
            }
        }
    }

    #[inline]
    fn closure_as_it_stands(&self, program: &Program, heap: &mut Heap, open: Link) -> Option<Closure> {
        let lemma = open.header.retag(tag::LEMMA);
        let closing = closing_header(program, open.functor());
        let mut candidates =
            self.links.iter().rev().filter(|link| link.header == lemma || Some(link.header) == closing);
        let Some(found) = candidates.find(|&&link| open.pairwise(link, program.terms(), heap, Heap::identical)) else {
            return self.general_fact(program, heap, open);
        };
        let node = found.node as usize;
        Some(if found.header == lemma { Closure::Lemma(node) } else { Closure::Reduction(node) })
    }

    /// A fact that the atom is an instance of.
    #[inline]
    fn general_fact(&self, program: &Program, heap: &mut Heap, open: Link) -> Option<Closure> {
        let terms = program.terms();
        let (functor, args) = heap.parts(terms, open.atom)?;
        let mut candidates = program.user(functor)?.index.candidates_on(heap, terms, args);
        let mut values = Values::new();
        let clauses = std::iter::from_fn(|| candidates.next(program)).map(|id| program.clause(id));
        let mut facts = clauses.filter(|clause| clause.is_fact() && Some(clause.id()) != self.hidden);
        let fact = facts.find(|&fact| open.is_instance(fact, terms, heap, &mut values))?;
        Some(Closure::Extension(fact.id(), values.to_vec()))
    }

    #[inline]
    fn record(&mut self, closed: Link, closure: impl FnOnce() -> Closure) {
        if let Some(tableau) = &mut self.tableau {
            tableau.push(TableauNode { atom: closed.atom, closure: closure(), probability: 1.0 });
        }
    }
}

/// Where a link stands in the goal that was loaded.
struct Source {
    cells: Range<usize>,
    /// How many variables it and the links to its right have.
    variables: usize,
    /// Their size, as [`Bounds::goal_size`](super::Bounds::goal_size) counts it.
    size: usize,
}

/// Buffers that are kept between steps.
#[derive(Default)]
pub(super) struct AncestorStep {
    goal: Chain,
    successor: Chain,
    sources: Vec<Source>,
    /// The goal's variables on the heap, by number.
    variables: Vec<Term>,
    inferences: Vec<Inference>,
    cells: Vec<Term>,
    /// The ancestors among `cells`.
    ancestors: Vec<Range<usize>>,
}

/// Why a successor is left out.
enum Refusal {
    Irregular,
    TooLarge,
}

impl AncestorStep {
    fn load(&mut self, program: &Program, Machine { heap, hidden, .. }: &mut Machine, goal: Goal) {
        let terms = program.terms();
        let hidden = hidden.first().and_then(|_| program.find_clause(hidden));
        self.goal.hidden = hidden.map(Clause::id);
        self.successor.hidden = self.goal.hidden;

        self.sources.clear();
        let mut start = 0;
        for atom in Atom::split(goal.cells) {
            self.sources.push(Source { cells: start..start + atom.0.len(), variables: 0, size: 0 });
            start += atom.0.len();
        }
        self.sources.reverse();

        self.goal.links.clear();
        let mut size = 0;
        for source in &mut self.sources {
            let atom = Atom::new(&goal.cells[source.cells.clone()]);
            self.goal.links.push(Link { header: atom.0[0], atom: heap.import_atom(terms, atom), node: 0 });
            size += atom.0.iter().map(|&cell| terms.open_size(cell) as usize).sum::<usize>();
            source.variables = heap.registers.len();
            source.size = size;
        }
        self.variables.clone_from(&heap.registers);
    }

    /// Makes `cells` the successor, and leaves the heap's variables bound to their numbers.
    #[inline]
    fn export(&mut self, terms: &Terms, heap: &mut Heap, goal: Goal, goal_size: usize) -> Result<(), Refusal> {
        let links = &self.successor.links;
        let mut end = links.iter().map(|link| 1 + link.functor().arity()).sum();
        self.cells.resize(end, Term::UNSET);
        self.ancestors.clear();
        heap.begin_export();

        let mut unchanged = self.successor.unmoved;
        let mut numbered = 0;
        let mut size = 0;
        for (position, link) in links.iter().enumerate() {
            let span = end - 1 - link.functor().arity()..end;
            end = span.start;
            let source = self.sources[..unchanged].get(position).filter(|source| {
                let keeps_number =
                    |number: usize| heap.export(terms, self.variables[number]) == Term::var(number as u32);
                (numbered..source.variables).all(keeps_number)
            });
            if let Some(source) = source {
                self.cells[span.clone()].copy_from_slice(&goal.cells[source.cells.clone()]);
                numbered = source.variables;
                size = source.size;
            } else {
                unchanged = 0;
                self.cells[span.start] = link.header;
                size += 1;
                for (place, cell) in self.cells[span.start + 1..span.end].iter_mut().enumerate() {
                    *cell = heap.export(terms, heap.arg(terms, link.atom, place));
                    size += terms.open_size(*cell) as usize;
                }
                if size > goal_size {
                    return Err(Refusal::TooLarge);
                }
                if link.header.tag() != tag::LEMMA && self.repeats_ancestor(&self.cells[span.clone()]) {
                    return Err(Refusal::Irregular);
                }
            }
            if link.header.tag() == tag::ANCESTOR {
                self.ancestors.push(span);
            }
        }
        Ok(())
    }

    #[inline]
    fn repeats_ancestor(&self, atom: &[Term]) -> bool {
        let header = atom[0].retag(tag::ANCESTOR);
        self.ancestors
            .iter()
            .any(|span| self.cells[span.start] == header && self.cells[span.start + 1..span.end] == atom[1..])
    }
}

impl Resolver {
    pub(super) fn step_with_ancestors(&mut self, goal: Goal, out: &mut Successors) -> Result<(), SolveError> {
        let Resolver { program, machine, bounds, ancestors: step, .. } = self;
        let terms = program.terms();
        machine.reset(program);
        step.load(program, machine, goal);
        step.goal.inferences(program, &machine.heap, &mut step.inferences)?;
        let too_deep = bounds.rule_depth.is_some_and(|limit| goal.ancestors().count() >= limit as usize);

        let mark = machine.heap.mark();
        let mut ordinal = 0;
        for at in 0..step.inferences.len() {
            let inference = step.inferences[at];
            machine.heap.undo(mark);
            machine.refuel();
            let unifies = step.goal.unify(program, &mut machine.heap, inference);
            // Terms that take a whole budget to walk are too large, and the other successors still stand.
            out.withheld.goal_size |= machine.heap.fuel < 0;
            if !unifies {
                continue;
            }
            ordinal += 1;
            let clause = if let Inference::Extension(id) = inference { Some(program.clause(id)) } else { None };
            if too_deep && clause.is_some_and(|clause| !clause.is_fact()) {
                out.withheld.rule_depth = true;
                continue;
            }

            step.successor.links.clone_from(&step.goal.links);
            step.successor.infer(program, &mut machine.heap, inference);
            match step.export(terms, &mut machine.heap, goal, bounds.goal_size) {
                Ok(()) if machine.heap.fuel >= 0 => {
                    let successor = Goal::new(&step.cells, &[]);
                    let successor = out.goals.intern(successor).0.index() as u32;
                    out.ways.push(Way { successor, clause: clause.map(Clause::id), ordinal: ordinal - 1 });
                }
                Ok(()) | Err(Refusal::TooLarge) => out.withheld.goal_size = true,
                Err(Refusal::Irregular) => {}
            }
            if machine.heap.overflowed || (out.goals.bytes() >> 20) as u64 >= machine.budget.max_memory {
                return Err(Limit::Memory(machine.budget.max_memory).into());
            }
        }
        Ok(())
    }

    /// The atoms that a derivation from this goal closes, in pre-order, in a program with
    /// [complements](Program::complement). The variables that stay unbound are numbered across all of them.
    pub fn tableau(&mut self, goal: Goal, derivation: &[DerivationStep]) -> Result<Vec<TableauNode>, SolveError> {
        let Resolver { program, machine, ancestors: step, .. } = self;
        let terms = program.terms();
        machine.reset(program);
        step.load(program, machine, goal);
        let mut chain = Chain { links: step.goal.links.clone(), tableau: Some(Vec::new()), ..step.goal };

        for taken in derivation {
            chain.inferences(program, &machine.heap, &mut step.inferences)?;
            let mark = machine.heap.mark();
            let mut applicable = step.inferences.iter().filter(|&&inference| {
                machine.heap.undo(mark);
                machine.refuel();
                chain.unify(program, &mut machine.heap, inference)
            });
            let inference = *applicable.nth(taken.ordinal as usize).ok_or(SolveErrorKind::Derivation)?;
            let node = chain.tableau.as_ref().map_or(0, Vec::len);
            chain.infer(program, &mut machine.heap, inference);
            machine.check_budget(program)?;
            if let Some(tableau) = &mut chain.tableau {
                tableau[node].probability = taken.probability;
            }
        }
        if !chain.links.is_empty() {
            return Err(SolveErrorKind::Derivation.into());
        }

        let mut tableau = chain.tableau.unwrap_or_default();
        machine.heap.begin_export();
        for node in &mut tableau {
            node.atom = machine.heap.export(terms, node.atom);
            if let Closure::Extension(_, values) = &mut node.closure {
                values.iter_mut().for_each(|value| *value = machine.heap.export(terms, *value));
            }
        }
        Ok(tableau)
    }

    /// A [`Resolver::tableau`] as a tree to show, in which a reduction or a lemma is a leaf with no clause.
    pub(crate) fn proof_with_ancestors(
        &mut self,
        goal: Goal,
        derivation: &[DerivationStep],
    ) -> Result<Proof, SolveError> {
        let tableau = self.tableau(goal, derivation)?;
        let terms = self.program.terms();
        let nodes = tableau.iter().map(|node| {
            let (shown, children) = match &node.closure {
                Closure::Extension(id, values) => {
                    let clause = self.program.clause(*id);
                    (ProofNode::by_clause(terms, node.atom, clause, values), clause.body().count())
                }
                _ => (ProofNode::bare(terms, node.atom, NodeKind::Builtin), 0),
            };
            (ProofNode { probability: node.probability, ..shown }, children)
        });
        let mut proof = Proof::from_preorder(String::new(), nodes);
        let roots: Vec<Term> = proof.roots.iter().map(|&root| tableau[root].atom).collect();
        proof.answer = terms.display(terms.conjunction(&roots)).to_string();
        Ok(proof)
    }
}
