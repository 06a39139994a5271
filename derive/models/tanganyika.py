"""Khan, "Prey-predators defensive switching model of Tanganyika lake"."""

import sympy as sp

from derive.model import Model
from derive.models.table import table

x1, x2, y1, y2 = sp.symbols("x1 x2 y1 y2", positive=True)
a, k, beta, b, d, alpha = sp.symbols("a k beta b d alpha", positive=True)
X1, X2, Y1, Y2, X = sp.symbols("X1 X2 Y1 Y2 X", positive=True)
k1, beta1, alpha1, d1 = sp.symbols("k1 beta1 alpha1 d1", positive=True)

SOURCE = 'Khan, "Prey-predators defensive switching model of Tanganyika lake"'
NOTE = "The paper gives no values; these are examples."
# Coexistence is stable in A and D, a centre in B and unstable in C. In E only the origin is at
# rest, and F has a line of equilibria.
SETS = table("""
       k1   beta1  alpha1  d1
    A  1/4  1/2    1       9/49
    B  1/4  1/2    1       1
    C  1/4  1/2    1       484/245
    D  1/4  1/2    1       252/55
    E  4    1/2    1       1
    F  1/2  1/2    1       1
""")

tanganyika = Model(
    "tanganyika",
    {
        X1: X2 - (k1 + beta1) * X1 - X1**2 * (Y1 + Y2) / (X1 + X2),
        X2: beta1 * X1 - k1 * X2 - 2 * d1 * Y1 * Y2 * X2 / (Y1 + Y2),
        Y1: -alpha1 * Y1 + X1**2 * Y1 / (X1 + X2) + d1 * Y1 * Y2 * X2 / (Y1 + Y2),
        Y2: -alpha1 * Y2 + X1**2 * Y2 / (X1 + X2) + d1 * Y1 * Y2 * X2 / (Y1 + Y2),
    },
    values=SETS["A"],
    presets=SETS,
    variable={X: X1 / X2},
    description=f"System (2.3) of {SOURCE}. {NOTE}",
)

tanganyika_dimensional = Model(
    "tanganyika_dimensional",
    {
        x1: a * x2 - k * x1 - beta * x1 - b * x1**2 * (y1 + y2) / (x1 + x2),
        x2: beta * x1 - k * x2 - 2 * d * y1 * y2 * x2 / (y1 + y2),
        y1: -alpha * y1 + b * x1**2 * y1 / (x1 + x2) + d * y1 * y2 * x2 / (y1 + y2),
        y2: -alpha * y2 + b * x1**2 * y2 / (x1 + x2) + d * y1 * y2 * x2 / (y1 + y2),
    },
    values={a: 1, k: "1/4", beta: "1/2", b: 1, d: "9/49", alpha: 1},
    variable={X: x1 / x2},
    description=f"System (2.1) of {SOURCE}. {NOTE}",
)
