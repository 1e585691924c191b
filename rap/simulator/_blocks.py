"""Share a run among workers, as blocks of trajectories with a seed each."""

import threading
import uuid
from collections import deque
from collections.abc import Generator, Iterable
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import ExitStack, suppress

import numpy as np

from rap._runtime import cores
from rap.simulator._plan import Plan
from rap.simulator._results import Block, Moments

_REMOTE_WORKERS = 32  # how many to keep busy when an executor's size is not given
_BACKLOG = 3  # blocks under way for each worker, so that a slow block leaves none of them idle
_ROUNDS = 500  # steps of the lanes between looks at `stop`: a small part of a block, so little work is wasted


def run_block(
    plan: Plan, seed: int, index: int, n: int, keep: bool, stop: threading.Event | None, _run: str
) -> Block:
    """Simulate one block, unless `stop` is set first. This is what an executor is sent.

    `_run` differs from run to run. Dask knows a task by its arguments, so without it two runs with one
    seed would share their tasks, and the first to end would cancel the other's.
    """
    from rap.simulator._engine import State  # numba is slow to import, and the solver does without it

    state = State.new(plan.rules, n, plan.history, np.random.SeedSequence(seed, spawn_key=(index,)))
    while not (stop and stop.is_set()) and not state.advance(_ROUNDS):
        pass
    tallies = state.tallies
    moments = Moments.of(np.column_stack([tallies["time"], state.flights.cumsum(axis=1)]))
    steps, unfinished = int(state.counts["steps"]), np.count_nonzero(tallies["unfinished"])
    return Block(moments, steps, int(unfinished), tallies if keep else tallies[:0].copy())


def blocks(
    plan: Plan, seed: int, sizes: Iterable[int], keep: bool, workers: int | None, executor: Executor | None
) -> Generator[Block, None, None]:
    """Yield the blocks in order, with a bounded number under way. Closing the generator stops the work."""
    pending: deque[Future[Block]] = deque()
    run = uuid.uuid4().hex
    with ExitStack() as stack:
        if executor is None:
            from rap.simulator import _engine

            _engine.compile_now(plan.rules)
            workers = workers or cores()
            executor = stack.enter_context(ThreadPoolExecutor(workers, "rap"))
        # Only threads can see an event. Other workers finish the block that they are on.
        stop = threading.Event() if isinstance(executor, ThreadPoolExecutor) else None
        try:
            for index, n in enumerate(sizes):
                pending.append(executor.submit(run_block, plan, seed, index, n, keep, stop, run))
                if len(pending) > _BACKLOG * (workers or _REMOTE_WORKERS):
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
