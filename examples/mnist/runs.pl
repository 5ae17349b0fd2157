% Learns to tell a^n b^n c^n, for three digits in any order, from sequences that nearly are.

nn(letter_net, [Image], Letter, [0, 1, 2]) :: letter(Letter) --> [Image].

equal_runs --> run(A, N), run(B, N), { B \== A }, run(C, N), { C \== A, C \== B }.

run(Letter, s(0)) --> letter(Letter).
run(Letter, s(s(N))) --> letter(Letter), run(Letter, s(N)).

% For sequences.pl: half of the sequences are near misses, in which one run has lost an image to another. So the length
% alone tells nothing.
goal(Images, equal_runs(Images, [])).

sequence(Digits, Label) :-
    parameter(longest, Longest),
    Label is random(2),
    Least is 2 - Label,
    N is Least + random(Longest // 3 - Least + 1),
    Fewer is N - (1 - Label),
    More is N + (1 - Label),
    shuffled([Fewer, N, More], Lengths),
    shuffled([0, 1, 2], Letters),
    maplist(repeated, Letters, Lengths, Runs),
    append(Runs, Digits).

shuffled(List, Shuffled) :-
    findall(Order, permutation(List, Order), Orders),
    length(Orders, Count),
    Chosen is random(Count),
    nth0(Chosen, Orders, Shuffled).

repeated(Item, Length, List) :-
    findall(Item, between(1, Length, _), List).
