% Textbook programs, for the comparison with SWI-Prolog. The goals are in goals.txt.

:- dynamic absent/1.
:- discontiguous colour/1.

colour(red).
shape(square).
colour(green).
colour('light blue').

queens(N, Rows) :- numlist(1, N, Free), place(Free, [], Rows).
place([], Rows, Rows).
place(Free, Placed, Rows) :- select(Row, Free, Rest), safe(Row, 1, Placed), place(Rest, [Row|Placed], Rows).
safe(_, _, []).
safe(Row, Gap, [Other|Others]) :- abs(Row - Other) =\= Gap, Next is Gap + 1, safe(Row, Next, Others).

factorial(0, 1) :- !.
factorial(N, F) :- M is N - 1, factorial(M, G), F is N * G.

quicksort([], []).
quicksort([P|T], Sorted) :-
    partition(@>(P), T, Low, High), quicksort(Low, A), quicksort(High, B), append(A, [P|B], Sorted).

/* Symbolic differentiation,
   which makes terms that test the writer's brackets. */
d(X, X, 1) :- !.
d(C, _, 0) :- atomic(C).
d(U + V, X, A + B) :- d(U, X, A), d(V, X, B).
d(U - V, X, A - B) :- d(U, X, A), d(V, X, B).
d(-U, X, -A) :- d(U, X, A).
d(U * V, X, A * V + U * B) :- d(U, X, A), d(V, X, B).
d(U ^ N, X, N * U ^ M * A) :- M is N - 1, d(U, X, A).

sign(X, S) :- ( X < 0 -> S = negative ; X =:= 0 -> S = zero ; S = positive ).
first_colour(C) :- colour(C), !.
cut_in_branch(X) :- ( member(X, [1, 2, 3]), X > 1, ! ; X = none ).
cut_in_branch(never).
cut_is_local(X) :- call((member(X, [1, 2]), !)).
cut_is_local(X) :- \+ (member(X, [3, 4]), !, fail), X = 5.
cut_is_local(X) :- ( member(X, [6, 7]), ! -> true ; fail ).
cut_is_local(8).

peano(0, z).
peano(N, s(P)) :- N > 0, M is N - 1, peano(M, P).

age(ann, 30).
age(bob, 25).
age(cy, 30).
