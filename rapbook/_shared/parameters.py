"""A notebook's parameters: what its cell declares, and how a typed value gets that type."""

import ast
import difflib
import functools
import itertools
import math
from collections.abc import Callable, Collection, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from rap._arguments import real, whole

_PAPERMILLS_HEADING = "# Parameters\n"
_PAPERMILLS_OWN = ("PAPERMILL_INPUT_PATH", "PAPERMILL_OUTPUT_PATH")  # set by --inject-paths
LIKELY, _POSSIBLE = 0.75, 0.5  # how like a name its misspelling is, by difflib's ratio
_KINDS = {
    "int": "a whole number >= 0",
    "float": "a number, such as 0.5 or 1e-3",
    "list[float]": "a list of numbers, such as [0.5, 0.25]",
    "list[list[float]]": "a list of pairs of numbers, such as [[0.5, 1], [0.75, 0.25]]",
}
_ARITHMETIC = {"int": int, "float": float, "range": range}
_MATHEMATICS = _ARITHMETIC | {"np": np, "numpy": np, "math": math}

# The oldest released notebooks do not carry the book's defaults. Importing `Page` by their path adds a
# function here, which returns the parameters cell for a notebook's name and the names that it declares.
OLD_DEFAULTS: list[Callable[[str | None, Collection[str]], str]] = []


class Parameter(NamedTuple):
    name: str
    kind: str  # its annotation
    default: Any  # None if only running the cell would tell

    def convert(self, value: object) -> Any:
        """Return `value`, which may be text from a command line, with the declared type."""
        if self.kind == "str":
            return str(value)
        try:
            return _as_kind(self.kind, _value_of(value))
        except (TypeError, ValueError):
            allowed = _KINDS.get(self.kind, f"a Python literal of type {self.kind}")
            raise ValueError(f"{self.name} must be {allowed}, not {value!r}") from None


def _as_kind(kind: str, value: Any) -> Any:
    if kind == "int":
        return whole(kind, value, 0)
    if kind == "float":
        return real(kind, value)
    if kind == "list[float]":
        return [_as_kind("float", item) for item in _items(value)]
    if kind == "list[list[float]]":
        items = _items(value)
        is_one_pair = not isinstance(items[0], list | tuple)
        pairs = [items] if is_one_pair else [_items(item) for item in items]
        return [_as_kind("list[float]", [first, second]) for first, second in pairs]
    return value


def _items(value: Any) -> list[Any]:
    """Return the one or more items of a list. A lone value stands for a list of one."""
    items = [_value_of(item) for item in value] if isinstance(value, list | tuple) else [value]
    if not items:
        raise ValueError("the list is empty")
    return items


def _value_of(value: object) -> Any:
    """Return plain Python for an array, or for text that may use NumPy, such as np.linspace(0, 1, 3)."""
    if isinstance(value, str):
        return _evaluate(value.strip().replace("−", "-"), _MATHEMATICS)
    return _plain(value)


def _evaluate(text: str, names: dict[str, Any]) -> Any:
    try:
        return _plain(eval(text, names | {"__builtins__": {}}))  # the user's own words
    except Exception as error:
        raise ValueError(f"cannot evaluate {text}") from error


def _plain(value: Any) -> Any:
    """Return a list for a range or an array, and a Python number for one of NumPy's."""
    if isinstance(value, range):
        return list(value)
    return value.tolist() if hasattr(value, "tolist") else value


@functools.cache
def _statements(code: str) -> list[ast.stmt]:
    """Return the statements of a cell, or none if it is not plain Python."""
    try:
        return ast.parse(code).body
    except SyntaxError:
        return []


def _target(statement: ast.stmt) -> str | None:
    """Return the name that a statement gives a value, if that is what it does."""
    match statement:
        case ast.Assign(targets=[ast.Name(name), *_]) | ast.AnnAssign(target=ast.Name(name)):
            return name
    return None


def _assignments(code: str) -> dict[str, ast.stmt]:
    return {name: statement for statement in _statements(code) if (name := _target(statement))}


def declared(code: str, *, with_numpy: bool = False) -> dict[str, Parameter]:
    """Return the parameters in a cell of lines like `name: float = 0.5`.

    A notebook's code runs once, in its kernel. So a default is worked out only if it is mere arithmetic,
    such as 10**4. `with_numpy` is for text of our own.
    """
    parameters = {}
    for name, statement in _assignments(code).items():
        if isinstance(statement, ast.AnnAssign) and statement.value:
            try:
                default = _evaluate(ast.unparse(statement.value), _MATHEMATICS if with_numpy else _ARITHMETIC)
            except ValueError:
                default = None
            parameters[name] = Parameter(name, ast.unparse(statement.annotation), default)
    return parameters


def describe(values: Mapping[str, object]) -> str:
    return ", ".join(f"{name} = {value}" for name, value in values.items())


def guess(name: str, known: Iterable[str], likeness: float = _POSSIBLE) -> str:
    """Return " Did you mean ...?", or nothing if no known name is like `name`."""
    spellings = {other.lower(): other for other in sorted(known)}
    longer = [other for other in spellings if other.startswith(f"{name.lower()}_")]  # p_values for p
    guesses = longer or difflib.get_close_matches(name.lower(), spellings, n=1, cutoff=likeness)
    return f" Did you mean {spellings[guesses[0]]!r}?" if guesses else ""


def unknown(kind: str, name: str, known: Iterable[str]) -> str:
    """Return the message for a misspelt name."""
    choices = sorted(known)
    return (
        f"there is no {kind} {name!r}.{guess(name, choices)} The choices are: {', '.join(choices) or 'none'}."
    )


class Cell:
    """The parameters cell of a running notebook, and papermill's after it.

    A kernel knows its cells only by their text, in `history`. The book's defaults are `paper`, or those of
    the released `notebook`, or else the cell's own.
    """

    def __init__(self, history: list[str], notebook: str | None, paper: Mapping[str, Any] | None) -> None:
        self._history, self._cells_run = history, len(history)
        defaults = _defaults(history, notebook, paper)
        self._code, self._papermills = _latest_parameters(history, defaults.keys())
        self._declared = declared(self._code)
        self.added = [name for name in _assignments(self._code) if name not in defaults] if defaults else []
        self.defaults = defaults or dict(self._declared)
        for name in self.defaults.keys() & self._declared.keys():  # the type that the cell declares wins
            self.defaults[name] = self.defaults[name]._replace(kind=self._declared[name].kind)

    def settle(self, namespace: dict[str, Any]) -> dict[str, Any]:
        """Give the parameters their types, and return those that differ from the book's defaults."""
        injected = _assignments("\n".join(self._papermills))
        for name in injected:
            if name not in (*self.defaults, *_assignments(self._code), *_PAPERMILLS_OWN):
                raise NameError(unknown("parameter", name, self.defaults))

        changed = {}
        for name, parameter in (self._declared | self.defaults).items():
            if name not in namespace or self._is_renamed(name):
                raise NameError(f"{name} is missing from the parameters cell: put it back, and run that cell")
            has_default = name in self.defaults and parameter.default is not None
            try:
                if parameter.kind in _KINDS or name in injected:  # any other value stays as the cell made it
                    namespace[name] = parameter.convert(namespace[name])
            except ValueError:
                # The notebook's author may choose any value, such as `offset: int = -1`.
                if name in injected or (has_default and _plain(namespace[name]) != parameter.default):
                    raise
            value = _plain(namespace[name])
            if (has_default or name in self.defaults.keys() & injected) and value != parameter.default:
                changed[name] = value
        return changed

    def has_changed(self) -> bool:
        """Say whether the cell has been run with other values since it was read.

        A later cell counts as this one only if it sets all the same names, and does nothing else that this
        one does not. Any other may be the reader's own, which is free to reuse a parameter's name.
        """
        as_read = _values(self._code, *self._papermills)
        now = as_read
        for code in self._history[self._cells_run :]:
            is_rerun = declared(code) and _outline(code) == _outline(self._code)
            if is_rerun or code in self._papermills:
                now = now | _values(code)
        return now != as_read

    def _is_renamed(self, name: str) -> bool:
        """Say whether a parameter's line has a misspelt name, so that the kernel holds an older value."""
        is_like_an_added_name = bool(difflib.get_close_matches(name, self.added, cutoff=LIKELY))
        return is_like_an_added_name and name not in _assignments(self._code)


def _values(*cells: str) -> dict[str, str]:
    """Return the statement that last sets each name, without its comments and spacing."""
    return {name: ast.dump(line) for code in cells for name, line in _assignments(code).items()}


def _outline(code: str) -> set[str]:
    """Return what is left of a cell without its values: the names that it sets, and its other statements."""
    return {_target(statement) or ast.dump(statement) for statement in _statements(code)}


def _defaults(
    history: list[str], notebook: str | None, paper: Mapping[str, Any] | None
) -> dict[str, Parameter]:
    if paper is not None:
        return {name: Parameter(name, _kind_of(x), np.asarray(x).tolist()) for name, x in paper.items()}
    names = declared(_latest_parameters(history, ())[0])
    old_cell = "\n".join(find(notebook, names) for find in OLD_DEFAULTS)
    if notebook is not None and not OLD_DEFAULTS:
        raise ValueError(f"name is only for released notebooks: give `paper` in place of {notebook!r}")
    return declared(old_cell, with_numpy=True)


def _latest_parameters(history: list[str], names: Collection[str]) -> tuple[str, list[str]]:
    """Return the parameters cell as it was last run, and papermill's cells if they came straight after it.

    That cell declares a type, and sets at least half of `names`. With none to go by, it is the one that
    papermill's cell follows, or else the last to declare anything.
    """
    found = []
    for k, code in enumerate(history):
        if declared(code) and 2 * len(_assignments(code).keys() & names) >= len(names):
            found.append((code, list(itertools.takewhile(_is_papermills, history[k + 1 :]))))
    if not names:
        found = [(code, papermills) for code, papermills in found if papermills] or found
    return found[-1] if found else ("", [])


def _is_papermills(code: str) -> bool:
    """Papermill's cell has its heading, and plain assignments that use no variable."""
    nodes = [node for statement in _statements(code) for node in ast.walk(statement)]
    used = {node.id for node in nodes if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Load)}
    only_assigns = all(isinstance(statement, ast.Assign) for statement in _statements(code))
    return code.startswith(_PAPERMILLS_HEADING) and only_assigns and used <= {"float"}  # as in float('inf')


def _kind_of(value: Any) -> str:
    """Return the type of a parameter whose line has lost its annotation."""
    lists = {1: "list[float]", 2: "list[list[float]]"}
    return lists.get(np.ndim(value), type(value).__name__)
