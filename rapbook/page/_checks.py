"""The checks that a notebook runs, each recorded in its output for the verification table."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from IPython.core.getipython import get_ipython
from IPython.display import publish_display_data

from rap._arguments import Array
from rapbook._shared import records
from rapbook._shared.shift import common_shift
from rapbook._shared.sources import default_root
from rapbook.latex import Formula, displayed, fingerprint
from rapbook.page import _equations

_VERDICTS = ("confirmed", *records.DIFFERENCES)
_BESIDE_A_SIMULATION = 1e-7  # the relative error to which a side is evaluated, if the other is simulated
_FORMULA_PRECISION = 1e-12
_WORST_POINTS = 5  # that a failure lists
_ROUNDING = 1e-10  # no standard error counts as less than this fraction: the solver is no more exact


class CheckFailed(AssertionError):
    """A statement in the book does not hold."""


class Checks:
    """The checking half of `Page`. A failed check raises `CheckFailed`.

    Each check starts with `key`, what it bears on: equations, such as "25 26", or a word of our own.
    Then `what` says what was compared with what. These options apply to all:

    - `where`: the place in the paper, for a claim that has no number.
    - `verdict`: "confirmed", "sharpened" or "corrected".
    - `seal`: for equations that cannot be evaluated, the seal of each one in `key`. It changes with the
      displayed text. The verdict is then withheld, and `rap book` stops, until somebody renews the seal.
    - `self_consistent`: True if the code under test is built from the statement. Such a check shows only
      that the two agree, so an equation's verdict leads to another if there is one.
    """

    def check_equation(
        self,
        key: str,
        what: str,
        values: Mapping[str, Any],
        tolerance: float = 0.0,
        *,
        when: str = "",
        stderr: Any = None,
        **options: Any,
    ) -> None:
        r"""Evaluate both sides of the equation as its chapter displays it, and compare them.

        `values` gives each LaTeX name, such as "\gamma" or "T_1", an array or a function. `when` names
        a case by its displayed condition. The sides must agree to a relative `tolerance`, or else within
        `stderr`, which has a last axis if the display holds several equalities.
        """
        try:
            shown = _equations.equation(key)
            formula = Formula(shown, when)
            precision = tolerance if stderr is None else _BESIDE_A_SIMULATION
            sides = _equations.tabulate(formula.sides, values, precision)
        except (ArithmeticError, LookupError, TypeError, ValueError) as error:
            reason = f"{records.equation(key)} cannot be evaluated: {error}"
            raise CheckFailed(reason + _chapters_of([key])) from error
        # The last two axes run over the equalities in the display, and over the two sides of each.
        if sides.shape[-2] == 1:
            sides = sides.squeeze(-2)
        left, right = sides[..., 0], sides[..., 1]
        texts = {key: fingerprint(shown.latex)}
        tie = records.Tie(tie="evaluated", texts=texts, case=formula.case, cases=list(formula.cases))
        if stderr is None:
            self.check_values(key, what, right, left, tolerance, evaluated=tie, **options)
        else:
            self.check_statistics(key, what, left, stderr, right, evaluated=tie, **options)

    @staticmethod
    def formula(key: str, values: Mapping[str, Any], when: str = "") -> Any:
        """Return the right side of a displayed equation. The arguments are those of `check_equation`."""
        formula = Formula(_equations.equation(key), when)
        result = _equations.tabulate(formula.right, values, _FORMULA_PRECISION)
        return result[()]  # a plain number, if no value was an array

    def check_values(
        self, key: str, what: str, found: Any, expected: Any, tolerance: float, **options: Any
    ) -> None:
        """Check that the largest relative difference is within `tolerance`."""
        found, expected = np.broadcast_arrays(np.asarray(found, float), np.asarray(expected, float))
        with np.errstate(all="ignore"):  # whatever is not a number fails the check
            errors = np.where(found == expected, 0, np.abs(found / expected - 1))
        self._check(key, what, errors, tolerance, "relative", **options)

    def check_small(self, key: str, what: str, errors: Any, tolerance: float, **options: Any) -> None:
        """Check that the largest of `errors` is within an absolute `tolerance` of zero."""
        self._check(key, what, np.abs(np.asarray(errors, float)), tolerance, "absolute", **options)

    def check_simulation(
        self, key: str, what: str, mean: Any, stderr: Any, expected: Any, **options: Any
    ) -> None:
        """Like `check_statistics`, for means from `rap.simulate`, whose bias is forgiven."""
        from rap.simulator.step import BIAS_BOUND  # here, since it loads numba

        self.check_statistics(key, what, mean, stderr, expected, BIAS_BOUND, **options)

    def check_statistics(
        self,
        key: str,
        what: str,
        found: Any,
        stderr: Any,
        expected: Any,
        bias: float = 0.0,
        *,
        run_seed: Any = None,
        at: Mapping[str, Any] | None = None,
        **options: Any,
    ) -> None:
        """Check simulated values, to a number of standard errors that allows for how many there are.

        `bias` is a relative difference that is forgiven first. Give the seed of each value's simulation as
        `run_seed`, and the values are also checked for a common shift, which shows a much smaller bias.
        Values with the same seed may share their trajectories.

        A failure lists the worst points. `at` gives their coordinates, as in `at={"p": p, "v": speeds}`.
        """
        found, stderr, expected = np.array(np.broadcast_arrays(found, stderr, expected), float)
        with np.errstate(all="ignore"):
            forgiven = bias * np.abs(expected)
            gap = np.maximum(np.abs(found - expected) - forgiven, 0)
            error_bar = np.maximum(stderr, _ROUNDING * np.abs(expected))
            errors = np.where(gap == 0, 0, gap / error_bar)
            errors = np.where(np.isfinite(stderr), errors, np.nan)  # an infinite bar would pass anything
            deviations = np.copysign(errors, found - expected)
        limit = records.sigma_limit(errors.size if run_seed is None else errors.size + 1)
        shift = 0.0
        if run_seed is not None and errors.size and np.isfinite(errors).all():  # else `_check` refuses them
            shift = common_shift(deviations.flat, _one_each("run_seed", run_seed, errors.shape))
            what = f"{what} Common shift {records.number(shift, '+.1f')}σ."
        worst = _worst_points(found, expected, deviations, at or {})
        self._check(key, what, errors, limit, "sigma", shift=shift, details=worst, **options)

    def check_all(self, key: str, what: str, conditions: Any, **options: Any) -> None:
        """Check that an inequality holds in every case."""
        failures = ~np.asarray(conditions, bool)
        self._check(key, what, failures, 0, "cases", **options)

    def definition(self, key: str, what: str, seal: str = "") -> None:
        """List equations that assert nothing."""
        tie = _sealed(key, seal)
        _report(
            {"kind": "check", "keys": key.split(), "where": "", "what": what, "verdict": "definition", **tie},
            what,
        )

    def _check(
        self,
        key: str,
        what: str,
        errors: Any,
        tolerance: float,
        unit: str,
        verdict: str = "confirmed",
        where: str = "",
        seal: str = "",
        self_consistent: bool = False,
        evaluated: records.Tie | None = None,
        shift: float = 0.0,
        details: str = "",
    ) -> None:
        if verdict not in _VERDICTS:
            raise ValueError(f"verdict must be one of {', '.join(_VERDICTS)}, not {verdict!r}")
        if errors.size == 0:
            raise CheckFailed(f"the check {key!r} compares nothing")
        discrepancy = float(errors.sum() if unit == "cases" else errors.max())
        entry: records.Check = {
            "kind": "check",
            "keys": key.split(),
            "where": where,
            "what": what,
            "verdict": verdict,
            "discrepancy": discrepancy,
            "tolerance": tolerance,
            "unit": unit,
            "points": errors.size,
            "self_consistent": self_consistent,
            **(evaluated or _sealed(key, seal)),
        }
        if np.isnan(discrepancy):
            raise _failure(entry, f"{what} A value or its error is not a finite number.{details}")
        found, allowed = records.amounts(entry)
        outcome = f"{what} Discrepancy {found}, tolerance {allowed}."
        if max(discrepancy, abs(shift)) > tolerance:
            raise _failure(entry, outcome + details)
        _report(entry, outcome)


def _one_each(name: str, given: Any, shape: tuple[int, ...]) -> list[Any]:
    """Return an item of `given` for each value that is checked."""
    items = np.array(given, object)  # a seed can be too long for any of NumPy's integers
    try:
        return np.broadcast_to(items, shape).ravel().tolist()
    except ValueError:
        raise ValueError(f"{name} must be one item, or have the values' shape, {shape}") from None


def _worst_points(found: Array, expected: Array, deviations: Array, at: Mapping[str, Any]) -> str:
    """Return a line for each of the largest deviations, which names it by `at` or else by its index."""
    columns = {name: _one_each(f"at[{name!r}]", given, found.shape) for name, given in at.items()}
    worst_first = np.argsort(np.abs(deviations), axis=None)[::-1]  # a NaN counts as the largest
    text = "\nThe worst points:"
    for k in worst_first[:_WORST_POINTS]:
        index = [int(i) for i in np.unravel_index(k, found.shape or 1)]
        place = ", ".join(f"{name} = {_short(column[k])}" for name, column in columns.items())
        values = f"{found.flat[k]:.6g} against {expected.flat[k]:.6g}"
        text += f"\n  {place or f'index {index}'}: {values}, {records.number(deviations.flat[k], '+.1f')}σ"
    return text


def _short(coordinate: object) -> str:
    return f"{coordinate:g}" if isinstance(coordinate, float) else str(coordinate)


def _failure(entry: records.Check, outcome: str) -> CheckFailed:
    return CheckFailed(f"{records.place(entry)}: {outcome}{_chapters_of(entry['keys'])}")


def _chapters_of(keys: list[str]) -> str:
    """Return a line for each of `keys` that a chapter displays, which names that chapter."""
    equations = displayed(default_root())
    shown = [key for key in keys if key in equations]
    return "".join(f"\n{records.equation(key)} is displayed in {equations[key].chapter}." for key in shown)


def _sealed(key: str, seal: str) -> records.Tie:
    """Return what an entry says of its seals. If one is stale, say why the verdict is withheld."""
    if not seal:
        return {}
    shown = {name: _equations.equation(name) for name in key.split()}
    current = " ".join(equation.seal for equation in shown.values())
    if seal == current:
        return {"tie": "sealed", "texts": {name: fingerprint(eq.latex) for name, eq in shown.items()}}
    texts = "".join(
        f"\n- {records.equation(name)}, in {eq.chapter}: ${eq.latex}$" for name, eq in shown.items()
    )
    reason = (
        f"The display has changed since this check was sealed. It now reads:\n{texts}\n\n"
        f'Make sure that the check tests exactly this. Then renew it with `seal="{current}"`.'
    )
    return {"stale": reason}


def _unnumbered_equation(key: str) -> str | None:
    """Return the LaTeX that a chapter displays under `key`, if the reader has no number to find it by."""
    if records.is_numbered(key):
        return None
    equation = displayed(default_root()).get(key)
    return equation.as_shown if equation else None


def _report(entry: records.Check, outcome: str) -> None:
    """Show a check's result under its cell, and record it for the build."""
    place = records.prose(records.place(entry))
    outcome = records.prose(outcome)
    if "stale" in entry:
        markdown(f"**{place}: verdict withheld.** {outcome} {entry['stale']}", entry)
        return
    text = f"**{place}: {records.verdict(entry)}.** {outcome}"
    if latex := _unnumbered_equation(entry["keys"][0]):
        entry["latex"] = latex
    for shown in filter(None, map(_unnumbered_equation, entry["keys"])):
        text += f"\n\n$$\n{shown}\n$$"
    markdown(text, entry)


def markdown(text: str, entry: records.Entry | None = None) -> None:
    """Show `text`, and attach `entry` to that output for the build to find."""
    metadata = {"rap": entry} if entry else {}
    display({"text/markdown": text, "text/plain": text}, metadata=metadata)


def display(forms: dict[str, Any], metadata: dict[str, Any]) -> None:
    """Show an output, given by MIME type. A script has no front end to choose, so it prints the text."""
    if get_ipython():
        publish_display_data(forms, metadata)
    elif forms["text/plain"]:
        print(forms["text/plain"])
