"""Every public method of `law.at` is right, warns, or refuses by name.

The independent checks are the solver's mean, the simulator, free flight, and the moments, which use no curve.
"""

import copy
import math
import re
import warnings
from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import rap
from rap.law import _survival

P, R = 0.75, 0.25
LAW, ABSORBING = rap.distribution(P, R), rap.distribution(0, 1)
SLOW, FAST, ARRIVING = (0, 1e-4), (0, 2), (1, 0.5)
RUSHING = [(1e-4, -1), (1e-6, -1.5), (1 - 1e-3, 0.5), (1e-4, -3)]
STARTS = [SLOW, FAST, (0.5, 0), (1e-9, 0), *RUSHING]
N = 100_000


def sweep(starts):
    """The quick suite takes one start of each kind."""
    quick = (SLOW, FAST, ARRIVING, RUSHING[0])
    return [start if start in quick else pytest.param(start, marks=pytest.mark.slow) for start in starts]


at = cache(LAW.at)


@cache
def simulated(start):
    return rap.simulate(*start, p=P, r=R, n=N, seed=26).times


def assert_mean(sample, expected):
    assert abs(sample.mean() - expected) < 4.5 * sample.std() / math.sqrt(sample.size)


@pytest.mark.parametrize("start", sweep([*STARTS, ARRIVING, (0, 1e-12)]))
def test_expect_gives_the_solvers_mean_and_the_higher_moments(start):
    time, mean = at(*start), rap.solve(P, R)(*start)
    assert time.expect(lambda t: 1) == pytest.approx(1, rel=1e-8)
    assert time.expect(lambda t: t) == pytest.approx(mean, rel=1e-5)
    assert time.expect() == pytest.approx(mean, rel=1e-7)
    assert time.expect(lambda t: t**4) == pytest.approx(LAW.moment(*start, 4), rel=1e-5)


@pytest.mark.parametrize("start", sweep([*STARTS, ARRIVING]))
def test_expect_agrees_with_the_simulator(start):
    time, times = at(*start), simulated(start)
    assert_mean(np.exp(-times), time.expect(lambda t: math.exp(-t)))
    assert_mean(times * (times <= 0.8), time.expect(ub=0.8))
    assert_mean(times[(times >= 0.5) & (times <= 3)], time.expect(lb=0.5, ub=3, conditional=True))


def test_expect_finds_a_narrow_window_once_it_is_told_where():
    time, times = at(0, 1), simulated((0, 1))
    inside = (times > 3) & (times < 3.05)
    assert_mean(inside, time.expect(lambda t: 3 < t < 3.05, points=[3, 3.05]))
    assert_mean(inside, time.expect(lambda t: 1, lb=3, ub=3.05))


def test_expect_takes_scipys_options():
    time = at(*ARRIVING)
    for options in ({}, {"points": [0.77], "epsrel": 1e-6}):
        assert time.expect(lambda t: t > 0.77, **options) == pytest.approx(time.sf(0.77), abs=1e-6)
    assert time.expect(lambda t: 1, lb=0, ub=0) == pytest.approx(1 - P)
    assert time.expect(lambda t: 1, lb=1e-30) == pytest.approx(P)
    assert time.expect(lb=-2, ub=-1) == 0
    assert time.expect(lb=1000, conditional=True) == pytest.approx(1000 + 1 / LAW.decay_rate, rel=1e-7)
    s = 0.9 * LAW.decay_rate  # in the tail the time has no memory
    assert time.expect(lambda t: math.exp(s * (t - 99)), lb=99, conditional=True) == pytest.approx(10, 1e-5)
    assert_mean(np.sin(simulated(ARRIVING)), time.expect(lambda t: np.exp(1j * t), complex_func=True).imag)
    shifted = time.dist(loc=3, scale=2)
    assert shifted.expect(lambda t: t) == pytest.approx(3 + 2 * time.mean(), rel=1e-6)
    assert shifted.cdf(3) == 1 - P
    assert shifted.moment(1) == pytest.approx(3 + 2 * time.mean())


@pytest.mark.parametrize("start", sweep(STARTS))
def test_the_curves_and_the_quantiles_agree_with_the_simulator(start):
    time, times = at(*start), simulated(start)
    assert stats.kstest(times[:20_000], time.cdf).pvalue > 1e-4
    low, high = time.interval(0.9)
    assert_mean(times < low, 0.05)
    assert_mean(times > high, 0.05)
    step = 1e-3 * (time.ppf(0.06) - low)
    assert time.pdf(low) == pytest.approx(np.diff(time.cdf([low - step, low + step]))[0] / (2 * step), 1e-4)
    t = np.array([low, high])
    assert_allclose([time.logcdf(t), time.logsf(t)], np.log([[0.05, 0.95], [0.95, 0.05]]), rtol=1e-6)
    assert_allclose(time.logpdf(t), np.log(time.pdf(t)))


@pytest.mark.parametrize("start", sweep(RUSHING))
def test_a_rush_needs_no_fields_of_its_own_and_its_curve_falls(start, monkeypatch):
    fields, used = _survival._fields, set()
    monkeypatch.setattr(_survival, "_fields", lambda *key: used.add(key[::2]) or fields(*key))
    time = LAW.at(*start)
    time.interval(0.9)
    assert stats.ks_2samp(time.rvs(1000, random_state=1), simulated(start)).pvalue > 1e-4
    assert np.diff(time.sf(np.geomspace(1e-8, 10, 2000))).max() < 1e-15
    assert all(scheme is _survival.MAIN and decade >= -1 for scheme, decade in used)


@pytest.mark.slow
def test_a_rush_at_the_edge_of_its_range_agrees_with_the_mesh():
    x, v, t = 0.07, -2, 0.0999999  # `at` hands over to the mesh at t = 0.1
    assert LAW.at(x, v).dist.start.rush
    for law in (rap.distribution(0, 1), LAW):
        assert law.at(x, v).sf(t) == pytest.approx(law.survival(x, v, 0.1), abs=1e-6)


@pytest.mark.slow
def test_the_logarithms_follow_the_tail_past_underflow():
    starts, t, k = [*STARTS, ARRIVING, (0, 1e-30)], np.array([100, 2200, 1e9]), 16
    highs, highers = (LAW.moment(*np.transpose(starts), order) for order in (k, k + 1))
    for start, high, higher in zip(starts, highs, highers, strict=True):
        rate = (k + 1) * high / higher  # since the moments tend to a k! / rate^k
        expected = math.log(high * rate**k / math.factorial(k)) - rate * t
        assert_allclose(at(*start).logsf(t), expected, rtol=1e-7, atol=1e-4)
        assert_allclose(at(*start).logpdf(t), expected + math.log(rate), rtol=1e-7, atol=2e-4)
        assert math.log(-at(*start).logcdf(100)) == pytest.approx(expected[0], abs=1e-4)


@pytest.mark.parametrize("start", [SLOW, FAST, RUSHING[0]])
def test_the_entropy_and_the_shape_agree_with_the_simulator(start):
    time, times = at(*start), simulated(start)
    assert_mean(-np.log(time.pdf(times[:20_000])), time.entropy())
    mean, variance, skewness, kurtosis = time.stats("mvsk")
    scores = (times - mean) / math.sqrt(variance)
    for power, expected in enumerate([0, 1, skewness, kurtosis + 3], start=1):
        assert_mean(scores**power, expected)


def test_a_rush_at_an_absorbing_wall_is_nearly_normal():
    x, u = 1e-4, 1
    time, std = ABSORBING.at(x, -u), math.sqrt(2 / 3 * (x / u) ** 3) / u
    normal = stats.norm(x / u, std)
    assert_allclose(time.interval(0.9), normal.interval(0.9), atol=0.05 * std)
    assert time.entropy() == pytest.approx(normal.entropy(), abs=1e-3)
    assert time.stats("s") == pytest.approx(9 * std * u / x, rel=0.01)  # from t = t0 (1 + e + 3 e^2 / 2)
    assert time.expect(lambda t: t) == pytest.approx(rap.kernels.first_arrival_time(x, -u), rel=1e-6)


def test_both_ways_from_the_middle_are_a_free_flight():
    q = np.array([0.05, 0.5, 0.95])
    for v in (-20, 20):
        t = ABSORBING.at(0.5, v).ppf(q)
        assert_allclose(stats.norm(20 * t, np.sqrt(2 * t**3 / 3)).sf(0.5), q, atol=1e-5)


@pytest.mark.parametrize(
    ("x", "v"), [(0.5, 1), (0.25, -1), (1, 0.5), pytest.param(0.5, 4, marks=pytest.mark.slow)]
)
def test_mirror_images_give_the_same_values_and_warnings(x, v):
    def outcome(x, v):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            time = LAW.at(x, v)
            return time.ppf(0.5), time.pdf(0.2), time.std(), LAW.survival(x, v, 0.2), len(caught)

    assert outcome(x, v) == outcome(1 - x, -v)


def test_the_ends_of_time():
    arriving, resting, endless = at(*ARRIVING), at(0, 0), rap.distribution(1, 0.5).at(0, 1)
    t, inf = [-np.inf, -1, 0, np.inf, np.nan], np.inf
    assert_allclose(arriving.logsf(t), [0, 0, math.log(P), -inf, np.nan])
    assert_allclose(arriving.logcdf(t), [-inf, -inf, math.log(1 - P), 0, np.nan])
    assert_allclose(arriving.logpdf(t), [-inf, -inf, -inf, -inf, np.nan])
    assert np.isnan([arriving.ppf([-0.1, 1.1, np.nan]), arriving.isf([-0.1, 1.1, np.nan])]).all()
    assert (arriving.support(), resting.support(), arriving.interval(1)) == ((0, inf), (0, 0), (0, inf))
    assert (resting.logsf(0), resting.logcdf(0), resting.expect(math.cos)) == (-inf, 0, 1)
    assert (endless.logsf(9), endless.logcdf(9), endless.logpdf(9)) == (0, -inf, -inf)
    assert (endless.expect(), endless.expect(math.atan), endless.expect(ub=9)) == (inf, math.pi / 2, 0)
    assert copy.deepcopy(at(*RUSHING[0])).median() == at(*RUSHING[0]).median()


@pytest.mark.parametrize("start", sweep([(0, 1), SLOW, RUSHING[0]]))
def test_make_distribution_takes_it(start):
    time, times = stats.make_distribution(at(*start).dist)(), simulated(start)
    assert time.mean() == pytest.approx(rap.solve(P, R)(*start), rel=1e-7)
    assert_mean(times <= 1, time.cdf(1.0))
    assert_mean(times <= time.median(), 0.5)
    assert_mean(((times - time.mean()) / time.standard_deviation()) ** 4, time.kurtosis())
    assert stats.ks_2samp(time.sample(1000, rng=np.random.default_rng(1)), times).pvalue > 1e-4
    assert_allclose(time.ccdf([-1, 0, np.inf, np.nan]), [1, 1, 0, np.nan])
    assert_allclose(time.icdf([0, 1, 2]), [0, np.inf, np.nan])
    assert (time.logccdf(2200.0), time.entropy()) == (at(*start).logsf(2200), at(*start).entropy())


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: at(0.5, 0).logcdf(0.01), "logcdf may be far off"),
        (lambda: at(0.5, 0).logpdf(0.01), "logpdf may be far off"),
        (lambda: ABSORBING.at(1e-4, -1).logsf(1), "logsf may be far off"),
        (lambda: ABSORBING.at(1e-3, -0.5).expect(lambda t: t**4), "too small to resolve"),
        (lambda: at(0.5, 0).expect(lambda t: t**-12), "too small to resolve"),
        (lambda: at(0, 1).expect(lambda t: math.exp(LAW.decay_rate * t)), "as fast as the tail"),
        (lambda: at(1e-30, -1).entropy(), "too narrow"),
        (lambda: ABSORBING.at(1e-6, -1.5).stats("s"), "skewness may reach"),
        (lambda: ABSORBING.at(1e-6, -1.5).stats("k"), "kurtosis may reach"),
        pytest.param(
            lambda: rap.distribution(1, 1e-3).at(1e-3, -0.5).cdf(2e-3), "may reach", marks=pytest.mark.slow
        ),
    ],
)
@pytest.mark.filterwarnings("ignore::scipy.integrate.IntegrationWarning")
def test_a_doubtful_value_warns_at_the_callers_line(call, message):
    with pytest.warns(rap.AccuracyWarning, match=message) as caught:
        call()
    assert {each.filename for each in caught if each.category is rap.AccuracyWarning} == {__file__}


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*far off:rap.AccuracyWarning")
def test_every_use_of_a_doubtful_table_warns():
    time, t = ABSORBING.at(0, 20), 0.049
    free_flight = stats.norm(20 * t, math.sqrt(2 * t**3 / 3)).sf(1)
    for _ in range(2):
        with pytest.warns(rap.AccuracyWarning, match="survival probability may reach"):
            assert abs(time.expect(lambda t: 1.0, ub=t) - free_flight) > 1e-5
    with pytest.warns(rap.AccuracyWarning, match="survival probability may reach"):
        time.entropy()


@pytest.mark.slow
def test_every_use_of_a_doubtful_decay_rate_warns():
    time = rap.distribution(1 - 1e-6, 1).at(0, 1)
    for _ in range(2):
        with pytest.warns(rap.AccuracyWarning) as caught:
            time.logsf(1e9)
        assert any("decay rate may reach" in str(each.message) for each in caught)


def test_a_moment_does_not_warn_of_the_kurtosis():
    assert ABSORBING.at(1e-6, -1.5).moment(4) == pytest.approx((1e-6 / 1.5) ** 4, rel=1e-5)


@pytest.mark.parametrize(
    ("start", "call"),
    [
        ((1e-10, -0.002), lambda time: time.interval(0.9)),
        ((1e-10, -0.002), lambda time: time.rvs(100, random_state=1)),
        ((1e-10, -0.002), lambda time: time.expect(math.cos)),
        ((1e-10, -0.002), lambda time: time.entropy()),
        ((1e-305, -1.0), lambda time: time.ppf(0.1)),
        ((1.0, 0.5), lambda time: time.entropy()),
        ((0.0, 0.0), lambda time: time.stats("s")),
        ((0.0, 1.0), lambda time: time.expect(lb=1e4, conditional=True)),
    ],
)
def test_a_refusal_names_the_start(start, call):
    with pytest.raises(ValueError, match=re.escape("x = {}, v = {}".format(*start))):
        call(at(*start))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda time: time.expect(lb=2, ub=1), "lb and ub must"),
        (lambda time: time.expect(lb=np.nan), "lb and ub must"),
        (lambda time: time.expect(math.cos, weight="sin", wvar=1), "no weight"),
        (lambda time: time.moment(1.5), "order must"),
    ],
)
def test_a_bad_argument_is_named(call, message):
    with pytest.raises((TypeError, ValueError), match=message):
        call(at(0, 1))


def test_no_private_method_is_overridden_unless_scipy_lists_it():
    ours = {name for name in vars(type(at(0, 1).dist)) if re.match("_[a-z]", name)}
    overridden = {name for name in ours if hasattr(stats.rv_continuous, name)}
    assert overridden
    assert overridden <= set(re.findall(r"\b_\w+", stats.rv_continuous.__doc__))
