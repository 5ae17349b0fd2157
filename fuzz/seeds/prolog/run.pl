main :- findall(X-Y, (between(1, 3, X), Y is X * 2 mod 3 << 1), L), length(L, N), T =.. [f|L], arg(1, T, A),
  ( A @< N -> functor(F, g, 2) ; fail ), msort([F,b], S), append(_, [Z], S), atom_length(abc, _), call(=, Z, _), !.
