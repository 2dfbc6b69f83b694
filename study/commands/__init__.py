"""The public functions, one file to a command. Private."""
