"""The permanent straight from its definition: the judge of every other method."""
