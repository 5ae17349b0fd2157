% Makes queries about sequences of images, using each image at most once.
%
% Another file defines sequence(-Digits, -Label), which draws the digits of a sequence at random, and
% goal(+Images, -Goal). The random numbers are the same in every run.

examples(Images, Digits, Queries) :-
    pairs_keys_values(Pairs, Digits, Images),
    keysort(Pairs, Sorted),
    group_pairs_by_key(Sorted, Pools),
    queries(Pools, Queries).

% It stops at the first sequence for which the images have run out.
queries(Pools, Queries) :-
    (   sequence(Digits, Label),
        foldl(take, Digits, Images, Pools, Left)
    ->  goal(Images, Goal),
        Queries = [Label-Goal|More],
        queries(Left, More)
    ;   Queries = []
    ).

take(Digit, Image, Pools, Left) :-
    selectchk(Digit-[Image|Images], Pools, Others),
    Left = [Digit-Images|Others].
