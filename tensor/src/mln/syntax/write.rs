//! A knowledge base as a model file that reads back the same, with every formula ground.

use std::fmt::{self, Display, Formatter};

use super::VERSION;
use crate::mln::formula::Connective;
use crate::mln::selector::Input;
use crate::mln::{Formula, KnowledgeBase};

/// A list, broken into lines of about a hundred characters.
fn list(items: impl IntoIterator<Item = String>) -> String {
    let (mut text, mut line_start) = (String::from("["), 0);
    for (index, item) in items.into_iter().enumerate() {
        if index > 0 && text.len() - line_start + item.len() > 100 {
            line_start = text.len();
            text.push_str(",\n    ");
        } else if index > 0 {
            text.push_str(", ");
        }
        text.push_str(&item);
    }
    text + "]"
}

/// A number in a form that Prolog reads, which needs a point before an exponent.
fn number(value: f64) -> String {
    let text = format!("{value:?}");
    if text.contains('.') { text } else { text.replace('e', ".0e") }
}

/// A formula and a full stop. After an atom of symbols, such as `#`, the stop would be one more of them.
fn stopped(text: String) -> String {
    let stop = if text.ends_with(|c: char| c.is_alphanumeric() || "_)'".contains(c)) { "." } else { " ." };
    text + stop
}

impl Display for KnowledgeBase {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let atoms = |atoms: &[Formula]| list(atoms.iter().map(|&atom| self.text(atom)));
        writeln!(f, "version({VERSION}).\natoms({}).", atoms(self.atoms()))?;
        if let Some(importance) = &self.importance {
            writeln!(f, "importance({}, {}).", list(importance.roles.clone()), list(importance.patterns.clone()))?;
        }
        for categorical in &self.categoricals {
            writeln!(f, "categorical({}).", atoms(categorical))?;
        }
        for (scope, entries) in &self.tables {
            writeln!(f, "table({}, {}).", atoms(scope), list(entries.iter().map(|&entry| number(entry))))?;
        }
        for (number, space) in self.spaces.iter().enumerate() {
            let name = |neuron: usize| format!("neuron({}, {})", number + 1, neuron + 1);
            let input = |input: &Input| match *input {
                Input::Atom(atom) => self.text(atom),
                Input::Neuron(neuron) => name(neuron),
            };
            let connective = |connective: &Connective| match connective {
                Connective::Wolfram(number) => format!("wolfram({number})"),
                named => named.name().to_string(),
            };
            for (index, neuron) in space.neurons.iter().enumerate() {
                let arguments = list(neuron.arguments.iter().map(|inputs| list(inputs.iter().map(input))));
                writeln!(
                    f,
                    "neuron({}, {}, {arguments}).",
                    name(index),
                    list(neuron.connectives.iter().map(connective))
                )?;
            }
            writeln!(f, "candidates({}).", list(space.outputs.iter().map(|&output| name(output))))?;
        }
        for &formula in &self.hard {
            writeln!(f, "{}", stopped(self.text(formula)))?;
        }
        for &(formula, weight) in &self.weighted {
            writeln!(f, "{} :: {}", number(weight), stopped(self.text(formula)))?;
        }
        for &(formula, certainty) in &self.evidence {
            writeln!(f, "evidence({}, {}).", self.text(formula), number(certainty))?;
        }
        Ok(())
    }
}
