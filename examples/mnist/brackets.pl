% Learns to read two brackets from nothing but sequences that are well formed.
% The grammar is left-recursive and ambiguous, so it is summed by tabling. Its weights are learned too.

nn(bracket_net, [Image], Side, [open, close]) :: bracket(Side) --> [Image].

t(_) :: balanced --> bracket(open), bracket(close).
t(_) :: balanced --> bracket(open), balanced, bracket(close).
t(_) :: balanced --> balanced, balanced.

% For sequences.pl: 0 opens and 1 closes, and every even length up to the longest is as likely.
goal(Images, balanced(Images, [])).

sequence(Digits, 1) :-
    parameter(longest, Longest),
    Pairs is 1 + random(Longest // 2),
    walk(Pairs, 0, Digits).

% walk(+Unopened, +Depth, -Digits) opens or closes by the toss of a coin, wherever it may do both.
walk(Unopened, Depth, Digits) :-
    (   Unopened > 0,
        ( Depth =:= 0 -> true ; random(2) =:= 0 )
    ->  Digits = [0|More],
        Fewer is Unopened - 1,
        Deeper is Depth + 1,
        walk(Fewer, Deeper, More)
    ;   Depth > 0
    ->  Digits = [1|More],
        Shallower is Depth - 1,
        walk(Unopened, Shallower, More)
    ;   Digits = []
    ).
