% A formula with variables counts once for each of its true groundings.
domain(person, [ann, bob, cy]).
predicate(smokes(person)).
predicate(cancer(person)).
predicate(friends(person, person)).

1.5 :: imp(smokes(X), cancer(X)).
1.1 :: imp(friends(X, Y), eq(smokes(X), smokes(Y))).
eq(friends(X, Y), friends(Y, X)).
not(friends(X, X)).

evidence(smokes(ann)).
evidence(friends(ann, bob)).
