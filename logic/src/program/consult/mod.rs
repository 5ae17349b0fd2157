//! Giving the sentences of a Prolog text their meaning: clauses, grammar rules, weights, declarations and directives.

mod declarations;
mod directives;
mod files;
mod neural;
mod possible_worlds;
mod warnings;
mod weights;

use hashbrown::{HashMap, HashSet};

pub(crate) use declarations::Declarations;
pub use files::{Source, Sources};

use super::clause::Group;
use super::{Procedure, ProgramBuilder};
use crate::machine::translate_rule;
use crate::{Functor, LoadError, Sentence, Symbol, Term, Terms, View};

/// What a builder remembers from one sentence to the next.
#[derive(Default)]
pub(super) struct Loading {
    files: files::Files,
    conditions: Vec<directives::Branch>,
    networks: neural::Networks,
    /// The groups whose weight is `t(_)`, by predicate.
    unset_weights: HashMap<Functor, Vec<usize>>,
    /// The predicates of `=>` rules, in order.
    single_sided: Vec<Functor>,
    multifile: HashSet<Functor>,
    pub wants_grammar_library: bool,
    /// The line and the column of the sentence in hand.
    position: (u32, u32),
}

/// A clause on its way into the program.
#[derive(Clone)]
struct Rule {
    head: Term,
    body: Vec<Term>,
    group: Group,
    /// Whether it was written with `-->`.
    is_grammar: bool,
}

impl ProgramBuilder {
    /// Adds the clauses of a Prolog text. `file` names it in messages. A directive that loads another file is an error;
    /// see [`ProgramBuilder::consult_with`].
    pub fn consult(&mut self, file: &str, text: &str) -> Result<(), LoadError> {
        self.consult_with(&Source::new(file, file, text), &mut files::NoSources).map(drop)
    }

    /// Adds one clause, declaration or directive that was read into this builder's store.
    pub fn add_sentence(&mut self, file: &str, sentence: Sentence) -> Result<(), LoadError> {
        self.within_file(file, |builder| builder.take_sentence(sentence, &mut files::NoSources).map(drop))
    }

    /// Adds a sentence of the file in hand. For a directive that loads files, gives the text to stand in its place.
    fn take_sentence(&mut self, sentence: Sentence, sources: &mut dyn Sources) -> Result<Option<String>, LoadError> {
        let Sentence { term, variables, line, column } = sentence;
        let line = self.loading.files.own_line(line);
        self.loading.position = (line, column);
        if let Some((":-" | "?-", &[directive])) = self.terms().named(term) {
            return self.directive(directive, &variables, sources);
        }
        if !self.is_skipping() {
            let file = self.loading.files.current_file();
            let group = Group { names: variables, place: Some((file, line)), ..Group::default() };
            self.clause(term, group).map_err(|message| self.error(message))?;
        }
        Ok(None)
    }

    /// An error at the sentence in hand.
    fn error(&self, message: String) -> LoadError {
        let (line, column) = self.loading.position;
        LoadError {
            file: self.program.files[self.loading.files.current_file() as usize].clone(),
            line,
            column,
            message,
        }
    }

    /// `file:line: ` of the sentence in hand.
    fn place(&self) -> String {
        let LoadError { file, line, .. } = self.error(String::new());
        format!("{file}:{line}: ")
    }

    fn warn(&mut self, message: &str) {
        let warning = self.place() + message;
        self.program.declarations.warnings.push(warning);
    }

    fn clause(&mut self, term: Term, group: Group) -> Result<(), String> {
        let terms = self.terms();
        let (heads, body, is_grammar) = match terms.named(term) {
            Some(("=>", &[head, body])) => return self.single_sided(head, body, group),
            Some(("-->", &[head, body])) => (head, Some(body), true),
            Some((":-", &[head, body])) => (head, Some(body), false),
            Some(("<-", &[head, body])) if !terms.operators().current().is_declared("<-") => (head, Some(body), false),
            _ => (term, None, false),
        };
        if let Some(choices) = weights::annotated_disjunction(terms, heads) {
            let rule = |&(label, head)| Ok((label, self.rule(head, body, is_grammar, group.clone())?));
            let choices = choices.iter().map(rule).collect::<Result<_, String>>()?;
            return self.add_disjunction(choices);
        }
        match terms.view(heads) {
            View::Compound(Symbol::WEIGHT, &[label, head]) if !has_own_meaning(terms, label) => {
                let rule = self.rule(head, body, is_grammar, group)?;
                match terms.named(label) {
                    Some(("nn", args)) => self.add_neural(args.to_vec(), rule),
                    _ => self.add_weighted(label, rule),
                }
            }
            _ => self.add_plain(self.rule(heads, body, is_grammar, group)?),
        }
    }

    fn rule(&self, head: Term, body: Option<Term>, is_grammar: bool, mut group: Group) -> Result<Rule, String> {
        let terms = self.terms();
        let head = match terms.named(head) {
            Some((":-" | "-->", [_, _])) => {
                return Err("a rule cannot be the head of a clause; a weighted one is `0.3 :: head :- body`".into());
            }
            Some(("::", &[label, _])) if !has_own_meaning(terms, label) => {
                return Err("a clause takes one weight".into());
            }
            Some((":", &[module, head])) if self.loading.files.is_module(&terms.spelling(module)) => head,
            _ => head,
        };
        let Some(body) = body.filter(|_| is_grammar) else {
            let body = body.map_or(Vec::new(), |body| terms.conjuncts(body));
            return Ok(Rule { head, body, group, is_grammar });
        };
        let (atoms, variables) = translate_rule(terms, [head, body], variable_count(terms, &[head, body], &group))?;
        name_new_variables(&mut group, "S", variables);
        let body = atoms[1..].iter().flat_map(|&goal| terms.conjuncts(goal)).collect();
        Ok(Rule { head: atoms[0], body, group, is_grammar })
    }

    /// Adds a rule whose label, if it had one, has been dealt with.
    fn add_plain(&mut self, mut rule: Rule) -> Result<(), String> {
        if let Some((functor, _)) = self.terms().parts(rule.head) {
            self.define(functor)?;
            if rule.is_grammar {
                self.program.declarations.grammar.insert(functor);
                self.read_inline_networks(&mut rule)?;
            }
        }
        // SWI-Prolog's `$` is a cut that also checks what follows for determinism.
        for goal in rule.body.iter_mut().filter(|goal| matches!(self.program.terms.named(**goal), Some(("$", [])))) {
            *goal = Term::atom(Symbol::CUT);
        }
        self.add_clause(rule.head, &rule.body, rule.group).map(drop)
    }

    /// `Head, Guard => Body`: the first rule whose head is at least as general as the call is the only one taken.
    fn single_sided(&mut self, head: Term, body: Term, mut group: Group) -> Result<(), String> {
        let terms = self.terms();
        let first_new = variable_count(terms, &[head, body], &group);
        let mut guard = terms.conjuncts(head);
        let pattern = guard.remove(0);
        let (functor, _) = terms.parts(pattern).ok_or("a predicate must come before `=>`")?;
        let args: Vec<_> = (first_new..).take(functor.arity()).map(Term::var).collect();
        name_new_variables(&mut group, "A", first_new + args.len() as u32);
        let call = terms.compound(functor.name(), &args);
        let matching = ["subsumes_term", "="].map(|name| terms.compound(terms.symbol(name), &[pattern, call]));
        let body = [&matching[..], &guard, &[Term::atom(Symbol::CUT)], &terms.conjuncts(body)].concat();
        if !self.loading.single_sided.contains(&functor) {
            self.loading.single_sided.push(functor);
        }
        self.add_plain(Rule { head: call, body, group, is_grammar: false })
    }

    /// Readies a predicate for a clause or a declaration from the file in hand.
    fn define(&mut self, functor: Functor) -> Result<(), String> {
        if self.in_library {
            return Ok(());
        }
        if let Some(Procedure::Builtin(builtin)) = self.program.procedure(functor, false)
            && !builtin.may_be_redefined()
        {
            return Err(format!("{} is built in and cannot be redefined", self.terms().indicator(functor)));
        }
        self.take_ownership(functor)?;
        self.make_room_beside_network(functor)
    }

    /// Settles what only the whole program decides.
    pub(super) fn close_definitions(&mut self) {
        self.set_unset_weights();
        self.note_private_predicates();
        for functor in std::mem::take(&mut self.loading.single_sided) {
            let terms = self.terms();
            let head = terms.compound(functor.name(), &(0..functor.arity() as u32).map(Term::var).collect::<Vec<_>>());
            let unmatched = terms.compound(terms.symbol("existence_error"), &[terms.atom("matching_rule"), head]);
            self.add_clause(head, &[unmatched], Group::default()).expect("both are callable");
        }
    }
}

/// Whether the `::` after this term is the program's own operator, and gives no weight.
fn has_own_meaning(terms: &Terms, label: Term) -> bool {
    let is_label = terms.as_f64(label).is_some() || matches!(terms.named(label), Some(("t" | "nn" | "/", [_, ..])));
    !is_label && terms.operators().current().is_declared("::")
}

/// One more than the highest variable of a sentence, which need not have named them.
fn variable_count(terms: &Terms, parts: &[Term], group: &Group) -> u32 {
    let variables = parts.iter().flat_map(|&part| terms.subterms(part)).filter_map(Term::as_var);
    variables.map(|number| number + 1).fold(group.names.len() as u32, u32::max)
}

/// Names the variables up to `count` that have no name yet: `S0`, `S1` and so on, but for names that are taken.
fn name_new_variables(group: &mut Group, stem: &str, count: u32) {
    let taken: HashSet<_> = group.names.iter().cloned().collect();
    let unused = (0..).map(|number| format!("{stem}{number}")).filter(|name| !taken.contains(name));
    group.names.extend(unused.take(count as usize - group.names.len()));
}

impl Terms {
    /// The name and the arguments of a compound or a named constant.
    pub(crate) fn named(&self, term: Term) -> Option<(&str, &[Term])> {
        self.parts(term).map(|(functor, args)| (self.text(functor.name()), args))
    }

    /// A term and all the terms inside it, each once.
    fn subterms(&self, term: Term) -> impl Iterator<Item = Term> {
        let mut pending = vec![term];
        let mut seen = HashSet::new();
        std::iter::from_fn(move || {
            let term = pending.pop()?;
            pending.extend(self.parts(term).into_iter().flat_map(|(_, args)| args).filter(|&&arg| seen.insert(arg)));
            Some(term)
        })
    }
}
