//! Grammar rules: a body becomes a goal over the list before it and the list after it.

use super::{Heap, Machine, Outcome};
use crate::syntax::TextKind;
use crate::term::tag;
use crate::{Functor, Symbol, Term, Terms, View};

/// A term that cannot stand where it does, and what was expected there.
pub(crate) type Misfit = (Term, &'static str);

/// A body that is still to translate, and the unbound variable that its goal will be the value of.
struct Part {
    body: Term,
    before: Term,
    after: Term,
    goal: Term,
}

struct Translation<'a> {
    heap: &'a mut Heap,
    terms: &'a Terms,
    pending: Vec<Part>,
}

impl Translation<'_> {
    /// A variable that stands for the goal of `body` once [`Translation::finish`] has run.
    fn later(&mut self, body: Term, before: Term, after: Term) -> Term {
        let goal = self.heap.variable();
        self.pending.push(Part { body, before, after, goal });
        goal
    }

    fn finish(&mut self) -> Result<(), Misfit> {
        while let Some(Part { body, before, after, goal }) = self.pending.pop().filter(|_| self.heap.has_room(0)) {
            let items = self.heap.conjuncts(self.terms, body);
            let goals = self.sequence(&items, before, after)?;
            let joined = self.conjunction(&goals);
            self.heap.unify(self.terms, goal, joined);
        }
        Ok(())
    }

    fn conjunction(&mut self, goals: &[Term]) -> Term {
        let joined = goals.iter().copied().rev().reduce(|rest, goal| self.heap.compound(Symbol::COMMA, &[goal, rest]));
        joined.unwrap_or_else(|| self.terms.atom("true"))
    }

    fn equation(&mut self, left: Term, right: Term) -> Term {
        self.heap.compound(Symbol::EQUAL, &[left, right])
    }

    /// The tokens of a list or a string, if the item is one.
    fn terminals(&mut self, item: Term) -> Result<Option<Vec<Term>>, Misfit> {
        let list = match item.tag() {
            tag::STR => match self.terms.view(item) {
                View::Str(text) => TextKind::Codes.term(self.terms, text),
                _ => item,
            },
            _ => item,
        };
        match self.heap.items(self.terms, list) {
            (tokens, Term::NIL) => Ok(Some(tokens)),
            (tokens, _) if tokens.is_empty() => Ok(None),
            _ => Err((item, "a list")),
        }
    }

    fn prepend(&mut self, tokens: &[Term], rest: Term) -> Term {
        tokens.iter().rev().fold(rest, |tail, &token| self.heap.compound(Symbol::CONS, &[token, tail]))
    }

    /// The goal of an item that reads no token, if it is one.
    fn test(&mut self, item: Term, at: Term) -> Option<Term> {
        let (functor, args) = self.heap.parts(self.terms, item)?;
        match (self.terms.text(functor.name()), args) {
            ("!", []) => Some(item),
            ("{}", &[goal]) => Some(goal),
            ("{}", []) => Some(self.terms.atom("true")),
            ("\\+", &[body]) => {
                let rest = self.heap.variable();
                let goal = self.later(body, at, rest);
                Some(self.heap.compound(functor.name(), &[goal]))
            }
            _ => None,
        }
    }

    /// The goals of items in a row. After a test or a cut, `after` is unified last, so that it cannot sway them.
    fn sequence(&mut self, items: &[Term], before: Term, after: Term) -> Result<Vec<Term>, Misfit> {
        let mut goals = Vec::new();
        let mut at = before;
        for (position, &item) in items.iter().enumerate().filter(|(_, item)| **item != Term::NIL) {
            if let Some(test) = self.test(item, at) {
                goals.push(test);
                continue;
            }
            let next = if position + 1 == items.len() { after } else { self.heap.variable() };
            goals.push(self.reading(item, at, next)?);
            at = next;
        }
        if at != after {
            goals.push(self.equation(after, at));
        }
        Ok(goals)
    }

    /// The goal of an item that may read tokens.
    fn reading(&mut self, item: Term, before: Term, after: Term) -> Result<Term, Misfit> {
        if item.tag() == tag::REF {
            return Ok(self.heap.compound(self.terms.symbol("phrase"), &[item, before, after]));
        }
        if let Some(tokens) = self.terminals(item)? {
            let list = self.prepend(&tokens, after);
            return Ok(self.equation(before, list));
        }
        match self.heap.parts(self.terms, item) {
            Some((functor, &[left, right])) if matches!(functor.name(), Symbol::SEMICOLON | Symbol::BAR) => {
                let sides = [self.later(left, before, after), self.later(right, before, after)];
                Ok(self.heap.compound(Symbol::SEMICOLON, &sides))
            }
            Some((arrow @ (Functor::IF | Functor::SOFT_IF), &[condition, then])) => {
                let middle = self.heap.variable();
                let sides = [self.later(condition, before, middle), self.later(then, middle, after)];
                Ok(self.heap.compound(arrow.name(), &sides))
            }
            _ => self.nonterminal(item, before, after),
        }
    }

    fn nonterminal(&mut self, item: Term, before: Term, after: Term) -> Result<Term, Misfit> {
        let (functor, args) = self.heap.parts(self.terms, item).ok_or((item, "a goal"))?;
        let args = [args, &[before, after]].concat();
        Ok(self.heap.compound(functor.name(), &args))
    }

    /// The head and the goals of a rule. The tokens that begin the body go into the head, where they are indexed.
    fn rule(&mut self, head: Term, body: Term) -> Result<Vec<Term>, Misfit> {
        let (head, pushback) = match self.heap.parts(self.terms, head) {
            Some((Functor::AND, &[head, list])) => {
                let list = self.heap.deref(list);
                (self.heap.deref(head), self.terminals(list)?.ok_or((list, "a list"))?)
            }
            _ => (head, Vec::new()),
        };
        if self.terminals(head)?.is_some() {
            return Err((head, "a nonterminal"));
        }
        let items = self.heap.conjuncts(self.terms, body);
        let mut items = &items[..];
        let mut leading = Vec::new();
        while let Some((&first, others)) = items.split_first()
            && let Some(tokens) = self.terminals(first)?
        {
            leading.extend(tokens);
            items = others;
        }

        let start = self.heap.variable();
        let end = if items.is_empty() { start } else { self.heap.variable() };
        let mut goals = self.sequence(items, start, end)?;
        let mut after = end;
        if !pushback.is_empty() {
            after = self.heap.variable();
            let list = self.prepend(&pushback, end);
            goals.push(self.equation(after, list));
        }
        let before = self.prepend(&leading, start);
        goals.insert(0, self.nonterminal(head, before, after)?);
        self.finish()?;
        Ok(goals)
    }
}

/// The head and the goals of the clause for the stored rule `head --> body`, which has `variables` variables. Those keep
/// their numbers and the new ones follow, to the total that is also given.
pub(crate) fn translate_rule(
    terms: &Terms,
    [head, body]: [Term; 2],
    variables: u32,
) -> Result<(Vec<Term>, u32), String> {
    let mut heap = Heap::unbounded();
    let own: Vec<_> = (0..variables).map(|number| heap.import(terms, Term::var(number))).collect();
    let head = heap.import(terms, head);
    let body = heap.import(terms, body);
    let atoms = Translation { heap: &mut heap, terms, pending: Vec::new() }.rule(head, body);
    let atoms = atoms.map_err(|(found, expected)| {
        format!("in a grammar rule: expected {expected}, found {}", terms.excerpt(heap.snapshot(terms, found)))
    })?;

    heap.begin_export();
    for variable in own {
        heap.export(terms, variable);
    }
    let atoms = atoms.into_iter().map(|atom| heap.export(terms, atom)).collect();
    let unused = heap.variable();
    Ok((atoms, heap.export(terms, unused).as_var().unwrap_or(variables)))
}

impl Machine {
    /// What a dereferenced `phrase(Body, List)` or `phrase(Body, List, Rest)` calls.
    pub(crate) fn phrase_goal(&mut self, terms: &Terms, phrase: Term) -> Outcome<Term> {
        let [body, before] = self.args(terms, phrase);
        let has_rest = matches!(self.heap.parts(terms, phrase), Some((_, [_, _, _])));
        let after = if has_rest { self.heap.arg(terms, phrase, 2) } else { Term::NIL };
        if body.tag() == tag::REF {
            return Err(self.mismatch(terms, body, "a goal"));
        }
        for list in [before, after] {
            let is_cell = matches!(self.heap.parts(terms, list), Some((Functor::CONS, _)));
            if !is_cell && list != Term::NIL && list.tag() != tag::REF {
                return Err(self.mismatch(terms, list, "a list"));
            }
        }
        let body = self.unqualified(terms, body);
        let mut translation = Translation { heap: &mut self.heap, terms, pending: Vec::new() };
        // The rest goes in as a variable, since a sequence tells by identity whether it has reached its end.
        let end = translation.heap.variable();
        let goal = translation.later(body, before, end);
        translation.finish().map_err(|(found, expected)| self.mismatch(terms, found, expected))?;
        self.heap.unify(terms, end, after);
        Ok(self.heap.deref(goal))
    }
}
