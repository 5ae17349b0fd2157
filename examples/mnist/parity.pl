% No neural predicate: the policy sees the image inside the goal, and learns when to take the clause and when to fail.

even(_).

% The queries: each image, labelled 1 if its digit is even.
example_size(1).

example([Image], [Digit], even(Image), Label) :-
    Label is 1 - Digit mod 2.
