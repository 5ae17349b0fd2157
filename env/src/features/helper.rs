//! The features that a program gives its own steps, by `step_feature(Atom, NewAtoms, Feature)`.

use prooflog_logic::{Atom, Budget, Functor, Program, Query, Term, Terms, View};

use super::Scope;
use super::rows::{FeatureRows, hash_text, key};
use crate::{Error, Result};

/// The most answers for one step.
const ANSWERS: usize = 10_000;
/// What a value is multiplied by. A feature that was written for the program must not drown among the general ones.
const EMPHASIS: f32 = 4.0;

/// The predicate, if the program defines it.
pub(super) fn find(program: &Program) -> Option<Functor> {
    let functor = Functor::new(program.terms().find_symbol("step_feature")?, 3);
    program.clauses_of(functor).next().map(|_| functor)
}

/// A number that no variable of these terms has, nor any above it.
fn unused_variable(terms: &Terms, roots: &[Term]) -> u32 {
    let mut pending = roots.to_vec();
    let mut unused = 0;
    while let Some(term) = pending.pop() {
        match terms.view(term) {
            View::Var(number) => unused = unused.max(number + 1),
            View::Compound(_, args) if !term.is_ground() => pending.extend(args),
            _ => {}
        }
    }
    unused
}

/// Adds a feature for each answer: `Name = Number` has that value, and any other term has 1, before [`EMPHASIS`].
pub(super) fn add_features<'a>(
    Scope { program, terms }: Scope,
    helper: Functor,
    resolved: Atom,
    new_atoms: impl Iterator<Item = Atom<'a>>,
    rows: &mut FeatureRows,
) -> Result<()> {
    let resolved = resolved.to_term(terms);
    let new_atoms = terms.list(&new_atoms.map(|atom| atom.to_term(terms)).collect::<Vec<_>>());

    // The two goals number their variables apart, so the resolved atom is passed as a copy.
    let unused = unused_variable(terms, &[resolved, new_atoms]);
    let copy = terms.compound(terms.symbol("copy_term"), &[resolved, Term::var(unused)]);
    let call = terms.compound(helper.name(), &[Term::var(unused), new_atoms, Term::var(unused + 1)]);
    let query = Query::from_term(terms, terms.conjunction(&[copy, call])).expect("both are goals");

    for (count, answer) in program.solve_in(terms, &query, Budget::default()).enumerate() {
        if count == ANSWERS {
            return Err(Error::StepFeature(format!("has more than {ANSWERS} answers for one step")));
        }
        let call = terms.conjuncts(answer?)[1];
        let feature = terms.parts(call).expect("it is the call").1[2];
        let (name, value) = match terms.view(feature) {
            View::Compound(symbol, &[name, value]) if terms.text(symbol) == "=" => (name, terms.as_f64(value)),
            _ => (feature, Some(1.0)),
        };
        let Some(value) =
            value.map(|value| EMPHASIS * value as f32).filter(|value| value.is_finite() && name.is_ground())
        else {
            let feature = terms.excerpt(feature);
            return Err(Error::StepFeature(format!("gave {feature}, but a feature is a ground term or Name = Number")));
        };
        rows.add_key(key("the program's", [hash_text(&terms.display(name).to_string())]), value);
    }
    Ok(())
}
