"""Khan, Krishnan and Balakrishnan (2010), through the generated modules."""

import numpy as np
import pytest

from generated import khan2010 as model
from generated import khan2010_dimensional as dimensional
from tests.support import assert_same_points, printed, proportional, random_parameters

SET1 = model.PRESETS["set1"]


def cubic_7(p, S):
    return [p.k1, p.k1 + p.a12 - p.eps1 * S - p.a21, p.a12 + p.eps2 * S - p.k2 - p.a21, -p.k2]


def state_5(p, X):
    x1 = (1 + X) * p.mu / (p.beta1 + p.q1)
    x2 = x1 / X
    first = x1 * (p.eps1 - p.k1 * x1 - p.a12 * x2)
    second = x2 * (p.eps2 - p.k2 * x2 - p.a21 * x1)
    scale = (1 + X) / (x1 * (p.beta1 * p.q2 - p.beta2 * p.q1))
    y1, y2 = p.q2 * first - p.beta2 * second, p.beta1 * second - p.q1 * first
    return np.array([x1, x2, scale * y1, scale * y2])


def coexistence(p):
    (X,) = (root.real for root in np.roots(model.eliminant_x1_x2_y1_y2(p)) if root.imag == 0)
    return X, state_5(p, X)


@pytest.mark.parametrize("seed", range(3))
def test_cubic_7_holds_with_mu_and_not_its_square(seed):
    p = random_parameters(model, seed)
    p = p._replace(q2=p.beta1 + p.q1 - p.beta2)
    found = model.eliminant_x1_x2_y1_y2(p)
    assert not proportional(found, cubic_7(p, (p.beta1 + p.q1) / p.mu**2))
    assert proportional(found, cubic_7(p, (p.beta1 + p.q1) / p.mu))


@pytest.mark.parametrize(
    ("name", "numbers"),
    [
        ("set1", "0.6236 0.8742 1.4020 0.4018 0.2960"),
        ("set2", "1.0632 0.7936 0.7464 1.6973 1.2506"),
    ],
)
def test_the_numbers_of_section_7(name, numbers):
    p = model.PRESETS[name]
    X, state = coexistence(p)
    assert all(map(printed, [X, *state], numbers.split()))
    np.testing.assert_allclose(model.rhs(0, state, p), 0, atol=1e-14)


@pytest.mark.parametrize(
    ("name", "others"),
    [("set1", [-1.078705, -0.801526, -0.029739]), ("set2", [-0.606273, -0.197084, -0.164729])],
)
def test_coexistence_is_not_asymptotically_stable(name, others):
    p = model.PRESETS[name]
    _, state = coexistence(p)
    assert not model.is_stable(state, p)
    np.testing.assert_allclose(
        np.sort(np.roots([1, *model.characteristic(state, p)])), [*others, 0], atol=1e-6
    )


def test_coexistence_is_a_curve_and_not_a_point():
    np.testing.assert_allclose(
        model.rhs(0, [7 / 8, 7 / 5, 1399 / 3520, 269 / 880], SET1), 0, atol=1e-15
    )
    both = np.linalg.solve([[1, 0.01], [0.01, 0.8]], [1, 1.2])
    isolated = [[0, 0, 0, 0], [1, 0, 0, 0], [0, 1.5, 0, 0], [*both, 0, 0]]
    assert_same_points(model.equilibria(SET1), isolated)


def test_without_condition_6_each_predator_has_a_point_of_its_own():
    found = model.equilibria(SET1._replace(q2=0.46))
    assert sorted(tuple(point[2:] > 0) for point in found[found[:, 2:].any(axis=1)]) == [
        (False, True),
        (True, False),
    ]


def test_e1_is_a_saddle_and_not_neutrally_stable():
    roots = np.linalg.eigvals(model.jacobian(0, [1, 0, 0, 0], SET1))
    np.testing.assert_allclose(np.sort(roots), [-1, -0.28, -0.28, 1.19])


def test_d11_and_d12_of_9():
    p = SET1
    x1, x2, y1, y2 = state = coexistence(p)[1]
    d11, d12 = model.jacobian(0, state, p)[3, :2] * (x1 + x2) ** 2
    assert d11 != pytest.approx(p.beta2 * x2**2 * y1 + p.q1 * x1**2 * y2)
    assert d11 == pytest.approx((p.beta2 + p.q2) * x2**2 * y2)
    assert d12 != pytest.approx((p.beta2 + p.q1) * x1**2 * y2)
    assert d12 == pytest.approx((p.beta2 + p.q2) * x1**2 * y2)


def test_the_scaling_turns_1_into_2():
    q = random_parameters(dimensional, 0)
    scaled = [q.gamma1, q.gamma2, q.alpha1, q.alpha2, q.eta12, q.eta21]
    p = model.Parameters(*np.divide(scaled, q.l), q.beta1, q.beta2, q.q1, q.q2, q.d / q.l)
    y, unit = np.array([1.0, 2, 3, 4]), np.array([1, 1, q.l, q.l])
    np.testing.assert_allclose(dimensional.rhs(0, y * unit, q), model.rhs(0, y, p) * unit * q.l)
