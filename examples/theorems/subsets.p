% An intersection lies within the union.
include('sets.ax').
fof(within_union, conjecture, ![A, B]: subset(intersection(A, B), union(A, B))).
