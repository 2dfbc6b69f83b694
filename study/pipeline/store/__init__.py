"""Zarr stores: where they are, and which of their chunks are whole. Private."""
