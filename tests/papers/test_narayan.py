"""Lakshmi Narayan and Pattabhiramacharyulu (2009), through the generated module."""

import numpy as np
import pytest
from numpy.polynomial import Polynomial

from generated import narayan2009 as model
from tests.support import assert_same_points, proportional, random_parameters


@pytest.mark.parametrize("seed", range(3))
def test_the_true_quartic(seed):
    p, N1 = random_parameters(model, seed), Polynomial([0, 1])
    P, eaten = p.a1 * N1 - p.alpha11 * N1**2 - p.h1, p.alpha12 * (1 - p.k) * N1
    quartic = p.alpha22 * P**2 - eaten * (p.a2 + p.alpha21 * (1 - p.k) * N1) * P + p.h2 * eaten**2
    assert proportional(model.eliminant_N1_N2(p), quartic.coef[::-1])


FOUR = [[0.559237, 0.576322], [0.722821, 3.486612], [5.276457, 3.930918], [7.201485, 0.486148]]


@pytest.mark.parametrize(
    ("name", "points", "stable"),
    [
        ("Four", FOUR, [False, False, True, False]),
        ("Two", [[2.154404, 0.551220], [5.607741, 0.504720]], [False, False]),
        ("Zero", [], []),
        ("Fold", [[4, 2]], [False]),
    ],
)
def test_there_is_not_always_a_lone_equilibrium(name, points, stable):
    p = model.PRESETS[name]
    found = model.equilibria(p)
    assert_same_points(found, points, rtol=0, atol=5e-7)
    assert model.is_stable(found.T, p).tolist() == stable


def test_3_8_is_no_equilibrium_under_3_5():
    p = model.PRESETS["Paper"]
    assert (p.h1, p.h2) == (p.a1**2 / (4 * p.alpha11), p.a2**2 / (4 * p.alpha22))
    point = [p.a1 / (2 * p.alpha11), p.a2 / (2 * p.alpha22)]
    assert model.rhs(0, point, p).tolist() == [-4, 1]
    assert len(model.equilibria(p)) == 0
    assert not model.rhs(0, point, p._replace(h1=12, h2=7)).any()


def test_4_5_is_not_the_characteristic_equation():
    p, (n1, n2) = model.PRESETS["Fold"], (4, 2)
    c = 1 - p.k
    found = model.characteristic([n1, n2], p)
    trace = p.alpha11 * n1 + p.alpha22 * n2
    determinant = (p.alpha11 * p.alpha22 + p.alpha12 * p.alpha21 * c**2) * n1 * n2
    assert not np.allclose(found, [trace, determinant])
    np.testing.assert_allclose(found, [c * (p.alpha12 * n2 - p.alpha21 * n1), 0])


def test_under_full_cover_the_species_are_independent():
    p = model.PRESETS["Four"]._replace(k=1)
    prey, predators = np.roots([-1, 8, -4]), np.roots([-1.5, 6, -3])
    assert_same_points(model.equilibria(p), [[a, b] for a in prey for b in predators])
