//! Formula-selecting networks: one tensor `H[X, L]` for a whole family of formulas, of which `L` picks one.

use super::formula::{Connective, Formula, Formulas, Node};
use super::knowledge_base::add_connective;
use super::network::{Log, Network, Var};

/// What an argument of a neuron can be.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Input {
    Atom(Formula),
    /// An earlier neuron of the same space.
    Neuron(usize),
}

/// A choice of connective, and a choice of input for each argument.
#[derive(Debug, Clone, PartialEq)]
pub(super) struct Neuron {
    pub connectives: Vec<Connective>,
    pub arguments: Vec<Vec<Input>>,
}

/// The formulas that are a conjunction of the outputs of some neurons.
///
/// Its selectors are, for each neuron in turn, that of the connective and then that of each argument.
#[derive(Debug, Clone, PartialEq)]
pub(super) struct Space {
    pub neurons: Vec<Neuron>,
    pub outputs: Vec<usize>,
}

impl Neuron {
    /// The neurons among its inputs.
    pub fn inner(&self) -> impl Iterator<Item = usize> {
        self.arguments
            .iter()
            .flatten()
            .filter_map(|input| if let Input::Neuron(index) = input { Some(*index) } else { None })
    }
}

impl Space {
    /// The space of some outputs, with only the neurons that they reach.
    pub fn of(neurons: &[Neuron], outputs: &[usize]) -> Self {
        let mut reached = vec![false; neurons.len()];
        outputs.iter().for_each(|&output| reached[output] = true);
        for index in (0..neurons.len()).rev() {
            if reached[index] {
                neurons[index].inner().for_each(|inner| reached[inner] = true);
            }
        }
        let kept: Vec<usize> = (0..neurons.len()).filter(|&index| reached[index]).collect();
        let renumbered = |index: usize| kept.partition_point(|&other| other < index);
        let mut neurons: Vec<Neuron> = kept.iter().map(|&index| neurons[index].clone()).collect();
        for input in neurons.iter_mut().flat_map(|neuron| neuron.arguments.iter_mut().flatten()) {
            if let Input::Neuron(index) = input {
                *index = renumbered(*index);
            }
        }
        Self { neurons, outputs: outputs.iter().map(|&output| renumbered(output)).collect() }
    }

    /// The conjunctions of at most `size` literals.
    pub fn terms(atoms: &[Formula], size: usize) -> Self {
        let connectives = vec![Connective::Not, Connective::Id, Connective::TRUE];
        let neuron = Neuron { connectives, arguments: vec![atoms.iter().copied().map(Input::Atom).collect()] };
        Self { neurons: vec![neuron; size], outputs: (0..size).collect() }
    }

    /// The joint values of some atoms: `H[X, L] = [X = L]`.
    pub fn states(atoms: &[Formula]) -> Self {
        let neuron = |&atom: &Formula| Neuron {
            connectives: vec![Connective::Not, Connective::Id],
            arguments: vec![vec![Input::Atom(atom)]],
        };
        Self { neurons: atoms.iter().map(neuron).collect(), outputs: (0..atoms.len()).collect() }
    }

    /// The number of choices of each selector.
    pub fn sizes(&self) -> Vec<usize> {
        let sizes = |neuron: &'_ Neuron| {
            std::iter::once(neuron.connectives.len()).chain(neuron.arguments.iter().map(Vec::len)).collect::<Vec<_>>()
        };
        self.neurons.iter().flat_map(sizes).collect()
    }

    pub fn candidates(&self) -> f64 {
        self.sizes().iter().map(|&size| size as f64).product()
    }

    /// The space in which every selector but `open` is left with its one choice.
    pub fn narrowed(&self, choices: &[u32], open: usize) -> Self {
        let mut choices =
            choices.iter().enumerate().map(|(selector, &choice)| (selector != open).then_some(choice as usize));
        fn narrow<T: Copy>(list: &mut Vec<T>, choice: Option<Option<usize>>) {
            if let Some(choice) = choice.flatten() {
                *list = vec![list[choice]];
            }
        }
        let mut space = self.clone();
        for neuron in &mut space.neurons {
            narrow(&mut neuron.connectives, choices.next());
            neuron.arguments.iter_mut().for_each(|inputs| narrow(inputs, choices.next()));
        }
        space
    }

    /// Adds the cores of `H[X, L]` to a network, and returns the selectors.
    pub fn attach(&self, network: &mut Network) -> Vec<Var> {
        let (mut selectors, mut heads): (Vec<Var>, Vec<Var>) = (Vec::new(), Vec::new());
        for neuron in &self.neurons {
            let connective = network.variable(neuron.connectives.len());
            selectors.push(connective);
            let mut arguments = Vec::new();
            for inputs in &neuron.arguments {
                let var = |input: &Input| match *input {
                    Input::Atom(atom) => atom.head(),
                    Input::Neuron(index) => heads[index],
                };
                let selector = network.variable(inputs.len());
                selectors.push(selector);
                if let [only] = &inputs[..] {
                    arguments.push(var(only));
                    continue;
                }
                let argument = network.variable(2);
                for (input, choice) in inputs.iter().zip(0..) {
                    network.add(&[argument, var(input), selector], |v| Log::indicator(v[2] != choice || v[0] == v[1]));
                }
                arguments.push(argument);
            }
            let head = network.variable(2);
            if let [only] = neuron.connectives[..] {
                add_connective(network, head, only, &arguments);
            } else {
                network.add(&[&[head, connective], &arguments[..]].concat(), |v| {
                    let output = neuron.connectives[v[1] as usize].apply(v[2..].iter().map(|&value| value == 1));
                    Log::indicator((v[0] == 1) == output)
                });
            }
            heads.push(head);
        }
        for &output in &self.outputs {
            network.add_unary(heads[output], &[f64::NEG_INFINITY, 0.0]);
        }
        selectors
    }

    /// The formula that some choices select, in a form that does not depend on the order of conjuncts.
    pub fn decode(&self, choices: &[u32], formulas: &mut Formulas) -> Formula {
        let mut choices = choices.iter().map(|&choice| choice as usize);
        let mut next = || choices.next().expect("there is a choice for each selector");
        let mut decoded: Vec<Formula> = Vec::new();
        for neuron in &self.neurons {
            let connective = neuron.connectives[next()];
            let argument = |inputs: &Vec<Input>| match inputs[next()] {
                Input::Atom(atom) => atom,
                Input::Neuron(index) => decoded[index],
            };
            let arguments: Vec<Formula> = neuron.arguments.iter().map(argument).collect();
            decoded.push(match (connective, &arguments[..]) {
                (Connective::Id, &[only]) => only,
                (Connective::TRUE, [_]) => formulas.apply(Connective::And, &[]),
                _ => formulas.apply(connective, &arguments),
            });
        }
        let mut conjuncts: Vec<Formula> = self.outputs.iter().map(|&output| decoded[output]).collect();
        conjuncts
            .retain(|&part| !matches!(formulas.node(part), Node::Apply(Connective::And, parts) if parts.is_empty()));
        conjuncts.sort_unstable_by_key(|&part| (formulas.arguments(part).first().copied().unwrap_or(part), part));
        conjuncts.dedup();
        if let [only] = conjuncts[..] { only } else { formulas.apply(Connective::And, &conjuncts) }
    }
}
