"""What a user may write: each key, the presets, and the one loader. Private."""
