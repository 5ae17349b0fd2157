% Adds two numbers that are written as images of digits.

nn(digit_net, [Image], Digit, [0,1,2,3,4,5,6,7,8,9]) :: digit(Image, Digit).

% addition(+Images1, +Images2, ?Digits): all three lists start with the least significant digit.
addition(Xs, Ys, Sum) :-
    add(Xs, Ys, 0, Sum).

add([], [], 0, []).
add([], [], 1, [1]).
add([X|Xs], [Y|Ys], CarryIn, [Digit|Digits]) :-
    digit(X, A),
    digit(Y, B),
    Digit is (A + B + CarryIn) mod 10,
    CarryOut is (A + B + CarryIn) // 10,
    add(Xs, Ys, CarryOut, Digits).
