"""Khan, "Prey-predators defensive switching model of Tanganyika lake", as printed."""

import sympy as sp

from derive.claims import (
    Characteristic,
    Count,
    Dot,
    Eliminant,
    Equilibrium,
    Face,
    GloballyStable,
    Identity,
    Jacobian,
    Lyapunov,
    Paper,
    Rescaling,
    Roots,
    Sign,
    Stable,
    Unstable,
)
from derive.models import tanganyika as unscaled
from derive.models import tansky as quoted
from derive.models.tanganyika import SOURCE, X1, X2, Y1, Y2, X, alpha1, beta1, d1, k1, tanganyika
from derive.papers import SCANNED

L, M, N, lam = sp.symbols("L M N lambda")

E0, E1 = Face(), Face(X1, X2, Y1, Y2)
prey = {
    X1: 2 * alpha1 * (1 + X) * X / (d1 * (1 + X) + 2 * X**2),
    X2: 2 * alpha1 * (1 + X) / (d1 * (1 + X) + 2 * X**2),
}
first, second = (beta1 * X - k1) / d1, (1 + X) * (1 - (k1 + beta1) * X) / (2 * X**2)
cubic, slope = L * X**3 + M * X**2 + N * X - d1, 3 * L * X**2 + 2 * M * X + N
rates = tanganyika.equations
V = sp.Symbol("V")
bars = dict(
    zip(tanganyika.states, sp.symbols("Xbar1 Xbar2 Ybar1 Ybar2", positive=True), strict=True)
)
Xbar1, Xbar2, Ybar1, Ybar2 = bars.values()
share1, share2 = (Y1 - Ybar1) / Y1, (Y2 - Ybar2) / Y2
young, old = X1**2 / (X1 + X2), d1 * X2 / (Y1 + Y2)
four_six = k1 > 1 / (1 + X1 / X2)
discriminant = sp.discriminant(cubic, X)

# The paper writes Tansky's model in x, y and z. These are the names of the bundled one.
x1, x2, y, b1, b2, mu = quoted.x1, quoted.x2, quoted.y, quoted.b1, quoted.b2, quoted.mu

claims = [
    Identity(
        "Section 1",
        quoted.tansky.equations[y],
        -mu + b1 * x1 * y / (1 + x2 / x1) + b2 * x2 * y / (1 + x1 / x2),
        model=quoted.tansky,
        says="In the model quoted from Tansky (for n = 1), mu is a death rate per predator.",
        doubt="The scan may have lost a letter. It has no bearing on the rest of the paper.",
    ),
    Rescaling(
        "(2.2), (2.3)",
        tanganyika,
        {
            X1: unscaled.b / unscaled.a * unscaled.x1,
            X2: unscaled.b / unscaled.a * unscaled.x2,
            Y1: unscaled.b / unscaled.a * unscaled.y1,
            Y2: unscaled.b / unscaled.a * unscaled.y2,
            k1: unscaled.k / unscaled.a,
            beta1: unscaled.beta / unscaled.a,
            alpha1: unscaled.alpha / unscaled.a,
            d1: unscaled.d / unscaled.b,
        },
        time=unscaled.a,
        model=unscaled.tanganyika_dimensional,
        says="The change of variables turns (2.1) into (2.3).",
    ),
    Equilibrium("Section 3 (i)", {X1: 0, X2: 0, Y1: 0, Y2: 0}),
    Count("Section 3", at_most=2, says="There are only two steady states.", conclusion=True),
    Equilibrium("(3.1) first form", {**prey, Y1: first, Y2: first}, at=E1),
    Equilibrium("(3.1) second form", {**prey, Y1: second, Y2: second}, at=E1),
    Identity("(3.2)", first, second, at=E1),
    Eliminant(
        "(3.3)",
        cubic,
        X,
        at=E1,
        where={L: 2 * beta1, M: d1 * (k1 + beta1) - 2 * k1, N: d1 * (k1 + beta1) - d1},
    ),
    Roots("after (3.3), a root", cubic, X, at_least=1),
    Sign(
        "after (3.3), existence",
        [first > 0, second > 0],
        free=[X],
        given=[sp.Eq(cubic, 0), k1 / beta1 < X, 1 / (k1 + beta1) > X],
        says="E1 exists if the root lies between these bounds.",
        conclusion=True,
    ),
    Roots("after (3.3), (i)", cubic, X, given=[M > 0], exactly=1),
    Roots("after (3.3), (ii)", cubic, X, given=[M < 0, N < 0], exactly=1),
    Roots("after (3.3), (iii)", cubic, X, given=[M**2 < 3 * L * N], exactly=1),
    Stable(
        "Section 3, E0",
        at=E0,
        given=[k1**2 > beta1 * (1 - k1)],
        says="E0 is stable if k1**2 > beta1*(1 - k1).",
        conclusion=True,
    ),
    Lyapunov(
        "(4.1)",
        V,
        bars=bars,
        where={
            V: (X1 - Xbar1)
            + (X2 - Xbar2)
            + sum(Y - bars[Y] - bars[Y] * sp.log(Y / bars[Y]) for Y in (Y1, Y2))
        },
        says="V is a Lyapunov function, and so is least at E1.",
    ),
    Identity(
        "(4.2) first form",
        Dot(V),
        rates[X1] + rates[X2] + rates[Y1] * share1 + rates[Y2] * share2,
        bars=bars,
    ),
    Identity(
        "(4.2) second form",
        Dot(V),
        X2
        - k1 * (X1 + X2)
        + old * Y1 * Y2 * ((-1 + share1) + (share2 - 1))
        + young * Y1 * (share1 - 1)
        + young * Y2 * (share2 - 1)
        + alpha1 * (Ybar1 + Ybar2 - Y1 - Y2),
        bars=bars,
        doubt="The scan breaks the line before the bracket. It is read as a factor of the d1 term.",
    ),
    Identity(
        "(4.3)",
        Dot(V),
        X2
        - k1 * (X1 + X2)
        + Ybar1 * (alpha1 - old * Y2 - young)
        + Ybar1 * (alpha1 - old * Y1 - young)
        - alpha1 * (Y1 + Y2),
        bars=bars,
    ),
    *(
        Sign(
            label,
            alpha1 - X1**2 / (X1 + X2) - d1 * other * X2 / (Y1 + Y2) < 0,
            given=[rates[growing] > 0],
        )
        for label, growing, other in (("(4.4)", Y1, Y2), ("(4.5)", Y2, Y1))
    ),
    Sign(
        "(4.6), while the predators grow",
        Dot(V) <= 0,
        free=list(bars.values()),
        given=[four_six, rates[Y1] > 0, rates[Y2] > 0],
        says="V does not grow at a state that meets (4.6), if both predators grow there.",
    ),
    Sign(
        "(4.6)",
        Dot(V) <= 0,
        bars=bars,
        given=[four_six],
        says="V does not grow at any state that meets (4.6).",
    ),
    Identity("after (4.7)", Dot(V), 0, at=bars, bars=bars, says="dV/dt is zero at E1."),
    Sign(
        "before (4.7)",
        X1 > X2,
        at=E1,
        says="The immature prey outnumber the mature, so they do at E1. The paper offers this as a "
        "fact of nature; the model does not imply it.",
    ),
    GloballyStable(
        "Theorem 1",
        at=E1,
        given=[four_six, k1 < 1],
        says="E1 is globally stable under (4.7), which must then hold at E1 itself.",
        conclusion=True,
    ),
    GloballyStable(
        "Theorem 1, (4.7) at the start",
        at=E1,
        given=[k1 < 1],
        start=[four_six],
        says="The same, if (4.7) is asked only of the starting point.",
    ),
    Unstable(
        "Section 5, E0 unstable",
        at=E0,
        given=[k1**2 < beta1 * (1 - k1)],
        says="E0 is unstable if k1**2 < beta1*(1 - k1).",
        conclusion=True,
    ),
    Count(
        "Section 5, E0 at equality",
        at=Face(X1, X2),
        given=[sp.Eq(k1**2, beta1 * (1 - k1))],
        exactly=0,
        says="E0 is stable at equality too. Read as asymptotic stability, that leaves no room for "
        "a ray of equilibria without predators. (Appendix B calls this case unstable.)",
    ),
    Identity(
        "(A.1)",
        X1**2 / (X1 + X2) + d1 * Y2 * X2 / (Y1 + Y2),
        X1**2 / (X1 + X2) + d1 * Y1 * X2 / (Y1 + Y2),
        at=E1,
        doubt="A denominator has lost the index of X1 in the scan.",
    ),
    Identity("(A.2)", Y1, Y2, at=E1),
    Identity("(A.3)", Y1, (X1 + X2) / (2 * X1**2) * (X2 - (k1 + beta1) * X1), at=E1),
    Identity("(A.4)", Y1, (beta1 * X1 - k1 * X2) / (d1 * X2), at=E1),
    Roots("after (A.5)", cubic, X, at_least=1, at_most=3),
    *(
        Roots(
            f"after (A.5), {name}",
            cubic,
            X,
            given=[case],
            exactly=count,
            says="Unless a root is double, there are one or three positive roots.",
        )
        for name, case, count in (
            ("one real root", discriminant < 0, 1),
            ("three real roots, one positive", (discriminant > 0) & ((M >= 0) | (N <= 0)), 1),
            ("three positive roots", (discriminant > 0) & (M < 0) & (N > 0), 3),
        )
    ),
    Identity("before (A.6)", cubic.diff(X), slope, free=[X]),
    *(
        Identity(
            f"(A.6) {name}",
            0,
            slope.xreplace({X: (-M + sign * sp.sqrt(M**2 - 3 * L * N)) / (3 * L)}),
            doubt=doubt,
        )
        for name, sign, doubt in (("plus", 1, ""), ("minus", -1, "The scan shows only the plus."))
    ),
    Sign("after (A.6), (i)", sp.Ne(slope, 0), free=[X], given=[M**2 < 3 * L * N]),
    Roots(
        "after (A.6), (ii)",
        slope,
        X,
        given=[M > 0],
        exactly=0,
        says="If M > 0, both roots of the derivative are negative.",
    ),
    Roots("after (A.6), (iii)", slope, X, given=[M < 0, N < 0], exactly=1),
    Jacobian(
        "(B.1)",
        [[-(k1 + beta1), 1, 0, 0], [beta1, -k1, 0, 0], [0, 0, -alpha1, 0], [0, 0, 0, -alpha1]],
        at=E0,
    ),
    Characteristic(
        "(B.2)",
        (alpha1 + lam) ** 2 * ((k1 + alpha1) * (k1 + beta1 + alpha1) - beta1),
        lam,
        at=E0,
        doubt="The scan has alpha, read here as alpha1. It may well be a misread lambda.",
    ),
]

paper = Paper(
    tanganyika,
    claims,
    name="tanganyika",
    title=SOURCE,
    source=SCANNED,
    unchecked=["The statement after (A.6) whose right side is lost in the scan."],
)
