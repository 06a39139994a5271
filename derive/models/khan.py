"""Khan, Krishnan and Balakrishnan (2010), "Two-predator and two-prey species group defence model
with switching effect".
"""

import sympy as sp

from derive.model import Model
from derive.models.table import table

x1, x2, y1, y2, z1, z2, X = sp.symbols("x1 x2 y1 y2 z1 z2 X", positive=True)
eps1, eps2, k1, k2, mu = sp.symbols("eps1 eps2 k1 k2 mu", positive=True)
gamma1, gamma2, alpha1, alpha2, d, l = sp.symbols("gamma1 gamma2 alpha1 alpha2 d l", positive=True)
a12, a21, eta12, eta21 = sp.symbols("a12 a21 eta12 eta21", positive=True)
beta1, beta2, q1, q2 = sp.symbols("beta1 beta2 q1 q2", positive=True)

SOURCE = 'Khan, Krishnan and Balakrishnan, "Two-predator and two-prey species group defence model with switching effect" (2010)'  # noqa: E501
SETS = table("""
          eps1  eps2  k1    k2   a12   a21   beta1  beta2  q1    q2    mu
    set1  1     1.2   1     0.8  0.01  0.01  0.4    0.07   0.12  0.45  0.28
    set2  1.2   1     0.95  0.8  0.1   0.01  0.4    0.07   0.12  0.45  0.2
""")
h = x1 * x2 / (x1 + x2)


def _assumed(first: sp.Symbol, second: sp.Symbol) -> list[sp.Eq]:
    """Conditions (4) and (6), for predators of these names."""
    return [
        sp.Eq(beta1 * first + beta2 * second, q1 * first + q2 * second),
        sp.Eq(beta1 + q1, beta2 + q2),
    ]


khan2010 = Model(
    "khan2010",
    {
        x1: eps1 * x1 - k1 * x1**2 - a12 * x1 * x2 - h * (beta1 * y1 + beta2 * y2),
        x2: eps2 * x2 - k2 * x2**2 - a21 * x1 * x2 - h * (q1 * y1 + q2 * y2),
        y1: (-mu + (beta1 + q1) * h) * y1,
        y2: (-mu + (beta2 + q2) * h) * y2,
    },
    values=SETS["set1"],
    presets=SETS,
    variable={X: x1 / x2},
    conditions=_assumed(y1, y2),
    description=f"System (2) of {SOURCE}.",
)

# The paper gives no dimensional values. With l = 1, its sets carry over unchanged.
_UNSCALED = {"eps1": gamma1, "eps2": gamma2, "k1": alpha1, "k2": alpha2}
_UNSCALED |= {"a12": eta12, "a21": eta21, "mu": d}
_DIMENSIONAL = {
    name: {**{_UNSCALED.get(key, key): value for key, value in values.items()}, l: "1"}
    for name, values in SETS.items()
}

khan2010_dimensional = Model(
    "khan2010_dimensional",
    {
        x1: gamma1 * x1 - alpha1 * x1**2 - eta12 * x1 * x2 - h * (beta1 * z1 + beta2 * z2),
        x2: gamma2 * x2 - alpha2 * x2**2 - eta21 * x1 * x2 - h * (q1 * z1 + q2 * z2),
        z1: (-d + l * (beta1 + q1) * h) * z1,
        z2: (-d + l * (beta2 + q2) * h) * z2,
    },
    values=_DIMENSIONAL["set1"],
    presets=_DIMENSIONAL,
    variable={X: x1 / x2},
    conditions=_assumed(z1, z2),
    description=f"System (1) of {SOURCE}. The presets are those of system (2), with l = 1.",
)
