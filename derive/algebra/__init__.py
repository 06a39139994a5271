"""Exact algebra on FLINT. Nothing here knows about differential equations."""
