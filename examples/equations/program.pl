% Solving an equation for x by moving one operand at a time to the other side.
% Every move is sound, and most lead away from x, so the work lies in choosing.

solved(x = _).
solved(A + B = C) :- solved(A = C - B).
solved(A + B = C) :- solved(B = C - A).
solved(A - B = C) :- solved(A = C + B).
solved(A - B = C) :- solved(B = A - C).
solved(A * B = C) :- solved(A = C / B).
solved(A * B = C) :- solved(B = C / A).
solved(A / B = C) :- solved(A = C * B).
solved(A / B = C) :- solved(B = A / C).
solved(A = B) :- solved(B = A).
