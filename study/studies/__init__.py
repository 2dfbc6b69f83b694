"""The kinds of study, one to a folder, and what they share. Private."""
