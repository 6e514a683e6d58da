"""From a kind of experiment, its data and a few answers to an ordinary problem."""
