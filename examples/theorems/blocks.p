% Three blocks are stacked. The top one is green and the bottom one is not, so some green block lies on one that is not.
% Nothing says which, so this has no one answer that Prolog could give.
fof(stack, axiom, on(top, middle) & on(middle, bottom)).
fof(colours, axiom, green(top) & ~green(bottom)).
fof(green_on_other, conjecture, ?[X, Y]: (on(X, Y) & green(X) & ~green(Y))).
