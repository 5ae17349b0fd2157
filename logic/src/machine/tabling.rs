//! Tabled predicates: each distinct call is solved once, so left recursion ends.
//!
//! This is SLG resolution without negation (Chen and Warren, 1996), with local scheduling. A call that meets a table
//! still being filled is copied, with what was left to prove, as a *consumer*, and is run on each answer. Tables that
//! depend on each other are completed together, by the oldest of them: their *leader*.

use hashbrown::{HashMap, HashSet};

use super::{Alternative, Frame, Machine, Op, Outcome};
use crate::{NodeKind, SolveErrorKind, Symbol, Term, Terms};

/// Roughly the cells that a table, or a consumer's frame, takes outside the store.
const OVERHEAD: usize = 24;

#[derive(Default)]
struct Table {
    /// The call, with its aggregated arguments left out.
    call: Option<Term>,
    /// In order of arrival. An aggregate that has been improved on is none.
    answers: Vec<Option<Term>>,
    known: HashSet<Term>,
    /// With modes: the position in `answers` of each call instance's aggregate.
    aggregates: Option<HashMap<Term, usize>>,
    consumers: Vec<usize>,
    /// Its position in [`Tables::open`], until it is complete.
    position: Option<usize>,
    /// How much of [`Tables::work`] is older than it.
    older_work: usize,
}

struct Consumer {
    table: usize,
    /// The call, and then the goal of each frame, as one stored list.
    goals: Term,
    /// What is left to prove, ending in the frame that adds an answer to a table.
    frames: Vec<Frame>,
    consumed: usize,
    queued: bool,
}

#[derive(Default)]
pub(super) struct Tables {
    by_call: HashMap<Term, usize>,
    tables: Vec<Table>,
    consumers: Vec<Consumer>,
    /// The incomplete tables, oldest first.
    open: Vec<usize>,
    /// The positions in `open` of those on which no older one is known to bear.
    leaders: Vec<usize>,
    /// The consumers that may have answers left to take.
    work: Vec<usize>,
}

impl Tables {
    /// The next consumer to run for a leader, and the answer to run it on.
    fn next_work(&mut self, leader: usize) -> Option<(usize, Term)> {
        while let Some(&id) = self.work[self.tables[leader].older_work.min(self.work.len())..].last() {
            let consumer = &mut self.consumers[id];
            let Some(&answer) = self.tables[consumer.table].answers.get(consumer.consumed) else {
                consumer.queued = false;
                self.work.pop();
                continue;
            };
            consumer.consumed += 1;
            if let Some(answer) = answer {
                return Some((id, answer));
            }
        }
        None
    }

    /// Takes the tables from this position on off the open ones.
    fn close(&mut self, position: usize) -> Vec<usize> {
        self.leaders.truncate(self.leaders.partition_point(|&leader| leader < position));
        let closed = self.open.split_off(position);
        for &id in &closed {
            let table = &mut self.tables[id];
            *table = Table { call: table.call, answers: std::mem::take(&mut table.answers), ..Table::default() };
        }
        closed
    }
}

impl Machine {
    fn tables(&mut self) -> &mut Tables {
        self.tables.get_or_insert_default()
    }

    /// Answers a dereferenced call from its table, and fills the table first if it is new. `modes` has an entry for each
    /// argument, if any is aggregated.
    pub(super) fn call_tabled(
        &mut self,
        terms: &Terms,
        frame: Frame,
        goal: Term,
        modes: &[Option<Term>],
    ) -> Outcome<()> {
        self.record(frame, NodeKind::Helper, 0);
        let frame = Frame { visible: false, op: Op::Call, ..frame };
        let (key, values) = self.split_modes(terms, goal, modes);
        let pattern = if modes.is_empty() { goal } else { self.heap.compound(Symbol::MINUS, &[key, values]) };
        let waiting = self.push(Frame { goal: pattern, ..frame });
        let call = self.copy_unconstrained(terms, key)?;
        if let Some(&table) = self.tables().by_call.get(&call) {
            return self.consume(terms, table, waiting);
        }

        self.held_cells += OVERHEAD;
        let tables = self.tables();
        let table = tables.tables.len();
        let position = tables.open.len();
        tables.tables.push(Table {
            call: Some(call),
            aggregates: (!modes.is_empty()).then(HashMap::new),
            position: Some(position),
            older_work: tables.work.len(),
            ..Table::default()
        });
        tables.by_call.insert(call, table);
        tables.open.push(table);
        tables.leaders.push(position);
        self.choose(Alternative::Complete(table as u32), waiting, self.heap.mark());

        let answer = Frame { goal, op: Op::Answer, cut: table as u32, ..frame };
        let clauses = match modes {
            [] => Frame { goal, next: self.push(answer), ..frame },
            _ => self.aggregating(terms, answer, key, modes),
        };
        self.current = Some(self.push(Frame { op: Op::Clauses, ..clauses }));
        Ok(())
    }

    /// A call with `[]` for each aggregated argument, and the list of those arguments.
    fn split_modes(&mut self, terms: &Terms, goal: Term, modes: &[Option<Term>]) -> (Term, Term) {
        let Some((functor, args)) = self.heap.parts(terms, goal).filter(|_| !modes.is_empty()) else {
            return (goal, Term::NIL);
        };
        let mut args = args.to_vec();
        let aggregated = args.iter_mut().zip(modes).filter(|(_, mode)| mode.is_some());
        let values: Vec<_> = aggregated.map(|(arg, _)| std::mem::replace(arg, Term::NIL)).collect();
        (self.heap.compound(functor.name(), &args), self.heap.list(&values))
    }

    /// The frame that solves a call with its aggregated arguments unbound, and joins each answer to the one so far.
    fn aggregating(&mut self, terms: &Terms, answer: Frame, key: Term, modes: &[Option<Term>]) -> Frame {
        let (functor, args) = self.heap.parts(terms, key).expect("a call with modes has arguments");
        let mut args = args.to_vec();
        for (arg, _) in args.iter_mut().zip(modes).filter(|(_, mode)| mode.is_some()) {
            *arg = self.heap.variable();
        }
        let goal = self.heap.compound(functor.name(), &args);
        let (_, found) = self.split_modes(terms, goal, modes);
        let joins = self.heap.list(&modes.iter().flatten().copied().collect::<Vec<_>>());
        let joined = self.heap.variable();
        let update = [terms.int(answer.cut.into()), key, joins, found, joined];
        let update = self.heap.compound(terms.symbol("$table_update"), &update);
        let entry = self.heap.compound(Symbol::MINUS, &[key, joined]);

        let next = self.push(Frame { goal: entry, ..answer });
        let next = self.push(Frame { goal: update, next, op: Op::Call, library: true, ..answer });
        Frame { goal, next, ..answer }
    }

    /// `'$table_aggregate'(Table, Key, Values)`: the aggregate so far.
    pub(super) fn table_aggregate(&mut self, terms: &Terms, [table, key, values]: [Term; 3]) -> Outcome {
        let table = self.int(terms, table)? as usize;
        let stored = self.heap.snapshot(terms, key);
        let table = self.tables().tables.get(table);
        let answer = table.and_then(|table| table.answers[*table.aggregates.as_ref()?.get(&stored)?]);
        let Some(answer) = answer else { return Ok(false) };
        let answer = self.heap.import_fresh(terms, answer);
        let entry = self.heap.compound(Symbol::MINUS, &[key, values]);
        Ok(self.heap.unify(terms, entry, answer))
    }

    /// Runs the frame at the end of a tabled predicate's clauses.
    pub(super) fn add_answer(&mut self, terms: &Terms, frame: Frame) -> Outcome<()> {
        let answer = self.copy_unconstrained(terms, frame.goal)?;
        let id = frame.cut as usize;
        let has_modes = self.tables().tables[id].aggregates.is_some();
        let key = has_modes.then(|| self.heap.snapshot(terms, self.heap.arg(terms, self.heap.deref(frame.goal), 0)));
        let Tables { tables, consumers, work, .. } = self.tables();
        let table = &mut tables[id];
        if let Some((aggregates, key)) = table.aggregates.as_mut().zip(key) {
            if let Some(replaced) = aggregates.insert(key, table.answers.len()) {
                table.answers[replaced] = None;
            }
        } else if !table.known.insert(answer) {
            return Ok(());
        }
        table.answers.push(Some(answer));
        for &id in &table.consumers {
            if !std::mem::replace(&mut consumers[id].queued, true) {
                work.push(id);
            }
        }
        self.held_cells += 4;
        Ok(())
    }

    /// Gives the frame `waiting` the answers of a table: now if it is complete, and otherwise as they arrive.
    fn consume(&mut self, terms: &Terms, table: usize, waiting: u32) -> Outcome<()> {
        let Some(position) = self.tables().tables[table].position else {
            self.next_tabled_answer(terms, table as u32, 0, waiting);
            return Ok(());
        };
        let mut frame = self.frames[waiting as usize];
        let mut goals = vec![frame.goal];
        let mut frames = Vec::new();
        while frame.op != Op::Answer {
            let next = self.frames.get(frame.next as usize);
            let Some(&next) = next.filter(|next| matches!(next.op, Op::Call | Op::Answer | Op::ExitCatch)) else {
                let why = "a tabled predicate that depends on itself through negation, findall or a condition";
                return Err(SolveErrorKind::Refused(format!("{why} is not supported")).into());
            };
            frame = next;
            if frame.op != Op::ExitCatch {
                goals.push(frame.goal);
                frames.push(frame);
            }
        }
        let goals = self.heap.list(&goals);
        let goals = self.copy_unconstrained(terms, goals)?;
        self.held_cells += OVERHEAD + 4 * frames.len();

        let tables = self.tables();
        tables.leaders.truncate(tables.leaders.partition_point(|&leader| leader <= position));
        tables.tables[table].consumers.push(tables.consumers.len());
        tables.work.push(tables.consumers.len());
        tables.consumers.push(Consumer { table, goals, frames, consumed: 0, queued: true });
        Ok(())
    }

    /// Goes on once a table's clauses, or a consumer that it ran as leader, have nothing left to try.
    pub(super) fn complete_table(&mut self, terms: &Terms, table: u32, waiting: u32) -> Outcome<()> {
        let tables = self.tables();
        let position = tables.tables[table as usize].position;
        if let Some(position) = position.filter(|position| tables.leaders.last() == Some(position)) {
            if let Some((consumer, answer)) = tables.next_work(table as usize) {
                self.choose(Alternative::Complete(table), waiting, self.heap.mark());
                self.resume(terms, consumer, answer, self.frames[waiting as usize].next);
                return Ok(());
            }
            tables.close(position);
        }
        self.consume(terms, table as usize, waiting)
    }

    /// Runs a consumer on one answer. `outer` is where an exception looks for a catch.
    fn resume(&mut self, terms: &Terms, consumer: usize, answer: Term, outer: u32) {
        let Consumer { goals, frames, .. } = &self.tables().consumers[consumer];
        let frames = frames.clone();
        let goals = *goals;
        let goals = self.heap.import_fresh(terms, goals);
        let (goals, _) = self.heap.items(terms, goals);
        let answer = self.heap.import_fresh(terms, answer);
        if !self.heap.has_room(0) || !self.heap.unify(terms, goals[0], answer) {
            return;
        }
        let height = self.choices.len() as u32;
        let mut next = outer;
        for (&frame, &goal) in frames.iter().zip(&goals[1..]).rev() {
            let cut = if frame.op == Op::Answer { frame.cut } else { height };
            next = self.push(Frame { goal, next, cut, ..frame });
        }
        self.current = Some(next);
    }

    /// Tries the answer at `index` of a complete table, and leaves a choice for the others.
    pub(super) fn next_tabled_answer(&mut self, terms: &Terms, table: u32, index: u32, waiting: u32) {
        self.heap.fuel -= 1;
        let answers = &self.tables().tables[table as usize].answers;
        let answer = answers.get(index as usize).copied().flatten();
        if index as usize + 1 < answers.len() {
            self.choose(Alternative::Answers(table, index + 1), waiting, self.heap.mark());
        }
        let Some(answer) = answer else { return };
        let answer = self.heap.import_fresh(terms, answer);
        let frame = self.frames[waiting as usize];
        self.current = self.heap.unify(terms, frame.goal, answer).then_some(frame.next);
    }

    /// Forgets a table that an exception has cut short, and the newer ones that are not complete.
    pub(super) fn abandon_table(&mut self, table: u32) {
        let tables = self.tables();
        let Some(position) = tables.tables[table as usize].position else { return };
        let closed = tables.close(position);
        for &id in &closed {
            tables.tables[id].answers.clear();
            tables.tables[id].call.map(|call| tables.by_call.remove(&call));
        }
        // A consumer that would add to one of them must not run again.
        let feeds_closed = |consumer: &&mut Consumer| {
            consumer.frames.last().is_some_and(|last| closed.binary_search(&(last.cut as usize)).is_ok())
        };
        tables.consumers.iter_mut().filter(feeds_closed).for_each(|consumer| consumer.consumed = usize::MAX);
    }

    /// `abolish_all_tables`. Those still being filled stay.
    pub(super) fn abolish_tables(&mut self) {
        let Tables { by_call, tables, .. } = self.tables();
        by_call.retain(|_, &mut table| tables[table].position.is_some());
    }
}
