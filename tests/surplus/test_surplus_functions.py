"""The function files of the surplus model, and their numpy twins, against formulas."""

import math

import numpy as np
import pytest
import stanli

from pandalus.models.surplus import population
from pandalus.resources import resource_folder


def stan(name, file):
    code = (resource_folder("stan") / file).read_text()
    return stanli.Function(name, stan_code=f"functions {{\n{code}\n}}\nmodel {{}}")


@pytest.mark.parametrize("m", [0.5, 1.2, 2.0, 4.0])
def test_production_is_equation_2(m):
    K, B = 700.0, 260.0
    Bmsy = K * m ** (-1 / (m - 1))
    printed = m ** (m / (m - 1)) / (m - 1) * B / K * (1 - (B / K) ** (m - 1))
    assert stan("pella_tomlinson_production", "production.stan")(P=B / Bmsy, m=m) == pytest.approx(
        printed
    )
    assert population.production(B / Bmsy, m) == pytest.approx(printed)
    assert stan("bmsy_over_k", "production.stan")(m=m) == pytest.approx(Bmsy / K)
    assert population.bmsy_over_k(m) == pytest.approx(Bmsy / K)


def test_fox_is_the_limit_and_schaefer_the_parabola():
    assert stan("fox_production", "production.stan")(P=0.4) == pytest.approx(
        population.production(0.4, 1 + 1e-9)
    )
    assert population.production(0.4, 1.0) == pytest.approx(0.4 * (1 - math.log(0.4)))
    assert stan("schaefer_production", "production.stan")(P=0.4) == pytest.approx(0.64)
    assert population.bmsy_over_k(1.0) == pytest.approx(math.exp(-1))


@pytest.mark.parametrize("ratio", [0.01, 0.2, 0.3678, 0.37, 0.5, 0.63, 0.95])
def test_shape_inverts_equation_5(ratio):
    for m in stan("solve_shape", "production.stan")(ratio=ratio), population.shape_for(ratio):
        assert m ** (-1 / (m - 1)) == pytest.approx(ratio, rel=1e-9)


def test_consumption_is_half_its_maximum_at_p50():
    eat = stan("holling_consumption", "predation.stan")
    assert eat(P=3.0, predator=10.0, Vmax=2.0, P50=3.0) == pytest.approx(10)
    assert eat(P=1.0, predator=10.0, Vmax=2.0, P50=3.0) == pytest.approx(2)


def test_z_ratio_is_equation_14_and_infinite_where_undefined():
    ratio = population.z_ratio(np.array([100.0, 100, 100]), np.array([0, 50.0, 150]), 0.25)
    np.testing.assert_allclose(ratio, [0, 4 * math.log(2), np.inf])


def test_the_sums_and_the_soft_logarithm():
    ends = {"first": np.array([1, 3, 3]), "end": np.array([3, 3, 4])}
    np.testing.assert_allclose(
        stan("sum_between", "reparameterisation.stan")(terms=[1.0, 2, 4], **ends), [3, 0, 4]
    )
    soft = stan("soft_log", "reparameterisation.stan")
    assert soft(x=2.0, softness=1e-4) == pytest.approx(math.log(4))
    assert soft(x=-3.0, softness=4.0) == pytest.approx(math.log(-3 + 5))


@pytest.mark.parametrize("m", [0.9, 1 + 1e-10, 2.0, 4.0])
def test_at_the_ceiling_density_dependence_empties_the_stock(m):
    P = math.exp(stan("log_ceiling", "reparameterisation.stan")(Fmsy=0.4, m=m))
    assert 1 + 0.4 * population.production(P, m) / P == pytest.approx(0, abs=1e-5)


def test_what_is_passed_back_is_the_normal_density_of_the_later_observations():
    """Two states, x2 = 0.1 + 0.8 x1 + unit error; x2 is observed as 1.5 with the precision 4."""
    slope = np.array([0.8])
    precision = stan("precision_passed_back", "reparameterisation.stan")(own=[0.0, 4], slope=slope)
    information = stan("information_passed_back", "reparameterisation.stan")(
        own=[0.0, 6], precision=precision, slope=slope, intercept=[0.1]
    )
    assert 1 / precision[0] == pytest.approx((1 + 1 / 4) / 0.8**2)
    assert information[0] / precision[0] == pytest.approx((1.5 - 0.1) / 0.8)


@pytest.mark.parametrize(("name", "m"), [("schaefer", 2), ("fox", 1), ("pella_tomlinson", 3)])
def test_the_vector_forms(name, m):
    P, shape = np.array([0.3, 1.0, 2.5]), {"m": 3.0} if m == 3 else {}
    made = stan(f"{name}_production", "production.stan")(P=P, **shape)
    np.testing.assert_allclose(made, population.production(P, m))
    eaten = stan("holling_consumption", "predation.stan")(P=P, predator=10 * P, Vmax=2.0, P50=3.0)
    np.testing.assert_allclose(eaten, 20 * P**3 / (P**2 + 9))
