//! Directives: the sentences that start with `:-`.

use super::Sources;
use super::declarations::StartGoal;
use super::files::How;
use crate::machine::is_unsupported;
use crate::syntax::TextKind;
use crate::{Functor, LoadError, ProgramBuilder, Symbol, Term, Terms};

/// Libraries whose everyday predicates are here.
const LOADED_LIBRARIES: &str = "aggregate apply apply_macros arithmetic assoc backcomp between dcg/basics debug dif error gensym lists ordsets pairs \
    random solution_sequences statistics strings tabling writef yall";

/// Flags that change no answer here.
const IDLE_FLAGS: &str = "autoload debug encoding generate_debug_info last_call_optimisation optimise optimise_unify \
    stack_limit table_space verbose verbose_load answer_write_options toplevel_print_options";

/// Where reading stands in one `:- if`.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Branch {
    Taken,
    /// No branch has been taken yet.
    Awaited,
    /// One has been, or the whole lies in a branch that is skipped.
    Over,
}

fn is_among(word: &str, words: &str) -> bool {
    words.split_whitespace().any(|known| known == word)
}

/// The items of a list or of a conjunction.
fn several(terms: &Terms, term: Term) -> Vec<Term> {
    terms.items(term).unwrap_or_else(|| terms.conjuncts(term))
}

/// The predicate of `Name/Arity` or `Name//Arity`.
fn indicated(terms: &Terms, item: Term) -> Result<Functor, String> {
    let functor = || {
        let Some((slash @ ("/" | "//"), &[name, arity])) = terms.named(item) else { return None };
        let arity = usize::try_from(arity.as_int()?).ok()? + if slash == "//" { 2 } else { 0 };
        Some(Functor::new(name.as_symbol()?, Some(arity).filter(|&arity| arity <= Functor::MAX_ARITY)?))
    };
    functor().ok_or_else(|| format!("expected Name/Arity, found {}", terms.excerpt(item)))
}

/// How an argument of a tabled predicate is aggregated, in the form that the library knows; none for an index.
fn table_mode(terms: &Terms, mode: Term) -> Result<Option<Term>, String> {
    match terms.named(mode) {
        None if mode.as_var().is_some() => Ok(None),
        Some(("index" | "+", [])) => Ok(None),
        Some(("-", [])) => Ok(Some(terms.atom("first"))),
        Some(("first" | "last" | "min" | "max" | "sum", [])) => Ok(Some(mode)),
        Some((kind @ ("lattice" | "po"), &[join])) => {
            let name = indicated(terms, join).ok().or_else(|| Some(terms.parts(join)?.0));
            let name = name.ok_or_else(|| format!("{kind} needs the name of a predicate"))?.name();
            Ok(Some(terms.compound(terms.symbol(kind), &[Term::atom(name)])))
        }
        _ => Err(format!("the table mode {} is not supported", terms.excerpt(mode))),
    }
}

impl ProgramBuilder {
    /// Whether the sentence in hand lies in a branch of `:- if` that is not taken.
    pub(super) fn is_skipping(&self) -> bool {
        self.loading.conditions.last().is_some_and(|&branch| branch != Branch::Taken)
    }

    /// Acts on a directive. If it loads files, gives the text to stand in its place.
    pub(super) fn directive(
        &mut self,
        directive: Term,
        names: &[String],
        sources: &mut dyn Sources,
    ) -> Result<Option<String>, LoadError> {
        if self.conditional(directive).map_err(|message| self.error(message))? || self.is_skipping() {
            return Ok(None);
        }
        let mut replacement = String::new();
        let mut loads = false;
        let goals = self.terms().conjuncts(directive);
        for (position, &goal) in goals.iter().enumerate() {
            let as_text =
                |builder: &Self, goal| format!(":- {} .\n", builder.terms().display(goal).named(names).as_argument());
            if let Some((files, how)) = self.files_named(goal) {
                for file in files {
                    match self.terms().named(file) {
                        Some(("library", &[name])) => {
                            self.use_library(name).map_err(|message| self.error(message))?;
                            replacement += &format!(":- use_module({}).\n", self.terms().display(file));
                        }
                        _ => {
                            loads = true;
                            replacement += &self.load_file(file, how, sources)?;
                        }
                    }
                }
                continue;
            }
            let text = as_text(self, goal);
            if self.declaration(goal).map_err(|message| self.error(message))? {
                replacement += &text;
                continue;
            }
            // The rest may share variables, so it is one goal.
            let rest = self.terms().conjunction(&goals[position..]);
            replacement += &as_text(self, rest);
            self.bare_goal(rest).map_err(|message| self.error(message))?;
            break;
        }
        Ok(loads.then_some(replacement))
    }

    /// The files that a goal loads, if it is one that does.
    fn files_named(&self, goal: Term) -> Option<(Vec<Term>, How)> {
        let terms = self.terms();
        let (files, how) = match terms.named(goal)? {
            ("include", &[file]) => (file, How::Include),
            ("consult" | "ensure_loaded" | "reconsult", &[files]) => (files, How::Consult),
            ("use_module" | "reexport" | "load_files" | "autoload", &[files] | &[files, _]) => (files, How::Consult),
            ("[|]", [_, _]) => (goal, How::Consult),
            _ => return None,
        };
        Some((terms.items(files).unwrap_or_else(|| vec![files]), how))
    }

    fn use_library(&mut self, name: Term) -> Result<(), String> {
        let name = self.terms().spelling(name);
        self.loading.wants_grammar_library |= name == "dcg/basics";
        if is_among(&name, LOADED_LIBRARIES) { Ok(()) } else { Err(format!("library({name}) is not supported")) }
    }

    /// Follows `if`, `elif`, `else` and `endif`. False for any other directive.
    fn conditional(&mut self, directive: Term) -> Result<bool, String> {
        let (opens, condition) = match self.program.terms.named(directive) {
            Some(("if", &[condition])) => (true, Some(condition)),
            Some(("elif", &[condition])) => (false, Some(condition)),
            Some(("else", [])) => (false, None),
            Some(("endif", [])) => {
                return self.loading.conditions.pop().map(|_| true).ok_or("there is no `:- if` to end".into());
            }
            _ => return Ok(false),
        };
        let is_awaited = match opens {
            true => !self.is_skipping(),
            false => self.loading.conditions.pop().ok_or("there is no `:- if` before this")? == Branch::Awaited,
        };
        let branch = match condition {
            _ if !is_awaited => Branch::Over,
            Some(condition) if self.answers_so_far(condition, 1)?.is_empty() => Branch::Awaited,
            _ => Branch::Taken,
        };
        self.loading.conditions.push(branch);
        Ok(true)
    }

    /// Acts on a goal that declares something. False if it is none.
    fn declaration(&mut self, goal: Term) -> Result<bool, String> {
        let terms = self.terms();
        let Some((name, args)) = terms.named(goal) else { return Ok(false) };
        match (name, args) {
            ("dynamic" | "thread_local", &[list]) => {
                let functors = self.declare_each(list)?;
                self.program.declarations.dynamic.extend(functors);
            }
            ("discontiguous", &[list]) => drop(self.declare_each(list)?),
            ("multifile", &[list]) => {
                let functors = several(terms, list).into_iter().map(|item| indicated(terms, item));
                let functors = functors.collect::<Result<Vec<_>, _>>()?;
                self.loading.multifile.extend(functors);
                self.declare_each(list)?;
            }
            ("table", &[list]) => several(terms, list).into_iter().try_for_each(|item| self.table(item))?,
            ("op", &[priority, specifier, names]) => self.operators(priority, specifier, names)?,
            ("module", &[name, exports]) => {
                let exports = terms.items(exports).ok_or("a module's exports must be a list")?;
                let exported = exports.iter().filter_map(|&export| indicated(terms, export).ok()).collect();
                self.loading.files.set_module(terms.spelling(name), exported);
                for export in exports {
                    if let Some(("op", &[priority, specifier, names])) = self.terms().named(export) {
                        self.operators(priority, specifier, names)?;
                    }
                }
            }
            ("initialization", &[goal] | &[goal, _]) => self.start_goal(goal),
            ("set_prolog_flag", &[flag, value]) => self.flag(&terms.spelling(flag), &terms.spelling(value))?,
            ("arithmetic_function", [_]) => {
                self.warn("arithmetic_function is ignored, so `is` knows only its own functions")
            }
            ("encoding", &[encoding]) if matches!(&*terms.spelling(encoding), "utf8" | "ascii" | "text") => {}
            ("mode" | "meta_predicate" | "public" | "module_transparent" | "volatile" | "det" | "style_check", _) => {}
            _ => return Ok(false),
        }
        Ok(true)
    }

    fn declare_each(&mut self, list: Term) -> Result<Vec<Functor>, String> {
        let items = several(self.terms(), list);
        let declare = |item| {
            let functor = indicated(self.terms(), item)?;
            self.define(functor)?;
            self.declare(functor);
            Ok(functor)
        };
        items.into_iter().map(declare).collect()
    }

    fn table(&mut self, item: Term) -> Result<(), String> {
        let terms = self.terms();
        let (functor, mut modes) = match (terms.named(item), terms.parts(item)) {
            (Some(("as", &[_, how])), _) => {
                return Err(format!("tabling `as {}` is not supported", terms.excerpt(how)));
            }
            (Some(("/" | "//", [_, _])), _) | (_, None) => (indicated(terms, item)?, Vec::new()),
            (_, Some((functor, args))) => {
                (functor, args.iter().map(|&mode| table_mode(terms, mode)).collect::<Result<_, _>>()?)
            }
        };
        if modes.iter().all(Option::is_none) {
            modes.clear();
        } else if self.accepts_tabling {
            return Err("a table with modes is not part of the least model".into());
        }
        self.define(functor)?;
        self.declare(functor);
        self.program.declarations.tabled.insert(functor, modes);
        Ok(())
    }

    fn operators(&self, priority: Term, specifier: Term, names: Term) -> Result<(), String> {
        let terms = self.terms();
        let priority = priority.as_int().filter(|priority| (0..=1200).contains(priority));
        let priority = priority.ok_or("an operator's priority is an integer from 0 to 1200")?;
        terms.items(names).unwrap_or_else(|| vec![names]).into_iter().try_for_each(|name| {
            let name: Symbol = name.as_symbol().ok_or("an operator's name must be an atom")?;
            terms.operators().declare(priority as u16, &terms.spelling(specifier), terms.text(name))
        })
    }

    fn flag(&mut self, flag: &str, value: &str) -> Result<(), String> {
        match (flag, value, TextKind::named(value)) {
            ("double_quotes", _, Some(kind)) => self.loading.files.set_double_quotes(kind),
            ("occurs_check", "true", _) | ("unknown", "error", _) => {}
            _ if is_among(flag, IDLE_FLAGS) => {}
            _ => return Err(format!("setting the flag {flag} to {value} is not supported")),
        }
        Ok(())
    }

    /// A directive that only runs a goal.
    fn bare_goal(&mut self, goal: Term) -> Result<(), String> {
        let terms = self.terms();
        let mut called = terms.conjuncts(goal).into_iter().map(|goal| terms.parts(goal));
        let is_lacking =
            |(functor, _): (Functor, _)| is_unsupported(terms.text(functor.name())) && !self.defines(functor);
        if called.any(|parts| parts.is_none_or(is_lacking)) {
            return Err(format!("the directive `{}` is not supported", terms.excerpt(goal)));
        }
        self.start_goal(goal);
        Ok(())
    }

    fn start_goal(&mut self, goal: Term) {
        let place = self.place();
        self.program.declarations.start_goals.push(StartGoal { goal, place });
    }
}
