"""Farhan (2020), "On the mathematical model of two-prey and two-predator species"."""

import sympy as sp

from derive.model import Model
from derive.models.table import table

x1, x2, y1, y2, X = sp.symbols("x1 x2 y1 y2 X", positive=True)
k1, k2, g1, g2, mu1, mu2 = sp.symbols("k1 k2 g1 g2 mu1 mu2", positive=True)
delta1, delta2, alpha1, alpha2 = sp.symbols("delta1 delta2 alpha1 alpha2", positive=True)
beta, gamma = sp.symbols("beta gamma", positive=True)

SOURCE = 'Farhan, "On the mathematical model of two-prey and two-predator species" (2020)'
TABLES = table("""
            k1   k2   g1   g2   mu1   mu2   delta1  delta2  alpha1  alpha2  beta  gamma
    table1  2.8  2.4  1.5  2    0.6   0.25  0.6     0.4     0.2     0.5     0.1   0.1
    table2  1    1.4  0.5  2    1     0.6   0.3     0.4     0.2     0.8     0.1   0.5
    table3  2.5  2.5  1.5  1.5  0.25  0.25  0.6     0.4     0.2     0.5     0.8   0.4
""")


def switching(name: str, n: int) -> Model:
    """System (1.1), with switching index n."""
    total = x1**n + x2**n
    return Model(
        name,
        {
            x1: x1 * (g1 * (1 - x1 / k1) - alpha1 * x2**n * y1 / total - beta * y2),
            x2: x2 * (g2 * (1 - x2 / k2) - alpha2 * x1**n * y1 / total),
            y1: y1 * (-mu1 + delta1 * x1 * x2**n / total + delta2 * x1**n * x2 / total),
            y2: y2 * (-mu2 + gamma * x1),
        },
        values=TABLES["table1"],
        presets=TABLES,
        variable={X: x1 / x2},
        description=f"System (1.1) with n = {n} of {SOURCE}.",
    )


farhan2020 = switching("farhan2020", 2)
farhan_n1 = switching("farhan_n1", 1)
