import numpy as np
import pytest

from sawbench.array_factor import array_factor


@pytest.mark.parametrize("count", [1, 24, 25, 700])
@pytest.mark.parametrize("attenuation", [0, 1e-3, 0.01, 5])
def test_array_factor_is_the_direct_sum(count, attenuation):
    random = np.random.default_rng(count)
    weights = random.normal(size=count)
    angle = random.uniform(-20, 20, 500) - 1j * attenuation * random.random(500)
    direct = np.exp(-1j * np.outer(angle, np.arange(count))) @ weights
    np.testing.assert_allclose(array_factor(weights, angle), direct, rtol=0, atol=1e-10)
