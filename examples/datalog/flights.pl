% flight(From, To, Hours)
flight(oslo, paris, 2).
flight(paris, oslo, 2).
flight(paris, madrid, 2).
flight(madrid, lima, 12).
flight(lima, cusco, 1).

reaches(X, Y) :- flight(X, Y, _).
reaches(X, Z) :- reaches(X, Y), flight(Y, Z, _).

one_way(X, Y) :- reaches(X, Y), \+ reaches(Y, X).

% Arithmetic in a recursion needs a bound.
trip(X, Y, H) :- flight(X, Y, H).
trip(X, Z, H) :- trip(X, Y, H1), flight(Y, Z, H2), H is H1 + H2, H =< 24.
fastest(X, Y, H) :- trip(X, Y, H), \+ (trip(X, Y, Less), Less < H).
