"""Khan's model of Lake Tanganyika, and Tansky's that it quotes, through the generated modules."""

import numpy as np
import pytest

from generated import tanganyika as model
from generated import tanganyika_dimensional as dimensional
from generated import tansky
from tests.support import assert_same_points, proportional, random_parameters

ORIGIN = [0, 0, 0, 0]


@pytest.mark.parametrize("seed", range(3))
def test_cubic_3_3(seed):
    k1, beta1, _, d1 = p = random_parameters(model, seed)
    cubic = [2 * beta1, d1 * (k1 + beta1) - 2 * k1, d1 * (k1 + beta1) - d1, -d1]
    assert proportional(model.eliminant_X1_X2_Y1_Y2(p), cubic)


@pytest.mark.parametrize(
    ("name", "X", "stable"),
    [("A", 3 / 4, True), ("B", 1, False), ("C", 11 / 10, False), ("D", 6 / 5, True)],
)
def test_there_are_four_steady_states_and_not_two(name, X, stable):
    k1, beta1, alpha1, d1 = p = model.PRESETS[name]
    X2, Y = 2 * alpha1 * (1 + X) / (d1 * (1 + X) + 2 * X**2), (beta1 * X - k1) / d1
    coexisting, missed = [X * X2, X2, Y, Y], [[3, 6, 15 / 4, 0], [3, 6, 0, 15 / 4]]
    assert_same_points(model.equilibria(p), [ORIGIN, coexisting, *missed])
    assert model.is_stable(coexisting, p) == stable
    assert not model.is_stable(np.transpose([ORIGIN, *missed]), p).any()


def test_three_positive_roots_and_none_feasible():
    p = model.PRESETS["E"]
    np.testing.assert_allclose(np.sort(np.roots(model.eliminant_X1_X2_Y1_Y2(p))), [0.5, 1, 2])
    assert model.equilibria(p).tolist() == [ORIGIN]
    assert model.is_stable(ORIGIN, p)


def test_at_equality_the_origin_is_the_end_of_a_line():
    p = model.PRESETS["F"]
    assert not model.rhs(0, [2, 2, 0, 0], p).any()
    assert model.equilibria(p).shape == (0, 4)
    assert not model.is_stable(ORIGIN, p)


def test_b_2_has_alpha_for_lambda():
    k1, beta1, alpha1, _ = p = random_parameters(model, 0)
    found = [1, *model.characteristic(ORIGIN, p)]

    def right_side(root, inner):
        return (alpha1 + root) ** 2 * ((k1 + inner) * (k1 + beta1 + inner) - beta1)

    for root in (0.1, 5, 7, 11):
        assert np.polyval(found, root) != pytest.approx(right_side(root, alpha1))
        assert np.polyval(found, root) == pytest.approx(right_side(root, root))


def test_the_scaling_2_2():
    q = random_parameters(dimensional, 0)
    p = model.Parameters(q.k / q.a, q.beta / q.a, q.alpha / q.a, q.d / q.b)
    y, unit = np.array([1.0, 2, 3, 4]), q.a / q.b
    np.testing.assert_allclose(dimensional.rhs(0, y * unit, q), model.rhs(0, y, p) * unit * q.a)


def test_tansky_with_the_repairs_to_both_quotations():
    p, (x1, x2, y) = random_parameters(tansky, 0), (2.0, 3.0, 5.0)
    first, second = p.b1 / (1 + x2 / x1), p.b2 / (1 + x1 / x2)
    rates = tansky.rhs(0, [x1, x2, y], p)
    np.testing.assert_allclose(
        rates[:2], [(p.gamma1 - first * y) * x1, (p.gamma2 - second * y) * x2]
    )
    assert rates[2] != pytest.approx(-p.mu + (first * x1 + second * x2) * y)
    assert rates[2] != pytest.approx((-p.mu + p.b1 * x1**2 / x2 + p.b2 * x2**2 / x1) * y)
    assert rates[2] == pytest.approx((-p.mu + first * x1 + second * x2) * y)
