% Makes the queries of addition.pl: 2N consecutive images are two numbers of N digits.
% The sum comes from whole-number arithmetic, so it does not depend on the rules being tested.

example_size(Size) :-
    parameter(digits, N),
    Size is 2 * N.

example(Images, Labels, addition(Xs, Ys, Digits), 1) :-
    parameter(digits, N),
    halves(N, Images, Xs, Ys),
    halves(N, Labels, As, Bs),
    value(As, A),
    value(Bs, B),
    Sum is A + B,
    digits(Sum, N, Digits).

% The two halves of a list, each reversed so that its least significant digit is first.
halves(N, List, First, Second) :-
    length(Front, N),
    append(Front, Back, List),
    reverse(Front, First),
    reverse(Back, Second).

value([], 0).
value([Digit|Digits], Value) :-
    value(Digits, Higher),
    Value is Digit + 10 * Higher.

% The digits of Value, padded with zeros to at least Width.
digits(0, Width, []) :-
    Width =< 0,
    !.
digits(Value, Width, [Digit|Digits]) :-
    Digit is Value mod 10,
    Higher is Value // 10,
    Rest is Width - 1,
    digits(Higher, Rest, Digits).
