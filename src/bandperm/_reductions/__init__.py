"""Routes that are made of other tasks."""
