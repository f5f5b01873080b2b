"""A forked child has only the thread that forked. A lock that another one held would stay shut for ever."""

import os

at_fork = getattr(os, "register_at_fork", lambda **_: None)  # Windows has no fork
