"""Seeds, workers, limits, memory and interrupts."""

import _thread
import multiprocessing
import subprocess
import sys
import threading
import tracemalloc
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import psutil
import pytest
from distributed import Client, LocalCluster
from jupyter_client.manager import start_new_kernel

import rap
from rap.simulator import trajectory

CASE = {"x": 0, "v": 1, "p": 0.9, "r": 0.8, "n": 100_000, "seed": 1}


def assert_same(a, b):
    assert (a.mean, a.stderr, a.n, a.steps) == (b.mean, b.stderr, b.n, b.steps)
    assert np.array_equal(a.times, b.times)
    assert np.array_equal(a.collisions, b.collisions)


@pytest.mark.parametrize("options", [{}, {"v": 1e-4, "splitting": True, "rel_error": 0.004}])
def test_workers_do_not_change_the_result(options):
    assert_same(rap.simulate(**CASE | options, workers=1), rap.simulate(**CASE | options, workers=5))


@pytest.mark.slow
def test_executors_do_not_change_the_result():
    spawn = multiprocessing.get_context("spawn")
    for pool in (ThreadPoolExecutor(2), ProcessPoolExecutor(2, spawn)):
        with pool:
            assert_same(rap.simulate(**CASE, executor=pool), rap.simulate(**CASE))


@pytest.mark.slow
def test_dask_gives_the_same_result_when_a_worker_is_killed():
    case = CASE | {"n": 1_200_000}
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(**options) as cluster, Client(cluster) as client:
        executor, process, submitted = client.get_executor(), cluster.workers[0].process.process, []
        submit = executor.submit

        def submit_and_kill_midway(*arguments):
            submitted.append(submit(*arguments))
            if len(submitted) == 20:
                psutil.Process(process.pid).kill()
            return submitted[-1]

        executor.submit = submit_and_kill_midway
        remote = rap.simulate(**case, executor=executor, workers=4)
        assert len(submitted) > 40
        assert not process.is_alive()
    assert_same(remote, rap.simulate(**case))


@pytest.mark.slow
def test_two_runs_with_one_seed_share_a_dask_client():
    """A short run ends, and cancels its spare tasks, while a long one with the same blocks needs them."""
    case = CASE | {"n": 5000}
    options = {"n_workers": 1, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(**options) as cluster, Client(cluster) as client, ThreadPoolExecutor(2) as callers:
        runs = {
            error: callers.submit(rap.simulate, **case, rel_error=error, executor=client.get_executor())
            for error in (0.02, 0.002)
        }
        for error, run in runs.items():
            assert_same(run.result(timeout=60), rap.simulate(**case, rel_error=error))


@pytest.mark.slow
def test_a_new_process_uses_the_cached_code_and_leaves_numba_and_the_start_method_free():
    expected = rap.simulate(0, 1, p=0.5, r=0.5, n=100, seed=1).mean  # this fills the cache
    code = (
        "import multiprocessing, numba, numpy, rap\n"
        "from rap.simulator._engine import advance\n"
        "print(rap.simulate(0, 1, p=0.5, r=0.5, n=100, seed=1).mean, len(advance.stats.cache_hits))\n"
        "for show in (False, True): rap.simulate(0, 1, p=0.5, r=1, n=10, progress=show)\n"
        "multiprocessing.set_start_method('spawn')\n"
        "print(numba.njit(lambda: numpy.ones(3).sum())())"
    )
    printed = subprocess.check_output([sys.executable, "-c", code], text=True)
    assert printed.split() == [str(expected), "1", "3.0"]


@pytest.mark.parametrize("kind", [np.random.default_rng, np.random.SeedSequence])
def test_numpy_seeds_repeat_and_so_does_the_number_that_stands_for_them(kind):
    case = CASE | {"n": 1000}
    first, again, other = (rap.simulate(**case | {"seed": kind(seed)}) for seed in (5, 5, 6))
    assert_same(first, again)
    assert_same(first, rap.simulate(**case | {"seed": first.seed}))
    assert first.mean != other.mean
    first, again, other = (trajectory(0, 1, p=0.5, r=1, seed=kind(seed)).t[-1] for seed in (5, 5, 6))
    assert first == again != other


def test_a_generator_moves_on_and_spawned_sequences_differ():
    rng, sequence = np.random.default_rng(1), np.random.SeedSequence(1)
    seeds = [rng, rng, *sequence.spawn(2), sequence, sequence]
    means = [rap.simulate(**CASE | {"n": 1000, "seed": seed}).mean for seed in seeds]
    assert len({*means[:4]}) == 4
    assert means[4] == means[5] not in means[2:4]


def test_minus_one_means_every_core_and_other_strays_are_refused():
    assert_same(rap.simulate(**CASE, workers=-1), rap.simulate(**CASE))
    for workers in (0, -2, 1.5):
        with pytest.raises(ValueError, match=r"workers must be .* or -1"):
            rap.simulate(**CASE, workers=workers)
    with pytest.raises(TypeError, match=r"seed must be .* Generator"):
        rap.simulate(**CASE | {"seed": "1"})


def test_an_unseeded_run_can_be_repeated():
    first, second = (rap.simulate(**CASE | {"seed": None}) for _ in range(2))
    assert first.mean != second.mean
    assert_same(first, rap.simulate(**CASE | {"seed": first.seed}))


@pytest.mark.slow
def test_memory_is_that_of_the_arrays_returned():
    def peak(n, **options):
        tracemalloc.start()
        run = rap.simulate(0, 1e3, p=0, r=1, n=n, seed=1, workers=2, **options)
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most - sum(array.nbytes for array in (run.times, run.collisions, run.velocities, run.finished))

    peak(1)
    assert peak(10**7) < 40e6
    assert peak(10**7, summary_only=True) < 40e6


@pytest.mark.parametrize(
    ("change", "way_out"),
    [
        ({"p": 1, "r": rap.R_CRITICAL}, "give max_collisions"),
        ({"p": 1, "r": np.nextafter(rap.R_CRITICAL, 0)}, "raise max_steps"),
        ({"p": 1 - 1e-13, "n": 1}, "raise max_steps"),
        ({"n": 1e12}, "raise max_steps"),
        ({"max_steps": 1000}, "raise max_steps"),
        ({"n": 1e9, "p": 0}, "summary_only=True"),
        ({"p": 1, "n": 1, "max_collisions": 1e9}, "raise max_bytes"),
        ({"half_line": True}, "horizon must be"),
        ({"horizon": 1, "splitting": True}, "splitting must be False"),
    ],
)
def test_hopeless_runs_are_refused_with_the_way_out(change, way_out):
    with pytest.raises(ValueError, match=way_out):
        rap.simulate(**CASE | change)


def test_an_unreachable_error_warns_and_keeps_the_work():
    with pytest.warns(rap.AccuracyWarning, match="beyond max_steps"):
        run = rap.simulate(**CASE, rel_error=1e-9)
    assert run.times.size == run.n >= CASE["n"]


def test_one_trajectory_has_no_error_estimate():
    assert rap.simulate(**CASE | {"n": 1}, max_steps=np.inf).stderr == np.inf


def test_interrupt_stops_the_workers_inside_an_endless_trajectory():
    rap.simulate(**CASE)
    threading.Timer(0.5, _thread.interrupt_main).start()
    with pytest.raises(KeyboardInterrupt):
        rap.simulate(0, 1, p=1 - 1e-15, r=1, n=2000, seed=1, max_steps=np.inf)
    assert not [thread for thread in threading.enumerate() if thread.name.startswith("rap")]


@pytest.mark.slow
def test_notebook_shows_a_bar_and_survives_an_interrupt(tmp_path, monkeypatch):
    for name in ("IPYTHONDIR", "JUPYTER_RUNTIME_DIR"):
        monkeypatch.setenv(name, str(tmp_path))
    manager, client = start_new_kernel(kernel_name="python3")

    def interrupt_at_the_bar(message):
        if "trajectories/s" in str(message["content"].get("data")) and not interrupts:
            interrupts.append(message)
            manager.interrupt_kernel()

    try:
        interrupts = []
        long_run = "import rap; rap.simulate(0, 1, p=0.9, r=1, n=1e9, summary_only=True)"
        reply = client.execute_interactive(
            long_run, output_hook=interrupt_at_the_bar, timeout=120, stop_on_error=False
        )
        assert reply["content"]["ename"] == "KeyboardInterrupt"
        reply = client.execute_interactive("assert rap.simulate(0, 1, p=0, r=1).mean > 0", timeout=120)
        assert reply["content"]["status"] == "ok"
    finally:
        client.stop_channels()
        manager.shutdown_kernel(now=True)
