% Operators, grammar rules, exceptions, tables and a changing database, for language.txt.

:- use_module(library(dcg/basics), [blanks//0, number//1, integer//1, string_without//2, remainder//1, string//1]).
:- op(700, xfx, likes), op(900, fy, not).
:- op(200, yf, fact).
:- op(650, xfy, [and, or]).
:- dynamic counter/1, insect/1, memo/2.
:- discontiguous twice/1.

ann likes bob and cy.
0 fact likes 1.
not bob likes ann.
twice(1).

% The formal part of the error that a goal raises.
raises(Goal, Formal) :- catch((Goal, Formal = nothing), error(Formal, _), true).
% What a goal writes.
says(Goal, Text) :- with_output_to(string(Text), Goal).
twice(2).

sum(V) --> product(A), more(A, V).
more(A, V) --> "+", !, product(B), { C is A + B }, more(C, V).
more(V, V) --> [].
product(V) --> digits(Ds), { number_codes(A, Ds) }, ( "*" -> product(B), { V is A * B } ; { V = A } ).
digits([D|Ds]) --> digit(D), ( digits(Ds) | { Ds = [] } ), !.
digit(D) --> [D], { code_type(D, digit) }.

peek(X), [X] --> [X].
swap, [B, A] --> [A, B].
many(_, []) --> [].
many(G, [X|Xs]) --> call(G, X), many(G, Xs).
token(X) --> [X].
not_a --> \+ [a], [_].
any(Body) --> Body.
committed --> [a], !, [b].
committed --> [a], [c].

:- table path/2, fib/2, even/1, odd/1, chain//1, risky/1.
:- table cheapest(_, _, min), routes(_, _, lattice(shorter/3)), dearest(_, max).
path(X, Z) :- path(X, Y), edge(Y, Z, _).
path(X, Y) :- edge(X, Y, _).
edge(a, b, 1).
edge(b, c, 2).
edge(c, a, 4).
edge(a, c, 7).
edge(c, d, 1).
fib(0, 1) :- !.
fib(1, 1) :- !.
fib(N, F) :- A is N - 1, B is N - 2, fib(A, X), fib(B, Y), F is X + Y.
even(0).
even(N) :- odd(M), M < 3000, N is M + 1.
odd(N) :- even(M), N is M + 1.
chain(L - n) --> chain(L), [-, n].
chain(n) --> [n].
risky(1).
risky(N) :- risky(M), N is M + 1, ( N > 3 -> throw(too_far(N)) ; true ).
cheapest(X, Y, C) :- edge(X, Y, C).
cheapest(X, Z, C) :- cheapest(X, Y, A), edge(Y, Z, B), C is A + B.
routes(X, Y, [X, Y]) :- edge(X, Y, _).
routes(X, Z, [X|R]) :- edge(X, Y, _), routes(Y, Z, R).
shorter(A, B, C) :- length(A, M), length(B, N), ( M =< N -> C = A ; C = B ).
dearest(X, C) :- edge(X, _, C).
unreachable(X, Y) :- member(X, [a, d]), member(Y, [a, d]), \+ path(X, Y).

counter(0).
next(N) :- retract(counter(M)), N is M + 1, assertz(counter(N)).
insect(ant).
insect(bee).

size([], N) => N = 0.
size([_|T], N), is_list(T) => size(T, M), N is M + 1.

solve(true) :- !.
solve((A, B)) :- !, solve(A), solve(B).
solve(G) :- predicate_property(G, built_in), !, call(G).
solve(G) :- clause(G, Body), solve(Body).
two_edges(X, Z, C) :- edge(X, Y, A), edge(Y, Z, B), C is A + B.

distinct_pair(X, Y) :- dif(X, Y), member(X, [a, b]), member(Y, [a, b]).
put_key(K, Before, After) :- put_assoc(K, Before, K, After).

:- if(predicate_property(edge(_, _, _), defined)).
branch(first).
:- if(fail).
branch(inner).
:- endif.
:- elif(true).
branch(second).
:- else.
branch(third).
:- endif.

:- set_prolog_flag(double_quotes, codes).
quoted("ab").
:- set_prolog_flag(double_quotes, chars).
quoted("ab").
:- set_prolog_flag(double_quotes, string).
