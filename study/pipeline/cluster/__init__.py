"""Dask clusters: starting, joining and checking them. Private."""
