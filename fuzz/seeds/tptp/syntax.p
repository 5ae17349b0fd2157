/* Every connective. */
fof('a b', axiom, ![X]: ((p(X) <=> ?[Y]: ~r(X, Y)) <~> ((q ~| $false) ~& ("o" != -1.5e3))), file('f.p', [a:b])).
cnf(2, lemma, (r(X, 'it\'s') | 1/2 = f(X))).
fof(c, conjecture, (p(1) => q) <= $true). % the end
