"""Khan, Krishnan and Balakrishnan (2010), as printed."""

import sympy as sp

from derive.claims import (
    Bounded,
    Characteristic,
    Count,
    Dot,
    Eliminant,
    Equilibrium,
    Face,
    Identity,
    Invasion,
    Jacobian,
    Lyapunov,
    Numbers,
    Paper,
    Rescaling,
    Roots,
    Sign,
    Stable,
    Unstable,
)
from derive.models import khan as unscaled
from derive.models import tansky as quoted
from derive.models.khan import (
    SOURCE,
    X,
    a12,
    a21,
    beta1,
    beta2,
    eps1,
    eps2,
    k1,
    k2,
    khan2010,
    mu,
    q1,
    q2,
    x1,
    x2,
    y1,
    y2,
)
from derive.papers import SCANNED

OCR = "The slip is of one character, so it may be the scan's and not the authors'."
S, B, C, p1, p2 = sp.symbols("S B C p1 p2")
# The paper uses a12 for an entry of the Jacobian as well as for a parameter. The entry is J12 here.
entries = sp.symbols("a11 J12 a13 a14 b11 b12 b13 b14 c11 c12 d11 d12")
a11, J12, a13, a14, b11, b12, b13, b14, c11, c12, d11, d12 = entries
e1, e2, e3, e4 = sp.symbols("e1:5")

E3, E4 = Face(x1, x2), Face(x1, x2, y1, y2)
four, six = khan2010.conditions
s = x1 + x2
g1, g2 = eps1 - k1 * x1 - a12 * x2, eps2 - k2 * x2 - a21 * x1
cubic = X**3 * k1 + X**2 * (k1 + a12 - eps1 * S - a21) + X * (a12 + eps2 * S - k2 - a21) - k2
matrix = [[a11, J12, a13, a14], [b11, b12, b13, b14], [c11, c12, 0, 0], [d11, d12, 0, 0]]
# What (10) defines e1 to e4 to be, free of the slips in (9) and (11).
jacobian = sp.Matrix(list(khan2010.equations.values())).jacobian(khan2010.states)
true = {name: entry for name, entry in zip(sp.Matrix(matrix), jacobian, strict=True) if name != 0}
t1, t2, t3, t4 = (c.xreplace(true) for c in sp.Matrix(matrix).charpoly().all_coeffs()[1:])
fifteen = (a12 + a21) ** 2 / (k1 * k2) <= 4
uptake = [beta * x1 * x2 / s + q * x1 * x2 / s for beta, q in ((beta1, q1), (beta2, q2))]
u, rho, c1, V = sp.symbols("u rho c1 V")
bars = dict(zip(khan2010.states, sp.symbols("xbar1 xbar2 ybar1 ybar2", positive=True), strict=True))
xbar1, xbar2, ybar1, ybar2 = bars.values()
P1, P2 = x1 - xbar1, x2 - xbar2
l, fourteen = unscaled.l, sp.Eq(x1 * xbar2, x2 * xbar1)
corner = sp.fraction(sp.together(jacobian[0, 0]))

claims = [
    Identity(
        "Section 1",
        quoted.tansky.equations[quoted.y],
        (-mu + quoted.b1 * x1 / (x2 / x1) + quoted.b2 * x2 / (1 + x1 / x2)) * quoted.y,
        model=quoted.tansky,
        says="In the model quoted from Tansky (for n = 1), the predator gains what the prey lose.",
        doubt='A "1 +" may have been lost in the scan. It has no bearing on the rest of the paper.',
    ),
    Rescaling(
        "(1), (2)",
        khan2010,
        {
            eps1: unscaled.gamma1 / l,
            eps2: unscaled.gamma2 / l,
            k1: unscaled.alpha1 / l,
            k2: unscaled.alpha2 / l,
            a12: unscaled.eta12 / l,
            a21: unscaled.eta21 / l,
            y1: unscaled.z1 / l,
            y2: unscaled.z2 / l,
            mu: unscaled.d / l,
        },
        time=l,
        model=unscaled.khan2010_dimensional,
        says="The change of variables turns (1) into (2).",
    ),
    Identity(
        "(3)",
        Dot(u),
        x1 * g1 + x2 * g2 - mu * y1 - mu * y2,
        where={u: x1 + x2 + y1 + y2},
        says="The derivative of u.",
    ),
    Bounded("Lemma 1", says="All positive solutions are bounded.", conclusion=True),
    Bounded(
        "Lemma 1, the bound",
        u,
        c1 / rho,
        rate=rho,
        free=[rho],
        given=[rho > 0, rho < mu],
        where={c1: ((rho + eps1) ** 2 / k1 + (rho + eps2) ** 2 / k2) / 4},
        says="In the limit u is at most c1/rho, for any rho below mu.",
    ),
    Equilibrium(
        "Section 4, x1 and x2",
        {x1: (1 + X) * mu / (beta1 + q1), x2: (1 + X) * mu / (X * (beta1 + q1))},
        at=E4,
    ),
    Identity("Section 4, from (2a)", beta1 * y1 + beta2 * y2, s / x2 * g1, at=E4),
    Identity("Section 4, from (2b)", q1 * y1 + q2 * y2, s / x1 * g2, at=E4),
    Equilibrium(
        "(5)",
        {
            y1: (1 + X) / (x1 * (beta1 * q2 - beta2 * q1)) * (q2 * x1 * g1 - beta2 * x2 * g2),
            y2: (1 + X) / (x1 * (q1 * beta2 - q2 * beta1)) * (q1 * x1 * g1 - beta1 * x2 * g2),
        },
        at=E4,
    ),
    Identity("(6)", beta1 + q1, beta2 + q2, at=E4, says="Coexistence requires (6)."),
    Count(
        "Section 4, the coexisting state",
        at=E4,
        values="set1",
        at_most=1,
        says="The coexisting state is a point (here for the first set of Section 7).",
    ),
    Count(
        "Proposition 1",
        at=E4,
        given=[sp.Ne(q2 * beta1 - q1 * beta2, 0), four, six],
        at_least=1,
        says="If the determinant is not zero and (4) holds, there is a coexisting state. "
        "We grant (6) as well.",
        conclusion=True,
    ),
    Count(
        "after (6), existence",
        at=E4,
        given=[sp.Eq(beta1, q2), sp.Eq(beta2, q1), four],
        at_least=1,
        says="The equilibrium exists if beta1 = q2 and beta2 = q1.",
    ),
    Count(
        "after (6), non-existence",
        at=E4,
        given=[sp.Eq(beta1, beta2), sp.Eq(q1, q2)],
        exactly=0,
        says="It does not exist if beta1 = beta2 and q1 = q2.",
    ),
    Eliminant("(7)", cubic, X, at=E4, given=[four], where={S: (beta1 + q1) / mu**2}, doubt=OCR),
    Roots("below (7), a root", cubic, X, at_least=1),
    Roots(
        "below (7), one root",
        cubic,
        X,
        exactly=1,
        given=[(B > 0) & (C > 0) | (3 * k1 * C > B**2)],
        where={B: k1 + a12 - eps1 * S - a21, C: a12 + eps2 * S - k2 - a21},
    ),
    Count(
        "below (7), positivity",
        at=E4,
        given=[(q2 > beta2) & (q1 < beta1) | (q2 < beta2) & (q1 > beta1), four, six],
        at_least=1,
        says="Under either pair of inequalities the equilibrium exists and is positive.",
    ),
    Sign(
        "Section 5.1",
        [sp.Eq(part, 0, evaluate=False) for part in corner],
        at=dict.fromkeys(khan2010.states, 0),
        says="The formula of the Jacobian is 0/0 at the origin.",
    ),
    Unstable("Lemma 2(i)", at=Face(), says="The origin is unstable.", conclusion=True),
    Invasion(
        "Lemma 2(i), the rates",
        {x1: eps1, x2: eps2},
        at=Face(),
        says="Near the origin the prey grow at the rates eps1 and eps2, so they do not tend to it.",
    ),
    Sign(
        "Lemma 2, proof",
        khan2010.equations[x1] / x1 >= eps1 / 2,
        given=[x1**2 + x2**2 + y1**2 + y2**2 < eps1**2],
        says="In the ball of radius eps1, x1 grows at a rate of at least eps1/2.",
        doubt="The scan shows two forms of epsilon. If the radius is a new small number, it holds.",
    ),
    Count(
        "Lemma 2(ii)",
        at=Face(x2),
        exactly=0,
        says="If x1 or x2 starts at zero, all orbits tend to the origin; "
        "so there is no equilibrium with x2 alone. (The proof takes both to be zero.)",
    ),
    Stable("Section 5.2, E1", at=Face(x1), says="E1 is (neutrally) stable."),
    Stable("Section 5.2, E2", at=Face(x2), says="E2 is (neutrally) stable."),
    Stable(
        "Section 5.2, E3",
        at=E3,
        given=[mu > uptake[0], mu > uptake[1]],
        says="E3 is stable if mu exceeds the greater of the predators' rates of uptake.",
        doubt='The scan has "mu = Max", which we read as "mu > Max".',
    ),
    Jacobian(
        "(8), (9)",
        matrix,
        at=E4,
        where={
            a11: -k1 * x1 + beta1 * x1 * x2 * y1 / s**2 + beta2 * x1 * x2 * y2 / s**2,
            J12: -a12 * x1 - beta1 * x1**2 * y1 / s**2 - beta2 * x1**2 * y2 / s**2,
            a13: -beta1 * x1 * x2 / s,
            a14: -beta2 * x1 * x2 / s,
            b11: -a21 * x2 - q1 * x2**2 * y1 / s**2 - q2 * x2**2 * y2 / s**2,
            b12: -k2 * x2 + q1 * x1 * x2 * y1 / s**2 + q2 * x1 * x2 * y2 / s**2,
            b13: -q1 * x1 * x2 / s,
            b14: -q2 * x1 * x2 / s,
            c11: beta1 * x2**2 * y1 / s**2 + q1 * x2**2 * y1 / s**2,
            c12: beta1 * x1**2 * y1 / s**2 + q1 * x1**2 * y1 / s**2,
            d11: beta2 * x2**2 * y1 / s**2 + q1 * x1**2 * y2 / s**2,
            d12: beta2 * x1**2 * y2 / s**2 + q1 * x1**2 * y2 / s**2,
        },
        doubt="The slips are in indices, so they may be the scan's and not the authors'.",
    ),
    Characteristic(
        "(10), (11)",
        [e1, e2, e3, e4],
        of=matrix,
        free=entries,
        where={
            e1: -a11 - b12,
            e2: a11 * b12 - b13 * c12 - b14 * J12 - J12 * b11 - a13 * c11 + a14 * d11,
            e3: a11 * b13 * c12
            + a11 * b14 * d12
            - J12 * c11 * b13
            - J12 * b14 * d11
            - a13 * b11 * c12
            + a13 * b12 * c11
            + a14 * b11 * d12
            - a14 * b12 * d11,
            e4: a13 * b14 * c11 * d12
            - a13 * b14 * c12 * d11
            + a14 * b13 * d12 * c11
            - a14 * b13 * c12 * d11,
        },
        says="The characteristic polynomial of the matrix (8), whatever its entries.",
        doubt="Every a12 in (11) is read as the entry J12. The slips in e2 may be the scan's.",
    ),
    Stable(
        "Section 5.3",
        at=E4,
        given=[t1 > 0, t2 > 0, t3 > 0, t4 > 0, t1 * t2 > t3, t3 * (t1 * t2 - t3) > t4 * t1**2],
        says="Conditions (i) to (iii), on the true coefficients, give local stability.",
        conclusion=True,
    ),
    Identity(
        "(12), (13)",
        Dot(V),
        sum(rate - bars[x] / x * rate for x, rate in khan2010.equations.items()),
        bars=bars,
        where={V: sum(x - bar - bar * sp.log(x / bar) for x, bar in bars.items())},
        says="The derivative of V.",
    ),
    Identity(
        "after (14), first form",
        Dot(V),
        P1 * (-k1 * P1 - a12 * P2)
        - P2 * (-k2 * P2 - a21 * P1)
        + (x1 * xbar2 - x2 * xbar1)
        / (s * (xbar1 + xbar2))
        * (
            (beta1 * ybar1 + beta2 * ybar2) * (x1 - x2)
            - (beta1 * y1 + beta2 * y2) * (xbar1 - xbar2)
        ),
        bars=bars,
        given=[fourteen],
        says="The first expansion of dV/dt, where (14) holds exactly.",
        doubt="The sign of the second term may be the scan's, since the next line has it right.",
    ),
    Identity(
        "after (14), second form",
        Dot(V),
        -k1 * P1**2 - k2 * P2**2 - a12 * P1 * P2 - a21 * P1 * P2,
        bars=bars,
        given=[fourteen],
        says="Where (14) holds exactly, dV/dt is a quadratic form.",
    ),
    Sign(
        "(15)",
        k1 * p1**2 + k2 * p2**2 + (a12 + a21) * p1 * p2 >= 0,
        given=[fifteen],
        free=[p1, p2],
    ),
    Lyapunov(
        "(14), (15)",
        V,
        bars=bars,
        given=[fifteen, (x1 / x2 - xbar1 / xbar2) ** 2 < (xbar1 / xbar2 / 100) ** 2],
        says="Under (14) and (15), V does not grow. (14) is read as holding to within 1%; "
        "solutions do not keep to it exactly.",
    ),
    Stable(
        "Theorem 1",
        at=E4,
        given=[four, fifteen],
        says="The coexisting state is asymptotically stable under (15). "
        "Hypothesis (14) is on orbits, and is not imposed here. It would not save the theorem: the "
        "neighbouring equilibria meet it as closely as one likes, and stay where they are.",
        conclusion=True,
    ),
    Numbers(
        "Section 7, set 1",
        {X: "0.6236", x1: "0.8742", x2: "1.4020", y1: "0.4018", y2: "0.2960"},
        at=E4,
        given=[four],
        values="set1",
        conclusion=True,
    ),
    Numbers(
        "Section 7, set 2",
        {X: "1.0632", x1: "0.7936", x2: "0.7464", y1: "1.6973", y2: "1.2506"},
        at=E4,
        given=[four],
        values="set2",
        conclusion=True,
    ),
    *(
        Roots(f"Section 7, set {n}, one root", cubic, X, exactly=1, values=f"set{n}")
        for n in (1, 2)
    ),
    *(Sign(f"Section 7, set {n}, (15)", fifteen, values=f"set{n}") for n in (1, 2)),
    Stable(
        "Section 8, weak competition",
        at=E4,
        given=[four, a12 <= k1 / 100, a21 <= k2 / 100],
        says="It is stable if the prey compete weakly (here, at most 1% of k1 and k2).",
        conclusion=True,
    ),
    Sign(
        "Section 8, strong competition",
        (t1 <= 0) | (t3 <= 0) | (t1 * t2 <= t3),
        at=E4,
        given=[four, (a12 + a21) ** 2 > 4 * k1 * k2],
        says="It is unstable if the ratio in (15) exceeds 4. One eigenvalue is always zero, along "
        "the curve of equilibria, so the other three would have to fail Routh and Hurwitz's test.",
        conclusion=True,
    ),
]

paper = Paper(
    khan2010,
    claims,
    name="khan2010",
    title=SOURCE,
    source=SCANNED,
    unchecked=["The figures, whose starting points and varied values the text does not give."],
)
