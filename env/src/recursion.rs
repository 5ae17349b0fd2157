//! Whether a program's recursion can make its goals grow.

use hashbrown::HashMap;
use petgraph::graph::{DiGraph, NodeIndex};
use prooflog_logic::{Atom, Clause, Functor, Program, Term};

/// The predicates of a program that can call each other, as far as its text shows.
pub(crate) struct Recursion<'a> {
    program: &'a Program,
    /// The strongly connected component of each predicate that has rules.
    components: HashMap<Functor, usize>,
}

/// The decision predicate of an atom or, if it is a built-in such as a disjunction, those that it mentions.
fn calls_in(program: &Program, atom: Atom) -> Vec<Functor> {
    if program.is_decision(atom.functor()) {
        return vec![atom.functor()];
    }
    let mut pending: Vec<Term> = atom.args().to_vec();
    let mut calls = Vec::new();
    while let Some(term) = pending.pop() {
        match program.terms().parts(term) {
            Some((functor, _)) if program.is_decision(functor) => calls.push(functor),
            Some((functor, args)) if program.is_builtin(functor) => pending.extend(args),
            _ => {}
        }
    }
    calls
}

fn rules(program: &Program) -> impl Iterator<Item = Clause<'_>> {
    program.clauses().filter(|clause| !clause.is_fact() && program.is_decision(clause.head().functor()))
}

impl<'a> Recursion<'a> {
    /// Reads every clause once.
    pub fn of(program: &'a Program) -> Self {
        let mut graph = DiGraph::<Functor, ()>::default();
        let mut nodes: HashMap<Functor, NodeIndex> = HashMap::new();
        for rule in rules(program) {
            for call in rule.body().flat_map(|atom| calls_in(program, atom)) {
                let [from, to] =
                    [rule.head().functor(), call].map(|key| *nodes.entry(key).or_insert_with(|| graph.add_node(key)));
                graph.add_edge(from, to, ());
            }
        }

        let mut components = HashMap::new();
        for (component, members) in petgraph::algo::kosaraju_scc(&graph).into_iter().enumerate() {
            components.extend(members.into_iter().map(|member| (graph[member], component)));
        }
        Recursion { program, components }
    }

    fn leads_back(&self, clause: Clause, atom: Atom) -> bool {
        let own = self.components.get(&clause.head().functor());
        own.is_some() && calls_in(self.program, atom).iter().any(|call| self.components.get(call) == own)
    }

    /// Whether something may follow a recursive call, so that goals can grow without bound.
    pub fn grows_goals(&self) -> bool {
        rules(self.program).any(|rule| {
            let mut atoms = rule.body().peekable();
            std::iter::from_fn(|| Some((atoms.next()?, atoms.peek().is_some()))).any(|(atom, is_followed)| {
                (is_followed || !self.program.is_decision(atom.functor())) && self.leads_back(rule, atom)
            })
        })
    }
}
