% Learns the order of handwritten digits from one bit a sequence: whether it is sorted.

nn(digit_net, [Image], Digit, [0,1,2,3,4,5,6,7,8,9]) :: digit(Image, Digit).

% sorted(+Images): no digit is smaller than the one before it.
sorted([Image|Images]) :-
    digit(Image, Digit),
    at_least(Images, Digit).

at_least([], _).
at_least([Image|Images], Previous) :-
    digit(Image, Digit),
    Digit >= Previous,
    at_least(Images, Digit).

% The queries: consecutive images, labelled 1 if their labels are in order and 0 if not.
example_size(Size) :-
    parameter(length, Size).

example(Images, Labels, sorted(Images), Label) :-
    (   msort(Labels, Labels)
    ->  Label = 1
    ;   Label = 0
    ).
