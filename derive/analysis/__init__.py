"""The mathematics of a model: its linearisation and its equilibria."""
