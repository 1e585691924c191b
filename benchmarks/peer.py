"""First arrivals by diffrax, as JSON. It runs as a process of its own, which its caller holds to one core."""

import itertools
import json
from collections.abc import Callable
from functools import partial
from typing import Any

import diffrax
import jax
import jax.numpy as jnp
import numpy as np
import optimistix

from benchmarks.timing import seconds


def sampler(v: float, dt: float, n: int, batch: int, generator: str, double: bool) -> Callable[[], Any]:
    """Return a function that simulates `n` trajectories. A vmapped batch waits for its slowest member."""
    jax.config.update("jax_enable_x64", double)

    def first_arrival(key: Any) -> Any:
        noise = diffrax.UnsafeBrownianPath((1,), key, levy_area=diffrax.SpaceTimeLevyArea)
        terms = diffrax.MultiTerm(
            diffrax.ODETerm(lambda t, y, args: jnp.array([y[1], 0.0])),
            diffrax.ControlTerm(lambda t, y, args: jnp.array([[0.0], [2**0.5]]), noise),
        )
        event = diffrax.Event(lambda t, y, args, **_: y[0] * (1 - y[0]), optimistix.Newton(1e-4, 1e-4))
        options = {"event": event, "adjoint": diffrax.ForwardMode(), "max_steps": None, "throw": False}
        return diffrax.diffeqsolve(terms, diffrax.ShARK(), 0, 100, dt, jnp.array([1e-12, v]), **options).ts[0]

    keys = jax.random.split(jax.random.key(0, impl=generator), n)
    run = jax.jit(partial(jax.lax.map, first_arrival, batch_size=batch))
    return lambda: np.asarray(run(keys), float)


def main() -> None:
    n = 2**16
    settings = list(
        itertools.product((256, 1024, 4096, 16384, 65536), ("threefry2x32", "rbg"), (True, False))
    )
    best = min(settings, key=lambda setting: seconds(sampler(1.0, 0.1, n, *setting), repeats=3)[0])
    batch, generator, double = best
    precision = "double" if double else "single"
    results: dict[str, Any] = {
        "settings": f"batches of {batch}, {precision} precision, the {generator} generator"
    }
    for name, v, dt in (("fast", 1.0, 0.1), ("slow", 0.01, 0.01)):
        run = sampler(v, dt, 2 * n, *best)
        times = run()
        error = times.std() / np.sqrt(times.size)
        results[name] = {
            "rate": times.size / seconds(run, repeats=3)[0],
            "mean": times.mean(),
            "stderr": error,
        }
    print(json.dumps(results))


if __name__ == "__main__":
    main()
