"""Lakshmi Narayan and Pattabhiramacharyulu (2009), as printed.

The paper uses the numbers (4.1) to (4.3) twice. A prime marks the second use.
"""

from typing import Any

import sympy as sp

from derive.claims import (
    Characteristic,
    Dot,
    Equilibrium,
    Face,
    GloballyStable,
    Identity,
    Invariant,
    Jacobian,
    LinearSolution,
    Paper,
    Sign,
    Stable,
)
from derive.models.narayan import (
    N1,
    N2,
    SOURCE,
    a1,
    a2,
    alpha11,
    alpha12,
    alpha21,
    alpha22,
    h1,
    h2,
    k,
    narayan2009,
)
from derive.papers import SCANNED

OCR = "The slip is of one sign or index, so it may be the scan's and not the authors'."
n1, n2, u1, u2, v, lam = sp.symbols("n1 n2 u1 u2 v lambda")
a, b, c, p, q, D, f1, f2 = sp.symbols("a b c p q D f1 f2")
k1, k2, beta1, beta2 = sp.symbols("k1 k2 beta1 beta2")

E = Face(N1, N2)
prey, predator = narayan2009.equations.values()
lone = {N1: n1, N2: n2}
exclusive = [sp.Eq(h1, a1**2 / (4 * alpha11)), sp.Eq(h2, a2**2 / (4 * alpha22))]
harvest = alpha12 * (1 - k) * (h2 - a2**2 / (4 * alpha22)) + alpha21 * (1 - k) * (
    h1 - a1**2 / (4 * alpha11)
)
squares = (
    alpha21 * (1 - k) * alpha11 * (N1 - a1 / (2 * alpha11)) ** 2
    + alpha12 * (1 - k) * alpha22 * (N2 - a2 / (2 * alpha22)) ** 2
)
combined = (
    alpha21 * (1 - k) * a1 * N1
    - alpha11 * alpha21 * (1 - k) * N1**2
    + alpha12 * (1 - k) * N2 * a2
    - alpha22 * alpha12 * (1 - k) * N2**2
)
# The matrix that Sections 4 and 5 work with. It is not the Jacobian, but its algebra is sound.
B = [[-alpha11 * n1, -alpha12 * (1 - k) * n1], [alpha21 * (1 - k) * n2, -alpha22 * n2]]
FOR_B = "For the matrix that the paper works with, which is not the Jacobian."
du1, du2 = (row[0] * u1 + row[1] * u2 for row in B)
product = (alpha11 * alpha22 + alpha12 * alpha21 * (1 - k) ** 2) * n1 * n2
gap = (alpha11 * n1 - alpha22 * n2) ** 2 - 4 * alpha12 * alpha21 * (1 - k) ** 2 * n1 * n2

t, u10, u20, lam1, lam2, r, M = sp.symbols("t u10 u20 lambda1 lambda2 r M", real=True)
# (4.9), whose a3 to a6, b1 and b2 are not the a and b of Section 5.
a3, a4, a5, a6 = (root + own for own in (alpha11 * n1, alpha22 * n2) for root in (lam1, lam2))
b1, b2 = alpha12 * (1 - k) * n1, alpha21 * (1 - k) * n2
roots = [sp.Eq(lam1 + lam2, -alpha11 * n1 - alpha22 * n2), sp.Eq(lam1 * lam2, product), lam1 > lam2]
modes = sp.exp(lam1 * t) / (lam1 - lam2), sp.exp(lam2 * t) / (lam2 - lam1)
four_six = (u10 * a5 - u20 * b1) * modes[0] + (u10 * a6 - u20 * b1) * modes[1]
four_seven = (u20 * a3 - u10 * b2) * modes[0] + (u20 * a4 - u10 * b2) * modes[1]
# With (4.7) corrected, u2 - u1 is the sum of these multiples of the two modes.
slow, fast = (b2 - a5) * u10 + (a3 + b1) * u20, (b2 - a6) * u10 + (a4 + b1) * u20
linear: dict[str, Any] = {"free": [t, u10, u20, lam1, lam2]}
cases = [*roots, u10 > 0, u20 > 0]

section3 = [
    Identity("(3.1)", h1, N1 * (a1 - alpha11 * N1 - alpha12 * (1 - k) * N2), at=E),
    Identity("(3.2)", h2, N2 * (a2 - alpha22 * N2 + alpha21 * (1 - k) * N1), at=E),
    Identity(
        "before (3.3)",
        combined,
        (prey + h1) * alpha21 * (1 - k) * N1 + (predator + h2) * alpha12 * (1 - k) * N2,
        says="The stated multiples of (3.1) and (3.2) add up to the right side of (3.3). "
        "(They do without the factors N1 and N2, and (3.3) itself is right.)",
    ),
    Identity("(3.3)", h1 * alpha21 * (1 - k) + h2 * alpha12 * (1 - k), combined, at=E),
    Identity("(3.4)", 0, squares + harvest, at=E),
    Identity("(3.7)", 0, squares, at=E, given=[sp.Eq(harvest, 0)]),
    Equilibrium(
        "(3.8), (3.9), necessary",
        lone,
        at=E,
        given=[sp.Eq(harvest, 0)],
        where={n1: a1 / (2 * alpha11), n2: a2 / (2 * alpha22)},
        says="Under (3.6), no point other than (n1, n2) can be an equilibrium.",
    ),
    Equilibrium(
        "(3.8), (3.9) under (3.5)",
        lone,
        given=exclusive,
        says="Under exclusive harvesting, (n1, n2) is an equilibrium.",
        conclusion=True,
    ),
    Equilibrium(
        "(3.8), (3.9) under (3.6)",
        lone,
        given=[sp.Eq(harvest, 0)],
        says="Under mixed harvesting, (n1, n2) is an equilibrium.",
        conclusion=True,
    ),
]

section4 = [
    Jacobian(
        "(4.2)",
        [
            [a1 - 2 * alpha11 * n1 - alpha12 * (1 - k) * n2, -alpha12 * (1 - k) * n1],
            [alpha21 * (1 - k) * n2, a2 - 2 * alpha22 * n2 + alpha21 * (1 - k) * n1],
        ],
        at=lone,
    ),
    Identity(
        "(4.1)'",
        prey,
        (u1 + n1) * (a1 - alpha11 * (u1 + n1) - alpha12 * (1 - k) * (u2 + n2)) - h1,
        where={u1: N1 - n1, u2: N2 - n2},
    ),
    Identity(
        "(4.2)'",
        predator,
        (u2 + n2) * (a2 - alpha22 * (u2 + n2) - alpha21 * (1 - k) * (u1 + n1)) - h2,
        doubt=OCR,
    ),
    Jacobian(
        "(4.3)', (4.4)",
        [[-alpha11 * n1, -alpha12 * (1 - k) * n1], [alpha12 * (1 - k) * n2, -alpha22 * n2]],
        at=lone,
        says="The matrix of the linearised equations.",
        doubt="The index of alpha12 in (4.4) may be the scan's and not the authors'.",
    ),
    Characteristic("(4.5)", [alpha11 * n1 + alpha22 * n2, product], at=lone),
    Sign(
        "after (4.5), roots",
        (alpha11 * n1 + alpha22 * n2) ** 2 >= 4 * product,
        says="The roots of (4.5) are negative numbers, and so are real. "
        "(Their real parts are negative, and (4.13) allows for complex ones.)",
    ),
    Stable(
        "after (4.5), stability",
        at=E,
        given=[sp.Eq(harvest, 0)],
        says="Where the equilibrium exists, it is stable.",
        conclusion=True,
    ),
    *(
        LinearSolution(
            label,
            {state: formula},
            t,
            [u10, u20],
            of=B,
            given=roots,
            says=f"The solution of the linear equations, for real roots. {FOR_B}",
            doubt=doubt,
            **linear,
        )
        for label, state, formula, doubt in (
            ("(4.6)", N1, four_six, ""),
            ("(4.7)", N2, four_seven, OCR),
        )
    ),
    Sign(
        "Case 1",
        slow * modes[0] + fast * modes[1] > 0,
        given=[*cases, u10 < u20, t > 0],
        says=f"If u10 < u20, the predator stays ahead. {FOR_B}",
        **linear,
    ),
    Sign(
        "Case 2",
        slow > 0,
        given=[*cases, u10 > u20],
        says=f"If u10 > u20, the predator gets ahead, so it leads in the slower mode. {FOR_B}",
        **linear,
    ),
    Identity(
        "(4.8), (4.9)",
        sp.log(slow / fast) / (lam2 - lam1),
        sp.log(slow / fast) / (lam2 + lam1),
        given=cases,
        says=f"The time at which u1 = u2. {FOR_B}",
        doubt=f"The undefined b3 is read as b2. {OCR}",
        **linear,
    ),
    Identity(
        "(4.12)",
        -(du1 - v * du2).xreplace({u1: v, u2: 1}),
        alpha21 * n2 * (1 - k) * v**2 + (alpha11 * n1 - alpha22 * n2) * v + alpha12 * n1 * (1 - k),
        free=[v],
        says=f"Its roots are the ratios u1/u2 that stay constant. {FOR_B}",
    ),
    Identity(
        "(4.13), (4.14)",
        (alpha11 * n1 + alpha22 * n2) ** 2 - 4 * product,
        gap,
        says=f"The two sides differ by the discriminant of (4.5). {FOR_B}",
    ),
]

section5 = [
    Jacobian(
        "(5.1), (5.2)",
        [[-alpha11 * n1, -alpha12 * (1 - k) * n2], [-alpha21 * (1 - k) * n2, -alpha22 * n2]],
        at=lone,
        says="The matrix of the linearised equations.",
        doubt="The slips off the diagonal may be the scan's and not the authors'.",
    ),
    Characteristic(
        "(5.3)", [p, q], of=B, where={p: alpha11 * n1 + alpha22 * n2, q: product}, says=FOR_B
    ),
    Sign("(5.3) signs", [p > 0, q > 0]),
    Sign(
        "(5.5)-(5.10)",
        [D > 0, a > 0, a * c - b**2 > 0],
        where={
            a: ((alpha21 * (1 - k) * n2) ** 2 + (alpha22 * n2) ** 2 + product) / D,
            b: (alpha11 * alpha21 * (1 - k) * n1 * n2 - alpha12 * alpha22 * (1 - k) * n1 * n2) / D,
            c: ((alpha11 * n1) ** 2 + (alpha12 * (1 - k) * n1) ** 2 + product) / D,
            D: p * q,
        },
        says="The quadratic form E is positive definite.",
        doubt="The scan has lost a bar from N2 in (5.8), and shows a*u2 for a*u1**2 in (5.4).",
    ),
    Identity(
        "(5.11)",
        (a * u1 + b * u2) * du1 + (b * u1 + c * u2) * du2,
        (b * alpha21 * (1 - k) * n2 - a * alpha11 * n1) * u1**2
        - (b * alpha12 * (1 - k) * n1 + c * alpha22 * n2) * u2**2
        - ((b * alpha11 + a * alpha12 * (1 - k)) * n1 + (b * alpha22 - c * alpha21 * (1 - k)) * n2)
        * u1
        * u2,
        says=FOR_B,
    ),
    Identity(
        "(5.12)", (a * u1 + b * u2) * du1 + (b * u1 + c * u2) * du2, -(u1**2 + u2**2), says=FOR_B
    ),
    Identity("(5.13)", prey, N1 * (a1 - alpha11 * N1 - alpha12 * (1 - k) * N2) - h1),
    Identity("(5.14)", predator, N2 * (a2 - alpha22 * N2 - alpha21 * (1 - k) * N1) - h2, doubt=OCR),
    Identity(
        "(5.15), (5.16)",
        prey,
        -alpha11 * n1 * u1 - alpha12 * (1 - k) * n1 * u2 + f1,
        where={f1: -alpha11 * u1**2 - alpha12 * (1 - k) * u1 * u2 - h1},
        says="The prey's equation in u1 and u2. The terms in a1 - alpha11*n1 - alpha12*(1 - k)*n2 "
        "are left out, though in general that is not zero.",
    ),
    Identity(
        "(5.17), (5.18)",
        predator,
        -alpha22 * n2 * u2 - alpha21 * (1 - k) * n2 * u1 + f2,
        where={f2: -alpha22 * u2**2 + alpha21 * (1 - k) * u1 * u2 - h2},
        says="The predator's equation likewise. Its term in n2*u1 also has the wrong sign.",
        doubt="That sign may be the scan's and not the authors'.",
    ),
    Identity(
        "(5.20), (5.21)",
        Dot((a * u1**2 + 2 * b * u1 * u2 + c * u2**2) / 2),
        -(u1**2 + u2**2) + (a * u1 + b * u2) * f1 + (b * u1 + c * u2) * f2,
        says="The derivative of E along the full model. It rests on (5.15) and (5.17).",
    ),
    Sign(
        "(5.22)",
        sp.Eq(f1, 0) & sp.Eq(f2, 0),
        at=lone,
        says="f1 and f2 are below r/(6M) for all small r, and so are zero at r = 0.",
    ),
    Identity(
        "after (5.22)",
        -(r**2) + 4 * M * r**2 / (6 * M),
        -(r**2) / 3,
        free=[r, M],
        doubt="The scan has K above the line, which is read as M.",
    ),
    Stable(
        "end of Section 5",
        at=lone,
        given=[sp.Eq(harvest, 0)],
        says="The point (n1, n2) is asymptotically stable.",
        conclusion=True,
    ),
]

section6 = [
    Identity(
        "(6.1) prey",
        prey,
        a1 * N1 / k1 * (k1 - N1 - beta1 * N2) - h1,
        where={k1: a1 / alpha11, beta1: alpha12 * (1 - k) / a1},
    ),
    Identity(
        "(6.1) predator",
        predator,
        a2 * N2 / k2 * (k2 - N2 - beta2 * N1) - h2,
        where={k2: a2 / alpha22, beta2: -alpha21 * (1 - k) / a2},
    ),
    GloballyStable(
        "Theorem 1",
        at=lone,
        given=[k1 / beta1 > k2, k2 / beta2 > k1],
        says="Every solution tends to (n1, n2) if k1/beta1 > k2 and k2/beta2 > k1.",
        conclusion=True,
    ),
    GloballyStable(
        "Theorem 1, with the size of beta2",
        at=lone,
        given=[k1 / beta1 > k2, -k2 / beta2 > k1, *exclusive],
        says="The same, with the absolute value of beta2, under (3.5).",
    ),
    Sign(
        "Theorem 1, proof, the axes",
        sp.Eq(predator, 0),
        at={N1: v, N2: 0},
        free=[v],
        says="The N1 axis is made of orbits, so N2 does not change on it.",
    ),
    Invariant("Theorem 1, proof, the quadrant", says="No solution leaves the first quadrant."),
    Sign(
        "Theorem 1, proof, the lines",
        prey > 0,
        given=[sp.Rational(1, 10) < N1, k1 - N1 - beta1 * N2 > h1],
        says="N1 grows below the line l1 (here, away from the axis N1 = 0).",
    ),
    *(
        GloballyStable(
            f"Lemma {number}",
            at=lone,
            given=[sp.Eq(harvest, 0)],
            start=[
                first * (k1 - N1 - beta1 * N2 - h1) > 0,
                second * (k2 - N2 - beta2 * N1 - h2) > 0,
            ],
            says=f"Every solution that starts in region {region} tends to (n1, n2). "
            "We grant (3.6), and take the regions to be bounded by the printed lines.",
            doubt="The scan has region VI, which is read as IV." * (number == 4),
            conclusion=True,
        )
        for number, region, first, second in (
            (1, "I", 1, 1),
            (2, "II", 1, -1),
            (3, "III", -1, 1),
            (4, "IV", -1, -1),
        )
    ),
]

paper = Paper(
    narayan2009,
    [*section3, *section4, *section5, *section6],
    name="narayan2009",
    title=SOURCE,
    source=SCANNED,
    given=[k < 1],
    unchecked=[
        "The orbits (4.10), (4.11) and the expansion before (5.12), illegible in the scan.",
        "The figures, which the scan does not have.",
    ],
)
