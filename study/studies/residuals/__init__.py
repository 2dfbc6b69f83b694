"""Residuals: how far a parametrization moves the stars of each EoS of a population. Private."""
