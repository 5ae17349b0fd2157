//! What a finished program is warned of, and which of its directives' goals a query runs first.

use hashbrown::{HashMap, HashSet};

use super::super::clause::called;
use crate::machine::is_unsupported;
use crate::{Clause, Functor, Program, SolveErrorKind, Symbol, Term, nearest};

const ASSERTS: &[&str] = &["assert", "asserta", "assertz", "retractall", "dynamic"];
/// The other built-ins after which a goal may have other answers.
const CHANGES: &[&str] = &["retract", "abolish", "nb_setval", "flag", "recorda", "recordz", "erase", "set_random"];

impl Program {
    /// One line for each thing that loading passed over, and for each predicate that a clause calls and nothing defines.
    /// Reaching such a predicate is an error.
    pub fn warnings(&self) -> Vec<String> {
        let mut warnings = self.declarations.warnings.clone();
        for start in &self.declarations.start_goals {
            let goal = self.terms.excerpt(start.goal);
            warnings.push(match self.sets_up(start.goal) {
                true => format!("{}`{goal}` changes the program, so it runs, silently, before a plain query and never before a proof", start.place),
                false => format!("{}the directive's goal `{goal}` is not run; give it as the goal of a query", start.place),
            });
        }
        for &functor in self.declarations.private.iter().filter(|functor| self.definitions[*functor].system.is_some()) {
            let name = self.terms.indicator(functor);
            warnings.push(format!(
                "a module's own {name} hides the library's in every file, as modules share one namespace"
            ));
        }
        for &functor in &self.functors {
            if let ("term_expansion" | "goal_expansion", 2) = (self.terms.text(functor.name()), functor.arity()) {
                warnings.push(format!("{} is not applied to the program", self.terms.indicator(functor)));
            }
        }

        let mut seen = HashSet::new();
        let asserted = std::cell::LazyCell::new(|| self.asserted_names());
        for clause in self.rules() {
            for functor in called(&self.terms, clause.body()) {
                if !self.definitions.contains_key(&functor)
                    && seen.insert(functor)
                    && !asserted.contains(&functor.name())
                {
                    let place = clause.place().map_or(String::new(), |(file, line)| format!("{file}:{line}: "));
                    warnings.push(format!("{place}{}{}", self.undefined(functor), self.hint(clause, functor)));
                }
            }
        }
        warnings
    }

    /// What to write in place of the goals by which DeepStochLog's older programs give a rule its probability.
    fn hint(&self, clause: Clause, called: Functor) -> &'static str {
        match (self.terms.text(called.name()), called.arity()) {
            _ if !self.declarations.grammar.contains(&clause.head().functor()) => "",
            ("p", 1) => " (a rule's probability goes before it: `0.5 :: head --> body`)",
            ("nn", 2 | 3) => " (a network needs a domain: `nn(Network, Inputs, Output, Domain) :: head --> body`)",
            _ => "",
        }
    }

    pub(super) fn rules(&self) -> impl Iterator<Item = Clause<'_>> {
        self.clauses().filter(|clause| !clause.is_fact())
    }

    /// Every term inside the body of a clause.
    pub(super) fn mentioned<'a>(&'a self, clause: Clause<'a>) -> impl Iterator<Item = Term> {
        clause.body().flat_map(|atom| self.terms.subterms(atom.to_term(&self.terms)))
    }

    /// The names inside what the program asserts.
    fn asserted_names(&self) -> HashSet<Symbol> {
        let terms = &self.terms;
        let starts = self.declarations.start_goals.iter().flat_map(|start| terms.subterms(start.goal));
        let all = self.rules().flat_map(|clause| self.mentioned(clause)).chain(starts);
        let asserts = all.filter(|&term| terms.named(term).is_some_and(|(name, _)| ASSERTS.contains(&name)));
        asserts.flat_map(|term| terms.subterms(term)).filter_map(|term| Some(terms.parts(term)?.0.name())).collect()
    }

    /// Whether a goal may change the clauses, and does not halt. Any name that it can reach counts as called.
    fn sets_up(&self, goal: Term) -> bool {
        let mut by_name = HashMap::<Symbol, Vec<Functor>>::new();
        self.functors.iter().for_each(|&functor| by_name.entry(functor.name()).or_default().push(functor));
        let mut pending: Vec<_> = self.terms.subterms(goal).collect();
        let mut changes = false;
        while let Some(term) = pending.pop() {
            let Some((functor, args)) = self.terms.parts(term) else { continue };
            let name = self.terms.text(functor.name());
            if name == "halt" {
                return false;
            }
            changes |= !args.is_empty() && (ASSERTS.contains(&name) || CHANGES.contains(&name));
            let clauses = by_name.remove(&functor.name()).into_iter().flatten().flat_map(|own| self.clauses_of(own));
            pending.extend(clauses.flat_map(|clause| self.mentioned(clause)));
        }
        changes
    }

    /// The directives' goals without which a query could have other answers.
    pub(crate) fn set_up_goals(&self) -> impl DoubleEndedIterator<Item = Term> {
        self.declarations.start_goals.iter().map(|start| start.goal).filter(|&goal| self.sets_up(goal))
    }

    /// The error for calling a predicate that has no definition.
    pub(crate) fn undefined(&self, functor: Functor) -> SolveErrorKind {
        let (name, text) = (self.terms.indicator(functor), self.terms.text(functor.name()));
        if is_unsupported(text) && self.functors.iter().all(|known| known.name() != functor.name()) {
            return SolveErrorKind::Unsupported(name);
        }
        let text_of = |functor: &Functor| self.terms.text(functor.name());
        let system = self.definitions.keys().map(text_of).filter(|known| known.len() > 3 && !known.starts_with('$'));
        let near = nearest(text, self.functors.iter().map(text_of)).or_else(|| nearest(text, system));
        let suggestion = (self.definitions.keys().filter(|known| Some(text_of(known)) == near))
            .min_by_key(|known| (known.arity().abs_diff(functor.arity()), known.arity()))
            .map(|&known| self.terms.indicator(known));
        SolveErrorKind::UnknownPredicate { name, suggestion }
    }
}
