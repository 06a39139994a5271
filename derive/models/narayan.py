"""Lakshmi Narayan and Pattabhiramacharyulu (2009), "A prey-predator model with cover for the prey
and an alternative food for the predator and constant harvesting of both the species".
"""

import sympy as sp

from derive.model import Model
from derive.models.table import table

N1, N2, a1, a2, h1, h2 = sp.symbols("N1 N2 a1 a2 h1 h2", positive=True)
alpha11, alpha12, alpha21, alpha22 = sp.symbols("alpha11 alpha12 alpha21 alpha22", positive=True)
k = sp.Symbol("k", nonnegative=True)

SOURCE = 'Lakshmi Narayan and Pattabhiramacharyulu, "A prey-predator model with cover for the prey and an alternative food for the predator and constant harvesting of both the species" (2009)'  # noqa: E501
# The first three are named for their number of equilibria. Paper meets the paper's (3.5), and Fold
# its (3.6).
SETS = table("""
           a1  a2  alpha11  alpha22  alpha12  alpha21  k    h1  h2
    Four   8   6   1        3/2      1        1/4      1/2  4   3
    Two    8   6   1        3/2      1        1/4      1/2  12  3
    Zero   8   6   1        3/2      1        1/4      1/2  16  3
    Paper  8   6   1        3/2      1        1/4      1/2  16  6
    Fold   8   6   1        3/2      1        1/4      1/2  12  7
""")

narayan2009 = Model(
    "narayan2009",
    {
        N1: a1 * N1 - alpha11 * N1**2 - alpha12 * (1 - k) * N1 * N2 - h1,
        N2: a2 * N2 - alpha22 * N2**2 + alpha21 * (1 - k) * N1 * N2 - h2,
    },
    values=SETS["Four"],
    presets=SETS,
    description=f"System (2.1), (2.2) of {SOURCE}. The paper gives no values; these are examples.",
)
