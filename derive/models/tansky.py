"""Tansky (1978), "Switching effects in prey-predator system", as two of the papers quote it."""

import sympy as sp

from derive.model import Model

x1, x2, y, X = sp.symbols("x1 x2 y X", positive=True)
gamma1, gamma2, b1, b2, mu = sp.symbols("gamma1 gamma2 b1 b2 mu", positive=True)


def switching(name: str, n: int | sp.Symbol) -> Model:
    """The model with switching index n, in the notation of Khan, Krishnan and Balakrishnan."""
    first, second = b1 / (1 + (x2 / x1) ** n), b2 / (1 + (x1 / x2) ** n)
    return Model(
        name,
        {
            x1: (gamma1 - first * y) * x1,
            x2: (gamma2 - second * y) * x2,
            y: (-mu + first * x1 + second * x2) * y,
        },
        values={gamma1: 1, gamma2: "0.5", b1: 1, b2: 2, mu: 1},
        variable={X: x1 / x2},
        description=(
            f'Tansky, "Switching effects in prey-predator system" (1978), with n = {n}. '
            "The values are examples."
        ),
    )


tansky = switching("tansky", 1)
