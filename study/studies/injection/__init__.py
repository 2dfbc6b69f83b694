"""Injection studies: each EoS of a population is observed, and then inferred. Private."""
