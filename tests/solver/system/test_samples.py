"""Closed forms on real samples: walls, drift, layers and nonlinear terms."""

import numpy as np
import pytest
from samples import orders, reference, sample_error

CASES = {case["name"]: case for case in reference("sample_values")["cases"]}
# The order in h, where it is not 2.
LOWER = {"long jumps between absorbing walls (steady; first order in h)": 1}


@pytest.mark.parametrize("name", CASES)
def test_the_order_in_h(name):
    errors = [sample_error(CASES[name], h) for h in (1 / 8, 1 / 16, 1 / 32, 1 / 64)]
    print(name, errors, orders(errors))
    assert np.mean(orders(errors)) > 0.9 * LOWER.get(name, 2)
