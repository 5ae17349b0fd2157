% Ancestry from a table kin(Person, Role, Other): Person is the Role of Other.
parent(X, Y) :- kin(X, father, Y) ; kin(X, mother, Y).
parent(X, Y) :- kin(Y, son, X) ; kin(Y, daughter, X).

ancestor(X, Y) :- parent(X, Y).
ancestor(X, Z) :- ancestor(X, Y), parent(Y, Z).
