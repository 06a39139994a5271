"""A short paper on the Rosenzweig–MacArthur model, with two slips put in for `derive check`."""

import sympy as sp

from derive import Model
from derive.claims import Characteristic, Equilibrium, Face, Jacobian, Numbers, Paper, Stable

x, y, r, K, a, h, e, m = sp.symbols("x y r K a h e m", positive=True)
D, J11 = sp.symbols("D J11")

eaten = a * x * y / (1 + a * h * x)
model = Model(
    "rosenzweig",
    {x: r * x * (1 - x / K) - eaten, y: e * eaten - m * y},
    values={r: 1, K: 3, a: 1, h: 0.5, e: 0.5, m: 0.25},
)

both = Face(x, y)
prey = m / (a * (e - m * h))
paper = Paper(
    model,
    [
        Equilibrium("(2)", {x: prey, y: e * r * prey * (1 - prey / K) / m}),
        Jacobian(
            "(3)",
            [[J11, -m / e], [e * a * y / D**2, 0]],
            at=both,
            where={D: 1 + a * h * x, J11: -r * x / K + a**2 * h * x * y / D},
        ),
        Characteristic("(4)", [-J11, m * a * y / D**2], at=both),
        Stable("Theorem 1", at=both, given=[(e + m * h) / (a * h * (e - m * h)) > K]),
        Numbers("Table 1", {x: "0.6667", y: "1.0730"}, at=both),
    ],
)
