"""The claims that a paper can make. `derive.check` gives each a verdict; see docs/claims.md."""

from derive.audit.records import (
    Characteristic,
    Count,
    Eigenvalues,
    Eliminant,
    Equilibrium,
    Face,
    Identity,
    Jacobian,
    Numbers,
    Paper,
    Roots,
    Sign,
    Stable,
    Unstable,
)

__all__ = [
    "Characteristic",
    "Count",
    "Eigenvalues",
    "Eliminant",
    "Equilibrium",
    "Face",
    "Identity",
    "Jacobian",
    "Numbers",
    "Paper",
    "Roots",
    "Sign",
    "Stable",
    "Unstable",
]
