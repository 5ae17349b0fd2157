//! Giving the sentences of a Prolog text their meaning: clauses, weights, declarations, directives.

use super::clause::Group;
use super::{NeuralPredicate, Procedure, ProgramBuilder};
use crate::{Functor, LoadError, Reader, Sentence, Symbol, Term, Terms, View};

/// Libraries whose everyday predicates are always loaded.
const LOADED_LIBRARIES: &[&str] = &["lists", "apply", "aggregate", "pairs"];
/// Sentences are read this many at a time, since reading borrows the store that adding them shares.
const BATCH: usize = 4096;

fn named(terms: &Terms, term: Term) -> Option<(&str, &[Term])> {
    terms.parts(term).map(|(functor, args)| (terms.text(functor.name()), args))
}

impl ProgramBuilder {
    /// Adds the clauses of a Prolog text. `file` names it in messages.
    pub fn consult(&mut self, file: &str, text: &str) -> Result<(), LoadError> {
        let mut position = None;
        loop {
            let mut reader = Reader::new(self.terms(), text).resumed(position);
            let batch: Vec<_> = reader.by_ref().take(BATCH).collect();
            position = Some(reader.position());
            drop(reader);
            if batch.is_empty() {
                return Ok(());
            }
            for sentence in batch {
                self.add_sentence(file, sentence.map_err(|error| error.in_file(file))?)?;
            }
        }
    }

    /// Adds one clause, declaration or directive that was read into this builder's store.
    pub fn add_sentence(&mut self, file: &str, sentence: Sentence) -> Result<(), LoadError> {
        let Sentence { term, variables, line, column } = sentence;
        let group = Group { names: variables, place: Some((self.file(file), line)), ..Group::default() };
        self.sentence(term, group).map_err(|message| LoadError { file: file.into(), line, column, message })
    }

    fn sentence(&mut self, term: Term, mut group: Group) -> Result<(), String> {
        let terms = self.terms();
        let (head, body) = match named(terms, term) {
            Some((":-" | "?-", &[directive])) => return self.directive(directive),
            Some((arrow @ ("-->" | "=>"), [_, _])) => return Err(format!("`{arrow}` rules are not supported")),
            Some((":-", &[head, body])) => (head, terms.conjuncts(body)),
            _ => (term, Vec::new()),
        };
        let (label, head) = match terms.view(head) {
            View::Compound(Symbol::WEIGHT, &[label, head]) => (Some(label), head),
            _ => (None, head),
        };
        if let Some((":-", [_, _])) = named(terms, head) {
            return Err("a rule cannot be the head of a clause; a weighted one is `0.3 :: head :- body`".into());
        }
        if let Some((functor, _)) = terms.parts(head) {
            self.check_definable(functor)?;
        }
        if let Some(label) = label {
            if let Some(("nn", &[network, inputs, output, domain])) = named(terms, label) {
                if !body.is_empty() {
                    return Err("a neural predicate's declaration takes no body".into());
                }
                return self.neural([network, inputs, output, domain], head, group);
            }
            let weight = match named(terms, label) {
                Some(("/", &[above, below])) => terms.as_f64(above).zip(terms.as_f64(below)).map(|(a, b)| a / b),
                _ => terms.as_f64(label),
            };
            group.weight = Some(weight.filter(|weight| weight.is_finite() && *weight >= 0.0).ok_or_else(|| {
                let found = terms.excerpt(label);
                format!("expected a weight of 0 or more, or nn(Network, Inputs, Output, Domain), found {found}")
            })?);
        }
        self.add_clause(head, &body, group).map(drop)
    }

    fn check_definable(&self, functor: Functor) -> Result<(), String> {
        let name = || self.terms().indicator(functor);
        if self.program.neural.iter().any(|neural| neural.functor == functor) {
            return Err(format!("{} is a neural predicate and takes no other clause", name()));
        }
        match self.program.procedure(functor, false) {
            Some(Procedure::Builtin(builtin)) if !builtin.may_be_redefined() => {
                Err(format!("{} is built in and cannot be redefined", name()))
            }
            _ => Ok(()),
        }
    }

    fn directive(&mut self, directive: Term) -> Result<(), String> {
        let terms = self.terms();
        let loaded = |library| match named(terms, library) {
            Some(("library", &[name])) => LOADED_LIBRARIES.contains(&terms.spelling(name).as_str()),
            _ => false,
        };
        let list = match named(terms, directive) {
            Some(("dynamic" | "discontiguous", &[list])) => list,
            Some(("table", &[list])) if self.accepts_tabling => list,
            Some(("use_module", &[library] | &[library, _])) if loaded(library) => return Ok(()),
            _ => return Err(format!("the directive `{}` is not supported", terms.excerpt(directive))),
        };
        for item in terms.items(list).unwrap_or_else(|| terms.conjuncts(list)) {
            let functor = match self.terms().view(item) {
                View::Compound(Symbol::SLASH, &[name, arity]) => name.as_symbol().zip(arity.as_int()),
                _ => None,
            };
            let (name, arity) = functor
                .filter(|&(_, arity)| (0..=Functor::MAX_ARITY as i64).contains(&arity))
                .ok_or_else(|| format!("expected Name/Arity, found {}", self.terms().excerpt(item)))?;
            self.check_definable(Functor::new(name, arity as usize))?;
            self.declare(Functor::new(name, arity as usize));
        }
        Ok(())
    }

    /// Declares a neural predicate, as one fact for each value of its output.
    fn neural(&mut self, [network, inputs, output, domain]: [Term; 4], head: Term, group: Group) -> Result<(), String> {
        let terms = self.terms();
        let network = terms.text(network.as_symbol().ok_or("the network's name must be an atom")?).to_string();
        let (functor, args) = terms.parts(head).ok_or("a predicate must follow `::`")?;
        if self.program.clauses_of(functor).len() > 0 {
            return Err(format!("{} already has clauses, so it cannot be neural", terms.indicator(functor)));
        }
        let position = |variable: Term| {
            let found = variable.as_var().and_then(|_| args.iter().position(|&arg| arg == variable));
            let alone = found.filter(|&at| !args[at + 1..].contains(&variable));
            alone.ok_or("each input and the output must be a variable that is one argument of the predicate")
        };
        let inputs = terms.items(inputs).ok_or("the inputs must be a list")?;
        let inputs = inputs.into_iter().map(position).collect::<Result<Vec<_>, _>>()?;
        let output = position(output)?;
        if inputs.contains(&output) {
            return Err("the output cannot also be an input".into());
        }
        let distinct = |values: &Vec<Term>| values.iter().collect::<hashbrown::HashSet<_>>().len() == values.len();
        let domain =
            (terms.items(domain).filter(|values| domain.is_ground() && !values.is_empty() && distinct(values)))
                .ok_or("the domain must be a list of distinct ground values")?;
        let mut args = args.to_vec();
        for (index, &value) in domain.iter().enumerate() {
            args[output] = value;
            let head = self.terms().compound(functor.name(), &args);
            self.add_clause(head, &[], Group { neural_output: Some(index as u32), ..group.clone() })?;
        }
        self.program.neural.push(NeuralPredicate { functor, network, inputs, output, domain });
        Ok(())
    }
}
