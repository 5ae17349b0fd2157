//! Queries that differ only in the rows that they name have the same derivations, which need be built only once.
//!
//! That holds where nothing can tell `train(70)` from `train(0)` but by comparing it with another row: no clause
//! mentions `train/1`, and no built-in in reach takes a term apart or orders terms. The *template* of a query then numbers
//! its rows by first mention.

use std::sync::{Mutex, PoisonError};

use hashbrown::{HashMap, HashSet};
use prooflog_logic::{Budget, Functor, Program, Query, SolveErrorKind, Term, Terms, View};

/// Built-ins whose arguments are all goals.
const CONTROL: [&str; 6] = [",/2", ";/2", "->/2", "*->/2", "\\+/1", "forall/2"];
/// Built-ins that treat all the terms of one functor alike, but for whether two are equal.
const BLIND: [&str; 25] = [
    "true/0",
    "fail/0",
    "false/0",
    "!/0",
    "=/2",
    "\\=/2",
    "==/2",
    "\\==/2",
    "dif/2",
    "is/2",
    "</2",
    ">/2",
    "=</2",
    ">=/2",
    "=:=/2",
    "=\\=/2",
    "between/3",
    "succ/2",
    "length/2",
    "member/2",
    "append/3",
    "reverse/2",
    "select/3",
    "nth0/3",
    "nth1/3",
];
/// A query that is nested more deeply has no template, so that renaming cannot overflow the stack.
const MAX_DEPTH: usize = 512;

/// A query with its rows renumbered, and for each new row the one that it stands for.
pub struct Template {
    pub term: Term,
    rows: HashMap<Term, Term>,
}

impl Template {
    /// A term of the template's derivations as it is in those of the query, if it is not too deep to say.
    pub fn restore(&self, terms: &Terms, term: Term) -> Option<Term> {
        rewrite(terms, term, 0, &mut |inner| self.rows.get(&inner).copied())
    }
}

/// The term with each outermost subterm replaced for which `replace` gives another.
fn rewrite(terms: &Terms, term: Term, depth: usize, replace: &mut dyn FnMut(Term) -> Option<Term>) -> Option<Term> {
    let Some((functor, args @ [_, ..])) = terms.parts(term) else { return Some(term) };
    if depth > MAX_DEPTH {
        return None;
    }
    replace(term).or_else(|| {
        let rewritten = args.iter().map(|&arg| rewrite(terms, arg, depth + 1, replace)).collect::<Option<Vec<_>>>()?;
        Some(if rewritten == args { term } else { terms.compound(functor.name(), &rewritten) })
    })
}

/// Finds the templates of queries in one program.
pub struct Templates {
    control: HashSet<Functor>,
    /// The program's own predicates, and the built-ins of [`BLIND`].
    blind: HashSet<Functor>,
    /// Whether each functor of one argument that has been met can name rows. None of the program's own can.
    names_rows: Mutex<HashMap<Functor, bool>>,
}

impl Templates {
    /// None if the program may look into a row's name.
    pub fn new(program: &Program) -> Option<Self> {
        let terms = program.terms();
        let functor = |indicator: &str| {
            let (name, arity) = indicator.rsplit_once('/')?;
            Some(terms.functor(name, arity.parse().ok()?))
        };
        let mut names_rows: HashMap<_, _> = program.predicates().iter().map(|&predicate| (predicate, false)).collect();
        let templates = Templates {
            control: CONTROL.into_iter().filter_map(functor).collect(),
            blind: BLIND.into_iter().filter_map(functor).chain(program.predicates().iter().copied()).collect(),
            names_rows: Mutex::default(),
        };

        let mut seen = HashSet::new();
        for clause in program.clauses() {
            let body: Vec<Term> = clause.body().map(|atom| atom.to_term(terms)).collect();
            body.iter().all(|&goal| templates.is_blind(terms, goal)).then_some(())?;
            let mut pending = [clause.head().args(), &body].concat();
            while let Some(term) = pending.pop() {
                if let Some((functor, args @ [_, ..])) = terms.parts(term)
                    && seen.insert(term)
                {
                    names_rows.insert(functor, false);
                    pending.extend(args);
                }
            }
        }
        Some(Templates { names_rows: Mutex::new(names_rows), ..templates })
    }

    fn is_blind(&self, terms: &Terms, goal: Term) -> bool {
        let mut pending = vec![goal];
        while let Some(goal) = pending.pop() {
            match terms.parts(goal) {
                Some((functor, goals)) if self.control.contains(&functor) => pending.extend(goals),
                Some((functor, _)) if self.blind.contains(&functor) => {}
                Some((functor, [rule, ..])) if terms.text(functor.name()) == "phrase" => {
                    let called = terms.parts(*rule).map(|(rule, _)| Functor::new(rule.name(), rule.arity() + 2));
                    if !called.is_some_and(|called| self.blind.contains(&called)) {
                        return false;
                    }
                }
                _ => return false,
            }
        }
        true
    }

    /// A built-in predicate or an arithmetic function reads its argument.
    fn names_rows(&self, program: &Program, functor: Functor) -> bool {
        let known = || self.names_rows.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(&names_rows) = known().get(&functor) {
            return names_rows;
        }
        let terms = program.terms();
        let applied = terms.compound(functor.name(), &[terms.int(1)]);
        let sum = Query::from_term(terms, terms.compound(terms.symbol("is"), &[Term::var(0), applied]));
        let error = sum.ok().and_then(|sum| program.solve(&sum, Budget::default()).next()?.err());
        let is_no_function = error.is_some_and(|error| matches!(error.kind(), SolveErrorKind::Type { .. }));
        *known().entry(functor).or_insert(is_no_function && !program.is_builtin(functor))
    }

    /// The template of a query, unless the query itself may look into a row's name, as one with `train(X)` does.
    pub fn of(&self, program: &Program, query: &Query) -> Option<Template> {
        let terms = program.terms();
        let mut renamed = HashMap::new();
        let mut is_opaque = self.is_blind(terms, query.term());
        let term = rewrite(terms, query.term(), 0, &mut |term| {
            let (functor, &[row]) = terms.parts(term)? else { return None };
            if !self.names_rows(program, functor) {
                return None;
            }
            is_opaque &= matches!(terms.view(row), View::Int(_));
            let next = terms.int(renamed.len() as i64);
            Some(*renamed.entry(term).or_insert_with(|| terms.compound(functor.name(), &[next])))
        })?;
        is_opaque.then(|| Template { term, rows: renamed.into_iter().map(|(row, renamed)| (renamed, row)).collect() })
    }
}
