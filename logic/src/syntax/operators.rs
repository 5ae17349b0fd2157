//! The operator table: SWI-Prolog's, with `::` for weights, and what a program adds with `op/3`.

use std::collections::BTreeMap;
use std::sync::{Arc, LazyLock, PoisonError, RwLock};

use hashbrown::HashMap;

/// The priority, the type and the names of the operators that every program has.
const STANDARD: &[(u16, &str, &str)] = &[
    (1200, "xfx", ":- --> =>"),
    (1200, "fx", ":- ?-"),
    (1150, "xfx", "::"),
    (1150, "fx", "dynamic discontiguous initialization meta_predicate multifile table"),
    (1105, "xfy", "|"),
    (1100, "xfy", ";"),
    (1050, "xfy", "-> *->"),
    (1000, "xfy", ","),
    (900, "fy", "\\+"),
    (800, "xfx", ":="),
    (700, "xfx", "= \\= == \\== @< @> @=< @>= =.. is =:= =\\= < > =< >= =@= \\=@= as >:< :<"),
    (600, "xfy", ":"),
    (500, "yfx", "+ - /\\ \\/"),
    (400, "yfx", "* / // mod rem div rdiv xor << >>"),
    (200, "xfx", "**"),
    (200, "xfy", "^"),
    (200, "fy", "- + \\"),
    (1, "fx", "$"),
];

/// Prefix operators only at the start of a directive, since data uses these words as names.
const DIRECTIVE_WORDS: &[&str] = &["mode", "public", "module_transparent", "thread_local", "volatile"];

/// An operator's own priority and the highest that each operand may have.
#[derive(Clone, Copy)]
pub(super) struct Operator {
    pub priority: u16,
    pub left: u16,
    pub right: u16,
}

impl Operator {
    /// `specifier` is a type such as `xfy`.
    fn new(priority: u16, specifier: &str) -> Self {
        let below = priority.saturating_sub(1);
        let left = if specifier.starts_with('y') { priority } else { below };
        let right = if specifier.ends_with('y') { priority } else { below };
        Operator { priority, left, right }
    }
}

/// The operators of one name.
#[derive(Clone, Copy, Default)]
pub(super) struct Roles {
    pub prefix: Option<Operator>,
    pub infix: Option<Operator>,
    pub postfix: Option<Operator>,
    /// Whether the program has declared any of them.
    declared: bool,
}

impl Roles {
    pub fn any(self) -> bool {
        self.prefix.or(self.infix).or(self.postfix).is_some()
    }

    fn slot(&mut self, specifier: &str) -> Option<&mut Option<Operator>> {
        match specifier {
            "fx" | "fy" => Some(&mut self.prefix),
            "xfx" | "xfy" | "yfx" => Some(&mut self.infix),
            "xf" | "yf" => Some(&mut self.postfix),
            _ => None,
        }
    }
}

/// A table of operators as it stood at one time.
#[derive(Clone)]
pub(crate) struct Operators(Arc<HashMap<String, Roles>>);

impl Default for Operators {
    fn default() -> Self {
        static TABLE: LazyLock<Operators> = LazyLock::new(|| {
            let mut table = HashMap::<String, Roles>::new();
            for &(priority, specifier, names) in STANDARD {
                for name in names.split(' ') {
                    let slot = table.entry_ref(name).or_default().slot(specifier);
                    *slot.expect("the types above are valid") = Some(Operator::new(priority, specifier));
                }
            }
            Operators(Arc::new(table))
        });
        TABLE.clone()
    }
}

impl Operators {
    pub(super) fn roles(&self, name: &str) -> Roles {
        self.0.get(name).copied().unwrap_or_default()
    }

    /// Reading allows more than writing gives: `9**9**9` as in mathematics, and ProbLog's `0.6::a; 0.4::b` and `<-`.
    pub(super) fn infix_to_read(&self, name: &str) -> Option<Operator> {
        let roles = self.roles(name);
        match name {
            _ if roles.declared => roles.infix,
            "**" | "::" => roles.infix.map(|operator| Operator { right: operator.priority, ..operator }),
            "<-" => Some(Operator::new(1200, "xfx")),
            _ => roles.infix,
        }
    }

    pub(super) fn prefix_to_read(&self, name: &str, starts_directive: bool) -> Option<Operator> {
        let word = || (starts_directive && DIRECTIVE_WORDS.contains(&name)).then(|| Operator::new(1150, "fx"));
        self.roles(name).prefix.or_else(word)
    }

    /// Whether the program has given this name a meaning of its own.
    pub fn is_declared(&self, name: &str) -> bool {
        self.roles(name).declared
    }

    /// The priority, the type and the name of every operator, by name.
    pub fn list(&self) -> Vec<(u16, String, &str)> {
        let mut list = Vec::new();
        for (name, roles) in self.0.iter().collect::<BTreeMap<_, _>>() {
            for (operator, shape) in [(roles.prefix, "fR"), (roles.infix, "LfR"), (roles.postfix, "Lf")] {
                let Some(Operator { priority, left, right }) = operator else { continue };
                let side = |highest| if highest == priority { "y" } else { "x" };
                list.push((priority, shape.replace('L', side(left)).replace('R', side(right)), name.as_str()));
            }
        }
        list
    }
}

/// The operators of a store, by which all its terms are read and written.
#[derive(Default)]
pub(crate) struct SharedOperators(RwLock<Operators>);

impl SharedOperators {
    pub fn current(&self) -> Operators {
        self.0.read().unwrap_or_else(PoisonError::into_inner).clone()
    }

    /// `op(priority, specifier, name)`. Priority 0 removes the operator.
    pub fn declare(&self, priority: u16, specifier: &str, name: &str) -> Result<(), String> {
        if matches!(name, "," | "|" | "[]" | "{}" | ":-") {
            return Err(format!("the syntax of `{name}` cannot be changed"));
        }
        let mut roles = Roles { declared: true, ..self.current().roles(name) };
        let slot = roles.slot(specifier).ok_or("an operator's type is one of xfx, xfy, yfx, fx, fy, xf and yf")?;
        *slot = (priority > 0).then(|| Operator::new(priority, specifier));
        if roles.infix.is_some() && roles.postfix.is_some() {
            return Err(format!("`{name}` cannot be both an infix and a postfix operator"));
        }
        let mut table = self.0.write().unwrap_or_else(PoisonError::into_inner);
        Arc::make_mut(&mut table.0).insert(name.into(), roles);
        Ok(())
    }
}
