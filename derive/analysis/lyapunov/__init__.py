"""Lyapunov functions of rational models: `rest` names an equilibrium, `search` proposes functions
for it, and `certificate` says under which conditions on the parameters each one works."""
