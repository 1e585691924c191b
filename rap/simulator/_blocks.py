"""Share a run among workers, as blocks of trajectories with a seed each."""

import os
import threading
from collections import deque
from collections.abc import Generator, Iterable
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import ExitStack, suppress
from dataclasses import dataclass

import numpy as np

from rap.simulator._plan import Plan
from rap.simulator._results import Moments

_REMOTE_WORKERS = 32  # how many to keep busy when an executor's size is not given


@dataclass(frozen=True)
class Block:
    moments: Moments  # of the total time, then of each T_N
    steps: int
    unfinished: int
    tallies: np.ndarray  # empty unless asked for


def run_block(
    plan: Plan, seed: int, index: int, n: int, keep: bool, stop: threading.Event | None = None
) -> Block:
    """Simulate one block. This is what an executor is sent."""
    from rap.simulator import _engine, _step  # numba is slow to import, and the solver does without it

    rules = {"c23": _step.SAFETY ** (2 / 3), "floor": _step.FLOOR, **plan.rules}
    sequence = np.random.SeedSequence(seed, spawn_key=(index,))
    tallies, flights, steps = _engine.run(
        rules, n, plan.history, sequence, (stop or threading.Event()).is_set
    )
    moments = Moments.of(np.column_stack([tallies["time"], flights.cumsum(axis=1)]))
    return Block(moments, steps, int(tallies["unfinished"].sum()), tallies if keep else tallies[:0].copy())


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def blocks(
    plan: Plan, seed: int, sizes: Iterable[int], keep: bool, workers: int | None, executor: Executor | None
) -> Generator[Block, None, None]:
    """Yield the blocks in order, with a bounded number under way. Closing the generator stops the work."""
    pending: deque[Future[Block]] = deque()
    with ExitStack() as stack:
        if executor is None:
            from rap.simulator import _engine

            _engine.compile_now()
            workers = workers or cores()
            executor = stack.enter_context(ThreadPoolExecutor(workers, "rap"))
        # Only threads can see an event. Other workers finish the block that they are on.
        stop = threading.Event() if isinstance(executor, ThreadPoolExecutor) else None
        try:
            for index, n in enumerate(sizes):
                pending.append(executor.submit(run_block, plan, seed, index, n, keep, stop))
                if len(pending) > 3 * (workers or _REMOTE_WORKERS):
                    yield _next_result(pending)
            while pending:
                yield _next_result(pending)
        finally:
            if stop:
                stop.set()
            for future in pending:
                future.cancel()


def _next_result(pending: deque[Future[Block]]) -> Block:
    while not pending[0].done():  # short waits, because on Windows an endless one ignores Ctrl-C
        with suppress(TimeoutError):
            pending[0].exception(timeout=0.2)
    return pending.popleft().result()
