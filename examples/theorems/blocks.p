% Three blocks are stacked. The top one is green and the bottom one is not, so some green block lies on one that is not.
% Nothing says which, so the proof must reason by cases, as no Prolog program can.
fof(stack, axiom, on(top, middle) & on(middle, bottom)).
fof(colours, axiom, green(top) & ~green(bottom)).
fof(green_on_other, conjecture, ?[X, Y]: (on(X, Y) & green(X) & ~green(Y))).
