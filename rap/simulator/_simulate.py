"""`simulate`: check the request, run its blocks and gather them."""

import math
import secrets
import sys
import warnings
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import closing

import numpy as np
from tqdm import tqdm

from rap._arguments import flag, real, whole
from rap._warnings import AccuracyWarning
from rap.simulator._blocks import blocks
from rap.simulator._plan import Plan, make_plan
from rap.simulator._results import Moments, Run

_ARRAYS = {"time": np.float64, "collisions": np.int64, "velocity": np.float64, "unfinished": np.bool_}
_BYTES_PER_TRAJECTORY = sum(np.dtype(kind).itemsize for kind in _ARRAYS.values())
_BYTES_PER_COLLISION = 256  # the copies of each T_N's moments, in the blocks under way


def simulate(
    x: float,
    v: float,
    *,
    p: float,
    r: float,
    n: int = 10_000,
    seed: int | None = None,
    max_collisions: int | None = None,
    workers: int | None = None,
    rel_error: float | None = None,
    splitting: bool = False,
    half_line: bool = False,
    horizon: float | None = None,
    summary_only: bool = False,
    executor: Executor | None = None,
    progress: bool | None = None,
    max_steps: float = 1e12,
    max_bytes: float = 4e9,
) -> Run:
    """Follow trajectories from position `x` and velocity `v` until a wall absorbs them.

    Args:
        x: The starting position, in [0, 1]; on the half line, any x >= 0.
        v: The starting velocity, of either sign.
        p: The probability that a wall reflects the particle, in [0, 1].
        r: The coefficient of restitution, in [0, 1].
        n: The number of trajectories; with `rel_error`, the least number.
        seed: A whole number >= 0. The same seed and arguments give the same result on any workers.
        max_collisions: Stop each trajectory at this arrival at a wall. With p = 1 the run then holds
            T_N for every N up to it. Without it, p = 1 needs r < r_c and sums the collapse.
        workers: The number of threads, by default one for each core. With `executor`, how many of its
            workers to keep busy, by default 32.
        rel_error: Go on until the standard error is this fraction of the mean, and of every T_N.
        splitting: Favour the rare trajectories that carry the mean, by splitting and Russian roulette. The
            mean is unbiased and far more precise at extreme speeds, but `times` holds weighted totals.
        half_line: Take away the wall at x = 1. This needs `horizon`.
        horizon: Stop each trajectory at this time, and report it as unfinished.
        summary_only: Keep nothing for each trajectory, so that memory does not grow with `n`.
        executor: Run on this `concurrent.futures.Executor`, such as Dask's `client.get_executor()`.
        progress: Whether a run longer than two seconds shows a bar. By default it does in a terminal or
            a notebook.
        max_steps: Refuse a run predicted to take more time steps than this, a few hours of one core.
        max_bytes: Refuse a run predicted to need more memory than this.

    The bias is below 1e-4 of the mean. Ctrl-C stops the run.

    The mean comes from rare trajectories at very small speed, and at very large speed if r^2 < p < 1. A
    plain run that has met none of them understates both the mean and its error, so use `splitting`
    there. Splitting has no effect for p = 1 and r >= r_c. Just below r_c a plain run is slow, since the
    collapse takes many collisions.
    """
    plan = make_plan(x, v, p, r, max_collisions, half_line, horizon, splitting)
    n = whole("n", n)
    seed = secrets.randbits(63) if seed is None else whole("seed", seed, 0)
    workers = None if workers is None else whole("workers", workers)
    target = None if rel_error is None else real("rel_error", rel_error, 0, 1, exclusive=True)
    keep = not flag("summary_only", summary_only)
    if not (executor is None or callable(getattr(executor, "submit", None))):
        raise TypeError(f"executor must be a concurrent.futures.Executor or None, not {executor!r}")
    hidden = (
        (False if "ipykernel" in sys.modules else None)
        if progress is None
        else not flag("progress", progress)
    )
    most = _check_cost(plan, n, keep, max_steps, max_bytes)
    sizes = _sizes(n, n if target is None else most, plan.block)

    arrays: dict[str, np.ndarray] = {name: np.empty(n if keep else 0, kind) for name, kind in _ARRAYS.items()}
    moments = Moments(0, np.zeros(1 + plan.history), np.zeros(1 + plan.history))
    steps = unfinished = 0
    with (
        closing(blocks(plan, seed, sizes, keep, workers, executor)) as work,
        tqdm(total=n, unit=" trajectories", unit_scale=True, delay=2, leave=False, disable=hidden) as bar,
    ):
        for block in work:
            for name, array in arrays.items() if keep else ():
                end = moments.n + block.moments.n
                if end > len(array):
                    array.resize(end, refcheck=False)
                array[moments.n : end] = block.tallies[name]
            moments += block.moments
            steps += block.steps
            unfinished += block.unfinished
            if target is not None and moments.n >= n:
                needed = moments.n * min(moments.relative_error / target, 1e100) ** 2
                if needed <= moments.n or needed > 4 * most:
                    break
                bar.total = int(needed)
            bar.update(block.moments.n)
    if target is not None and moments.relative_error > target:
        warnings.warn(
            f"stopped at a relative error of {moments.relative_error:.2g}, since rel_error = {target:g} "
            "is beyond max_steps or max_bytes: raise the limit, or try splitting=True or summary_only=True",
            AccuracyWarning,
            stacklevel=2,
        )

    return Run(
        mean=float(moments.mean[0]),
        stderr=float(moments.stderr[0]),
        n=moments.n,
        seed=seed,
        steps=steps,
        unfinished=unfinished,
        cutoff_bound=plan.cutoff_bound,
        times=arrays["time"],
        collisions=arrays["collisions"],
        velocities=np.empty(0) if splitting else arrays["velocity"],
        finished=np.logical_not(arrays["unfinished"], out=arrays["unfinished"]),
        mean_by_collision=moments.mean[1:],
        stderr_by_collision=moments.stderr[1:],
    )


def _check_cost(plan: Plan, n: int, keep: bool, max_steps: float, max_bytes: float) -> int:
    """Refuse `n` trajectories if they would pass a limit. Return the most that would not."""
    max_steps, max_bytes = (
        real(name, 1e300 if value == math.inf else value, 0, exclusive=True)
        for name, value in (("max_steps", max_steps), ("max_bytes", max_bytes))
    )
    if n * plan.steps > max_steps:
        raise ValueError(
            f"n = {n:.3g} trajectories would take about {n * plan.steps:.1e} steps, above max_steps = "
            f"{max_steps:.1e}: lower n or max_collisions, raise max_steps, or use rap.solve for the mean"
        )
    fixed, each = plan.history * _BYTES_PER_COLLISION, _BYTES_PER_TRAJECTORY * keep
    if fixed + n * each > max_bytes:
        raise ValueError(
            f"the results would take about {fixed + n * each:.1e} bytes, above max_bytes = {max_bytes:.1e}: "
            "pass summary_only=True, lower n or max_collisions, or raise max_bytes"
        )
    return max(n, int(min(max_steps / plan.steps, (max_bytes - fixed) / each if keep else math.inf)))


def _sizes(least: int, most: int, block: int) -> Iterator[int]:
    """Yield the sizes of the blocks. If the run may stop early they start small, so that little is wasted."""
    done = 0
    while done < most:
        size = min(block, most - done, most if least == most else max(least // 2, done // 8, 2048))
        yield size
        done += size
