% Can a parcel get from one town to another? The second rule is a guess, and is often wrong.

ships(From, To) :- road(From, Via), road(Via, To).
ships(From, To) :- coast(From), coast(To).

road(ash, birch).
road(birch, cedar).
road(birch, elm).
road(cedar, fir).
road(elm, gum).
road(fir, ash).
road(gum, cedar).

coast(ash).
coast(cedar).
coast(fir).
coast(gum).
