import numpy as np
import pytest
from scipy import stats
from scipy.special import betaln, expit, logit

from bayesdose.inference import _annealing
from bayesdose.inference._importance import WeightedTwin, importance_samples, precise
from bayesdose.inference._proposals import StudentT
from bayesdose.inference._weighted import in_runs


def twin_of(sample):
    return WeightedTwin({}, sample.points, sample.weights, sample.log_integral, sample.sets)


def beta_twin(dlts, free):
    """Independent uniform priors on the rates, whose posteriors are betas."""
    dlts, free = np.array(dlts), np.array(free)

    def log_density(logits):
        return np.log(expit(logits)) @ (dlts + 1) + np.log(expit(-logits)) @ (free + 1)

    prior = logit(np.random.default_rng(0).uniform(size=(500, len(dlts))))
    twin = precise(map(twin_of, importance_samples(log_density, prior)))
    return twin, stats.beta(dlts + 1, free + 1)


@pytest.mark.parametrize("scale", [0, 1, 300])
def test_importance_sampling_recovers_beta_posteriors(scale):
    dlts, free = scale * np.array([0, 1, 2, 5]), scale * np.array([6, 5, 4, 1])
    twin, exact = beta_twin(dlts, free)
    assert not twin.problem
    assert np.abs(twin.mean - exact.mean()).max() < 3 * twin.error < 0.01
    np.testing.assert_allclose(twin.above(0.3), exact.sf(0.3), atol=0.005)
    np.testing.assert_allclose(twin.quantile(np.array([0.9]))[0], exact.ppf(0.9), atol=0.005)
    assert twin.log_evidence == pytest.approx(betaln(dlts + 1, free + 1).sum(), abs=0.01)


def test_a_twin_with_few_effective_draws_says_so():
    logits = np.linspace(-3, 3, 100)[:, None]
    twin = WeightedTwin({}, logits, np.full(100, 0.01), 0.0)
    assert "only 100 effective draws" in twin.problem


def test_a_twin_judges_its_tails_and_not_only_its_means():
    logits = np.random.default_rng(0).normal(-1, 0.05, (2000, 1))
    twin = WeightedTwin({}, logits, np.full(2000, 1 / 2000), 0.0)
    assert twin.error < 0.001
    assert "percentage points" in twin.problem
    assert "even after adapting" in precise([twin]).problem


def test_a_set_that_outweighs_all_the_others_is_not_trusted():
    weights = np.where(in_runs(2**14) == 3, 1, 1e-9)
    assert WeightedTwin({}, np.zeros((2**14, 1)), weights / weights.sum(), 0.0).problem


def test_the_mixture_and_the_sampler_weigh_two_modes_far_from_the_prior():
    modes = stats.norm([-6, 7], [0.3, 0.1])

    def log_density(points):
        return np.logaddexp.reduce(modes.logpdf(points) + np.log([0.9, 2.1]), axis=1)

    start = np.random.default_rng(0).normal(0, 2, (500, 1))
    mixture = next(_annealing.annealed_samples(log_density, start))
    sampled = next(_annealing._sampled(log_density, StudentT.around(start)))
    for twin in map(twin_of, (mixture, sampled)):
        assert not twin.problem
        assert twin.above(0.5) == pytest.approx([0.7], abs=0.005)
        assert twin.log_evidence == pytest.approx(np.log(3), abs=0.05)
