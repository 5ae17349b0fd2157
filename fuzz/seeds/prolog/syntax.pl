% comment
:- dynamic q/1.
0.3 :: p('a b', "s\n", 0'a, 0x1F, -1.5e3, 123456789012345678901234567890, [H|T], {X, Y}) :- \+ H = - T, X is -(Y) ** 2.
nn(net, [I], D, [0,1]) :: digit(I, D). /* block */
