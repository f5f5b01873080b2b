"""The columns of a trellis's arrays. Kernels read this module, so it imports nothing."""

# A step: its moves, the test of a state, and the line that enters. Columns are numbered after the rows.
FIRST, END, SLACK, GUARDS, LINE = range(5)
# A move: what it adds to the key, the field that it takes a line from, the places of that field and of the one
# that it puts a line into, and its weight.
CHANGE, MASK, TAKEN, PUT, WEIGHT = range(5)
NONE = -1

ONE, ZERO, FIRST_ENTRY = range(3)  # places among the weights
KEY_BITS = 62  # wider keys are Python's integers, and only the plain twin takes them
