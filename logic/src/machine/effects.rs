//! What a plain query may do and a resolution step may not: write, change clauses, read the clock and draw numbers.

use std::io::{self, Write};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Instant, SystemTime};

use super::database::Database;
use super::exceptions::formal;
use super::table::System;
use super::{Machine, Outcome};
use crate::syntax::TextKind;
use crate::{Program, SolveErrorKind, Term, Terms};

/// Where a query's output goes.
pub(crate) type Sink = Arc<Mutex<dyn Write + Send>>;

pub(crate) struct Effects {
    pub(super) database: Database,
    pub sink: Sink,
    /// The characters on the sink's current line.
    pub column: usize,
    /// The texts that `with_output_to` is gathering, innermost last.
    captures: Vec<String>,
    /// The code that `halt` was given.
    pub halted: Option<i64>,
    started: Instant,
    random: u64,
}

impl Default for Effects {
    fn default() -> Self {
        Effects {
            database: Database::default(),
            sink: Arc::new(Mutex::new(io::stdout())),
            column: 0,
            captures: Vec::new(),
            halted: None,
            started: Instant::now(),
            random: 0,
        }
    }
}

/// The column after writing `text` at `column`.
pub(super) fn column_after(column: usize, text: &str) -> usize {
    text.rsplit_once('\n').map_or_else(|| column + text.chars().count(), |(_, line)| line.chars().count())
}

impl Effects {
    /// The next number of SplitMix64. Every query starts the same sequence.
    pub(super) fn random_bits(&mut self) -> u64 {
        self.random = self.random.wrapping_add(0x9E37_79B9_7F4A_7C15);
        let mixed = (self.random ^ self.random >> 30).wrapping_mul(0xBF58_476D_1CE4_E5B9);
        let mixed = (mixed ^ mixed >> 27).wrapping_mul(0x94D0_49BB_1331_11EB);
        mixed ^ mixed >> 31
    }
}

impl Machine {
    /// The effects, for the built-in or function called `name`.
    pub(super) fn effects(&mut self, name: &str) -> Outcome<&mut Effects> {
        self.effects.as_deref_mut().ok_or_else(|| SolveErrorKind::SideEffect(name.into()).into())
    }

    /// `format(Sink, Format, Arguments)`, where the sink is a stream or a term such as `atom(A)`.
    pub(super) fn format_to(&mut self, terms: &Terms, [sink, format, arguments]: [Term; 3]) -> Outcome {
        if let Some((functor, &[target])) = self.heap.parts(terms, sink)
            && let Some(kind) = TextKind::named(terms.text(functor.name()))
        {
            let text = self.formatted(terms, format, arguments, 0)?;
            return Ok(self.unify_text(terms, target, &text, kind));
        }
        let stream = match sink.as_symbol().map(|name| terms.text(name)) {
            Some(stream @ ("current_output" | "user_output" | "user_error")) => stream,
            _ => return Err(self.mismatch(terms, sink, "user_output, user_error, or a term such as atom(A)")),
        };
        let effects = self.effects("format/3")?;
        let capture = effects.captures.last().filter(|_| stream == "current_output");
        let is_captured = capture.is_some();
        let column = capture.map_or(effects.column, |text| column_after(0, text));
        let text = self.formatted(terms, format, arguments, column)?;
        self.held_cells += if is_captured { text.len().div_ceil(8) } else { 0 };

        let effects = self.effects("format/3")?;
        let written = if let Some(capture) = effects.captures.last_mut().filter(|_| is_captured) {
            capture.push_str(&text);
            Ok(())
        } else if stream == "user_error" {
            io::stderr().write_all(text.as_bytes())
        } else {
            effects.column = column_after(column, &text);
            effects.sink.lock().unwrap_or_else(PoisonError::into_inner).write_all(text.as_bytes())
        };
        written.map(|()| true).map_err(|error| SolveErrorKind::Output(error.kind()).into())
    }

    /// Runs one of the primitives behind the library's predicates on the program and the system.
    pub(super) fn system(&mut self, program: &Program, builtin: System, goal: Term) -> Outcome {
        let terms = program.terms();
        let arg = |machine: &Self, position| machine.heap.arg(terms, goal, position);
        let (position, value) = match builtin {
            System::Open => return self.open_predicate(program, arg(self, 0)).map(|()| true),
            System::Assert { at_front } => return self.assert(program, arg(self, 0), at_front).map(|()| true),
            System::Erase => return self.erase(terms, self.args(terms, goal)).map(|()| true),
            System::ProgramClauses => (1, self.program_clauses(program, arg(self, 0))?),
            System::Predicates => (0, self.predicate_list(program)),
            System::Standing => (1, self.standing(program, arg(self, 0))?),
            System::TableAggregate => return self.table_aggregate(terms, self.args(terms, goal)),
            System::AbolishTables => {
                self.abolish_tables();
                return Ok(true);
            }
            System::Operators => {
                let table = terms.operators().current();
                let describe = |(priority, specifier, name): (u16, String, &str)| {
                    formal(terms, "op", &[&specifier, name], &[terms.int(priority.into())])
                };
                (0, terms.list(&table.list().into_iter().map(describe).collect::<Vec<_>>()))
            }
            System::BeginCapture => {
                self.effects("with_output_to/2")?.captures.push(String::new());
                return Ok(true);
            }
            System::EndCapture => {
                let text = self.effects("with_output_to/2")?.captures.pop().unwrap_or_default();
                self.held_cells -= text.len().div_ceil(8);
                (0, terms.string(&text))
            }
            System::Elapsed => (0, terms.float(self.effects("statistics/2")?.started.elapsed().as_secs_f64())),
            System::Now => (0, terms.float(SystemTime::UNIX_EPOCH.elapsed().map_or(0.0, |time| time.as_secs_f64()))),
            System::Seed => {
                self.effects("set_random/1")?.random = self.int(terms, arg(self, 0))? as u64;
                return Ok(true);
            }
            System::Halt => {
                self.effects("halt/1")?.halted = Some(self.int(terms, arg(self, 0))?);
                self.choices.clear();
                return Ok(false);
            }
            System::Refuse => {
                let what = self.heap.snapshot(terms, arg(self, 0));
                return Err(SolveErrorKind::Refused(format!("{} is not supported", terms.excerpt(what))).into());
            }
        };
        Ok(self.heap.unify(terms, arg(self, position), value))
    }

    /// The value of `random(N)`, `random_float`, `cputime` or `realtime`, none of which has one inside a step.
    pub(super) fn varying_value(&mut self, name: &str, bound: Option<i64>) -> Outcome<super::arithmetic::Number> {
        use super::arithmetic::Number::{Float, Int};
        let effects = self.effects(&format!("{name}/{}", bound.iter().len()))?;
        Ok(match (name, bound) {
            (_, Some(bound @ 1..)) => Int(((u128::from(effects.random_bits()) * bound as u128) >> 64) as i64),
            (_, Some(_)) => return Err(SolveErrorKind::Evaluation("random needs a positive integer").into()),
            ("random_float", _) => Float(((effects.random_bits() >> 12) as f64 + 0.5) / (1u64 << 52) as f64),
            ("cputime", _) => Float(effects.started.elapsed().as_secs_f64()),
            _ => Int(SystemTime::UNIX_EPOCH.elapsed().map_or(0, |time| time.as_secs() as i64)),
        })
    }
}
