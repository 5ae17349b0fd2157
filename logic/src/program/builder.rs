//! Collecting clauses into a program.

use hashbrown::HashMap;

use super::clause::{self, Group, Record, flatten};
use super::consult::{Declarations, Loading};
use super::{Clause, ClauseId, Index, Predicate, Procedure, Program};
use crate::machine::{BUILTINS, EFFECTS_LIBRARY, GRAMMAR_LIBRARY, LIBRARY};
use crate::term::tag;
use crate::{Atom, Budget, Functor, LoadError, Query, Term, Terms};

/// A predicate that calls one of these runs as ordinary Prolog inside a step.
const HELPER_MARKS: &[(&str, usize)] = &[
    ("!", 0),
    ("->", 2),
    ("*->", 2),
    ("\\+", 1),
    ("not", 1),
    ("once", 1),
    ("ignore", 1),
    ("forall", 2),
    ("findall", 3),
    ("findall", 4),
    ("bagof", 3),
    ("setof", 3),
    ("aggregate_all", 3),
];

/// Collects facts, rules and Prolog texts, in order, into a [`Program`].
pub struct ProgramBuilder {
    pub(super) program: Program,
    pub(super) in_library: bool,
    pub(super) accepts_tabling: bool,
    pub(super) loading: Loading,
}

impl Default for ProgramBuilder {
    fn default() -> Self {
        Self::with_terms(Terms::new())
    }
}

impl ProgramBuilder {
    fn with_terms(terms: Terms) -> Self {
        let mut program = Program {
            declarations: Declarations::new(&terms),
            terms,
            cells: Vec::new(),
            records: Vec::new(),
            groups: Vec::new(),
            predicates: Vec::new(),
            definitions: HashMap::new(),
            functors: Vec::new(),
            neural: Vec::new(),
            complements: HashMap::new(),
            files: Vec::new(),
            postings: Vec::new(),
            user_counts: (0, 0),
        };
        for &(name, arity, builtin) in BUILTINS {
            let functor = program.terms.functor(name, arity);
            program.definitions.entry(functor).or_default().system = Some(Procedure::Builtin(builtin));
        }
        ProgramBuilder { program, in_library: false, accepts_tabling: false, loading: Loading::default() }
    }

    /// An empty program.
    pub fn new() -> Self {
        Self::default()
    }

    /// The store in which to make this program's terms.
    pub fn terms(&self) -> &Terms {
        &self.program.terms
    }

    /// Says that the caller computes the least model, which keeps the promise of `:- table` but knows no modes.
    pub fn accept_tabling(&mut self) {
        self.accepts_tabling = true;
    }

    /// Makes a predicate known, so that calling it with no clauses fails and is no error.
    pub fn declare(&mut self, functor: Functor) {
        self.predicate(functor);
    }

    /// Makes two predicates each other's classical negation. A [`Resolver`](crate::Resolver) then also closes an atom
    /// by an ancestor that is its complement, which with every contrapositive of each clause is complete for
    /// first-order logic. The bodies of such a program hold its own predicates only, and no built-in.
    ///
    /// Panics unless the two have one arity.
    pub fn declare_complements(&mut self, one: Functor, other: Functor) {
        assert_eq!(one.arity(), other.arity(), "complements have one arity");
        self.declare(one);
        self.declare(other);
        self.program.complements.extend([(one, other), (other, one)]);
    }

    /// Whether a clause or declaration so far has defined this predicate.
    pub fn defines(&self, functor: Functor) -> bool {
        self.program.user(functor).is_some()
    }

    /// Adds a ground fact. As data it may have any name, and hides a built-in of that name and arity.
    ///
    /// Panics unless `args` are ground and as many as the functor says.
    pub fn add_fact(&mut self, functor: Functor, args: &[Term]) -> ClauseId {
        assert!(functor.arity() == args.len() && args.iter().all(|arg| arg.is_ground()), "a fact must be ground");
        let at = self.predicate(functor);
        let Program { predicates, groups, .. } = &mut self.program;
        let group = *predicates[at].facts.get_or_insert_with(|| {
            groups.push(Group::default());
            groups.len() as u32 - 1
        });
        self.push(at, &[&[Term::header(functor)], args], 0, group)
    }

    /// Adds `head :- body`, with `names` for the variables by number and the `(file, line)` it came from.
    /// Like a fact, it may hide a built-in.
    pub fn add_rule(
        &mut self,
        head: Term,
        body: &[Term],
        names: &[String],
        (file, line): (&str, u32),
    ) -> Result<ClauseId, LoadError> {
        let group = Group { names: names.to_vec(), place: Some((self.file(file), line)), ..Group::default() };
        self.add_clause(head, body, group).map_err(|message| LoadError { file: file.into(), line, column: 1, message })
    }

    pub(super) fn add_clause(&mut self, head: Term, body: &[Term], mut group: Group) -> Result<ClauseId, String> {
        let terms = &self.program.terms;
        let Some((functor, args)) = terms.parts(head) else {
            return Err(format!("{} cannot be the head of a clause", terms.excerpt(head)));
        };
        if body.is_empty() && head.is_ground() && group.weight.is_none() && group.neural_output.is_none() {
            let args = args.to_vec();
            return Ok(self.add_fact(functor, &args));
        }
        let (cells, old_numbers) = flatten(terms, &[&[head], body].concat())
            .map_err(|term| format!("{} cannot be called", terms.excerpt(term)))?;
        let name = |&old: &u32| group.names.get(old as usize).cloned().unwrap_or_else(|| format!("_{old}"));
        group.names = old_numbers.iter().map(name).collect();
        let called = clause::called(terms, Atom::split(&cells).skip(1));
        let helper = called.iter().any(|f| HELPER_MARKS.contains(&(terms.text(f.name()), f.arity())));

        let at = self.predicate(functor);
        self.program.predicates[at].helper |= helper;
        self.program.predicates[at].cuts |= called.contains(&Functor::CUT);
        self.program.predicates[at].weighted |= group.weight.is_some();
        self.program.groups.push(group);
        Ok(self.push(at, &[&cells], old_numbers.len() as u32, self.program.groups.len() as u32 - 1))
    }

    fn push(&mut self, predicate: usize, cells: &[&[Term]], variables: u32, group: u32) -> ClauseId {
        let program = &mut self.program;
        let (id, start) = (ClauseId(program.records.len() as u32), program.cells.len() as u32);
        program.cells.extend(cells.iter().copied().flatten());
        let end = u32::try_from(program.cells.len()).expect("a program has fewer than 2^32 cells");
        program.records.push(Record { start, end, variables, group });
        program.predicates[predicate].clauses.push(id);
        id
    }

    pub(super) fn file(&mut self, name: &str) -> u32 {
        let files = &mut self.program.files;
        if files.last().is_none_or(|last| last != name) {
            files.push(name.into());
        }
        files.len() as u32 - 1
    }

    fn predicate(&mut self, functor: Functor) -> usize {
        let Program { definitions, predicates, functors, .. } = &mut self.program;
        let (known, next) = (definitions.entry(functor).or_default(), predicates.len() as u32);
        match (self.in_library, known.user, known.system) {
            (false, Some(at), _) | (true, _, Some(Procedure::Clauses(at))) => return at as usize,
            (true, ..) => known.system = Some(Procedure::Clauses(next)),
            (false, ..) => {
                known.user = Some(next);
                functors.push(functor);
            }
        }
        predicates.push(Predicate { helper: self.in_library, library: self.in_library, ..Predicate::default() });
        next as usize
    }

    /// Takes back all the clauses of a predicate. The later clauses move up.
    pub(super) fn remove_clauses(&mut self, functor: Functor) {
        let at = self.predicate(functor);
        let Program { predicates, records, neural, .. } = &mut self.program;
        let removed = std::mem::take(&mut predicates[at]).clauses;
        let mut ids = (0..).map(ClauseId);
        records.retain(|_| ids.next().is_some_and(|id| removed.binary_search(&id).is_err()));
        for id in predicates.iter_mut().flat_map(|predicate| &mut predicate.clauses) {
            id.0 -= removed.partition_point(|gone| gone < id) as u32;
        }
        neural.retain(|neural| neural.functor != functor);
    }

    /// Up to `limit` answers to a goal from the clauses so far, by a copy of the program that borrows the store.
    pub(super) fn answers_so_far(&mut self, goal: Term, limit: usize) -> Result<Vec<Term>, String> {
        let query = Query::from_term(self.terms(), goal).map_err(|error| error.message)?;
        let mut copy = ProgramBuilder::with_terms(std::mem::take(&mut self.program.terms));
        let own = &self.program;
        own.functors.iter().for_each(|&functor| copy.declare(functor));
        copy.program.groups.push(Group::default());
        copy.program.declarations.dynamic.clone_from(&own.declarations.dynamic);
        copy.program.declarations.tabled.clone_from(&own.declarations.tabled);
        for clause in (0..own.records.len() as u32).map(|id| own.clause(ClauseId(id))) {
            let at = copy.predicate(clause.head().functor());
            copy.push(at, &[clause.cells()], clause.variable_count() as u32, 0);
        }
        let copy = copy.finish();
        let answers: Result<_, _> = copy.solve(&query, Budget::default()).take(limit).collect();
        self.program.terms = copy.terms;
        answers.map_err(|error| error.to_string())
    }

    /// Adds the predicates that are written in Prolog, and flags those with side effects.
    fn add_library(&mut self) {
        self.in_library = true;
        self.consult("library", LIBRARY).expect("the library is valid Prolog");
        if self.loading.wants_grammar_library {
            self.consult("library", GRAMMAR_LIBRARY).expect("the library is valid Prolog");
        }
        let pure = self.program.predicates.len();
        self.consult("library", EFFECTS_LIBRARY).expect("the library is valid Prolog");
        self.program.predicates[pure..].iter_mut().for_each(|predicate| predicate.special = true);
    }

    /// Flags the tabled predicates. One with modes has only its aggregates as answers, so no clause alone proves it.
    fn flag_tables(&mut self) {
        let Program { declarations, definitions, predicates, .. } = &mut self.program;
        for (functor, modes) in &declarations.tabled {
            let predicate =
                &mut predicates[definitions[functor].user.expect("a table declares its predicate") as usize];
            predicate.special = true;
            predicate.helper |= !modes.is_empty();
            predicate.cuts |= !modes.is_empty();
        }
    }

    /// Indexes the clauses.
    pub fn finish(mut self) -> Program {
        self.close_definitions();
        self.flag_tables();
        self.program.user_counts = (self.program.records.len(), self.program.groups.len());
        if !self.program.has_complements() {
            self.add_library();
        }
        let (mut program, mut postings) = (self.program, Vec::new());
        // A posting for each clause and each argument of its head.
        postings.reserve_exact(
            program
                .records
                .iter()
                .map(|record| 1 + program.cells[record.start as usize].header_functor().arity())
                .sum(),
        );
        for at in 0..program.predicates.len() {
            program.predicates[at].index = Index::build(&program, &program.predicates[at].clauses, &mut postings);
            let is_flat = |clause: Clause| {
                clause.cells().iter().all(|cell| cell.tag() != tag::OPEN)
                    && clause.body().next().is_none_or(|first| program.is_decision(first.functor()))
            };
            let Predicate { helper, clauses, .. } = &program.predicates[at];
            let clauses = || clauses.iter().map(|&id| program.clause(id));
            let ground_facts = clauses().all(|clause| clause.variable_count() == 0 || !clause.is_fact());
            program.predicates[at].flat = !helper && !program.has_complements() && clauses().all(is_flat);
            program.predicates[at].ground_facts = ground_facts;
        }
        for functor in program.neural.iter().map(|neural| &neural.functor) {
            program.definitions[functor].user.inspect(|&at| program.predicates[at as usize].neural = true);
        }
        if let Some(Procedure::Clauses(at)) = program.procedure(program.terms.functor("member", 2), true) {
            program.predicates[at as usize].is_member = true;
        }
        program.postings = postings;
        program
    }
}
