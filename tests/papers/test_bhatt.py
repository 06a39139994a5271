"""Bhatt, Khan and Jaju, through the generated modules."""

import numpy as np
import pytest
from scipy.optimize import brentq

from generated import bhatt, bhatt1999, bhatt_n1
from tests.support import proportional, random_parameters

T1A = bhatt.PRESETS["T1a"]


def interior(model, p):
    (point,) = (point for point in model.equilibria(p) if point.all())
    return point


def stable(model, p):
    return model.is_stable(interior(model, p), p)


@pytest.mark.parametrize("seed", range(3))
def test_ratio_10_and_quadratic_18(seed):
    p = random_parameters(bhatt, seed)
    first, second = p.alpha1 - p.eps1, p.alpha2 - p.eps2
    back, forth = p.beta2 * p.eps2 * p.p21, p.beta1 * p.eps1 * p.p12
    ratio = (p.beta1 * second - back) / (p.beta2 * first - forth)
    assert proportional(bhatt_n1.eliminant_x1_x2_y(p), [1, -ratio])
    assert proportional(
        bhatt.eliminant_x1_x2_y(p), [p.beta2 * first, back - forth, -p.beta1 * second]
    )


@pytest.mark.parametrize("name", ["T1a", "T1b", "S1", "S2", "S3"])
@pytest.mark.parametrize(("model", "n"), [(bhatt_n1, 1), (bhatt, 2)])
def test_equilibria_9_and_17(model, n, name):
    p = model.PRESETS[name]
    x1, x2, y = interior(model, p)
    X = x1 / x2
    assert x1 == pytest.approx(
        p.mu * (X**n + 1) / (p.delta1 * p.beta1 + p.delta2 * p.beta2 * X ** (n - 1))
    )
    assert y == pytest.approx(
        ((p.alpha1 - p.eps1) * X + p.eps2 * p.p21) * (1 + X**n) / (p.beta1 * X)
    )
    assert y == pytest.approx(
        (p.alpha2 - p.eps2 + X * p.eps1 * p.p12) * (1 + X**n) / (p.beta2 * X**n)
    )


def test_b1_of_13_has_a_where_1_is_printed():
    p, X, y = T1A, 17 / 16, 363 / 2720
    a = p.alpha1 - p.eps1 - p.beta1 * y / (1 + X) ** 2
    b = -(p.alpha2 - p.eps2) / X + p.beta2 * X * y / (1 + X) ** 2
    b1 = bhatt_n1.characteristic(interior(bhatt_n1, p), p)[0]
    assert b1 != pytest.approx(b * X - 1)
    assert b1 == pytest.approx(b * X - a)


def test_m_has_one_x_too_many():
    p = T1A
    x1, x2, y = point = interior(bhatt, p)
    X = x1 / x2
    M = bhatt.jacobian(0, point, p)[2, 1] * (1 + X**2) ** 2 / (y * X**2)
    assert pytest.approx(2 * p.delta1 * p.beta1 * X - p.delta2 * p.beta2 * X * (1 - X**2)) != M
    assert pytest.approx(2 * p.delta1 * p.beta1 * X - p.delta2 * p.beta2 * (1 - X**2)) == M


def test_table_3():
    rows = [bhatt.PRESETS[f"table3_{row}"] for row in (1, 2, 3, 4)]
    assert [(p.beta1, p.beta2, p.delta1, p.delta2) for p in rows] == [
        (0.01, 0.02, 0.5, 0.3),
        (0.01, 0.02, 0.1, 0.3),
        (0.02, 0.01, 0.1, 0.3),
        (0.02, 0.01, 0.3, 0.3),
    ]
    assert [stable(bhatt_n1, p) for p in rows] == [True, True, True, True]
    assert [stable(bhatt, p) for p in rows] == [True, False, True, False]


def threshold(name, varied):
    def minor(value):
        p = bhatt.PRESETS[name]._replace(**{varied: value})
        return bhatt.hurwitz(interior(bhatt, p), p)[1]

    return brentq(minor, 0.01, 1, xtol=1e-14)


@pytest.mark.parametrize(
    ("name", "varied", "last_stable", "first_unstable", "point"),
    [
        ("T1a", "delta2", 0.062671, 0.062672, 0.0626713575436),
        ("T1b", "delta2", 0.159563, 0.159562, 0.159562524125),
        ("T1a", "delta1", 0.478688, 0.478687, 0.478687572375),  # Corrected; see below.
        ("T1b", "delta1", 0.188014, 0.188015, 0.188014072631),
        ("S3", "delta2", 0.076571, 0.076572, 0.0765712112579),
        ("S3", "delta1", 0.391793, 0.391792, 0.391792156702),
    ],
)
def test_the_six_thresholds(name, varied, last_stable, first_unstable, point):
    p = bhatt.PRESETS[name]
    assert stable(bhatt, p._replace(**{varied: last_stable}))
    assert not stable(bhatt, p._replace(**{varied: first_unstable}))
    assert threshold(name, varied) == pytest.approx(point, rel=1e-9)


def test_two_thresholds_are_mistyped():
    assert not stable(bhatt, T1A._replace(delta1=0.478678))
    assert (
        abs(threshold("T1a", "delta1") - 0.478678)
        > 1e-6
        > abs(threshold("T1a", "delta1") - 0.478688)
    )
    assert (
        abs(threshold("S3", "delta2") - 0.075671) > 1e-6 > abs(threshold("S3", "delta2") - 0.076571)
    )


@pytest.mark.parametrize("varied", ["delta1", "delta2"])
@pytest.mark.parametrize(
    ("model", "name", "verdict"),
    [(bhatt, "S1", False), (bhatt, "S2", True), (bhatt_n1, "T1a", True), (bhatt_n1, "T1b", True)],
)
def test_rows_without_a_threshold(model, name, verdict, varied):
    for value in np.linspace(0, 1, 11):
        assert stable(model, model.PRESETS[name]._replace(**{varied: value})) == verdict


def test_the_earlier_model_1():
    p, (x1, x2, y) = T1A, (2.0, 3.0, 5.0)
    gain = (p.delta1 * p.beta1 * x2**3 + p.delta2 * p.beta2 * x1**3) / (x1**2 + x2**2)
    expected = [
        (p.alpha1 - p.eps1) * x1 + p.eps2 * p.p21 * x2 - p.beta1 * x2 * y / (1 + (x1 / x2) ** 2),
        (p.alpha2 - p.eps2) * x2 + p.eps1 * p.p12 * x1 - p.beta2 * x1 * y / (1 + (x2 / x1) ** 2),
        (gain - p.mu) * y,
    ]
    np.testing.assert_allclose(bhatt1999.rhs(0, [x1, x2, y], p), expected)
