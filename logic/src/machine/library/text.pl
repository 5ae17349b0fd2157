
% Characters
char_code(Char, Code) :-
    (   var(Char) -> '$integer'(Code), atom_codes(Char, [Code])
    ;   atom(Char), atom_codes(Char, [Own]) -> Code = Own
    ;   '$expected'('a character', Char)
    ).

char_type(Char, Type) :- '$character_type'(Char, Type, char).
code_type(Code, Type) :- '$character_type'(Code, Type, code).
'$character_type'(X, Type, Form) :-
    (   var(Type) -> '$refuse'('listing the types of a character')
    ;   nonvar(X) -> '$as_code'(X, Code), '$has_type'(Type, Code, Form)
    ;   '$character_with'(Type, Code), '$in_form'(Form, Code, X)
    ).
'$as_code'(X, Code) :- ( integer(X) -> Code = X ; atom_codes(X, [Own]) -> Code = Own ; '$expected'('a character', X) ).
'$in_form'(_, Code, X) :- nonvar(X), !, '$as_code'(X, Code).
'$in_form'(char, Code, Char) :- char_code(Char, Code).
'$in_form'(code, Code, Code).
'$to_upper'(Code, Upper) :- char_code(Char, Code), upcase_atom(Char, Other), char_code(Other, Upper).
'$to_lower'(Code, Lower) :- char_code(Char, Code), downcase_atom(Char, Other), char_code(Other, Lower).

'$has_type'(digit(Weight), Code, _) :- !, '$class'(Code, digit), Weight is Code - 0'0.
'$has_type'(xdigit(Weight), Code, _) :- !, '$to_lower'(Code, Lower), nth0(At, `0123456789abcdef`, Lower), !, Weight = At.
'$has_type'(upper(X), Code, Form) :- !, '$class'(Code, upper), '$to_lower'(Code, Other), '$in_form'(Form, Other, X).
'$has_type'(lower(X), Code, Form) :- !, '$class'(Code, lower), '$to_upper'(Code, Other), '$in_form'(Form, Other, X).
'$has_type'(Type, Code, _) :- ground(Type), memberchk(Type, [to_lower(_), to_upper(_)]), '$character_with'(Type, Code), !.
'$has_type'(to_lower(X), Code, Form) :- !, '$to_upper'(Code, Other), '$in_form'(Form, Other, X).
'$has_type'(to_upper(X), Code, Form) :- !, '$to_lower'(Code, Other), '$in_form'(Form, Other, X).
'$has_type'(Class, Code, _) :- '$class'(Code, Class).

'$character_with'(to_lower(X), Code) :- nonvar(X), !, '$as_code'(X, Given), '$to_lower'(Given, Code).
'$character_with'(to_upper(X), Code) :- nonvar(X), !, '$as_code'(X, Given), '$to_upper'(Given, Code).
'$character_with'(upper(X), Code) :- nonvar(X), !, '$as_code'(X, Given), '$class'(Given, lower), '$to_upper'(Given, Code).
'$character_with'(lower(X), Code) :- nonvar(X), !, '$as_code'(X, Given), '$class'(Given, upper), '$to_lower'(Given, Code).
'$character_with'(Type, Code) :- memberchk(Type, [digit, digit(_), xdigit(_)]), !, between(0'0, 0'f, Code), '$has_type'(Type, Code, code).
'$character_with'(Type, Code) :-
    (   atom(Type) -> ( between(0, 0xD7FF, Code) ; between(0xE000, 0x10FFFF, Code) ), '$class'(Code, Type)
    ;   '$refuse'(char_type(_, Type))
    ).

% Numbers and terms as text. A text that is given is read, so `2.50` matches 2.5.
number_codes(N, Codes) :- ( '$is_read'(N, Codes) -> '$read_number'(Codes, N) ; atom_codes(N, Codes) ).
number_chars(N, Chars) :- ( '$is_read'(N, Chars) -> '$read_number'(Chars, N) ; atom_chars(N, Chars) ).
'$is_read'(N, Text) :- ( var(N) -> true ; number(N) -> ground(Text) ; '$expected'('a number', N) ).
number_string(N, String) :- ( var(String) -> atom_string(N, String) ; string_codes(Text, String), atom_number(Text, N) ).
name(X, Codes) :-
    (   nonvar(X) -> atom_codes(X, Codes)
    ;   atom_codes(Atom, Codes), ( atom_number(Atom, N) -> X = N ; X = Atom )
    ).

atom_to_term(Text, Term, Bindings) :- '$parse'(Text, Term-Bindings).
term_to_atom(Term, Text) :- ( var(Text) -> format(atom(Text), '~q', [Term]) ; '$parse'(Text, Term-_) ).
term_string(Term, Text) :- ( var(Text) -> format(string(Text), '~q', [Term]) ; '$parse'(Text, Term-_) ).
sformat(String, Format) :- format(string(String), Format, []).
sformat(String, Format, Args) :- format(string(String), Format, Args).

% Joining and taking apart
string_length(Text, N) :- atom_length(Text, N).
string_to_list(String, Codes) :- string_codes(String, Codes).
text_to_string(Text, String) :- string_codes(Own, Text), String = Own.
string_code(Index, Text, Code) :- '$natural'(Index), Index > 0, Before is Index - 1, sub_atom(Text, Before, 1, _, Char), char_code(Char, Code).

atom_concat(A, B, AB) :- ( nonvar(A), nonvar(B) -> '$join'([A, B], '', AB) ; '$halves'(atom, A, B, AB) ).
string_concat(A, B, AB) :- ( nonvar(A), nonvar(B) -> '$join_string'([A, B], '', AB) ; '$halves'(string, A, B, AB) ).
text_concat(A, B, AB) :-
    (   member(X, [A, B, AB]), is_list(X) -> '$refuse'('text_concat/3 on lists')
    ;   member(X, [A, B, AB]), string(X) -> string_concat(A, B, AB)
    ;   atom_concat(A, B, AB)
    ).
'$halves'(Kind, A, B, AB) :-
    (   var(B) -> '$part'(Kind, AB, 0, Length, _, A), '$part'(Kind, AB, Length, _, 0, B)
    ;   '$part'(Kind, AB, Length, _, 0, B), '$part'(Kind, AB, 0, Length, _, A)
    ).

sub_atom(Text, Before, Length, After, Part) :- '$part'(atom, Text, Before, Length, After, Part).
sub_string(Text, Before, Length, After, Part) :- '$part'(string, Text, Before, Length, After, Part).
'$part'(Kind, Text, Before, Length, After, Part) :-
    atom_length(Text, Whole), '$unbound_or_natural'(Before), '$unbound_or_natural'(Length), '$unbound_or_natural'(After),
    ( var(Part) -> true ; atom_length(Part, Length) ),
    (   nonvar(Before) -> true
    ;   nonvar(Length), nonvar(After) -> Before is Whole - Length - After, Before >= 0
    ;   nonvar(Part) -> '$find'(Text, Part, Places), member(Before, Places)
    ;   between(0, Whole, Before)
    ),
    Left is Whole - Before,
    ( nonvar(Length) -> true ; nonvar(After) -> Length is Left - After, Length >= 0 ; between(0, Left, Length) ),
    After is Left - Length, After >= 0,
    '$slice'(Text, Before, Length, Kind, Part).

normalize_space(Sink, Text) :-
    split_string(Text, " \t\n\r", " \t\n\r", Words), '$join'(Words, ' ', Joined), format(Sink, '~a', [Joined]).

concat(A, B, AB) :- atom_concat(A, B, AB).
concat_atom(Parts, A) :- atomic_list_concat(Parts, A).
concat_atom(Parts, Gap, A) :- atomic_list_concat(Parts, Gap, A).
atomic_list_concat(Parts, A) :- '$join'(Parts, '', A).
atomic_list_concat(Parts, Gap, A) :- ( ground(Parts) ; var(A) ), !, '$join'(Parts, Gap, A).
atomic_list_concat(_, Gap, _) :- atom_length(Gap, 0), domain_error(non_empty_atom, Gap).
atomic_list_concat(Parts, Gap, A) :- atom_codes(Gap, Gs), atom_codes(A, Cs), '$split'(Cs, Gs, Found), Parts = Found.
'$split'(Cs, Gs, [Part|Parts]) :-
    (   append(Before, Rest, Cs), append(Gs, After, Rest)
    ->  atom_codes(Part, Before), '$split'(After, Gs, Parts)
    ;   atom_codes(Part, Cs), Parts = []
    ).
