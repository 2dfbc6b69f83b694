"""Matplotlib figures, made without pyplot. Private."""
