"""Textbook models that are not bundled, with positive symbols."""

import sympy as sp

from derive import Model

S, E, I, R, U, V, x, y, z = sp.symbols("S E I R U V x y z", positive=True)
L, A, K, N, beta, mu, nu, gamma, sigma, xi = sp.symbols(
    "L A K N beta mu nu gamma sigma xi", positive=True
)
a, b, c, d, e, h, m, p, r = sp.symbols("a b c d e h m p r", positive=True)


def _seir(name, incidence):
    rates = {S: L - incidence - mu * S, E: incidence - (sigma + mu) * E}
    return Model(name, rates | {I: sigma * E - (gamma + mu) * I, R: gamma * I - mu * R})


def _predation(name, eaten, **values):
    return Model(name, {x: r * x * (1 - x / K) - eaten * y, y: (e * eaten - m) * y}, values)


seir = _seir("seir", beta * S * I)
frequency = _seir("frequency", beta * S * I / (S + E + I + R))
SEIR_R0 = beta * sigma * L / (mu * (sigma + mu) * (gamma + mu))
closed = Model("closed", {S: -beta * S * I, I: beta * S * I - gamma * I, R: gamma * I})
sirs = Model(
    "sirs",
    {
        S: L - beta * S * I - mu * S + xi * R,
        I: beta * S * I - (gamma + mu + d) * I,
        R: gamma * I - (mu + xi) * R,
    },
)
vectors = Model(
    "vectors",
    {
        S: L - b * S * V - mu * S,
        I: b * S * V - (gamma + mu) * I,
        U: A - c * U * I - nu * U,
        V: c * U * I - nu * V,
    },
)
VECTOR_R0 = sp.sqrt(b * c * L * A / (mu * nu**2 * (gamma + mu)))
virus = Model("virus", {S: L - d * S - beta * S * V, I: beta * S * V - a * I, V: p * I - c * V})
logistic = _predation("logistic", a * x)
holling = _predation("holling", a * x / (1 + a * h * x), r=1, K=3, a=1, h=0.5, e=0.5, m=0.25)
ENRICHED = (e + h * m) / (a * h * (e - h * m))
ivlev = _predation("ivlev", a * (1 - sp.exp(-b * x)), r=1, a=1, b=1, e=1, m=0.5)
volterra = Model("volterra", {x: r * x - a * x * y, y: e * a * x * y - m * y})
competition = Model("competition", {x: r * x * (1 - x - a * y), y: p * y * (1 - y - b * x)})
allee = Model("allee", {x: r * x * (x - A) * (1 - x / K) - a * x * y, y: e * x * y - m * y})
chain = Model(
    "chain", {x: x * (r - h * x - a * y), y: y * (b * x - m - c * z), z: z * (d * y - mu)}
)
chemostat = Model(
    "chemostat", {S: d * (L - S) - m * S * x / (e * (a + S)), x: m * S * x / (a + S) - d * x}
)
harvest = Model("harvest", {x: r * x * (1 - x / K) - h})
gompertz = Model("gompertz", {x: r * x * sp.log(K / x) - d * x})
blowflies = Model("blowflies", {x: p * x * sp.exp(-a * x) - d * x})
goodwin = Model("goodwin", {x: a / (1 + (y / K) ** h) - b * x, y: c * x - d * y})
lorenz = Model(
    "lorenz",
    {x: sigma * (y - x), y: r * x - y - x * z, z: x * y - b * z},
    {sigma: 10, b: "8/3"},
    domain="real",
)


def well(state, bar):
    """Volterra's function."""
    return state - bar - bar * sp.log(state / bar)
