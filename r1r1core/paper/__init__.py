"""The experiment of Pijpers & Thompson (1996), repeated."""
