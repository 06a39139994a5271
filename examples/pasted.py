"""A short paper, checked without retyping: the model and the claims are its own LaTeX."""

import derive
from derive.claims import Characteristic, Equilibrium, Face, Jacobian, Paper, Stable

model = derive.from_latex(
    r"""
    \begin{aligned}
      \dot{S} &= \Lambda - \beta S I - \mu S, \\
      \dot{I} &= \beta S I - (\gamma + \mu) I.
    \end{aligned}
    """,
    "epidemic",
    values={"Lambda": 1, "beta": 0.5, "gamma": 0.9, "mu": 0.1},
)

endemic = Face("S", "I")
paper = Paper(
    model,
    [
        Equilibrium(
            "(2)",
            r"S^* = \frac{\gamma + \mu}{\beta}, \quad I^* = \frac{\mu}{\beta} (R_0 - 1)",
            where=r"R_0 = \frac{\beta \Lambda}{\mu (\gamma + \mu)}",
        ),
        Jacobian(
            "(3)",
            r"\begin{pmatrix} -\mu R_0 & -(\gamma + \mu) \\ \mu (R_0 + 1) & 0 \end{pmatrix}",
            at=endemic,
        ),
        Characteristic("(4)", r"\lambda^2 + \mu R_0 \lambda + \beta^2 S^* I^* = 0", at=endemic),
        Stable("Theorem 1", at=endemic, given="R_0 > 1"),
    ],
)
