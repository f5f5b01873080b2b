"""The permutations of a matrix in lexicographic order: their list, and places in it."""
