"""Interchangeable lines. Times are in seconds, on one core, measured on bands of ones from 20 to 200 rows."""

SIGNING_SECONDS = 5e-7  # one entry, into the signatures of its row and its column
DISTANCE_SECONDS = 1.5e-7  # to compare two signatures
ENTERING_SECONDS = 3e-5  # to lay out one step and count its states, or to start it
STATE_SECONDS = 5e-7  # to unpack one state and merge its counts
