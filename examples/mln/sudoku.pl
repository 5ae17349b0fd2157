% An easy Sudoku as 324 categoricals over 729 atoms. at(R, C, D) puts the digit D in row R and column C.
domain(nine, [1, 2, 3, 4, 5, 6, 7, 8, 9]).
predicate(at(nine, nine, nine)).

categorical(D, at(R, C, D)).
categorical(C, at(R, C, D)).
categorical(R, at(R, C, D)).
categorical([at(1,1,D), at(1,2,D), at(1,3,D), at(2,1,D), at(2,2,D), at(2,3,D), at(3,1,D), at(3,2,D), at(3,3,D)]).
categorical([at(1,4,D), at(1,5,D), at(1,6,D), at(2,4,D), at(2,5,D), at(2,6,D), at(3,4,D), at(3,5,D), at(3,6,D)]).
categorical([at(1,7,D), at(1,8,D), at(1,9,D), at(2,7,D), at(2,8,D), at(2,9,D), at(3,7,D), at(3,8,D), at(3,9,D)]).
categorical([at(4,1,D), at(4,2,D), at(4,3,D), at(5,1,D), at(5,2,D), at(5,3,D), at(6,1,D), at(6,2,D), at(6,3,D)]).
categorical([at(4,4,D), at(4,5,D), at(4,6,D), at(5,4,D), at(5,5,D), at(5,6,D), at(6,4,D), at(6,5,D), at(6,6,D)]).
categorical([at(4,7,D), at(4,8,D), at(4,9,D), at(5,7,D), at(5,8,D), at(5,9,D), at(6,7,D), at(6,8,D), at(6,9,D)]).
categorical([at(7,1,D), at(7,2,D), at(7,3,D), at(8,1,D), at(8,2,D), at(8,3,D), at(9,1,D), at(9,2,D), at(9,3,D)]).
categorical([at(7,4,D), at(7,5,D), at(7,6,D), at(8,4,D), at(8,5,D), at(8,6,D), at(9,4,D), at(9,5,D), at(9,6,D)]).
categorical([at(7,7,D), at(7,8,D), at(7,9,D), at(8,7,D), at(8,8,D), at(8,9,D), at(9,7,D), at(9,8,D), at(9,9,D)]).

at(1, 2, 5). at(1, 7, 8). at(1, 8, 3). at(1, 9, 4).
at(2, 5, 4). at(2, 7, 9).
at(3, 1, 3). at(3, 3, 8). at(3, 6, 9). at(3, 8, 6).
at(4, 6, 4).
at(5, 8, 8). at(5, 9, 3).
at(6, 1, 1). at(6, 2, 6). at(6, 3, 5). at(6, 4, 8). at(6, 9, 2).
at(7, 3, 6). at(7, 4, 4). at(7, 5, 9). at(7, 6, 3). at(7, 8, 5).
at(8, 5, 8). at(8, 6, 6). at(8, 9, 9).
at(9, 1, 4). at(9, 2, 9). at(9, 4, 5). at(9, 5, 1). at(9, 6, 2). at(9, 9, 8).
