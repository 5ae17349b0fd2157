% What structure learning may add: an implication or an equivalence between two atoms, or one atom.
not(and(rain, spr)).
neuron(pair, [imp, eq], [[rain, spr, wet], [rain, spr, wet]]).
neuron(single, [id], [[rain, spr, wet]]).
