% A stochastic grammar of words over a and b. Training replaces these weights.

0.33 :: word([a|Rest]) :- word(Rest).
0.33 :: word([b|Rest]) :- word(Rest).
0.33 :: word([]).
