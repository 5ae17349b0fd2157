//! From Prolog clauses to rules, refusing what is not Datalog.

use hashbrown::HashMap;
use prooflog_logic::{
    Budget, Clause, Functor, NodeKind, Program, Query, SolveError, SolveErrorKind, Term, Terms, View,
};

use super::condition::{Condition, Expression, Passes};
use super::constants::{Constants, UNIT};
use super::error::{ErrorKind, Result};
use super::rule::{Arg, Atom, Literal, Negation, Part, Rule, Variable};
use super::safety;

/// These bound the planner's work, and the depth of every recursion over a rule.
const MAX_LITERALS: usize = 256;
const MAX_NESTING: usize = 256;
const MAX_ALTERNATIVES: usize = 1024;

/// The number of the predicate that holds the answers of a goal.
pub(super) const GOAL: usize = 0;

/// Predicates, numbered densely.
pub(super) struct Predicates {
    pub functors: Vec<Functor>,
    numbers: HashMap<Functor, usize>,
}

impl Predicates {
    pub fn of(program: &Program) -> Self {
        let mut predicates = Predicates { functors: vec![program.terms().functor("goal", 0)], numbers: HashMap::new() };
        program.predicates().iter().for_each(|&functor| _ = predicates.intern(functor));
        predicates
    }

    pub fn find(&self, functor: Functor) -> Option<usize> {
        self.numbers.get(&functor).copied()
    }

    fn intern(&mut self, functor: Functor) -> usize {
        *self.numbers.entry(functor).or_insert_with(|| {
            self.functors.push(functor);
            self.functors.len() - 1
        })
    }
}

pub(super) struct Compiler<'a, 'p> {
    program: &'p Program,
    constants: &'a mut Constants<'p>,
    predicates: &'a mut Predicates,
    names: &'a [String],
    /// A rule may read a predicate that nothing defines, and finds it empty. In a goal that is an error.
    is_goal: bool,
}

/// A conjunction of literals.
#[derive(Clone, Default)]
struct Branch {
    literals: Vec<Literal>,
    outline: Vec<Part>,
}

impl<'a, 'p> Compiler<'a, 'p> {
    pub fn new(program: &'p Program, constants: &'a mut Constants<'p>, predicates: &'a mut Predicates) -> Self {
        Compiler { program, constants, predicates, names: &[], is_goal: false }
    }

    /// One rule for each way through the clause's disjunctions.
    pub fn clause(mut self, clause: Clause<'p>) -> Result<Vec<Rule>> {
        self.names = clause.variable_names();
        let place = clause.place().map_or(String::new(), |(file, line)| format!("{file}:{line}: "));
        let mut compile = || {
            if clause.neural_output().is_some() {
                return Err(not_datalog("a neural predicate".into()));
            }
            let head = self.atom(clause.head().functor(), clause.head().args())?;
            let goals: Vec<_> = clause.body().map(|atom| atom.to_term(self.program.terms())).collect();
            let branches = self.conjunction(&goals, 0)?;
            let rule = |Branch { literals, outline }| {
                let (head, variables, place) = (head.clone(), clause.variable_count(), place.clone());
                Rule { head, body: literals, variables, outline, clause: Some(clause.id()), place }
            };
            self.secure(branches.into_iter().map(rule).collect(), || clause.to_string())
        };
        compile().map_err(|error| error.at(&place))
    }

    /// The rules that derive the goal's answers: the values of the variables that it has outside negations.
    pub fn goal(mut self, query: &'a Query) -> Result<Vec<Rule>> {
        (self.names, self.is_goal) = (query.variables(), true);
        let terms = self.program.terms();
        let branches = self.conjunction(&terms.conjuncts(query.term()), 0)?;
        let positive = branches.iter().flat_map(|branch| &branch.literals).filter(|l| !matches!(l, Literal::Not(_)));
        let mut asked: Vec<_> = positive.flat_map(Literal::variables).collect();
        asked.sort_unstable();
        asked.dedup();
        let head = Atom { predicate: GOAL, args: or_unit(asked.into_iter().map(Arg::Variable).collect()) };
        let rule = |Branch { literals, outline }| {
            let variables = query.variables().len();
            Rule { head: head.clone(), body: literals, variables, outline, clause: None, place: String::new() }
        };
        self.secure(branches.into_iter().map(rule).collect(), || query.text(terms))
    }

    fn secure(&self, mut rules: Vec<Rule>, text: impl Fn() -> String) -> Result<Vec<Rule>> {
        match rules.iter_mut().find_map(|rule| safety::check(rule).err()) {
            Some(variable) => {
                let (rule, variable) = (format!("{:.200}", text()), self.names[variable].clone());
                Err(ErrorKind::Unsafe { rule, variable }.into())
            }
            None => Ok(rules),
        }
    }

    /// The disjunctive normal form.
    fn conjunction(&mut self, goals: &[Term], depth: usize) -> Result<Vec<Branch>> {
        within(depth, MAX_NESTING, "levels of nesting")?;
        let mut branches = vec![Branch::default()];
        for &goal in goals {
            let ways = self.one_goal(goal, depth)?;
            within(branches.len() * ways.len(), MAX_ALTERNATIVES, "ways through its disjunctions")?;
            let extend = |branch: &Branch, way: &Branch| Branch {
                literals: [&branch.literals[..], &way.literals].concat(),
                outline: [&branch.outline[..], &way.outline].concat(),
            };
            branches = branches.iter().flat_map(|branch| ways.iter().map(|way| extend(branch, way))).collect();
            within(branches.iter().map(|branch| size(&branch.literals)).max().unwrap_or(0), MAX_LITERALS, "literals")?;
        }
        Ok(branches)
    }

    fn one_goal(&mut self, goal: Term, depth: usize) -> Result<Vec<Branch>> {
        let terms = self.program.terms();
        let Some((functor, args)) = terms.parts(goal) else {
            return Err(not_datalog(format!("calling {}", self.show(goal))));
        };
        let literal = match (terms.text(functor.name()), args) {
            _ if !self.program.is_builtin(functor) => Literal::Atom(self.defined_atom(functor, args)?),
            (";", &[left, right]) => {
                let mut ways = Vec::new();
                for (side, kind) in [(left, NodeKind::Left), (right, NodeKind::Right)] {
                    let goals = terms.conjuncts(side);
                    for mut way in self.conjunction(&goals, depth + 1)? {
                        way.outline.insert(0, Part::Choice(goal, kind, goals.len()));
                        ways.push(way);
                    }
                }
                return Ok(ways);
            }
            ("\\+" | "not", &[inner]) => {
                let branches = self.conjunction(&terms.conjuncts(inner), depth + 1)?;
                let alternatives = branches.into_iter().map(|branch| branch.literals).collect();
                Literal::Not(Negation { alternatives, inputs: Vec::new() })
            }
            (name, _) => match self.condition(name, args)? {
                Some(condition) => Literal::Condition(condition),
                None => return Err(not_datalog(format!("the built-in {}", terms.indicator(functor)))),
            },
        };
        Ok(vec![Branch { literals: vec![literal], outline: vec![Part::Literal(goal)] }])
    }

    fn condition(&mut self, name: &str, args: &[Term]) -> Result<Option<Condition>> {
        Ok(Some(match (name, args) {
            ("true", []) => Condition::Always(true),
            ("fail" | "false", []) => Condition::Always(false),
            ("=", &[a, b]) => Condition::Unify(self.arg(a)?, self.arg(b)?),
            ("is", &[target, value]) => Condition::Is(self.arg(target)?, self.expression(value)?),
            (_, &[a, b]) => match (term_comparison(name), number_comparison(name)) {
                (Some(passes), _) => Condition::Order(passes, self.arg(a)?, self.arg(b)?),
                (_, Some(passes)) => Condition::Compare(passes, self.expression(a)?, self.expression(b)?),
                _ => return Ok(None),
            },
            (_, &[arg]) => match type_test(name) {
                Some(test) => Condition::Type(test, self.arg(arg)?),
                None => return Ok(None),
            },
            _ => return Ok(None),
        }))
    }

    fn defined_atom(&mut self, functor: Functor, args: &[Term]) -> Result<Atom> {
        if self.predicates.find(functor).is_none() {
            let error = undefined(self.program, functor);
            if self.is_goal || matches!(error.kind(), SolveErrorKind::Unsupported(_)) {
                return Err(error.into());
            }
        }
        self.atom(functor, args)
    }

    fn atom(&mut self, functor: Functor, args: &[Term]) -> Result<Atom> {
        let args = args.iter().map(|&arg| self.arg(arg)).collect::<Result<_>>()?;
        Ok(Atom { predicate: self.predicates.intern(functor), args: or_unit(args) })
    }

    fn arg(&mut self, term: Term) -> Result<Arg> {
        match term.as_var() {
            Some(variable) => Ok(Arg::Variable(variable as usize)),
            None if term.is_ground() => Ok(Arg::Constant(self.constants.intern(term))),
            None => Err(not_datalog(format!("a variable inside an argument, as in {},", self.show(term)))),
        }
    }

    fn expression(&self, term: Term) -> Result<Expression> {
        let mut variables = Vec::new();
        collect_variables(self.program.terms(), term, 0, &mut variables)?;
        Ok(Expression { term, variables })
    }

    fn show(&self, term: Term) -> String {
        format!("`{:.80}`", self.program.terms().display(term).named(self.names).to_string())
    }
}

fn collect_variables(terms: &Terms, term: Term, depth: usize, variables: &mut Vec<Variable>) -> Result<()> {
    within(depth, MAX_NESTING, "levels of nesting")?;
    variables.extend(term.as_var().map(|variable| variable as usize));
    let args = terms.parts(term).filter(|_| !term.is_ground()).map_or(&[][..], |(_, args)| args);
    args.iter().try_for_each(|&arg| collect_variables(terms, arg, depth + 1, variables))
}

/// The literals on the longest way through a body, those under negations included.
fn size(literals: &[Literal]) -> usize {
    let inner = |literal: &Literal| match literal {
        Literal::Not(negation) => negation.alternatives.iter().map(|alternative| size(alternative) + 1).sum(),
        _ => 1,
    };
    literals.iter().map(inner).sum()
}

fn or_unit(args: Vec<Arg>) -> Vec<Arg> {
    if args.is_empty() { vec![Arg::Constant(UNIT)] } else { args }
}

fn within(count: usize, limit: usize, what: &'static str) -> Result<()> {
    if count <= limit { Ok(()) } else { Err(ErrorKind::RuleSize(limit, what).into()) }
}

fn not_datalog(what: String) -> super::Error {
    ErrorKind::NotDatalog(what).into()
}

/// What Prolog says of a call to a predicate that is neither defined nor built in.
pub(super) fn undefined(program: &Program, functor: Functor) -> SolveError {
    let terms = program.terms();
    let call = Query::from_term(terms, terms.compound(functor.name(), &vec![Term::NIL; functor.arity()]));
    let is_known = program.is_builtin(functor);
    let raised = call.ok().filter(|_| !is_known).and_then(|call| program.solve(&call, Budget::default()).next()?.err());
    raised
        .unwrap_or_else(|| SolveErrorKind::UnknownPredicate { name: terms.indicator(functor), suggestion: None }.into())
}

fn term_comparison(name: &str) -> Option<Passes> {
    match name {
        "==" => number_comparison("=:="),
        "\\==" | "\\=" => number_comparison("=\\="),
        _ => number_comparison(name.strip_prefix('@')?),
    }
}

fn number_comparison(name: &str) -> Option<Passes> {
    Some(match name {
        "<" => [true, false, false],
        "=<" => [true, true, false],
        "=:=" => [false, true, false],
        "=\\=" => [true, false, true],
        ">=" => [false, true, true],
        ">" => [false, false, true],
        _ => return None,
    })
}

fn type_test(name: &str) -> Option<fn(View) -> bool> {
    Some(match name {
        "atom" => |view| matches!(view, View::Atom(name) if Term::atom(name) != Term::NIL),
        "integer" => |view| matches!(view, View::Int(_) | View::Big(_)),
        "float" => |view| matches!(view, View::Float(_)),
        "number" => |view| matches!(view, View::Int(_) | View::Big(_) | View::Float(_)),
        _ => return None,
    })
}
