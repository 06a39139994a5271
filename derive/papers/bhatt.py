"""Bhatt, Khan and Jaju, as printed."""

from typing import Any

import sympy as sp

from derive.audit.records import Claim
from derive.claims import (
    Characteristic,
    Eigenvalues,
    Eliminant,
    Equilibrium,
    Face,
    Identity,
    Jacobian,
    Numbers,
    Paper,
    Sign,
    Stable,
    Unstable,
)
from derive.models.bhatt import (
    SETS,
    SOURCE,
    X,
    alpha1,
    alpha2,
    beta1,
    beta2,
    bhatt,
    bhatt_n1,
    delta1,
    delta2,
    eps1,
    eps2,
    mu,
    p12,
    p21,
    x1,
    x2,
    y,
)
from derive.papers import SCANNED

OCR = "The slip is of one symbol, so it may be the scan's and not the authors'."
a, b, p, b1, b2, b3, A, B, L, M, lam = sp.symbols("a b p b1 b2 b3 A B L M lambda")

E = Face(x1, x2, y)
n1: dict[str, Any] = {"at": E, "model": bhatt_n1}
gain = delta1 * beta1 + delta2 * beta2
eleven = [(eps2 - alpha2) / (eps1 * p12) < X, eps2 * p21 / (eps1 - alpha1) > X]
J = sp.Matrix(list(bhatt.equations.values())).jacobian(bhatt.states)
twelve = [
    [a, -a * X, -beta1 * x1 / (1 + X)],
    [b, -b * X, -beta2 * x1 / (1 + X)],
    [p, p * X**2, 0],
]

section3 = [
    Equilibrium(
        "(9)",
        {
            x1: mu * (X + 1) / gain,
            x2: mu * (1 + X) / (X * gain),
            y: ((alpha1 - eps1) * X + eps2 * p21) * (1 + X) / (beta1 * X),
        },
        **n1,
    ),
    Equilibrium(
        "(9) second y", {y: (alpha2 - eps2 + X * eps1 * p12) * (1 + X) / (beta2 * X)}, **n1
    ),
    Identity(
        "(10)",
        X,
        (beta1 * (alpha2 - eps2) - beta2 * eps2 * p21)
        / (beta2 * (alpha1 - eps1) - beta1 * eps1 * p12),
        **n1,
    ),
    Sign("(11)", eleven, says="A positive equilibrium lies within these bounds.", **n1),
    Sign(
        "(11), if eps1 > alpha1",
        eleven,
        given=[eps1 > alpha1],
        says="The same, under a condition that all of the paper's examples meet.",
        **n1,
    ),
    Jacobian(
        "(12)",
        twelve,
        where={
            a: alpha1 - eps1 - beta1 * y / (1 + X) ** 2,
            b: -(alpha2 - eps2) / X + beta2 * X * y / (1 + X) ** 2,
            p: y * gain / (1 + X) ** 2,
        },
        **n1,
    ),
    Characteristic(
        "(13)",
        [b1, b2, b3],
        where={
            b1: b * X - 1,
            b2: p * x1 * (beta2 * X**2 + beta1) / (1 + X),
            b3: -p * x1 * X * (a * beta2 - b * beta1),
        },
        doubt=OCR,
        **n1,
    ),
    # From here on b1 is written as b*X - a, since that is what the paper goes on to use.
    Sign("(14)", a / b < X, given=[b * X - a > 0], says="b1 > 0 may be written as (14).", **n1),
    Sign("(15)", sp.Equivalent(b3 > 0, b * beta1 > a * beta2), **n1),
    Sign(
        "(16)", sp.Equivalent((b * X - a) * b2 > b3, (b * X**2 + a) * (beta2 * X - beta1) > 0), **n1
    ),
    Stable(
        "(14)-(16)",
        given=[a / b < X, b * beta1 > a * beta2, (b * X**2 + a) * (beta2 * X - beta1) > 0],
        says="For n = 1, the equilibrium is stable under (14), (15) and (16).",
        conclusion=True,
        **n1,
    ),
    Equilibrium(
        "(17)",
        {
            x1: mu * (X**2 + 1) / (delta1 * beta1 + delta2 * beta2 * X),
            x2: mu * (1 + X**2) / (X * (delta1 * beta1 + delta2 * beta2 * X)),
            y: ((alpha1 - eps1) * X + eps2 * p21) * (1 + X**2) / (beta1 * X),
        },
        at=E,
    ),
    Equilibrium(
        "(17) second y", {y: (alpha2 - eps2 + X * eps1 * p12) * (1 + X**2) / (beta2 * X**2)}, at=E
    ),
    Eliminant(
        "(18)",
        beta2 * (alpha1 - eps1) * X**2
        + (beta2 * eps2 * p21 - beta1 * eps1 * p12) * X
        - beta1 * (alpha2 - eps2),
        X,
        at=E,
    ),
    Sign(
        "after (18)",
        [alpha1 > eps1, alpha2 > eps2],
        at=E,
        values="T1a",
        says="The equilibrium requires alpha1 > eps1 and alpha2 > eps2 (here for Table 1).",
    ),
    Sign(
        "after (18), with (11)",
        (alpha1 - eps1) * X + eps2 * p21 > 0,
        at=E,
        given=[alpha1 > eps1, alpha2 > eps2, *eleven],
        says="Those two conditions, together with (11), make y positive.",
    ),
    Identity(
        "after (21), A",
        J[0, 0],
        A,
        at=E,
        where={A: alpha1 - eps1 - beta1 * y * (1 - X**2) / (1 + X**2) ** 2},
    ),
    Identity(
        "after (21), B",
        J[1, 1],
        B,
        at=E,
        where={B: alpha2 - eps2 + beta2 * y * X**2 * (1 - X**2) / (1 + X**2) ** 2},
    ),
    Identity(
        "after (21), L",
        J[2, 0],
        L,
        at=E,
        where={L: y / (1 + X**2) ** 2 * (delta1 * beta1 * (1 - X**2) + 2 * delta2 * beta2 * X)},
    ),
    Identity(
        "after (21), M",
        J[2, 1],
        M,
        at=E,
        where={
            M: y
            * X**2
            / (1 + X**2) ** 2
            * (2 * delta1 * beta1 * X - delta2 * beta2 * X * (1 - X**2))
        },
        says="A, B, L and M are read as entries (1, 1), (2, 2), (3, 1) and (3, 2) of the Jacobian.",
        doubt=OCR,
    ),
    Stable(
        "(19)-(21)",
        at=E,
        given=[
            A + B < 0,
            (M + L * X) * (A * beta2 * X**2 + B * beta1) < 0,
            (B * M / X - L * A) * (beta1 - beta2 * X**2) > 0,
        ],
        says="For n = 2, the equilibrium is stable under (19), (20) and (21).",
        conclusion=True,
    ),
]

# A prime is d/d(delta1). X and y do not depend on delta1, and x1 does.
crossing = sp.Eq((b * X - a) * b2, b3)
x1_bar, p_bar = mu * (X + 1) / gain, y * gain / (1 + X) ** 2
b2_bar = p_bar * x1_bar * (beta2 * X**2 + beta1) / (1 + X)
b3_bar = -p_bar * x1_bar * X * (a * beta2 - b * beta1)
dp, dx1 = p_bar.diff(delta1), x1_bar.diff(delta1)

section4 = [
    Sign(
        "Section 4, signs",
        [b * X - a > 0, b2 > 0, b3 > 0],
        given=[a < 0, b < 0, p > 0],
        says="For a < 0, b < 0 and p > 0, the coefficients b1, b2 and b3 are positive.",
        doubt="With b > 0 it holds, and the sign may be the scan's.",
        **n1,
    ),
    Characteristic("(22)", (lam**2 + b2) * (lam + b * X - a), lam, given=[crossing], **n1),
    Eigenvalues("(23)", [-(b * X - a)], of=twelve, says="In general the third root is -b1.", **n1),
    Identity(
        "(28)",
        X**2,
        a / b,
        given=[crossing, sp.Ne(beta2 * X, beta1)],
        says="What b1*b2 = b3 gives, apart from the case beta1 = beta2*X, which the paper omits.",
        **n1,
    ),
    Identity(
        "(29)",
        (b * X - a) * b2_bar.diff(delta1) - b3_bar.diff(delta1),
        (beta2 * X - beta1) * (b * X**2 + a) * (dp * x1 - dx1 * p) / (1 + X),
        says="A formula for b1*b2' - b3'. Its last bracket should be a sum, and that sum is zero.",
        **n1,
    ),
]


def row(
    label: str, preset: str, varied: sp.Symbol, stable: str, unstable: str, point: str = ""
) -> list[Claim]:
    """A row of Table 1 or 2. A range that is open above is read as ending at 1."""
    common: dict[str, Any] = {"at": E, "values": preset, "free": [varied], "conclusion": True}
    found: list[Claim] = []
    for kind, word, span in ((Stable, "stable", stable), (Unstable, "unstable", unstable)):
        if span:
            low, high = span.split(" to ")
            given = [varied >= sp.Rational(low), varied <= sp.Rational(high)]
            says = f"It is {word} for {varied} from {span}."
            found.append(kind(f"{label}, {word}", given=given, says=says, **common))
    if point:
        boundary = sp.Eq(J[1, 1] * J[2, 1] / X, J[2, 0] * J[0, 0])
        says = "The bifurcation point, where the left side of (21) is zero."
        found.append(
            Numbers(f"{label}, point", {varied: point}, given=[boundary], says=says, **common)
        )
    return found


def run(number: int, n: int, kind: type[Stable | Unstable]) -> Claim:
    """A row of Table 3."""
    model, values = bhatt_n1 if n == 1 else bhatt, SETS[f"table3_{number}"]
    return kind(
        f"Table 3, n = {n}, row {number}", at=E, model=model, values=values, conclusion=True
    )


section5 = [
    *row("Table 1, row 1", "T1a", delta2, "0 to 0.062671", "0.062672 to 1", "0.062671"),
    *row("Table 1, row 2", "T1b", delta2, "0.159563 to 1", "0 to 0.159562", "0.159563"),
    *row("Table 1, row 3", "T1a", delta1, "0.478678 to 1", "0 to 0.478687", "0.478678"),
    *row("Table 1, row 4", "T1b", delta1, "0 to 0.188014", "0.188015 to 1", "0.188014"),
    *(
        Stable(
            f"Section 5, n = 1, {name}",
            values=preset,
            free=[delta1, delta2],
            says="For n = 1 it is stable for all the data of Table 1.",
            conclusion=True,
            **n1,
        )
        for name, preset in (("rows 1 and 3", "T1a"), ("rows 2 and 4", "T1b"))
    ),
    *row("Table 2, set 1, delta2", "S1", delta2, "", "0 to 1"),
    *row("Table 2, set 1, delta1", "S1", delta1, "", "0 to 1"),
    *row("Table 2, set 2, delta2", "S2", delta2, "0 to 1", ""),
    *row("Table 2, set 2, delta1", "S2", delta1, "0 to 1", ""),
    *row("Table 2, set 3, delta2", "S3", delta2, "0 to 0.076571", "0.076572 to 1", "0.075671"),
    *row("Table 2, set 3, delta1", "S3", delta1, "0.391793 to 1", "0 to 0.391792", "0.391793"),
    *(run(number, 1, Stable) for number in (1, 2, 3, 4)),
    run(1, 2, Stable),
    run(2, 2, Unstable),
    run(3, 2, Stable),
    run(4, 2, Unstable),
]

paper = Paper(
    bhatt,
    [*section3, *section4, *section5],
    name="bhatt",
    title=SOURCE,
    source=SCANNED,
    given=[p12 <= 1, p21 <= 1, delta1 <= 1, delta2 <= 1],
    unchecked=[
        "The quoted model (1), and the limits of the predation rates, (2) to (7).",
        "The Hopf analysis: (24) to (27), Theorems 1 and 2, and the nature of the tables' points.",
    ],
)
