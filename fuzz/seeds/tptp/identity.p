% A left identity and a right identity are the same element.
cnf(left_identity, axiom, times(left, X) = X).
cnf(right_identity, axiom, times(X, right) = X).
cnf(they_differ, negated_conjecture, left != right).
