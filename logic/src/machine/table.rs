//! Which predicates the system defines, and which it knowingly lacks.

/// The predicates that are written in Prolog.
pub(crate) const LIBRARY: &str = include_str!("library.pl");

/// Which outcomes of a comparison pass: less, equal, greater.
pub(crate) type Passes = [bool; 3];

/// The kinds of term that a type test accepts, as bits.
pub(super) mod kind {
    pub const VAR: u8 = 1;
    pub const ATOM: u8 = 2;
    pub const NIL: u8 = 4;
    pub const INTEGER: u8 = 8;
    pub const FLOAT: u8 = 16;
    pub const STRING: u8 = 32;
    pub const COMPOUND: u8 = 64;
}

/// A predicate that is written in Rust.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Builtin {
    Control(Control),
    Simple(Simple),
    Text(Text),
}

/// Those that call other goals or leave choices.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Control {
    And,
    Or,
    If,
    Not,
    Cut,
    Call,
    Findall,
    Between,
}

/// Those that succeed at most once.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Simple {
    Constant(bool),
    Unify,
    NotUnify,
    Variant(bool),
    Is,
    Arithmetic(Passes),
    Order(Passes),
    Compare,
    Type(u8),
    IsList,
    Ground,
    Functor,
    Arg,
    Univ,
    CopyTerm,
    TermVariables,
    SkipList,
    Sort,
    Raise,
}

/// Those on the text of constants.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Text {
    Length,
    Codes,
    Join,
    Number,
}

impl Builtin {
    /// Built-ins outside the standard core give way to a program's own definition, as the library does.
    pub fn may_be_redefined(self) -> bool {
        matches!(self, Builtin::Control(Control::Between) | Builtin::Simple(Simple::IsList))
    }
}

const fn control(name: &'static str, arity: usize, builtin: Control) -> (&'static str, usize, Builtin) {
    (name, arity, Builtin::Control(builtin))
}

const fn simple(name: &'static str, arity: usize, builtin: Simple) -> (&'static str, usize, Builtin) {
    (name, arity, Builtin::Simple(builtin))
}

pub(crate) const BUILTINS: &[(&str, usize, Builtin)] = &[
    control(",", 2, Control::And),
    control(";", 2, Control::Or),
    control("->", 2, Control::If),
    control("*->", 2, Control::If),
    control("\\+", 1, Control::Not),
    control("!", 0, Control::Cut),
    control("call", 1, Control::Call),
    control("call", 2, Control::Call),
    control("call", 3, Control::Call),
    control("call", 4, Control::Call),
    control("call", 5, Control::Call),
    control("call", 6, Control::Call),
    control("call", 7, Control::Call),
    control("call", 8, Control::Call),
    control("findall", 3, Control::Findall),
    control("between", 3, Control::Between),
    simple("true", 0, Simple::Constant(true)),
    simple("fail", 0, Simple::Constant(false)),
    simple("false", 0, Simple::Constant(false)),
    simple("=", 2, Simple::Unify),
    simple("\\=", 2, Simple::NotUnify),
    simple("=@=", 2, Simple::Variant(true)),
    simple("\\=@=", 2, Simple::Variant(false)),
    simple("is", 2, Simple::Is),
    simple("<", 2, Simple::Arithmetic([true, false, false])),
    simple("=<", 2, Simple::Arithmetic([true, true, false])),
    simple("=:=", 2, Simple::Arithmetic([false, true, false])),
    simple("=\\=", 2, Simple::Arithmetic([true, false, true])),
    simple(">=", 2, Simple::Arithmetic([false, true, true])),
    simple(">", 2, Simple::Arithmetic([false, false, true])),
    simple("@<", 2, Simple::Order([true, false, false])),
    simple("@=<", 2, Simple::Order([true, true, false])),
    simple("==", 2, Simple::Order([false, true, false])),
    simple("\\==", 2, Simple::Order([true, false, true])),
    simple("@>=", 2, Simple::Order([false, true, true])),
    simple("@>", 2, Simple::Order([false, false, true])),
    simple("compare", 3, Simple::Compare),
    simple("var", 1, Simple::Type(kind::VAR)),
    simple("nonvar", 1, Simple::Type(!kind::VAR)),
    simple("atom", 1, Simple::Type(kind::ATOM)),
    simple("number", 1, Simple::Type(kind::INTEGER | kind::FLOAT)),
    simple("integer", 1, Simple::Type(kind::INTEGER)),
    simple("float", 1, Simple::Type(kind::FLOAT)),
    simple("string", 1, Simple::Type(kind::STRING)),
    simple("atomic", 1, Simple::Type(!(kind::VAR | kind::COMPOUND))),
    simple("compound", 1, Simple::Type(kind::COMPOUND)),
    simple("callable", 1, Simple::Type(kind::ATOM | kind::COMPOUND)),
    simple("is_list", 1, Simple::IsList),
    simple("ground", 1, Simple::Ground),
    simple("functor", 3, Simple::Functor),
    simple("=..", 2, Simple::Univ),
    simple("copy_term", 2, Simple::CopyTerm),
    simple("term_variables", 2, Simple::TermVariables),
    simple("sort", 4, Simple::Sort),
    simple("$arg", 3, Simple::Arg),
    simple("$skip_list", 3, Simple::SkipList),
    simple("$expected", 2, Simple::Raise),
    ("atom_length", 2, Builtin::Text(Text::Length)),
    ("atom_codes", 2, Builtin::Text(Text::Codes)),
    ("$join", 3, Builtin::Text(Text::Join)),
    ("atom_number", 2, Builtin::Text(Text::Number)),
];

/// Built-ins of other Prolog systems, so that a call to one is not taken for a misspelling. Most have
/// side effects, which a step that is tried many times over cannot allow.
const UNSUPPORTED: &str = "abolish assert asserta assertz retract retractall clause current_predicate dynamic \
    catch throw halt setup_call_cleanup call_cleanup write writeq writeln print format nl tab put_char \
    write_canonical write_term print_message read read_term get_char open close consult use_module ensure_loaded \
    op current_op nb_setval nb_getval b_setval b_getval flag setarg nb_setarg dif freeze when phrase random \
    random_between random_member sub_atom term_to_atom string_concat string_chars string_codes split_string \
    atom_string number_string upcase_atom char_type numbervars predsort aggregate foreach limit findnsols \
    get_time statistics time table tnot set_prolog_flag";

pub(crate) fn is_unsupported(name: &str) -> bool {
    UNSUPPORTED.split_whitespace().any(|known| known == name)
}
