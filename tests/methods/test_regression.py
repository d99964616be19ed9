"""The shared regression recovers what simulated examples were drawn from."""

import numpy as np
import pytest

from epiduck.methods.probability.quantiles import HEAVY_TAILED
from epiduck.methods.probability.regression import Examples, Features, Prior, learn

TREND, NOISE = ("growth", "turn", "height"), ("constant", "roughness")
SLOPES, SPREAD = np.array([0.3, -1.0, 2.0]), np.array([-1.0, 0.5])


def simulated(rows):
    random = np.random.default_rng(0)
    trend, noise = random.normal(size=(rows, 3)), np.column_stack([np.ones(rows), random.normal(size=rows)])
    outcome = trend @ SLOPES + random.laplace(size=rows) * np.exp(noise @ SPREAD)
    return Examples(Features(TREND, trend), Features(NOISE, noise), outcome, np.ones(rows), np.ones(rows))


def test_many_examples_outweigh_the_priors():
    model = learn(simulated(20_000), Prior({}, {}, 15))
    assert model.slopes == pytest.approx(SLOPES, abs=0.02)
    assert np.array(model.spreads) == pytest.approx(np.array([SPREAD, SPREAD]), abs=0.05)


def test_without_examples_the_priors_stand():
    prior = Prior({"height": 2.0, "growth": 0.3, "turn": -1.0}, {"roughness": 0.5, "constant": -1.0}, 15)
    model = learn(simulated(0), prior)
    assert (model.slopes == SLOPES).all() and (np.array(model.spreads) == SPREAD).all()
    assert (model.shape == HEAVY_TAILED).all()


def test_a_prior_for_a_feature_that_does_not_exist_is_refused():
    with pytest.raises(KeyError, match="grwoth"):
        learn(simulated(0), Prior({"grwoth": 0.3}, {}, 15))
