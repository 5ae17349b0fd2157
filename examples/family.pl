% Four generations, and two rules about them.

parent(ann, bob).
parent(ann, cat).
parent(bob, dan).
parent(cat, eve).
parent(dan, fay).

ancestor(X, Y) :- parent(X, Y).
ancestor(X, Y) :- parent(X, Z), ancestor(Z, Y).

sibling(X, Y) :- parent(P, X), parent(P, Y), X \== Y.
