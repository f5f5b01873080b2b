"""Pictures of what the public functions return."""
