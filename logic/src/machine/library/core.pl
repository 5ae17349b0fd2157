% The predicates that every program can call. A program's own definition hides one of these from the
% program, and never from this file. A goal that the caller passed in must go through call/N, which
% looks it up among the program's predicates.

% Control
once(G) :- call(G), !.
ignore(G) :- ( call(G) -> true ; true ).
not(G) :- \+ call(G).
forall(Each, Holds) :- \+ ( call(Each), \+ call(Holds) ).
repeat :- between(1, inf, _).
unify_with_occurs_check(X, X).
_ ^ G :- call(G).

% Integers and terms
'$integer'(N) :- ( integer(N) -> true ; '$expected'('an integer', N) ).
'$natural'(N) :- ( integer(N), N >= 0 -> true ; '$integer'(N), '$expected'('an integer of 0 or more', N) ).
'$unbound_or_natural'(N) :- ( var(N) -> true ; '$natural'(N) ).
'$list'(L) :- '$skip_list'(L, _, Tail), ( Tail == [] -> true ; var(Tail) -> '$expected'('a list', _) ; '$expected'('a list', L) ).

succ(A, B) :- nonvar(A), !, '$natural'(A), '$unbound_or_natural'(B), B is A + 1.
succ(A, B) :- '$natural'(B), B > 0, A is B - 1.

plus(A, B, C) :- ( var(C) -> C is A + B ; var(B) -> B is C - A ; A is C - B ).

arg(_, T, _) :- \+ compound(T), '$expected'('a compound term', T).
arg(N, T, X) :- ( var(N) -> functor(T, _, Arity), between(1, Arity, N) ; true ), '$arg'(N, T, X).

% Lists
length(List, N) :-
    '$unbound_or_natural'(N),
    '$skip_list'(List, Known, Tail),
    (   Tail == [] -> N = Known
    ;   nonvar(Tail) -> '$expected'('a list', List)
    ;   Tail == N -> fail
    ;   var(N) -> '$lengthen'(Tail, Known, N)
    ;   N >= Known, Missing is N - Known, functor(Blanks, f, Missing), Blanks =.. [_|Tail]
    ).
'$lengthen'([], N, N).
'$lengthen'([_|T], Known, N) :- More is Known + 1, '$lengthen'(T, More, N).

member(X, [X|_]).
member(X, [_|T]) :- member(X, T).

memberchk(X, List) :- member(X, List), !.

append([], Back, Back).
append([X|Front], Back, [X|Whole]) :- append(Front, Back, Whole).

append(Lists, Whole) :- '$list'(Lists), '$append_all'(Lists, Whole).
'$append_all'([], []).
'$append_all'([List|Lists], Whole) :- append(List, Rest, Whole), '$append_all'(Lists, Rest).

reverse(List, Reversed) :- '$reverse'(List, Reversed, [], Reversed).
% The second argument bounds the length, so that the search ends whichever list is given.
'$reverse'([], [], Reversed, Reversed).
'$reverse'([X|T], [_|Bound], Done, Reversed) :- '$reverse'(T, Bound, [X|Done], Reversed).

same_length([], []).
same_length([_|A], [_|B]) :- same_length(A, B).

nth0(N, List, X) :- '$nth'(N, 0, List, X, _).
nth1(N, List, X) :- '$nth'(N, 1, List, X, _).
nth0(N, List, X, Rest) :- '$nth'(N, 0, List, X, Rest).
nth1(N, List, X, Rest) :- '$nth'(N, 1, List, X, Rest).
'$nth'(N, First, List, X, Rest) :-
    (   var(N) -> '$search'(List, First, N, X, Rest)
    ;   integer(N) -> Skip is N - First, Skip >= 0, '$skip'(Skip, List, X, Rest)
    ;   '$expected'('an integer', N)
    ).
'$search'([X|T], N, N, X, T).
'$search'([H|T], At, N, X, [H|Rest]) :- Next is At + 1, '$search'(T, Next, N, X, Rest).
'$skip'(0, List, X, Rest) :- !, List = [X|Rest].
'$skip'(Skip, [H|T], X, [H|Rest]) :- Less is Skip - 1, '$skip'(Less, T, X, Rest).

last([H|T], X) :- '$last'(T, H, X).
'$last'([], X, X).
'$last'([H|T], _, X) :- '$last'(T, H, X).

nextto(X, Y, [X,Y|_]).
nextto(X, Y, [_|T]) :- nextto(X, Y, T).

select(X, [X|T], T).
select(X, [H|T], [H|Rest]) :- select(X, T, Rest).

select(X, [X|T], Y, [Y|T]).
select(X, [H|T], Y, [H|Rest]) :- select(X, T, Y, Rest).

selectchk(X, List, Rest) :- select(X, List, Left), !, Rest = Left.

permutation(List, Other) :- ( is_list(Other) -> same_length(Other, List) ; same_length(List, Other) ), '$permute'(List, Other).
'$permute'([], []).
'$permute'(List, [X|T]) :- select(X, List, Rest), '$permute'(Rest, T).

delete([], _, []).
delete([H|T], X, Kept) :- ( H \= X -> Kept = [H|Rest] ; Kept = Rest ), delete(T, X, Rest).

subtract([], _, []) :- !.
subtract([H|T], Out, Kept) :- ( memberchk(H, Out) -> Kept = Rest ; Kept = [H|Rest] ), subtract(T, Out, Rest).

intersection([], _, []) :- !.
intersection([H|T], In, Kept) :- ( memberchk(H, In) -> Kept = [H|Rest] ; Kept = Rest ), intersection(T, In, Rest).

union(A, B, Both) :- subtract(A, B, OnlyA), append(OnlyA, B, Both).

subset([], _) :- !.
subset([H|T], Set) :- memberchk(H, Set), subset(T, Set).

list_to_set(List, Set) :-
    '$list'(List), '$numbered'(List, 0, Pairs), sort(2, @<, Pairs, Firsts), sort(1, @<, Firsts, InOrder),
    pairs_values(InOrder, Set).
'$numbered'([], _, []).
'$numbered'([X|T], N, [N-X|Pairs]) :- Next is N + 1, '$numbered'(T, Next, Pairs).

is_set(List) :- is_list(List), sort(List, Set), same_length(List, Set).

flatten(Nested, Flat) :- '$flatten'(Nested, Items, []), Flat = Items.
'$flatten'(X, Items, Tail) :-
    (   X == [] -> Items = Tail
    ;   nonvar(X), X = [H|T] -> '$flatten'(H, Items, Middle), '$flatten'(T, Middle, Tail)
    ;   Items = [X|Tail]
    ).

numlist(Low, High, List) :- findall(N, between(Low, High, N), List), List \== [].

sum_list(List, Sum) :- '$combine'(List, +, 0, Sum).
sumlist(List, Sum) :- sum_list(List, Sum).
max_list([H|T], Max) :- '$combine'(T, max, H, Max).
min_list([H|T], Min) :- '$combine'(T, min, H, Min).
'$combine'([], _, Value, Value).
'$combine'([X|T], Op, SoFar, Value) :- Step =.. [Op, SoFar, X], Next is Step, '$combine'(T, Op, Next, Value).

max_member(Max, List) :- sort(0, @>=, List, [Max|_]).
min_member(Min, List) :- sort(0, @=<, List, [Min|_]).

sort(List, Sorted) :- sort(0, @<, List, Sorted).
msort(List, Sorted) :- sort(0, @=<, List, Sorted).
keysort(Pairs, Sorted) :-
    '$list'(Pairs), member(X, Pairs), \+ ( nonvar(X), X = _-_ ) -> '$expected'('a pair', X) ; sort(1, @=<, Pairs, Sorted).

pairs_keys_values([], [], []).
pairs_keys_values([K-V|Pairs], [K|Keys], [V|Values]) :- pairs_keys_values(Pairs, Keys, Values).
pairs_keys(Pairs, Keys) :- pairs_keys_values(Pairs, Keys, _).
pairs_values(Pairs, Values) :- pairs_keys_values(Pairs, _, Values).

% Higher order
maplist(_, []).
maplist(G, [A|As]) :- call(G, A), maplist(G, As).
maplist(_, [], []).
maplist(G, [A|As], [B|Bs]) :- call(G, A, B), maplist(G, As, Bs).
maplist(_, [], [], []).
maplist(G, [A|As], [B|Bs], [C|Cs]) :- call(G, A, B, C), maplist(G, As, Bs, Cs).
maplist(_, [], [], [], []).
maplist(G, [A|As], [B|Bs], [C|Cs], [D|Ds]) :- call(G, A, B, C, D), maplist(G, As, Bs, Cs, Ds).

foldl(_, [], Value, Value).
foldl(G, [A|As], SoFar, Value) :- call(G, A, SoFar, Next), foldl(G, As, Next, Value).
foldl(_, [], [], Value, Value).
foldl(G, [A|As], [B|Bs], SoFar, Value) :- call(G, A, B, SoFar, Next), foldl(G, As, Bs, Next, Value).

partition(_, [], [], []).
partition(G, [X|T], In, Out) :-
    ( call(G, X) -> In = [X|Ins], Out = Outs ; In = Ins, Out = [X|Outs] ), partition(G, T, Ins, Outs).
include(G, List, In) :- partition(G, List, In, _).
exclude(G, List, Out) :- partition(G, List, _, Out).

% All solutions
findall(X, G, List, Tail) :- findall(X, call(G), Found), append(Found, Tail, List).

aggregate_all(How, G, Result) :-
    (   How == count -> findall(x, call(G), Xs), length(Xs, Result)
    ;   nonvar(How), How =.. [Op, X], memberchk(Op, [count, sum, max, min, bag, set])
    ->  findall(X, call(G), Xs), '$aggregate'(Op, Xs, Result)
    ;   nonvar(How), How =.. [Op, X, Witness], memberchk(Op-Better, [max-(>), min-(<)])
    ->  findall(Value-Witness, (call(G), Value is X), [First|Others]), '$best'(Others, Better, First, Best-Its),
        Result =.. [Op, Best, Its]
    ;   '$expected'('count, sum, max, min, bag or set', How)
    ).
'$best'([], _, Best, Best).
'$best'([X-W|T], Better, Y-V, Best) :- ( call(Better, X, Y) -> '$best'(T, Better, X-W, Best) ; '$best'(T, Better, Y-V, Best) ).
'$aggregate'(count, Xs, N) :- length(Xs, N).
'$aggregate'(sum, Xs, Sum) :- sum_list(Xs, Sum).
'$aggregate'(max, [X|Xs], Max) :- First is X, max_list([First|Xs], Max).
'$aggregate'(min, [X|Xs], Min) :- First is X, min_list([First|Xs], Min).
'$aggregate'(bag, Xs, Xs).
'$aggregate'(set, Xs, Set) :- sort(Xs, Set).

bagof(X, Quantified, Bag) :-
    '$unquantify'(Quantified, X, Bound, G),
    term_variables(Bound, BoundVars), term_variables(BoundVars-G, Vars), append(BoundVars, Free, Vars),
    findall(Free-X, call(G), Pairs), sort(1, @=<, Pairs, Sorted), '$bag'(Sorted, Free, Bag).
'$unquantify'(Q, SoFar, Bound, G) :-
    ( nonvar(Q), Q = V^Inner -> '$unquantify'(Inner, SoFar-V, Bound, G) ; Bound = SoFar, G = Q ).
'$bag'([Key-X|Pairs], Free, Bag) :-
    '$same_key'(Pairs, Key, Xs, Others), ( Free = Key, Bag = [X|Xs] ; '$bag'(Others, Free, Bag) ).
% Equal ground keys are neighbours after sorting; variants of a key with variables may be anywhere.
'$same_key'([], _, [], []).
'$same_key'([K-X|Pairs], Key, Xs, Others) :-
    (   K =@= Key -> K = Key, Xs = [X|More], '$same_key'(Pairs, Key, More, Others)
    ;   ground(Key) -> Xs = [], Others = [K-X|Pairs]
    ;   Others = [K-X|Rest], '$same_key'(Pairs, Key, Xs, Rest)
    ).

setof(X, G, Set) :- bagof(X, G, Bag), sort(Bag, Set).

aggregate(How, G, Result) :- copy_term(How, Each), bagof(How, G, Hows), aggregate_all(Each, '$member'(Each, Hows), Result).
'$member'(X, List) :- member(X, List).
