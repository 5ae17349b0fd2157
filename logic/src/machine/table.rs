//! Which predicates the system defines, and which it knowingly lacks.

use crate::syntax::TextKind;

/// The predicates that are written in Prolog.
pub(crate) const LIBRARY: &str = concat!(
    include_str!("library/core.pl"),
    include_str!("library/control.pl"),
    include_str!("library/text.pl"),
    include_str!("library/collections.pl"),
);
/// Those of them that have side effects, or results that vary.
pub(crate) const EFFECTS_LIBRARY: &str = include_str!("library/effects.pl");

/// Those that a program has only if it asks, since their names are common in grammars.
pub(crate) const GRAMMAR_LIBRARY: &str = include_str!("library/grammars.pl");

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
    System(System),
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
    Phrase,
    Catch,
    Throw,
    /// One that is `carried` from an earlier step is no node of a proof.
    Dif {
        carried: bool,
    },
    Clause,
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
    /// Between the kinds of its first and its second argument, in either direction.
    Convert(TextKind, TextKind),
    Join(TextKind),
    Number,
    ReadNumber,
    Parse,
    Slice,
    Find,
    Split,
    Case {
        upper: bool,
        kind: TextKind,
    },
    Class,
    Format,
}

/// Those on the program, the tables and the world outside. The library wraps each.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum System {
    Open,
    Assert { at_front: bool },
    Erase,
    ProgramClauses,
    Predicates,
    Standing,
    TableAggregate,
    AbolishTables,
    Operators,
    BeginCapture,
    EndCapture,
    Elapsed,
    Now,
    Seed,
    Halt,
    Refuse,
}

impl Builtin {
    /// Built-ins outside the standard core give way to a program's own definition, as the library does.
    pub fn may_be_redefined(self) -> bool {
        match self {
            Builtin::Control(control) => {
                matches!(
                    control,
                    Control::Between | Control::Phrase | Control::Catch | Control::Throw | Control::Dif { .. }
                )
            }
            Builtin::Simple(simple) => simple == Simple::IsList,
            Builtin::Text(text) => {
                !matches!(text, Text::Length | Text::Number | Text::Convert(TextKind::Atom, TextKind::Codes))
            }
            Builtin::System(_) => true,
        }
    }

    /// Whether it calls a goal whose atoms are then part of the SLD goal.
    pub fn is_call(self) -> bool {
        matches!(self, Builtin::Control(Control::Call | Control::Phrase))
    }
}

const fn control(name: &'static str, arity: usize, builtin: Control) -> (&'static str, usize, Builtin) {
    (name, arity, Builtin::Control(builtin))
}

const fn simple(name: &'static str, arity: usize, builtin: Simple) -> (&'static str, usize, Builtin) {
    (name, arity, Builtin::Simple(builtin))
}

const fn text(name: &'static str, arity: usize, builtin: Text) -> (&'static str, usize, Builtin) {
    (name, arity, Builtin::Text(builtin))
}

const fn system(name: &'static str, arity: usize, builtin: System) -> (&'static str, usize, Builtin) {
    (name, arity, Builtin::System(builtin))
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
    control("call", 9, Control::Call),
    control("call", 10, Control::Call),
    control("call", 11, Control::Call),
    control("findall", 3, Control::Findall),
    control("between", 3, Control::Between),
    control("phrase", 2, Control::Phrase),
    control("phrase", 3, Control::Phrase),
    control("catch", 3, Control::Catch),
    control("throw", 1, Control::Throw),
    control("dif", 2, Control::Dif { carried: false }),
    control("$dif", 2, Control::Dif { carried: true }),
    control("$clause", 3, Control::Clause),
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
    text("atom_length", 2, Text::Length),
    text("atom_codes", 2, Text::Convert(TextKind::Atom, TextKind::Codes)),
    text("atom_chars", 2, Text::Convert(TextKind::Atom, TextKind::Chars)),
    text("atom_string", 2, Text::Convert(TextKind::Atom, TextKind::String)),
    text("string_codes", 2, Text::Convert(TextKind::String, TextKind::Codes)),
    text("string_chars", 2, Text::Convert(TextKind::String, TextKind::Chars)),
    text("string_to_atom", 2, Text::Convert(TextKind::String, TextKind::Atom)),
    text("atom_number", 2, Text::Number),
    text("upcase_atom", 2, Text::Case { upper: true, kind: TextKind::Atom }),
    text("downcase_atom", 2, Text::Case { upper: false, kind: TextKind::Atom }),
    text("string_upper", 2, Text::Case { upper: true, kind: TextKind::String }),
    text("string_lower", 2, Text::Case { upper: false, kind: TextKind::String }),
    text("split_string", 4, Text::Split),
    text("format", 3, Text::Format),
    text("$join", 3, Text::Join(TextKind::Atom)),
    text("$join_string", 3, Text::Join(TextKind::String)),
    text("$read_number", 2, Text::ReadNumber),
    text("$parse", 2, Text::Parse),
    text("$slice", 5, Text::Slice),
    text("$find", 3, Text::Find),
    text("$class", 2, Text::Class),
    system("$open", 1, System::Open),
    system("$asserta", 1, System::Assert { at_front: true }),
    system("$assertz", 1, System::Assert { at_front: false }),
    system("$erase", 2, System::Erase),
    system("$program_clauses", 2, System::ProgramClauses),
    system("$predicates", 1, System::Predicates),
    system("$standing", 2, System::Standing),
    system("$table_aggregate", 3, System::TableAggregate),
    system("$abolish_tables", 0, System::AbolishTables),
    system("$operators", 1, System::Operators),
    system("$begin_capture", 0, System::BeginCapture),
    system("$end_capture", 1, System::EndCapture),
    system("$elapsed", 1, System::Elapsed),
    system("$now", 1, System::Now),
    system("$seed", 1, System::Seed),
    system("$halt", 1, System::Halt),
    system("$refuse", 1, System::Refuse),
];

/// Built-ins of other Prolog systems. A call to one is neither taken for a misspelling nor open to `catch/3`.
const UNSUPPORTED: &str = "absolute_file_name access_file acyclic_term all_different all_distinct append_file at_end_of_stream \
    at_halt atom_prefix attvar b_getval b_setval call_cleanup call_dcg call_residue_vars call_with_depth_limit \
    call_with_inference_limit call_with_time_limit char_conversion close consult copy_term_nat csv_read_file current_input \
    cyclic_term dcg_translate_rule debug del_attr delete_file discontiguous display \
    duplicate_term ensure_loaded exists_directory exists_file expand_term findnsols format_atom format_time freeze frozen get \
    get0 get_attr get_byte get_char get_code get_dict get_single_char getenv in ins label labeling line_count listing \
    load_files message_to_codes module multifile nb_linkval nb_setarg nodebug notrace op open open_string \
    order_by peek_byte peek_char peek_code portray_clause print_message_lines prompt put_attr put_byte \
    put_dict rational read read_file_to_string read_line_to_codes read_line_to_string read_term read_term_from_atom reset \
    see seeing seen set_input set_output set_prolog_flag set_stream setarg setup_call_catcher_cleanup setup_call_cleanup \
    shell shift sleep stream_property string_predicate style_check sub_atom_icasechk table tell telling term_hash \
    term_size thread_create thread_self tnot told trace undefined unifiable use_module variant_sha1 when wildcard_match | \
    #= #\\= #< #> #=< #>= ?=";

/// The starts of the names of whole libraries of them.
const UNSUPPORTED_FAMILIES: &[&str] =
    &["rb_", "ht_", "nb_", "thread_", "mutex_", "engine_", "prolog_", "trie_", "tabled_"];

pub(crate) fn is_unsupported(name: &str) -> bool {
    UNSUPPORTED.split_whitespace().any(|known| known == name)
        || UNSUPPORTED_FAMILIES.iter().any(|family| name.starts_with(family))
}
