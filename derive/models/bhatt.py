"""Bhatt, Khan and Jaju, "Switching effect of predation on prey species living in two habitats
exhibiting group defense".
"""

import sympy as sp

from derive.model import Model
from derive.models.table import table

x1, x2, y, X = sp.symbols("x1 x2 y X", positive=True)
mu, alpha1, alpha2, eps1, eps2 = sp.symbols("mu alpha1 alpha2 eps1 eps2", positive=True)
p12, p21, beta1, beta2 = sp.symbols("p12 p21 beta1 beta2", positive=True)
delta1, delta2 = sp.symbols("delta1 delta2", nonnegative=True)

SOURCE = 'Bhatt, Khan and Jaju, "Switching effect of predation on prey species living in two habitats exhibiting group defense"'  # noqa: E501
# Table 1 (T1a, T1b) and Table 2 (S1 to S3) fix delta1 = 0.1 or delta2 = 0.3, and vary the other.
SETS = table("""
              mu    alpha1  alpha2  eps1  eps2  p12  p21  beta1  beta2  delta1  delta2
    T1a       0.01  0.015   0.025   0.02  0.03  0.3  0.2  0.01   0.02   0.1     0.3
    T1b       0.01  0.015   0.025   0.02  0.03  0.3  0.2  0.02   0.01   0.1     0.3
    S1        0.01  0.015   0.025   0.04  0.03  0.2  0.7  0.01   0.02   0.1     0.3
    S2        0.01  0.05    0.25    0.1   0.3   0.2  0.7  0.01   0.02   0.1     0.3
    S3        0.01  0.05    0.25    0.1   0.3   0.5  0.2  0.01   0.02   0.1     0.3
    table3_1  0.01  0.015   0.025   0.02  0.03  0.3  0.2  0.01   0.02   0.5     0.3
    table3_2  0.01  0.015   0.025   0.02  0.03  0.3  0.2  0.01   0.02   0.1     0.3
    table3_3  0.01  0.015   0.025   0.02  0.03  0.3  0.2  0.02   0.01   0.1     0.3
    table3_4  0.01  0.015   0.025   0.02  0.03  0.3  0.2  0.02   0.01   0.3     0.3
""")


def _two_habitats(name: str, losses: tuple[sp.Expr, sp.Expr], description: str) -> Model:
    """Prey that migrate between two habitats, with the given losses to each predator."""
    first, second = losses
    return Model(
        name,
        {
            x1: (alpha1 - eps1) * x1 + eps2 * p21 * x2 - first * y,
            x2: (alpha2 - eps2) * x2 + eps1 * p12 * x1 - second * y,
            y: (-mu + delta1 * first + delta2 * second) * y,
        },
        values=SETS["T1a"],
        presets=SETS,
        variable={X: x1 / x2},
        description=description,
    )


def switching(name: str, n: int) -> Model:
    """System (8), with switching index n."""
    losses = beta1 * x1 / (1 + (x1 / x2) ** n), beta2 * x2 / (1 + (x2 / x1) ** n)
    return _two_habitats(name, losses, f"System (8) with n = {n} of {SOURCE}.")


def earlier(name: str, n: int | sp.Symbol) -> Model:
    """System (1), with switching index n."""
    losses = beta1 * x2 / (1 + (x1 / x2) ** n), beta2 * x1 / (1 + (x2 / x1) ** n)
    origin = f"System (1) with n = {n} of {SOURCE}, which quotes it from their 1999 paper."
    return _two_habitats(name, losses, f"{origin} The presets are those of system (8).")


bhatt = switching("bhatt", 2)
bhatt_n1 = switching("bhatt_n1", 1)
bhatt1999 = earlier("bhatt1999", 2)
