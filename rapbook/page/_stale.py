"""Whether a notebook's results belong together, in a kernel whose cells may be run in any order."""

import functools
import math
from collections.abc import Sequence
from typing import NamedTuple

from IPython.core.interactiveshell import ExecutionResult, InteractiveShell

from rapbook._shared import parameters


class StaleResults(RuntimeError):
    """The cells were not run in an order that gives one set of results."""

    def _render_traceback_(self) -> list[str]:
        """IPython shows this in place of a traceback."""
        return [f"StaleResults: {self}"]


def refusal(reason: str, cell: str) -> StaleResults:
    return StaleResults(f"Nothing is saved or checked, since {reason}: run {cell} and all below it.")


class _Making(NamedTuple):
    """How a result was last made."""

    value: object
    when: float  # the number of cells run by then
    parameters: list[str] | None  # None if it is older than the first `Page`
    code: str | None  # None if the cell failed, or was interrupted


class Watch:
    """Notes, after each cell, which of the `results` it made."""

    def __init__(self, shell: InteractiveShell) -> None:
        self._variables = shell.user_ns
        self._parameters: Sequence[str] = ()
        self._made: dict[str, _Making] = {}
        shell.events.register("post_run_cell", self._note)

    def follow(self, parameters: Sequence[str], results: Sequence[str]) -> None:
        self._parameters = parameters
        unseen = {name: _Making(self._variables.get(name), 0, None, "") for name in results}
        self._made = {name: self._made.get(name, making) for name, making in unseen.items()}

    def require_fresh(self) -> None:
        """Each result must be made in full, with the parameters now in their cell, after the one before."""
        before, since = "", 0.0
        for name, making in self._made.items():
            if self._variables.get(name) is not making.value:  # the running cell has made it
                making = _Making(None, math.inf, self._stated(), "")
            cell = f"the cell that makes `{name}`"
            if making.code is None:
                raise refusal(f"`{name}` was left unfinished", cell)
            if making.parameters != self._stated():
                raise refusal(f"`{name}` was not made with the present parameters", cell)
            if making.when < since:
                raise refusal(f"`{name}` is older than `{before}`", cell)
            before, since = name, making.when

    def _stated(self) -> list[str]:
        return parameters.stated(self._variables, self._parameters)

    def _note(self, result: ExecutionResult | None) -> None:
        code = result.info.raw_cell if result and result.success and result.info else None
        since = 0.0
        for name, old in self._made.items():
            if (value := self._variables.get(name)) is not old.value:
                new = _Making(value, len(self._variables["In"]), self._stated(), code)
                is_repeat = (new.parameters, new.code) == (old.parameters, old.code) and old.when >= since
                self._made[name] = new._replace(when=old.when) if is_repeat else new
            since = max(since, self._made[name].when)


watch_of = functools.cache(Watch)  # a kernel has one, which outlasts each `Page`
