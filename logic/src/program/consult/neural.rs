//! Neural declarations: `nn(Network, Inputs, Output, Domain) :: Clause.`
//!
//! A neural predicate has one fact for each value of its output, and no other clause. Where a declaration cannot be that,
//! as it has a body or stands beside other clauses, it becomes an ordinary clause that calls a generated neural predicate
//! `nn_NETWORK(Inputs..., Output)`.

use hashbrown::{HashMap, HashSet};

use super::super::clause::Group;
use super::Rule;
use crate::{Functor, LoadError, NeuralPredicate, ProgramBuilder, Symbol, Term, Terms};

/// The most values that a predicate may give a domain.
const MAX_DOMAIN: usize = 1_000_000;

/// One use of a network.
#[derive(Clone)]
struct Call {
    network: Symbol,
    inputs: Vec<Term>,
    output: Term,
    /// A list, or the name of a predicate of one argument.
    domain: Term,
}

#[derive(Default)]
pub(super) struct Networks {
    /// The declarations that are their predicate's only clause so far.
    alone: HashMap<Functor, (Call, Rule)>,
    /// The generated predicates, by network, number of inputs and domain.
    generated: HashMap<(Symbol, usize, Term), Functor>,
    /// Those whose domain is a predicate, which may be defined further down, with the place for an error.
    waiting: Vec<(Call, Rule, LoadError)>,
}

fn values_of(terms: &Terms, domain: Term) -> Result<Vec<Term>, String> {
    let is_distinct = |values: &Vec<Term>| values.iter().collect::<HashSet<_>>().len() == values.len();
    let values = terms.items(domain).filter(|values| domain.is_ground() && !values.is_empty() && is_distinct(values));
    values
        .ok_or("the domain must be a list of distinct ground values, or the name of a predicate that gives them".into())
}

fn is_named_domain(domain: Term) -> bool {
    domain != Term::NIL && domain.as_symbol().is_some()
}

/// The positions in the head of the inputs and then of the output, if each is a variable that is one argument.
fn positions(terms: &Terms, call: &Call, head: Term) -> Option<Vec<usize>> {
    let (_, args) = terms.parts(head)?;
    let position = |variable: &Term| {
        let at = variable.as_var().and_then(|_| args.iter().position(|arg| arg == variable))?;
        (!args[at + 1..].contains(variable)).then_some(at)
    };
    call.inputs.iter().chain([&call.output]).map(position).collect()
}

/// How many of a rule's goals come before the network: those that bind its inputs, and none that needs its output.
fn goals_before(terms: &Terms, call: &Call, rule: &Rule) -> Result<usize, String> {
    let holds = |term, variable| terms.subterms(term).any(|inside| inside == variable);
    let first_with = |variable| rule.body.iter().position(|&goal| holds(goal, variable));
    let needs_output = first_with(call.output).unwrap_or(usize::MAX);
    let mut count = 0;
    for variable in call.inputs.iter().flat_map(|&input| terms.subterms(input)).filter(|term| term.as_var().is_some()) {
        match (first_with(variable), holds(rule.head, variable)) {
            (None, false) => return Err("each input of a network must occur in the clause".into()),
            (Some(at), in_head) if !in_head || at < needs_output => count = count.max(at + 1),
            _ => {}
        }
    }
    Ok(count)
}

impl ProgramBuilder {
    /// Reads the arguments of `nn`.
    fn network_call(&mut self, args: &[Term], is_grammar: bool) -> Result<Call, String> {
        let terms = self.terms();
        let (network, inputs, output, domain) = match *args {
            [network, inputs, output, domain] => (network, inputs, output, domain),
            [_, _, _] => {
                return Err("a network with no output domain, such as an embedding, is not supported; \
                    write nn(Network, Inputs, Output, Domain), and put the embedding inside the networks that use it"
                    .into());
            }
            [_, _] => {
                return Err("a neural fact, nn(Network, Inputs), is not supported; \
                    give it an output, as in `nn(net, [X], Y, [no, yes]) :: holds(X, Y).`"
                    .into());
            }
            _ => return Err("expected nn(Network, Inputs, Output, Domain)".into()),
        };
        let network = network.as_symbol().ok_or("the network's name must be an atom")?;
        let mut inputs = terms.items(inputs).unwrap_or_else(|| vec![inputs]);
        if output.as_var().is_none() {
            return Err("the output of a network must be a variable".into());
        }
        if !is_named_domain(domain) {
            values_of(terms, domain)?;
        }
        if inputs.contains(&output) {
            if !is_grammar {
                return Err("the output cannot also be an input".into());
            }
            self.warn("the network's output is listed among its inputs, and is left out of them");
            inputs.retain(|&input| input != output);
        }
        Ok(Call { network, inputs, output, domain })
    }

    /// Adds a rule that has `nn(args...)` before it.
    pub(super) fn add_neural(&mut self, args: Vec<Term>, rule: Rule) -> Result<(), String> {
        let call = self.network_call(&args, rule.is_grammar)?;
        let (functor, _) = self.terms().parts(rule.head).ok_or("a predicate must follow `::`")?;
        self.define(functor)?;
        let is_alone = rule.body.is_empty() && !rule.is_grammar && self.program.clauses_of(functor).len() == 0;
        if is_alone && !is_named_domain(call.domain) && positions(self.terms(), &call, rule.head).is_some() {
            self.add_outputs(&call, &rule, values_of(self.terms(), call.domain)?)?;
            self.loading.networks.alone.insert(functor, (call, rule));
            return Ok(());
        }
        self.add_calling(&call, rule)
    }

    /// Adds a rule with a call to the generated predicate in its body.
    fn add_calling(&mut self, call: &Call, mut rule: Rule) -> Result<(), String> {
        let at = goals_before(self.terms(), call, &rule)?;
        let goal = self.generated_goal(call, &rule)?;
        rule.body.insert(at, goal);
        self.add_plain(rule)
    }

    /// The goal that makes a call, whose predicate is generated if it is the first such call.
    fn generated_goal(&mut self, call: &Call, rule: &Rule) -> Result<Term, String> {
        let key = (call.network, call.inputs.len(), call.domain);
        let functor = match self.loading.networks.generated.get(&key) {
            Some(&functor) => functor,
            None => self.generate(call, rule.group.place)?,
        };
        self.loading.networks.generated.insert(key, functor);
        if rule.is_grammar {
            self.program.declarations.grammar.insert(functor);
        }
        Ok(self.terms().compound(functor.name(), &[&call.inputs[..], &[call.output]].concat()))
    }

    fn generate(&mut self, call: &Call, place: Option<(u32, u32)>) -> Result<Functor, String> {
        let terms = self.terms();
        let count = call.inputs.len();
        let mut name = format!("nn_{}", terms.text(call.network));
        while self.defines(terms.functor(&name, count + 1)) {
            name.push('_');
        }
        let functor = terms.functor(&name, count + 1);
        let args: Vec<_> = (0..=count as u32).map(Term::var).collect();
        let names = (1..=count).map(|number| format!("Input{number}")).chain(["Output".into()]).collect();
        let group = Group { names, place, ..Group::default() };
        let rule = Rule { head: terms.compound(functor.name(), &args), body: Vec::new(), group, is_grammar: false };
        let call = Call { inputs: args[..count].to_vec(), output: args[count], ..call.clone() };

        self.declare(functor);
        if is_named_domain(call.domain) {
            let place = self.error(String::new());
            self.loading.networks.waiting.push((call, rule, place));
        } else {
            self.add_outputs(&call, &rule, values_of(self.terms(), call.domain)?)?;
        }
        Ok(functor)
    }

    /// Makes the head's predicate neural, as one fact for each value of its output.
    fn add_outputs(&mut self, call: &Call, rule: &Rule, domain: Vec<Term>) -> Result<(), String> {
        let terms = self.terms();
        let network = terms.text(call.network).to_string();
        let found = terms.parts(rule.head).zip(positions(terms, call, rule.head));
        let ((functor, args), mut inputs) = found.expect("the head holds the inputs and the output");
        let output = inputs.pop().expect("the output is last");
        let mut args = args.to_vec();
        for (index, &value) in domain.iter().enumerate() {
            args[output] = value;
            let head = self.terms().compound(functor.name(), &args);
            self.add_clause(head, &[], Group { neural_output: Some(index as u32), ..rule.group.clone() })?;
        }
        self.program.neural.push(NeuralPredicate { functor, network, inputs, output, domain });
        Ok(())
    }

    /// Adds the generated predicates whose domain is a predicate, now that the text that may define it has been read.
    pub(super) fn add_waiting_networks(&mut self) -> Result<(), LoadError> {
        for (call, rule, place) in std::mem::take(&mut self.loading.networks.waiting) {
            let added = self.named_domain(call.domain).and_then(|values| self.add_outputs(&call, &rule, values));
            added.map_err(|message| LoadError { message, ..place })?;
        }
        Ok(())
    }

    /// The answers of the predicate that a domain names, in order.
    fn named_domain(&mut self, name: Term) -> Result<Vec<Term>, String> {
        let functor = Functor::new(name.as_symbol().expect("it is a name"), 1);
        let shown = self.terms().indicator(functor);
        if !self.defines(functor) {
            return Err(format!("the domain {shown} is not defined in this file or an earlier one"));
        }
        let answers = self.answers_so_far(self.terms().compound(functor.name(), &[Term::var(0)]), MAX_DOMAIN + 1)?;
        let terms = self.terms();
        let values: Vec<_> = answers.iter().filter_map(|&answer| Some(terms.parts(answer)?.1[0])).collect();
        let values = values_of(terms, terms.list(&values)).ok().filter(|values| values.len() <= MAX_DOMAIN);
        values.ok_or(format!("the domain {shown} must give from 1 to {MAX_DOMAIN} distinct ground values"))
    }

    /// Lets a neural predicate take another clause, by moving its network to a generated one.
    pub(super) fn make_room_beside_network(&mut self, functor: Functor) -> Result<(), String> {
        let networks = &mut self.loading.networks;
        if networks.generated.values().any(|&generated| generated == functor) {
            return Err(format!("the name {} is taken by a network", self.terms().indicator(functor)));
        }
        match networks.alone.remove(&functor) {
            Some((call, rule)) if self.program.clauses_of(functor).len() > 0 => {
                self.remove_clauses(functor);
                self.add_calling(&call, rule)
            }
            _ => Ok(()),
        }
    }

    /// Reads DeepStochLog's older form, `{nn(Network, Inputs, Output), domain(Output, Values)}` in a grammar rule.
    pub(super) fn read_inline_networks(&mut self, rule: &mut Rule) -> Result<(), String> {
        let mut at = 0;
        while let Some(&goal) = rule.body.get(at) {
            at += 1;
            let terms = self.terms();
            let Some(("nn", args @ ([_, _] | [_, _, _]))) = terms.named(goal) else { continue };
            let output = args[args.len() - 1];
            let domain_in = |(position, &goal)| match terms.named(goal) {
                Some(("domain", &[variable, domain])) if variable == output => Some((position, domain)),
                _ => None,
            };
            let Some((position, domain)) = rule.body.iter().enumerate().find_map(domain_in) else { continue };
            let &[network, inputs, _] = args else {
                return Err("nn(Network, Output), with no input, is not supported; \
                    write `nn(Network, [X], Y, Domain) ::` or `t(_) ::` before the rule"
                    .into());
            };
            let call = self.network_call(&[network, inputs, output, domain], true)?;
            rule.body[at - 1] = self.generated_goal(&call, rule)?;
            rule.body.remove(position);
            at = 0;
        }
        Ok(())
    }
}
