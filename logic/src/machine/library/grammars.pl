% The nonterminals of library(dcg/basics), over character codes. Only a program that asks for them has them.

eos([], []).
remainder(Rest, Rest, []).

string([]) --> [].
string([C|Cs]) --> [C], string(Cs).
string_without(Ends, Codes) --> { string_codes(Text, Ends), string_codes(Text, Stops) }, '$until'(Stops, Codes).
'$until'(Stops, [C|Cs]) --> [C], { \+ memberchk(C, Stops) }, !, '$until'(Stops, Cs).
'$until'(_, []) --> [].

'$one'(Class, C) --> [C], { nonvar(C), code_type(C, Class) }.
'$all'(Class, [C|Cs]) --> '$one'(Class, C), !, '$all'(Class, Cs).
'$all'(_, []) --> [].

blank --> '$one'(space, _).
blanks --> '$all'(space, _).
white --> '$one'(white, _).
whites --> '$all'(white, _).
nonblank(C) --> [C], { code_type(C, graph) }.
nonblanks(Cs) --> '$all'(graph, Cs).
blanks_to_nl --> [0'\n], !.
blanks_to_nl --> blank, !, blanks_to_nl.
blanks_to_nl --> eos.
eol --> ( "\n" ; "\r\n" ; eos ), !.

digit(C) --> [C], { code_type(C, digit) }.
digits([C|Cs]) --> digit(C), !, digits(Cs).
digits([]) --> [].

% A number that is given is written, and one that is not is read.
integer(N) --> { nonvar(N) }, !, { format(codes(Cs), '~d', [N]) }, string(Cs).
integer(N) --> '$signed'(Cs), { number_codes(N, Cs) }.
number(N) --> { nonvar(N) }, !, { number_codes(N, Cs) }, string(Cs).
number(N) -->
    '$signed'(Whole),
    ( ".", digit(D) -> digits(Ds), { Fraction = [0'., D|Ds] } ; { Fraction = [] } ),
    ( ( "e" ; "E" ) -> '$signed'(Power), { Exponent = [0'e|Power] } ; { Exponent = [] } ),
    { append([Whole, Fraction, Exponent], Cs), number_codes(N, Cs) }.
float(X) --> number(N), { X is float(N) }.
'$signed'(Cs) --> ( "-" -> { Cs = [0'-, D|Ds] } ; ( "+" -> [] ; [] ), { Cs = [D|Ds] } ), digit(D), digits(Ds).
atom(A) --> { nonvar(A), atom_codes(A, Cs) }, string(Cs).
