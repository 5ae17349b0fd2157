//! Drives the environment with a policy of its own: `cargo run -p prooflog-env --example outside_policy`.

use std::sync::Arc;

use prooflog_env::{Env, Example, Settings};
use prooflog_logic::Program;

const SOURCE: &str = "parent(ann, bob). parent(bob, cy). parent(cy, di).
    ancestor(X, Z) :- parent(X, Y), ancestor(Y, Z).
    ancestor(X, Y) :- parent(X, Y).";

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let program = Arc::new(Program::from_source(SOURCE)?);
    let query = program.query("ancestor(ann, di)")?;
    let mut env = Env::new(program.clone(), Settings::default());
    env.reset(&Example::positive(query.goal().clone()))?;
    while env.episode().is_running() {
        // The policy: take the successor with the most atoms that are facts, or else the first.
        let is_fact = |atom: &prooflog_logic::Atom| program.find_fact(atom.functor(), atom.args()).is_some();
        let facts = env.episode().successors().map(|goal| goal.atoms().filter(is_fact).count());
        let action = facts.enumerate().min_by_key(|&(_, facts)| std::cmp::Reverse(facts)).map_or(0, |(at, _)| at);
        let reward = env.step(action)?.reward;
        let goal = env.episode().goal().to_term(program.terms());
        println!("action {action}, reward {reward}: {}", program.terms().display(goal));
    }
    let proof = env.proof(&query)?.ok_or("no proof")?;
    println!("proved {} with {} nodes", proof.answer, proof.nodes.len());
    Ok(())
}
