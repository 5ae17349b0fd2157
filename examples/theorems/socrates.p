% Some man is mortal.
fof(men_are_mortal, axiom, ![X]: (man(X) => mortal(X))).
fof(socrates_is_a_man, axiom, man(socrates)).
fof(some_man_is_mortal, conjecture, ?[X]: (man(X) & mortal(X))).
