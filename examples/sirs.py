"""An epidemic with waning immunity. The total population S + I + R is conserved."""

import sympy as sp

from derive import Model

S, I, R, beta, gamma, xi, N = sp.symbols("S I R beta gamma xi N", positive=True)
infection = beta * S * I / N
model = Model(
    "sirs",
    {S: xi * R - infection, I: infection - gamma * I, R: gamma * I - xi * R},
    values={beta: 0.37, gamma: 0.13, xi: 0.011, N: 1000},
)
