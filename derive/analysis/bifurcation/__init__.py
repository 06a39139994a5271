"""Bifurcations of equilibria as one parameter varies."""
