"""The problems. Each is made from a seed, and some from a data set too."""
