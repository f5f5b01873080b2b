"""The `bandperm` command, one module for each subcommand."""
