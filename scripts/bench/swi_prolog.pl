% The work of swi_prolog.py, for SWI-Prolog. That script writes the rest of the program:
%   the facts, the rules, and query(Number, Atom). For counting, each predicate has a third argument: the rule depth left.

:- set_prolog_flag(optimise, true).

timed(Goal, Seconds) :-
    statistics(cputime, Began), Goal, statistics(cputime, Ended), Seconds is Ended - Began.

% Counts every proof of every query. The first pass builds the just-in-time indexes, and is not timed.
count(Depth) :-
    Count = aggregate_all(count, (query(_, Atom), call(Atom, Depth)), Proofs),
    forall(limit(200, query(_, First)), forall(call(First, Depth), true)),
    timed(Count, Seconds),
    format('{"proofs": ~d, "seconds": ~f}~n', [Proofs, Seconds]).

% The environment: the distinct successors, less those seen, then False; the query's own fact is hidden.
% A state is Goal-Depths, with the number of rules above each atom. limits/2 gives the rule depth and the most atoms.
successor([Atom|Rest]-[_|Depths], Hidden, Rest-Depths) :- call(Atom), Atom \== Hidden.
successor([Atom|Rest]-[Depth|Depths], _, Goal-Deeper) :-
    limits(MaxDepth, MaxAtoms), Depth < MaxDepth, Next is Depth + 1,
    expand(Atom, Goal, Rest, Next, Deeper, Depths),
    length(Goal, Atoms), Atoms =< MaxAtoms.

actions(State, Hidden, Seen, Actions) :-
    findall(Key-Next, (successor(State, Hidden, Next), variant_key(Next, Key), \+ memberchk(Key, Seen)), All),
    sort(1, @<, All, Actions).

variant_key(Goal-_, Key) :- copy_term(Goal, Key), numbervars(Key, 0, _).

episode(Actions, Hidden, Seen, Left, Steps0, Steps, Proved) :-
    length(Actions, Count),
    Choice is random(Count + 1),
    Steps1 is Steps0 + 1,
    (   Choice =:= Count
    ->  Steps = Steps1, Proved = 0
    ;   nth0(Choice, Actions, Key-Goal),
        (   Goal = []-_
        ->  Steps = Steps1, Proved = 1
        ;   Left > 1, actions(Goal, Hidden, [Key|Seen], Next), Next \== []
        ->  Fewer is Left - 1,
            episode(Next, Hidden, [Key|Seen], Fewer, Steps1, Steps, Proved)
        ;   Steps = Steps1, Proved = 0
        )
    ).

episodes(Wanted, _, _, Totals, Totals) :- Totals = totals(Steps, _, _), Steps >= Wanted, !.
episodes(Wanted, Queries, MaxDepth, totals(Steps0, Episodes0, Proved0), Totals) :-
    Number is random(Queries),
    query(Number, Atom),
    actions([Atom]-[0], Atom, [[Atom]], Actions),
    episode(Actions, Atom, [[Atom]], MaxDepth, Steps0, Steps, Won), !,
    Episodes is Episodes0 + 1,
    Proved is Proved0 + Won,
    episodes(Wanted, Queries, MaxDepth, totals(Steps, Episodes, Proved), Totals).

play(Wanted, MaxDepth) :-
    set_random(seed(0)),
    aggregate_all(count, query(_, _), Queries),
    episodes(5000, Queries, MaxDepth, totals(0, 0, 0), _),
    timed(episodes(Wanted, Queries, MaxDepth, totals(0, 0, 0), totals(Steps, Episodes, Proved)), Seconds),
    format('{"steps": ~d, "episodes": ~d, "proved": ~d, "seconds": ~f}~n', [Steps, Episodes, Proved, Seconds]).
