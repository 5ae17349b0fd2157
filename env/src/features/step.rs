//! The features of a goal and of each step from it.

use prooflog_logic::{Atom, ClauseId, Functor, Goal, Program};

use super::atoms::{Atoms, Summary};
use super::names::{Signature, Signatures};
use super::rows::{FeatureRows, change, class, mix};
use super::unify::Owner;
use super::{FeatureSettings, Scope, helper};
use crate::{ActionSets, Result};

/// How many of the atoms after the leftmost are watched for what a step binds.
const WATCHED: usize = 8;

/// The goal whose steps are being described.
struct Source<'a> {
    goal: Goal<'a>,
    atom: Atom<'a>,
    summary: Summary,
    atom_count: usize,
    /// The number of ancestors of its leftmost atom.
    depth: usize,
    /// The nearest of those.
    parent: Summary,
    history: Option<&'a [Option<ClauseId>]>,
    /// The clause of the step before.
    previous: Signature,
}

/// What an atom can be resolved with.
#[derive(Clone, Copy)]
struct Matches {
    facts: usize,
    rules: usize,
    ancestors: usize,
    is_known: bool,
}

impl Matches {
    fn total(self) -> usize {
        self.facts + self.rules + self.ancestors
    }

    fn is_dead_end(self) -> bool {
        self.is_known && self.total() == 0
    }

    /// Whether one step can prove it.
    fn closes(self) -> bool {
        self.facts + self.ancestors > 0
    }

    fn key(self) -> u64 {
        let counts = [self.facts.min(3) as u64, self.ancestors.min(2) as u64, class(self.rules)];
        counts.into_iter().fold(self.is_known.into(), mix)
    }
}

/// Sums over the atoms that a step adds.
#[derive(Default)]
struct Added {
    count: usize,
    size: usize,
    depth: usize,
    ground: usize,
    dead_ends: usize,
    /// Those that no fact and no ancestor closes.
    unclosed: usize,
    /// The fewest atoms that resolving each of those would add in turn.
    further_atoms: usize,
    /// How often an atom has a variable of one before it.
    shared_variables: usize,
}

/// What a step's bindings do to the atoms that were waiting.
#[derive(Default)]
struct Bound {
    changed: usize,
    grounded: usize,
    growth: usize,
    dead_ends: usize,
    /// Those that a fact matched before, and none does now.
    lost_facts: usize,
    kept_facts: usize,
}

pub(super) struct Describer {
    settings: FeatureSettings,
    helper: Option<Functor>,
    atoms: Atoms,
    signatures: Signatures,
    /// The watched atoms of the source.
    waiting: Vec<Summary>,
    /// The variables of the new atoms so far.
    variables: Vec<u32>,
}

impl Describer {
    pub fn new(program: &Program, settings: FeatureSettings) -> Self {
        Describer {
            settings,
            helper: helper::find(program),
            atoms: Atoms::new(settings),
            signatures: Signatures::default(),
            waiting: Vec::new(),
            variables: Vec::new(),
        }
    }

    /// Adds the rows of a set that has actions.
    pub fn describe(
        &mut self,
        scope: Scope,
        sets: &ActionSets,
        set: usize,
        history: Option<&[Option<ClauseId>]>,
        rows: &mut FeatureRows,
    ) -> Result<()> {
        let source = self.source(scope, sets.goals().get(sets.goal(set)), history);
        self.describe_goal(&source, sets.actions(set).len(), rows);
        rows.close();

        for action in sets.actions(set) {
            let successor = sets.goals().get(sets.successor(action));
            let clause = sets.clauses(action).next().flatten();
            let atom_count = successor.atoms().count();
            let new_count = (atom_count + 1).saturating_sub(source.atom_count);

            rows.add("ways", [class(sets.clauses(action).len())]);
            rows.add("atoms left", [change(source.atom_count, atom_count), (atom_count == 0).into()]);
            let added = self.describe_new_atoms(scope, &source, successor, new_count, rows);
            self.describe_bindings(scope, &source, successor, atom_count, clause.is_some(), rows);
            self.describe_clause(scope, &source, clause, &added, rows);
            if let Some(helper) = self.helper {
                helper::add_features(scope, helper, source.atom, successor.atoms().take(new_count), rows)?;
            }
            rows.close();
        }
        Ok(())
    }

    fn signature(&mut self, scope: Scope, clause: Option<ClauseId>) -> Signature {
        self.signatures.of(scope, &mut self.atoms.names, clause, self.settings.atom_size as usize)
    }

    fn source<'a>(&mut self, scope: Scope, goal: Goal<'a>, history: Option<&'a [Option<ClauseId>]>) -> Source<'a> {
        let atom = goal.atoms().next().expect("a goal with actions has an atom");
        // A step on a ground atom binds nothing, so only the next atom is of any use.
        let watched = if scope.terms.args(atom).iter().all(|arg| arg.is_ground()) { 1 } else { WATCHED };
        self.waiting.clear();
        self.waiting.extend(goal.atoms().skip(1).take(watched).map(|atom| self.atoms.read(scope, atom)));
        let parent = goal.ancestors().next().map(|atom| self.atoms.read(scope, atom)).unwrap_or_default();
        Source {
            goal,
            atom,
            parent,
            history,
            atom_count: goal.atoms().count(),
            depth: goal.ancestors().count(),
            previous: self.signature(scope, history.and_then(|history| *history.last()?)),
            summary: self.atoms.read(scope, atom),
        }
    }

    /// The source's leftmost atom must be the latest read.
    fn describe_goal(&mut self, source: &Source, actions: usize, rows: &mut FeatureRows) {
        let atom = &source.summary;
        rows.add("goal", []);
        rows.add("goal predicate", [atom.predicate]);
        rows.add("goal top", [atom.top]);
        rows.add("goal pattern", [atom.pattern]);
        rows.add_count("goal size", atom.size);
        rows.add_count("goal variables", atom.variables);
        rows.add_count("goal atoms", source.atom_count);
        rows.add_count("goal depth", source.depth);
        rows.add_count("goal actions", actions);
        if let Some(history) = source.history {
            rows.add_count("goal steps", history.len());
        }
        if self.settings.terms {
            self.atoms.encoding(atom).iter().for_each(|&(key, value)| rows.add_key(mix(key, 0), value));
        }
    }

    fn matches(&mut self, scope: Scope, goal: Goal, atom: Atom, summary: &Summary) -> Matches {
        let is_known = self.settings.lookahead && summary.is_decision;
        let ancestors = scope.program.complement(atom.functor()).filter(|_| is_known).map_or(0, |complement| {
            let opposed = goal.ancestors().filter(|ancestor| ancestor.functor() == complement);
            opposed.filter(|&ancestor| self.atoms.unifier.unifies(scope.terms, atom, ancestor, Owner::Goal)).count()
        });
        Matches { facts: summary.facts, rules: summary.rules, ancestors, is_known }
    }

    fn describe_new_atoms(
        &mut self,
        scope: Scope,
        source: &Source,
        successor: Goal,
        count: usize,
        rows: &mut FeatureRows,
    ) -> Added {
        let mut added = Added { count, ..Added::default() };
        self.variables.clear();
        for atom in successor.atoms().take(count) {
            let summary = self.atoms.read(scope, atom);
            let matches = self.matches(scope, successor, atom, &summary);
            let known_before = self.variables.len();
            let mut shared = 0;
            for variable in self.atoms.variables() {
                if self.variables[..known_before].contains(&variable.number) {
                    shared += 1;
                } else {
                    self.variables.push(variable.number);
                }
            }

            let is_first = u64::from(added.size == 0);
            let freedom = summary.variables.min(2) as u64;
            let is_source = u64::from(summary.identity == source.summary.identity);
            let is_like_source = u64::from(atom.functor() == source.atom.functor());
            rows.add("new pattern", [summary.pattern, shared.min(2) as u64, is_first]);
            rows.add("new size", [change(source.summary.size, summary.size), is_like_source, is_source]);
            rows.add("new predicate", [summary.predicate, freedom]);
            rows.add("new top", [summary.top]);
            if self.settings.lookahead {
                rows.add("matches", [matches.key(), is_first]);
                rows.add("matches and variables", [matches.key(), freedom, shared.min(1) as u64]);
                rows.add("matches and predicate", [summary.predicate, matches.closes().into(), freedom]);
                rows.add("shortest body", [class(summary.shortest_body), matches.closes().into(), freedom]);
            }
            if self.settings.terms {
                self.atoms.encoding(&summary).iter().for_each(|&(key, value)| rows.add_key(key, value));
            }

            added.size += summary.size;
            added.depth = added.depth.max(summary.depth);
            added.ground += usize::from(summary.variables == 0);
            added.shared_variables += shared;
            added.dead_ends += usize::from(matches.is_dead_end());
            if matches.is_known && !matches.closes() {
                added.unclosed += 1;
                added.further_atoms += summary.shortest_body;
            }
        }

        rows.add_count("new atoms", count);
        rows.add_count("new cells", added.size);
        rows.add_count("new variables", self.variables.len());
        rows.add("growth", [change(source.summary.size, added.size)]);
        rows.add("deepening", [change(source.summary.depth, added.depth)]);
        rows.add("freeing", [change(source.summary.variables, self.variables.len())]);
        rows.add("ground atoms", [class(count), class(added.ground), added.shared_variables.min(3) as u64]);
        rows.add("new atoms and depth", [class(count), class(source.depth)]);
        if self.settings.lookahead {
            rows.add("dead ends", [added.dead_ends.min(1) as u64]);
            rows.add("unclosed", [class(count), class(added.unclosed)]);
            rows.add("unclosed and depth", [class(added.unclosed), class(source.depth)]);
            rows.add_count("further atoms", added.further_atoms);
        }
        added
    }

    fn describe_bindings(
        &mut self,
        scope: Scope,
        source: &Source,
        successor: Goal,
        atom_count: usize,
        has_clause: bool,
        rows: &mut FeatureRows,
    ) {
        let mut bound = Bound::default();
        if source.summary.variables > 0 {
            // A step keeps the end of its goal, so the two line up from there.
            let kept = atom_count.min(source.atom_count - 1);
            let dropped = source.atom_count - 1 - kept;
            let pairs = source.goal.atoms().skip(1 + dropped).zip(successor.atoms().skip(atom_count - kept));
            for (at, (old, new)) in (dropped..self.waiting.len()).zip(pairs) {
                let before = self.waiting[at];
                let after = if old == new { before } else { self.atoms.read(scope, new) };
                if after.identity != before.identity {
                    let matches = self.matches(scope, successor, new, &after);
                    bound.changed += 1;
                    bound.grounded += usize::from(after.variables == 0);
                    bound.growth += after.size.saturating_sub(before.size);
                    bound.dead_ends += usize::from(matches.is_dead_end());
                    bound.lost_facts += usize::from(before.facts > 0 && !matches.closes());
                    bound.kept_facts += usize::from(matches.closes());
                }
            }
        }

        rows.add("changed atoms", [class(bound.changed), class(bound.grounded), has_clause.into()]);
        if bound.changed > 0 {
            rows.add("growth of changed atoms", [class(bound.growth)]);
            rows.add("changed to dead ends", [bound.dead_ends.min(1) as u64]);
            rows.add("changed matches", [class(bound.lost_facts), class(bound.kept_facts)]);
        }
    }

    fn describe_clause(
        &mut self,
        scope: Scope,
        source: &Source,
        clause: Option<ClauseId>,
        added: &Added,
        rows: &mut FeatureRows,
    ) {
        let signature = self.signature(scope, clause);
        let atom = &source.summary;
        let mut bindings = 0;
        if let Some(id) = clause.filter(|_| atom.variables > 0) {
            self.atoms.unifier.unifies(scope.terms, source.atom, scope.program.clause(id).head(), Owner::Clause);
            bindings = self.atoms.unifier.goal_bindings();
        }

        rows.add("bindings", [class(bindings), class(atom.variables), added.count.min(1) as u64]);
        rows.add("head", [class(signature.head_symbols), bindings.min(2) as u64]);
        rows.add("fresh variables", [class(signature.fresh_variables)]);
        rows.add("form", [signature.anonymous]);
        rows.add("form and pattern", [signature.anonymous, atom.pattern]);
        rows.add("form and depth", [signature.anonymous, class(source.depth)]);
        rows.add("form and parent", [signature.anonymous, source.parent.pattern, atom.pattern]);
        if self.settings.lookahead {
            rows.add("form and matches", [signature.anonymous, class(added.unclosed), atom.facts.min(1) as u64]);
        }
        if self.settings.names {
            rows.add("clause", [signature.named]);
            rows.add("clause and top", [signature.named, atom.top]);
            rows.add("clause and deeper top", [signature.named, atom.deeper_top]);
            rows.add("clause and parent", [signature.named, source.parent.predicate]);
            rows.add("clause and next", [signature.named, self.waiting.first().map_or(0, |next| next.predicate)]);
        }
        if let Some(history) = source.history {
            let uses = class(history.iter().filter(|&&earlier| earlier == clause).count());
            rows.add("uses", [uses, added.count.min(2) as u64]);
            rows.add("form and uses", [signature.anonymous, uses]);
            rows.add("form and previous", [signature.anonymous, source.previous.anonymous]);
            if self.settings.names {
                rows.add("clause and previous", [signature.named, source.previous.named]);
            }
        }
    }
}
