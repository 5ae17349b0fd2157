//! The operator table: SWI-Prolog's, with `::` for weights.

/// An operator's own priority and the highest that each operand may have.
#[derive(Clone, Copy)]
pub(super) struct Operator {
    pub priority: u16,
    pub left: u16,
    pub right: u16,
}

const fn xfx(priority: u16) -> Operator {
    Operator { priority, left: priority - 1, right: priority - 1 }
}

const fn xfy(priority: u16) -> Operator {
    Operator { right: priority, ..xfx(priority) }
}

const fn yfx(priority: u16) -> Operator {
    Operator { left: priority, ..xfx(priority) }
}

pub(super) fn infix(name: &str) -> Option<Operator> {
    Some(match name {
        ":-" | "-->" | "=>" => xfx(1200),
        "::" => xfx(1150),
        "|" => xfy(1105),
        ";" => xfy(1100),
        "->" | "*->" => xfy(1050),
        "," => xfy(1000),
        ":=" => xfx(800),
        "=" | "\\=" | "==" | "\\==" | "@<" | "@>" | "@=<" | "@>=" | "=.." | "is" | "=:=" | "=\\=" | "<" | ">"
        | "=<" | ">=" | "=@=" | "\\=@=" | "as" | ">:<" | ":<" => xfx(700),
        ":" => xfy(600),
        "+" | "-" | "/\\" | "\\/" => yfx(500),
        "*" | "/" | "//" | "mod" | "rem" | "div" | "rdiv" | "xor" | "<<" | ">>" => yfx(400),
        "**" => xfx(200),
        "^" => xfy(200),
        _ => return None,
    })
}

pub(super) fn prefix(name: &str) -> Option<Operator> {
    Some(match name {
        ":-" | "?-" => xfx(1200),
        "dynamic" | "discontiguous" | "initialization" | "meta_predicate" | "multifile" | "table" => xfx(1150),
        "\\+" => xfy(900),
        "-" | "+" | "\\" => xfy(200),
        _ => return None,
    })
}

/// Like [`infix`], except that `9**9**9` reads as in mathematics. It is still written with brackets, for other systems.
pub(super) fn infix_to_read(name: &str) -> Option<Operator> {
    infix(if name == "**" { "^" } else { name })
}
