
% More on lists
prefix(Front, List) :- append(Front, _, List).
proper_length(List, N) :- is_list(List), length(List, N).
checklist(G, List) :- maplist(G, List).
sublist(G, List, Kept) :- include(G, List, Kept).

convlist(_, [], []).
convlist(G, [A|As], Bs) :- ( call(G, A, B) -> Bs = [B|Rest] ; Bs = Rest ), convlist(G, As, Rest).

foldl(_, [], [], [], Value, Value).
foldl(G, [A|As], [B|Bs], [C|Cs], SoFar, Value) :- call(G, A, B, C, SoFar, Next), foldl(G, As, Bs, Cs, Next, Value).

scanl(_, [], Value, [Value]).
scanl(G, [A|As], SoFar, [SoFar|Values]) :- call(G, A, SoFar, Next), scanl(G, As, Next, Values).

partition(_, [], [], [], []).
partition(G, [X|T], Less, Equal, Greater) :-
    call(G, X, Order),
    (   Order == (<) -> Less = [X|Rest], partition(G, T, Rest, Equal, Greater)
    ;   Order == (=) -> Equal = [X|Rest], partition(G, T, Less, Rest, Greater)
    ;   Order == (>) -> Greater = [X|Rest], partition(G, T, Less, Equal, Rest)
    ;   '$expected'('one of <, = and >', Order)
    ).

clumped([], []).
clumped([X|T], [X-N|Counts]) :- '$run'(T, X, 1, N, Rest), clumped(Rest, Counts).
'$run'([Y|T], X, SoFar, N, Rest) :- X == Y, !, More is SoFar + 1, '$run'(T, X, More, N, Rest).
'$run'(Rest, _, N, N, Rest).

% A merge sort, which keeps the first of two items that the order calls equal.
predsort(G, List, Sorted) :- length(List, N), '$sort_front'(N, G, List, _, Found), !, Sorted = Found.
'$sort_front'(0, _, List, List, []) :- !.
'$sort_front'(1, _, [X|Rest], Rest, [X]) :- !.
'$sort_front'(N, G, List, Rest, Sorted) :-
    Half is N // 2, Other is N - Half,
    '$sort_front'(Half, G, List, Back, As), '$sort_front'(Other, G, Back, Rest, Bs), '$merge_by'(As, Bs, G, Sorted).
'$merge_by'([], Bs, _, Bs) :- !.
'$merge_by'(As, [], _, As) :- !.
'$merge_by'([A|As], [B|Bs], G, Merged) :-
    call(G, Order, A, B), !,
    (   Order = (<) -> Merged = [A|Rest], '$merge_by'(As, [B|Bs], G, Rest)
    ;   Order = (>) -> Merged = [B|Rest], '$merge_by'([A|As], Bs, G, Rest)
    ;   Order = (=), Merged = [A|Rest], '$merge_by'(As, Bs, G, Rest)
    ).

merge([], Bs, Bs) :- !.
merge(As, [], As) :- !.
merge([A|As], [B|Bs], [X|Rest]) :- ( A @=< B -> X = A, merge(As, [B|Bs], Rest) ; X = B, merge([A|As], Bs, Rest) ).

% Pairs
transpose_pairs(Pairs, Sorted) :- pairs_keys_values(Pairs, Ks, Vs), pairs_keys_values(Flipped, Vs, Ks), keysort(Flipped, Sorted).
map_list_to_pairs(G, Values, Pairs) :- maplist(G, Values, Keys), pairs_keys_values(Pairs, Keys, Values).
group_pairs_by_key([], []).
group_pairs_by_key([K-V|Pairs], [K-[V|Vs]|Groups]) :- '$group'(Pairs, K, Vs, Rest), group_pairs_by_key(Rest, Groups).
'$group'([K-V|Pairs], Key, [V|Vs], Rest) :- K == Key, !, '$group'(Pairs, Key, Vs, Rest).
'$group'(Rest, _, [], Rest).

% Ordered sets
list_to_ord_set(List, Set) :- sort(List, Set).
is_ordset(Set) :- is_list(Set), sort(Set, Sorted), Sorted == Set.
ord_empty([]).
ord_memberchk(X, [H|T]) :- ( X == H -> true ; X @> H, ord_memberchk(X, T) ).
ord_union(Sets, Union) :- append(Sets, All), sort(All, Union).
ord_union(A, B, Union) :- '$venn'(A, B, [a, both, b], Union).
ord_intersection(A, B, Common) :- '$venn'(A, B, [both], Common).
ord_subtract(A, B, Rest) :- '$venn'(A, B, [a], Rest).
ord_symdiff(A, B, Apart) :- '$venn'(A, B, [a, b], Apart).
ord_add_element(Set, X, More) :- ord_union(Set, [X], More).
ord_del_element(Set, X, Fewer) :- ord_subtract(Set, [X], Fewer).
ord_selectchk(X, Set, Rest) :- ord_memberchk(X, Set), ord_del_element(Set, X, Rest).
ord_subset(A, B) :- ord_subtract(A, B, []).
ord_disjoint(A, B) :- ord_intersection(A, B, []).
ord_intersect(A, B) :- \+ ord_disjoint(A, B).
% The items that lie in the given regions of two sets.
'$venn'([], Bs, Regions, Kept) :- !, ( memberchk(b, Regions) -> Kept = Bs ; Kept = [] ).
'$venn'(As, [], Regions, Kept) :- !, ( memberchk(a, Regions) -> Kept = As ; Kept = [] ).
'$venn'([A|As], [B|Bs], Regions, Kept) :-
    compare(Order, A, B), '$venn_step'(Order, [A|As], [B|Bs], Region-X, MoreAs, MoreBs),
    ( memberchk(Region, Regions) -> Kept = [X|Rest] ; Kept = Rest ), '$venn'(MoreAs, MoreBs, Regions, Rest).
'$venn_step'(<, [A|As], Bs, a-A, As, Bs).
'$venn_step'(=, [A|As], [_|Bs], both-A, As, Bs).
'$venn_step'(>, As, [B|Bs], b-B, As, Bs).

% Association lists: AVL trees t(Key, Value, Lean, Left, Right), where Lean points at the deeper side.
empty_assoc(t).
get_assoc(Key, t(K, V, _, L, R), Value) :-
    ( Key == K -> Value = V ; Key @< K -> get_assoc(Key, L, Value) ; get_assoc(Key, R, Value) ).
gen_assoc(Key, Assoc, Value) :- assoc_to_list(Assoc, Pairs), member(Key-Value, Pairs).
min_assoc(t(K, V, _, L, _), Key, Value) :- ( L == t -> Key-Value = K-V ; min_assoc(L, Key, Value) ).
max_assoc(t(K, V, _, _, R), Key, Value) :- ( R == t -> Key-Value = K-V ; max_assoc(R, Key, Value) ).
del_assoc(Key, Assoc, Value, Smaller) :-
    assoc_to_list(Assoc, Pairs), select(K-V, Pairs, Rest), K == Key, !, Value = V, ord_list_to_assoc(Rest, Smaller).

assoc_to_keys(Assoc, Keys) :- assoc_to_list(Assoc, Pairs), pairs_keys(Pairs, Keys).
assoc_to_values(Assoc, Values) :- assoc_to_list(Assoc, Pairs), pairs_values(Pairs, Values).
assoc_to_list(Assoc, Pairs) :- must_be(nonvar, Assoc), '$in_order'(Assoc, Pairs, []).
'$in_order'(t, Pairs, Pairs).
'$in_order'(t(K, V, _, L, R), Pairs, Tail) :- '$in_order'(L, Pairs, [K-V|Right]), '$in_order'(R, Right, Tail).

list_to_assoc(Pairs, Assoc) :-
    keysort(Pairs, Sorted), sort(1, @<, Sorted, Unique),
    ( same_length(Sorted, Unique) -> ord_list_to_assoc(Sorted, Assoc) ; domain_error(unique_key_pairs, Pairs) ).
ord_list_to_assoc(Pairs, Assoc) :- length(Pairs, N), '$balanced'(N, Pairs, [], _, Assoc).
'$balanced'(0, Pairs, Pairs, 0, t) :- !.
'$balanced'(N, Pairs, Rest, Depth, t(K, V, Lean, L, R)) :-
    OnLeft is N // 2, OnRight is N - 1 - OnLeft,
    '$balanced'(OnLeft, Pairs, [K-V|Later], LeftDepth, L), '$balanced'(OnRight, Later, Rest, RightDepth, R),
    Depth is LeftDepth + 1, ( LeftDepth =:= RightDepth -> Lean = (-) ; Lean = (<) ).

put_assoc(Key, Assoc, Value, Larger) :- must_be(nonvar, Assoc), '$insert'(Assoc, Key, Value, Larger, _).
'$insert'(t, Key, Value, t(Key, Value, -, t, t), deeper).
'$insert'(t(K, V, Lean, L, R), Key, Value, Tree, Growth) :-
    compare(Side, Key, K),
    (   Side == (=) -> Tree = t(K, Value, Lean, L, R), Growth = same
    ;   '$sides'(Side, t(K, V, Lean, L, R), K-V, Lean, Near, Far), '$insert'(Near, Key, Value, New, Grown),
        (   Grown == same -> '$sides'(Side, Tree, K-V, Lean, New, Far), Growth = same
        ;   Lean == (-) -> '$sides'(Side, Tree, K-V, Side, New, Far), Growth = deeper
        ;   Lean \== Side -> '$sides'(Side, Tree, K-V, -, New, Far), Growth = same
        ;   '$rotate'(Side, K-V, New, Far, Tree), Growth = same
        )
    ).
% A node seen from one side, so that each case and its mirror image are one.
'$sides'(<, t(K, V, Lean, L, R), K-V, Lean, L, R).
'$sides'(>, t(K, V, Lean, L, R), K-V, Lean, R, L).
'$rotate'(Side, Top, Near, Far, Tree) :-
    '$sides'(Side, Near, Child, Lean, Outer, Inner),
    (   Lean == Side
    ->  '$sides'(Side, Lowered, Top, -, Inner, Far), '$sides'(Side, Tree, Child, -, Outer, Lowered)
    ;   '$sides'(Side, Inner, Middle, InnerLean, A, B),
        ( InnerLean == Lean -> ChildLean = Side ; ChildLean = (-) ), ( InnerLean == Side -> TopLean = Lean ; TopLean = (-) ),
        '$sides'(Side, Kept, Child, ChildLean, Outer, A), '$sides'(Side, Lowered, Top, TopLean, B, Far),
        '$sides'(Side, Tree, Middle, -, Kept, Lowered)
    ).
