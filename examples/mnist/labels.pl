% In place of sums.pl: each image with its own digit. It is the most that supervision can give.

example_size(1).

example([Image], [Digit], digit(Image, Digit), 1).
