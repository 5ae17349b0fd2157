//! The checker: replays a proof from its query, by unification with the clauses that it names.
//!
//! It searches for nothing and needs no policy. Built-ins and helpers have no clause to name, so it runs
//! them. At the end, every atom and binding that the proof states must be what the replay made it.

use hashbrown::HashMap;
use thiserror::Error;

use super::{NodeKind, PROOF_FORMAT, Proof, ProofNode, ProofSet};
use crate::machine::{Frame, Machine};
use crate::program::{Procedure, flatten};
use crate::{Atom, Budget, Clause, Functor, Program, Query, Reader, Sentence, SolveError, Symbol, Term};

/// Why a proof was not accepted.
#[derive(Clone, Debug, Error, PartialEq)]
pub enum CheckError {
    /// The proof is wrong.
    #[error("{0}")]
    Invalid(String),
    /// It was written in a format that this version does not know.
    #[error("the proof has format {0}, and this version reads format {PROOF_FORMAT}")]
    Format(u32),
    /// The budget ran out before a verdict.
    #[error(transparent)]
    Limit(SolveError),
}

impl From<SolveError> for CheckError {
    fn from(error: SolveError) -> Self {
        if error.is_limit() { CheckError::Limit(error) } else { CheckError::Invalid(error.to_string()) }
    }
}

impl CheckError {
    fn within(self, place: impl FnOnce() -> String) -> Self {
        match self {
            CheckError::Invalid(why) => CheckError::Invalid(format!("{}: {why}", place())),
            other => other,
        }
    }
}

type Verdict<T = ()> = Result<T, CheckError>;
/// Says whether a goal holds in the least model, if it can tell.
type Model<'a> = &'a dyn Fn(Term) -> Option<bool>;

fn require(holds: bool, why: impl FnOnce() -> String) -> Verdict {
    if holds { Ok(()) } else { Err(CheckError::Invalid(why())) }
}

/// Allows for probabilities that were computed in single precision.
fn at_most(value: f64, bound: f64) -> bool {
    value <= bound * (1.0 + 1e-4) + f64::MIN_POSITIVE
}

fn read(program: &Program, text: &str) -> Verdict<Sentence> {
    let sentence = Reader::new(program.terms(), text).single();
    sentence.map_err(|error| CheckError::Invalid(format!("`{text:.80}` is not a term: {}", error.message)))
}

/// The program's clause that is this term, but for the names of its variables.
fn find_clause(program: &Program, clause: Term) -> Option<Clause<'_>> {
    let terms = program.terms();
    let atoms = match terms.parts(clause) {
        Some((neck, &[head, body])) if neck.name() == Symbol::NECK => [vec![head], terms.conjuncts(body)].concat(),
        _ => vec![clause],
    };
    program.find_clause(&flatten(terms, &atoms).ok()?.0)
}

/// The program's clause that a proof names by this text.
pub(crate) fn clause_named<'a>(program: &'a Program, text: &str) -> Option<Clause<'a>> {
    find_clause(program, read(program, text).ok()?.term)
}

impl ProofSet {
    /// Checks every proof, and that their probabilities fit inside the query's.
    pub fn check(&self, program: &Program, budget: Budget) -> Result<(), CheckError> {
        self.verify(program, budget, None)
    }

    /// The same for proofs in the least model. A built-in is tested as the proof instantiates it,
    /// wherever it stands in its body, and `holds` decides the goal of each `\+`.
    pub fn check_in_model(&self, program: &Program, budget: Budget, holds: Model) -> Result<(), CheckError> {
        self.verify(program, budget, Some(holds))
    }

    fn verify(&self, program: &Program, budget: Budget, model: Option<Model>) -> Verdict {
        if self.format != PROOF_FORMAT {
            return Err(CheckError::Format(self.format));
        }
        require(!self.proofs.is_empty(), || format!("there is no proof of {}", self.goal))?;
        let query = Query::from_sentence(program.terms(), read(program, &self.goal)?);
        let query = query.map_err(|error| CheckError::Invalid(error.message))?;
        for (index, proof) in self.proofs.iter().enumerate() {
            Replay::run(program, budget, model, &query, proof)
                .map_err(|e| e.within(|| format!("proof {}", index + 1)))?;
        }
        let best = self.proofs.iter().map(|proof| proof.probability).fold(0.0, f64::max);
        require(
            at_most(self.probability, 1.0)
                && self.probability >= 0.0
                && (!self.exact || at_most(best, self.probability)),
            || format!("the query's probability, {}, is not between its best proof's and 1", self.probability),
        )
    }
}

impl Proof {
    /// Checks that this proves `query` from `program`. Of the probabilities it checks only that they
    /// are such and multiply up, since what they should be is a policy's to say.
    pub fn check(&self, program: &Program, query: &Query, budget: Budget) -> Result<(), CheckError> {
        Replay::run(program, budget, None, query, self)
    }
}

struct Replay<'a> {
    program: &'a Program,
    machine: Machine,
    model: Option<Model<'a>>,
    /// A heap variable for each that the proof's text names. These are never bound.
    variables: HashMap<String, Term>,
    /// What the replay made, what the proof states, and in which node.
    claims: Vec<(Term, Term, Option<usize>)>,
}

impl<'a> Replay<'a> {
    fn run(program: &'a Program, budget: Budget, model: Option<Model<'a>>, query: &Query, proof: &Proof) -> Verdict {
        let (terms, machine) = (program.terms(), Machine::new(budget));
        let mut replay = Replay { program, machine, model, variables: HashMap::new(), claims: Vec::new() };
        replay.machine.reset(program);
        let answer = replay.machine.heap.import_fresh(terms, query.term());
        let mut atoms = replay.import(Atom::split(&query.goal().cells));
        replay.claim(answer, &proof.answer, None)?;

        let (mut pending, mut children) = (Vec::new(), &proof.roots);
        let place =
            |at: Option<usize>| at.map_or("the query".into(), |at| format!("node {at}, {:.80}", proof.nodes[at].atom));
        for at in 0..=proof.nodes.len() {
            require(atoms.len() == children.len(), || {
                format!("{}: needs {} subproofs and has {}", place(at.checked_sub(1)), atoms.len(), children.len())
            })?;
            pending.extend(atoms.into_iter().zip(children).rev());
            let next = pending.pop();
            let in_order = next.map(|(_, &child)| child) == proof.nodes.get(at).map(|_| at);
            require(in_order, || format!("the nodes do not form a tree in pre-order, at node {at}"))?;
            let Some((atom, _)) = next else { break };
            replay.machine.refuel();
            let expanded = replay.node(atom, &proof.nodes[at], at);
            replay.machine.check_budget(program)?;
            (atoms, children) =
                (expanded.map_err(|error| error.within(|| place(Some(at))))?, &proof.nodes[at].children);
        }

        require(replay.machine.difs_hold(terms), || "it makes the two sides of a dif/2 identical".into())?;

        // Numbered by first occurrence, two lists of terms are equal exactly if they are variants.
        let heap = &mut replay.machine.heap;
        let mark = heap.begin_export();
        let made: Vec<_> = replay.claims.iter().map(|claim| heap.export(terms, claim.0)).collect();
        heap.undo(mark);
        heap.begin_export();
        for (made, &(_, stated, at)) in made.into_iter().zip(&replay.claims) {
            let stated = heap.export(terms, stated);
            require(made == stated, || {
                format!(
                    "{}: states {}, where the replay gives {}",
                    place(at),
                    terms.excerpt(stated),
                    terms.excerpt(made)
                )
            })?;
        }
        let product: f64 = proof.nodes.iter().map(|node| node.probability).product();
        require(at_most(product, proof.probability) && at_most(proof.probability, product), || {
            format!("states probability {}, where its steps multiply to {product}", proof.probability)
        })
    }

    fn import<'b>(&mut self, atoms: impl Iterator<Item = Atom<'b>>) -> Vec<Term> {
        atoms.map(|atom| self.machine.heap.import_atom(self.program.terms(), atom)).collect()
    }

    /// Notes that `made` must end up as `text` states, and gives the stated term.
    fn claim(&mut self, made: Term, text: &str, node: Option<usize>) -> Verdict<Term> {
        let (Sentence { term, variables, .. }, heap) = (read(self.program, text)?, &mut self.machine.heap);
        let variable = |name: String| match name.as_str() {
            "_" => heap.variable(),
            _ => *self.variables.entry(name).or_insert_with(|| heap.variable()),
        };
        heap.registers = variables.into_iter().map(variable).collect();
        let stated = heap.import(self.program.terms(), term);
        self.claims.push((made, stated, node));
        Ok(stated)
    }

    /// Works off one atom as the node says, and gives the atoms that its children must prove.
    fn node(&mut self, atom: Term, node: &ProofNode, at: usize) -> Verdict<Vec<Term>> {
        require(node.probability >= 0.0 && at_most(node.probability, 1.0), || {
            "its probability is not from 0 to 1".into()
        })?;
        let stated = self.claim(atom, &node.atom, Some(at))?;
        let (terms, atom) = (self.program.terms(), self.machine.heap.deref(atom));
        let (functor, args) =
            self.machine.heap.parts(terms, atom).ok_or(CheckError::Invalid("it is no goal".into()))?;
        let builtin = self.program.is_builtin(functor);
        let calls = matches!(self.program.procedure(functor, false), Some(Procedure::Builtin(own)) if own.is_call());
        require(node.clause.is_some() || node.bindings.is_empty(), || "it has bindings and no clause".into())?;
        let body = match (node.kind, &node.clause, functor) {
            (NodeKind::Fact | NodeKind::Rule | NodeKind::Neural, Some(clause), _) => {
                return self.resolve(atom, functor, clause, node, at);
            }
            (NodeKind::Builtin | NodeKind::Helper, None, _)
                if builtin == (node.kind == NodeKind::Builtin) && !self.program.is_decision(functor) =>
            {
                return self.execute(atom, stated).map(|()| Vec::new());
            }
            (NodeKind::Left | NodeKind::Right, None, Functor::OR) => {
                let left = self.machine.heap.parts(terms, self.machine.heap.deref(args[0]));
                require(!matches!(left, Some((Functor::IF | Functor::SOFT_IF, _))), || "it is an if-then-else".into())?;
                args[usize::from(node.kind == NodeKind::Right)]
            }
            (NodeKind::Call, None, Functor::AND) => atom,
            (NodeKind::Call, None, _) if calls => self.machine.callee(terms, atom)?,
            _ => return Err(CheckError::Invalid(format!("its kind does not fit {}", terms.indicator(functor)))),
        };
        let whole = if functor == Functor::OR { atom } else { body };
        require(!self.machine.heap.has_cut(terms, whole), || "a goal with a cut cannot be taken apart".into())?;
        Ok(self.machine.heap.conjuncts(terms, body))
    }

    fn resolve(&mut self, atom: Term, functor: Functor, text: &str, node: &ProofNode, at: usize) -> Verdict<Vec<Term>> {
        let (terms, sentence) = (self.program.terms(), read(self.program, text)?);
        let clause = find_clause(self.program, sentence.term);
        let clause = clause.ok_or_else(|| CheckError::Invalid(format!("the program has no clause `{text:.200}`")))?;
        require(NodeKind::of(clause) == node.kind, || "its kind is not its clause's".into())?;
        let unifies = clause.head().functor() == functor && self.machine.heap.unify_head(terms, clause, atom);
        require(unifies, || {
            format!(
                "the head of `{text:.200}` does not unify with {}",
                terms.excerpt(self.machine.heap.snapshot(terms, atom))
            )
        })?;
        let cuts = self.program.user(functor).is_some_and(|predicate| predicate.cuts);
        require(!cuts, || "its predicate has a cut, so one clause alone does not prove it".into())?;

        let body = self.import(clause.body());
        let values = self.machine.heap.registers.clone();
        let named: Vec<_> = sentence.variables.iter().zip(values).filter(|(name, _)| *name != "_").collect();
        require(named.len() == node.bindings.len(), || "its bindings are not those of its clause's variables".into())?;
        for (name, value) in named {
            let stated =
                node.bindings.get(name).ok_or_else(|| CheckError::Invalid(format!("it does not bind {name}")))?;
            self.claim(value, stated, Some(at))?;
        }
        Ok(body)
    }

    /// Runs a built-in or helper up to its first answer of which `stated` is an instance.
    fn execute(&mut self, atom: Term, stated: Term) -> Verdict {
        let (program, terms, machine) = (self.program, self.program.terms(), &mut self.machine);
        let stated = machine.heap.snapshot(terms, stated);
        let fails = || CheckError::Invalid("it does not hold when it is run".into());
        if let Some(holds) = self.model {
            let instance = machine.heap.import_fresh(terms, stated);
            let negated =
                terms.parts(stated).filter(|(f, _)| f.arity() == 1 && matches!(terms.text(f.name()), "\\+" | "not"));
            match (machine.heap.unify(terms, atom, instance), negated.and_then(|(_, args)| holds(args[0]))) {
                (false, _) | (_, Some(true)) => return Err(fails()),
                (true, Some(false)) => return Ok(()),
                (true, None) => {}
            }
        }
        let frame = machine.push(Frame::plain(atom));
        machine.start(frame);
        while machine.next_answer(program)?.is_some() {
            let mark = machine.heap.mark();
            let instance = machine.heap.import_fresh(terms, stated);
            let subsumes = machine.heap.unify(terms, atom, instance)
                && machine.heap.snapshot(terms, instance) == stated
                && machine.difs_hold(terms);
            machine.heap.undo(mark);
            if subsumes {
                return Ok(());
            }
        }
        Err(fails())
    }
}
