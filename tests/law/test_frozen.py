"""`law.at`, as SciPy's users would use it."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import rap
from rap.law import _survival

LAW = rap.distribution(0.75, 0.25)
EDGES = [-np.inf, -1, 0, np.inf]


@pytest.mark.parametrize(
    ("p", "r", "v"),
    [
        (1, 0.01, 1e-4),
        (1, 0.01, 1e-2),
        (0.75, 0.25, 1e-4),
        *(pytest.param(*walls, 1e-4, marks=pytest.mark.slow) for walls in [(0, 1), (0.5, 1)]),
    ],
)
def test_a_slow_start_passes_kstest_with_the_fields_of_a_first_curve(p, r, v, monkeypatch):
    fields, used = _survival._fields, set()
    monkeypatch.setattr(_survival, "_fields", lambda *key: used.add(key[::2]) or fields(*key))
    times, law = rap.simulate(0, v, p=p, r=r, n=50_000, seed=5).times, rap.distribution(p, r)
    assert stats.kstest(times, law.at(0, v).cdf).pvalue > 1e-4
    assert stats.kstest(times, law.at(0, 1.1 * v).cdf).pvalue < 1e-4  # the test can tell starts apart
    assert all(scheme is _survival.MAIN and decade >= -1 for scheme, decade in used)


@pytest.mark.parametrize("start", [(0, 1), (0, 1e-3), (0.5, 0), (1, 0.5), (0, 1e-9)])
def test_quantiles_invert_the_curve(start):
    time, q = LAW.at(*start), np.array([[0.26, 0.5], [0.9, 1 - 1e-9]])
    assert_allclose(1 - LAW.survival(*start, time.ppf(q)), q, rtol=1e-9)
    assert_allclose(time.sf(time.isf([0.7, 1e-30, 1e-300])), [0.7, 1e-30, 1e-300], rtol=1e-8)
    assert_allclose(time.cdf([time.median(), *time.interval(0.4)]), [0.5, 0.3, 0.7], rtol=1e-9)


def test_the_moments_and_the_density_are_the_distributions():
    time = LAW.at(0.3, -1)
    assert isinstance(time.dist, stats.rv_continuous)
    assert time.mean() == pytest.approx(rap.solve(0.75, 0.25)(0.3, -1), rel=1e-7)
    assert_allclose(
        [time.moment(k) for k in range(7)], [LAW.moment(0.3, -1, k) for k in range(7)], rtol=1e-12
    )
    assert_allclose([time.var(), time.std() ** 2], time.moment(2) - time.mean() ** 2, rtol=1e-12)
    assert time.pdf(0.7) == pytest.approx((time.cdf(0.701) - time.cdf(0.699)) / 0.002, rel=1e-4)
    assert pickle.loads(pickle.dumps(time)).sf(0.7) == time.sf(0.7)


def test_a_start_pickled_by_release_0_4_opens():
    time = LAW.at(0, 1)
    time.dist.start.__dict__ = {"law": LAW, "x": 0.3, "v": -1.0}  # what it then held, besides derived values
    assert pickle.loads(pickle.dumps(time)).mean() == pytest.approx(rap.solve(0.75, 0.25)(0.3, -1), rel=1e-7)


def test_samples_follow_the_simulator():
    sample = LAW.at(0, -0.01).rvs(20_000, random_state=1)
    run = rap.simulate(0, -0.01, p=0.75, r=0.25, n=20_000, seed=1)
    assert stats.ks_2samp(sample, run.times).pvalue > 1e-4
    assert stats.binomtest(np.sum(sample == 0), sample.size, 0.25).pvalue > 1e-4
    assert LAW.at(0, 1).rvs((2, 3), random_state=np.random.default_rng(0)).shape == (2, 3)


def test_absorption_at_time_0_is_a_jump():
    arriving, resting = rap.distribution(0.1, 1).at(0, -1), LAW.at(1, 0)
    assert arriving.cdf(EDGES).tolist() == [0, 0, 0.9, 1]
    assert arriving.sf(EDGES).tolist() == [1, 1, 0.1, 0]
    assert arriving.pdf(EDGES).tolist() == [0] * 4
    assert arriving.ppf([0, 0.5, arriving.cdf(0), 1]).tolist() == [0, 0, 0, np.inf]
    assert resting.cdf(EDGES).tolist() == [0, 0, 1, 1]
    assert resting.sf(EDGES).tolist() == [1, 1, 0, 0]
    assert resting.mean() == resting.std() == resting.ppf(1) == resting.median() == resting.rvs() == 0


def test_a_time_that_never_ends():
    time = rap.distribution(1, 0.5).at(0, 1)
    assert time.cdf([0, 1e300, np.inf]).tolist() == [0, 0, 1]
    assert time.median() == time.mean() == time.var() == time.moment(3) == time.rvs() == np.inf


@pytest.mark.slow
def test_a_doubtful_quantile_warns_once_at_the_callers_line():
    with pytest.warns(rap.AccuracyWarning) as caught:
        rap.distribution(0, 1).at(0, 9).median()
    assert [warning.filename for warning in caught] == [__file__]
