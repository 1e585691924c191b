"""A notebook's parameters: what its cell declares, and how a typed value gets that type."""

import ast
import difflib
import functools
import math
from collections.abc import Callable, Collection, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from rap._arguments import real, whole

_PAPERMILLS_CELL = "# Parameters\n"
_MISSPELT = 0.9  # how like a parameter's name another must be, by difflib's ratio, to be refused
_WORTH_A_GUESS = 0.5  # and to be offered in its place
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
def _assignments(code: str) -> dict[str, ast.Assign | ast.AnnAssign]:
    """Return the statements of a cell that give one name a value, or none if it is not plain Python."""
    try:
        statements = ast.parse(code).body
    except SyntaxError:
        return {}
    found = {}
    for statement in statements:
        if isinstance(statement, ast.Assign | ast.AnnAssign):
            target = statement.targets[0] if isinstance(statement, ast.Assign) else statement.target
            if isinstance(target, ast.Name):
                found[target.id] = statement
    return found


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


def stated(namespace: dict[str, Any], names: Collection[str]) -> list[str]:
    """Return the assignments in the parameters cell as it was last run, and in papermill's after it."""
    cell, injected = _latest_parameters(namespace.get("In", []), names) if names else ("", "")
    return [ast.dump(line) for code in (cell, injected) for line in _assignments(code).values()]


def describe(values: Mapping[str, object]) -> str:
    return ", ".join(f"{name} = {value}" for name, value in values.items())


def unknown(kind: str, name: str, known: Iterable[str]) -> str:
    """Return the message for a misspelt name."""
    spellings = {other.lower(): other for other in sorted(known)}
    longer = [other for other in spellings if other.startswith(f"{name.lower()}_")]  # p_values for p
    guesses = longer or difflib.get_close_matches(name.lower(), spellings, n=1, cutoff=_WORTH_A_GUESS)
    guess = f" Did you mean {spellings[guesses[0]]!r}?" if guesses else ""
    choices = ", ".join(spellings.values()) or "none"
    return f"there is no {kind} {name!r}.{guess} The choices are: {choices}."


def settle(
    namespace: dict[str, Any], notebook: str | None, paper: Mapping[str, Any] | None
) -> tuple[list[str], dict[str, Any], list[str]]:
    """Give a running notebook's parameters their types.

    Return their names, those that differ from the book's defaults, and the names that the user has added to
    the cell. The defaults are `paper`, or those of the released `notebook`, or else the cell's own.
    """
    history = namespace.get("In", [])
    if paper is not None:
        defaults = {name: Parameter(name, _kind_of(x), np.asarray(x).tolist()) for name, x in paper.items()}
    else:
        unnamed = declared(_latest_parameters(history, ())[0])
        old_cell = "\n".join(find(notebook, unnamed) for find in OLD_DEFAULTS)
        if notebook is not None and not old_cell:
            raise ValueError(f"name is only for released notebooks: give `paper` in place of {notebook!r}")
        defaults = declared(old_cell, with_numpy=True)
    cell, papermills = _latest_parameters(history, defaults.keys())
    in_cell, injected = declared(cell), list(_assignments(papermills))
    added = [name for name in _assignments(cell) if name not in defaults] if defaults else []
    defaults = defaults or in_cell
    for name in defaults.keys() & in_cell.keys():  # the type that the cell declares wins
        defaults[name] = defaults[name]._replace(kind=in_cell[name].kind)
    _refuse_unknown_names(added, injected, defaults.keys())

    changed = {}
    for name, parameter in (in_cell | defaults).items():
        if name not in namespace or (cell and name not in _assignments(cell)):
            raise NameError(f"{name} is missing from the parameters cell: put it back, and run that cell")
        if parameter.kind in _KINDS or name in injected:  # any other value stays as the cell made it
            namespace[name] = parameter.convert(namespace[name])
        value = _plain(namespace[name])
        comparable = parameter.default is not None or name in injected
        if name in defaults and comparable and value != parameter.default:
            changed[name] = value
    return list(in_cell | defaults), changed, added


def _latest_parameters(history: list[str], names: Collection[str]) -> tuple[str, str]:
    """Return the parameters cell as it was last run, and papermill's cell if that has been run since.

    That cell declares one of `names`. With none to go by, it is the one that papermill's cell follows, or
    else the last to declare anything.
    """
    papermills = [k for k, code in enumerate(history) if code.startswith(_PAPERMILLS_CELL)]
    papermills = [k for k in papermills if not declared(history[k])]  # a reader's may have the same heading
    if papermills and not names:
        history = history[: papermills[-1] + 1]
    injected = ""
    for code in reversed(history):
        if any(name in names or not names for name in declared(code)):
            return code, injected
        if code.startswith(_PAPERMILLS_CELL):
            injected = f"{code}\n{injected}"
    return "", ""


def _kind_of(value: Any) -> str:
    """Return the type of a parameter whose line has lost its annotation."""
    lists = {1: "list[float]", 2: "list[list[float]]"}
    return lists.get(np.ndim(value), type(value).__name__)


def _refuse_unknown_names(added: list[str], injected: list[str], known: Collection[str]) -> None:
    """Refuse a line in the cell that looks like a misspelling, and any name that only papermill has set."""

    def bare(name: str) -> str:
        return name.replace("_", "").lower()

    spellings = [bare(name) for name in known]
    misspelt = [name for name in added if difflib.get_close_matches(bare(name), spellings, cutoff=_MISSPELT)]
    strangers = [name for name in injected if name not in known and name not in added]
    if refused := misspelt + strangers:
        raise NameError(unknown("parameter", refused[0], known))
