"""Weighted quantiles and intervals, of any numbers. Private."""
