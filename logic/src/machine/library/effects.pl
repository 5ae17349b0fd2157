% The predicates that have side effects, or results that vary. A call to any of them inside a resolution step is an error.

% Output
format(Format) :- format(current_output, Format, []).
format(Format, Args) :- format(current_output, Format, Args).
write(X) :- write(current_output, X).
write(Stream, X) :- format(Stream, '~w', [X]).
writeln(X) :- writeln(current_output, X).
writeln(Stream, X) :- format(Stream, '~w~n', [X]).
writeq(X) :- writeq(current_output, X).
writeq(Stream, X) :- format(Stream, '~q', [X]).
print(X) :- print(current_output, X).
print(Stream, X) :- writeq(Stream, X).
write_term(X, Options) :- write_term(current_output, X, Options).
write_term(Stream, X, Options) :- format(Stream, '~W', [X, Options]).
write_canonical(X) :- write_canonical(current_output, X).
write_canonical(Stream, X) :-
    (   ground(X) -> format(Stream, '~k', [X])
    ;   \+ \+ ( '$name_variables'(X), write_term(Stream, X, [quoted(true), ignore_ops(true), numbervars(true)]) )
    ).
'$name_variables'(X) :- term_variables(X, Vars), include('$is_singleton'(X), Vars, Once), maplist(=('$VAR'('_')), Once), numbervars(X).
'$is_singleton'(X, Var) :- findall(x, (sub_term(Part, X), Part == Var), [_]).
nl :- nl(current_output).
nl(Stream) :- format(Stream, '~n', []).
tab(N) :- tab(current_output, N).
tab(Stream, N) :- Count is max(N, 0), format(Stream, '~*c', [Count, 0' ]).
put_char(Char) :- put_char(current_output, Char).
put_char(Stream, Char) :- char_code(Char, Code), format(Stream, '~c', [Code]).
put(Char) :- format('~c', [Char]).
flush_output.
flush_output(_).
ttyflush.
current_output(current_output).
print_message(Kind, Message) :- ( memberchk(Kind, [error, warning]) -> format(user_error, '~w: ~q~n', [Kind, Message]) ; true ).

writef(Format) :- writef(Format, []).
writef(Format, Args) :- atom_chars(Format, Chars), '$writef'(Chars, Args).
'$writef'([], _).
'$writef'(['%', C|Chars], [X|Args]) :- memberchk(C-Directive, [w-'~w', d-'~w', p-'~p', s-'~s', n-'~c']), !, format(Directive, [X]), '$writef'(Chars, Args).
'$writef'(['%', C|_], [_|_]) :- ( char_type(C, digit) ; C == r ), '$refuse'('a column or a repeat in writef').
'$writef'([\, C|Chars], Args) :- memberchk(C-Char, [n-'\n', l-'\n', t-'\t', r-'\r', (\)-(\), '%'-'%']), !, put_char(Char), '$writef'(Chars, Args).
'$writef'([C|Chars], Args) :- put_char(C), '$writef'(Chars, Args).

with_output_to(Sink, G) :-
    '$begin_capture',
    (   catch(G, Ball, ('$end_capture'(_), throw(Ball)))
    ->  '$end_capture'(Text), format(Sink, '~w', [Text])
    ;   '$end_capture'(_), fail
    ).

% Clauses
assert(Clause) :- assertz(Clause).
asserta(Clause) :- '$rule'(Clause, Head, Body), '$asserta'((Head :- Body)).
assertz(Clause) :- '$rule'(Clause, Head, Body), '$assertz'((Head :- Body)).
retract(Clause) :-
    '$rule'(Clause, Head, Body), \+ '$standing'(Head, undefined), '$open'(Head), '$clause'(Head, Body, Rank), '$erase'(Head, Rank).
retractall(Any) :- '$rule'(Any, Head, _), '$open'(Head), \+ ( '$clause'(Head, _, Rank), '$erase'(Head, Rank), fail ).
abolish(Name/Arity) :- abolish(Name, Arity).
abolish(Name, Arity) :-
    functor(Head, Name, Arity), '$standing'(Head, Standing),
    ( Standing == undefined -> true ; Standing == static -> '$refuse'('abolishing a static predicate') ; retractall(Head) ).
dynamic(Indicators) :-
    (   Indicators = Name/Arity -> functor(Head, Name, Arity), '$open'(Head)
    ;   Indicators = (First, Rest) -> dynamic(First), dynamic(Rest)
    ;   '$list'(Indicators), \+ ( member(One, Indicators), \+ dynamic(One) )
    ).
'$rule'(Clause, Head, Body) :-
    (   var(Clause) -> instantiation_error(Clause)
    ;   Clause = _:Inner -> '$rule'(Inner, Head, Body)
    ;   Clause = (Own :- Goals) -> '$rule'(Own, Head, _), Body = Goals
    ;   Head = Clause, Body = true
    ).
abolish_all_tables :- '$abolish_tables'.

% Global variables, flags and records, all kept as clauses
nb_setval(Key, Value) :- must_be(atom, Key), retractall('$global'(Key, _)), assertz('$global'(Key, Value)).
nb_getval(Key, Value) :- must_be(atom, Key), ( nb_current(Key, Known) -> Value = Known ; existence_error(variable, Key) ).
nb_current(Key, Value) :- '$clause'('$global'(Key, Value), true, _).
flag(Key, Old, New) :-
    must_be(nonvar, Key), ( '$clause'('$flag'(Key, Known), true, _) -> Old = Known ; Old = 0 ),
    ( atom(New) -> Value = New ; Value is New ), retractall('$flag'(Key, _)), assertz('$flag'(Key, Value)).
gensym(Base, Atom) :- flag('$gensym'(Base), N, N + 1), Next is N + 1, atom_concat(Base, Next, Atom).

recorda(Key, X) :- recorda(Key, X, _).
recordz(Key, X) :- recordz(Key, X, _).
recorded(Key, X) :- recorded(Key, X, _).
recorda(Key, X, Ref) :- '$new_record'(Key, X, Ref, Record), asserta(Record).
recordz(Key, X, Ref) :- '$new_record'(Key, X, Ref, Record), assertz(Record).
recorded(Key, X, '$record'(N)) :- ( var(Key) -> Own = Key ; '$record_key'(Key, Own) ), '$clause'('$recorded'(Own, N, X), true, _).
erase(Ref) :- ( ground(Ref), Ref = '$record'(N) -> retractall('$recorded'(_, N, _)) ; type_error(db_reference, Ref) ).
'$new_record'(Key, X, '$record'(N), '$recorded'(Own, N, X)) :- '$record_key'(Key, Own), flag('$records', N, N + 1).
'$record_key'(Key, Own) :- functor(Key, Name, Arity), functor(Own, Name, Arity).

% Counting answers, which takes a counter that backtracking does not undo
call_nth(G, Nth) :-
    flag('$counters', Counter, Counter + 1), '$open'('$count'(_, _)),
    call(G), ( retract('$count'(Counter, Before)) -> N is Before + 1 ; N = 1 ), assertz('$count'(Counter, N)),
    ( var(Nth) -> Nth = N ; Nth =:= N, ! ).
limit(Most, G) :- Most > 0, call_nth(G, N), ( N >= Most -> ! ; true ).
offset(Skipped, G) :- call_nth(G, N), N > Skipped.
distinct(G) :- distinct(G, G).
distinct(Witness, G) :-
    flag('$counters', Counter, Counter + 1), call(G), copy_term(Witness, Key), numbervars(Key), term_to_atom(Key, Text),
    \+ '$clause'('$seen'(Text, Counter), true, _), assertz('$seen'(Text, Counter)).

% Random numbers, from a fixed seed
set_random(Option) :- ( Option = seed(Seed), integer(Seed) -> '$seed'(Seed) ; '$refuse'(set_random(Option)) ).
random(X) :- X is random_float.
random(Low, High, X) :-
    ( integer(Low), integer(High) -> High > Low, X is Low + random(High - Low) ; X is Low + (High - Low) * random_float ).
random_between(Low, High, X) :- High >= Low, X is Low + random(High - Low + 1).
random_member(X, List) :- random_select(X, List, _).
random_select(X, List, Rest) :- '$list'(List), length(List, N), N > 0, At is random(N), nth0(At, List, X, Rest).
random_permutation(List, Shuffled) :-
    '$list'(List), findall(Key, (member(_, List), random(Key)), Keys), pairs_keys_values(Pairs, Keys, List),
    keysort(Pairs, Sorted), pairs_values(Sorted, Shuffled).

% The system. Every time is wall time.
halt :- '$halt'(0).
halt(Code) :- '$halt'(Code).
time(G) :- call(G).
garbage_collect.
get_time(Seconds) :- '$now'(Seconds).
statistics(Key, Value) :-
    '$elapsed'(Seconds),
    (   memberchk(Key, [cputime, process_cputime]) -> Value = Seconds
    ;   memberchk(Key, [runtime, walltime])
    ->  Now is round(1000 * Seconds), flag('$time'(Key), Last, Now), Since is Now - Last, Value = [Now, Since]
    ;   '$refuse'(statistics(Key))
    ).

% Runs a directive's goal for what it changes, before a query.
'$set_up'(G) :- \+ \+ with_output_to(string(_), ignore(G)).
