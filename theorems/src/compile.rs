//! The connection calculus as a program.
//!
//! A literal is an atom of the predicate `+p` or `-p`, and the two are complements. A clause gives one rule for each of
//! its literals, a *contrapositive*: that literal holds if the complements of the others do. The goal is `$false`, which
//! holds if the complements of all the literals of a start clause do.

use std::sync::Arc;

use hashbrown::HashMap;
use prooflog_env::{Example, Settings};
use prooflog_logic::{Budget, Functor, GoalBuf, Program, ProgramBuilder, Symbol, Term, Terms};

use crate::Problem;
use crate::clause::{Clause, Literal};
use crate::selection::Selection;
use crate::signature::{Cell, Invention, Kind, SymbolId};

/// The most steps in a derivation.
const MAX_DEPTH: u32 = 100_000;
/// The work that one inference may take. Only terms that double at each level come near it.
const MAX_INFERENCES: u64 = 1_000_000;

/// Where a clause of the program comes from.
#[derive(Clone, Copy)]
pub(crate) struct Contrapositive {
    /// Its position in [`Problem::clauses`].
    pub clause: usize,
    /// The literal that is its head; none for a start clause.
    pub head: Option<usize>,
}

impl Contrapositive {
    /// The literals whose complements are its body. They keep the order of the formula, so that an axiom gives the same
    /// rules in every problem.
    pub fn body(self, clause: &Clause) -> impl DoubleEndedIterator<Item = &Literal> {
        clause.literals.iter().enumerate().filter(move |&(at, _)| Some(at) != self.head).map(|(_, literal)| literal)
    }
}

/// A problem as a program and a goal, whose derivations are the problem's connection proofs.
pub struct Compiled {
    pub(crate) problem: Problem,
    program: Arc<Program>,
    goal: GoalBuf,
    /// By position in the program. None for the rule that turns from the conjecture to the axioms.
    pub(crate) sources: Vec<Option<Contrapositive>>,
    /// The problem's symbol behind each function of the program.
    pub(crate) functions: HashMap<Functor, SymbolId>,
}

struct Compiler<'a> {
    problem: &'a Problem,
    builder: ProgramBuilder,
    /// By [`SymbolId`], the program's name for a function, or for a predicate's negation and for the predicate.
    names: Vec<[Symbol; 2]>,
    sources: Vec<Option<Contrapositive>>,
}

impl Problem {
    /// The program for this problem. It is always the same, so a derivation holds in any copy.
    pub fn compile(&self) -> Compiled {
        let Selection { useful, starts, other_starts } = Selection::new(self);
        let mut compiler = Compiler::new(self);
        let goal = compiler.builder.terms().functor("$false", 0);
        compiler.builder.declare(goal);

        compiler.add_starts(goal, &starts);
        if starts.is_empty() {
            compiler.add_starts(goal, &other_starts);
        } else if !other_starts.is_empty() {
            // Axioms seldom contradict each other, so all the ways to show that they do share one action.
            let contradiction = compiler.builder.terms().functor("$contradictory_axioms", 0);
            compiler.add_rule(Term::atom(goal.name()), &[Term::atom(contradiction.name())], &[], None);
            compiler.add_starts(contradiction, &other_starts);
        }
        useful.into_iter().for_each(|clause| compiler.add_contrapositives(clause));

        let signature = self.signature();
        let functions = signature.ids().filter(|&id| signature[id].kind != Kind::Predicate);
        Compiled {
            problem: self.clone(),
            functions: functions
                .map(|id| (Functor::new(compiler.names[id.index()][1], signature[id].arity), id))
                .collect(),
            program: Arc::new(compiler.builder.finish()),
            goal: GoalBuf::atom(goal, &[]),
            sources: compiler.sources,
        }
    }
}

impl<'a> Compiler<'a> {
    fn new(problem: &'a Problem) -> Self {
        let mut builder = ProgramBuilder::new();
        let mut names = Vec::new();
        for id in problem.signature().ids() {
            let symbol = &problem.signature()[id];
            let name = match symbol.invention {
                None => symbol.name.clone(),
                Some(Invention::Skolem) => format!("sk#{}", id.index()),
                Some(Invention::Witness) => format!("goal#{}", id.index()),
                Some(Invention::Definition) => format!("def#{}", id.index()),
            };
            if symbol.kind == Kind::Predicate {
                let signed = ["-", "+"].map(|sign| builder.terms().functor(&format!("{sign}{name}"), symbol.arity));
                builder.declare_complements(signed[0], signed[1]);
                names.push(signed.map(Functor::name));
            } else {
                names.push([builder.terms().symbol(&name); 2]);
            }
        }
        Compiler { problem, builder, names, sources: Vec::new() }
    }

    /// The atom that says that the literal holds, or with `holds` false that its complement does.
    fn atom(&self, literal: &Literal, holds: bool) -> Term {
        let terms: &Terms = self.builder.terms();
        let mut built: Vec<Term> = Vec::new();
        for &cell in literal.atom.iter().rev() {
            let term = match cell {
                Cell::Variable(number) => Term::var(number),
                Cell::Symbol(id) => {
                    let mut arguments = built.split_off(built.len() - self.problem.signature()[id].arity);
                    arguments.reverse();
                    terms.compound(self.names[id.index()][usize::from(literal.positive == holds)], &arguments)
                }
            };
            built.push(term);
        }
        built[0]
    }

    fn add_starts(&mut self, goal: Functor, starts: &[usize]) {
        for &clause in starts {
            self.add(Term::atom(goal.name()), Contrapositive { clause, head: None });
        }
    }

    fn add_contrapositives(&mut self, clause: usize) {
        for (position, literal) in self.problem.clauses()[clause].literals.iter().enumerate() {
            self.add(self.atom(literal, true), Contrapositive { clause, head: Some(position) });
        }
    }

    fn add(&mut self, head: Term, source: Contrapositive) {
        let clause: &Clause = &self.problem.clauses()[source.clause];
        let body: Vec<Term> = source.body(clause).map(|literal| self.atom(literal, false)).collect();
        self.add_rule(head, &body, &clause.variables, Some(source));
    }

    fn add_rule(&mut self, head: Term, body: &[Term], variables: &[String], source: Option<Contrapositive>) {
        self.builder.add_rule(head, body, variables, (self.problem.name(), 0)).expect("every literal is an atom");
        self.sources.push(source);
    }
}

impl Compiled {
    /// The problem that it was made from.
    pub fn problem(&self) -> &Problem {
        &self.problem
    }

    /// The program. A name that means nothing outside this problem, such as a Skolem function's, ends in `#` and a number.
    pub fn program(&self) -> &Arc<Program> {
        &self.program
    }

    /// The goal to prove.
    pub fn example(&self) -> Example {
        Example::positive(self.goal.clone())
    }

    /// Settings that suit every problem. The calculus keeps its own branches free of loops.
    pub fn settings() -> Settings {
        let budget = Budget { max_inferences: MAX_INFERENCES, ..Budget::default() };
        Settings { max_depth: MAX_DEPTH, loop_memory: false, budget, ..Settings::default() }
    }
}
