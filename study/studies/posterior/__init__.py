"""Posteriors: the EoS inferred from observations. Private."""
