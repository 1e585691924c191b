"""One case of a displayed equation, as something to compute with."""

import operator
from collections.abc import Callable, Iterable
from functools import cache
from typing import Any, NamedTuple

import mpmath as mp
from lark import Tree

from rapbook.latex._chapters import Equation
from rapbook.latex._evaluate import DIGITS, Scope, number
from rapbook.latex._grammar import LatexError, leaves, parse, source
from rapbook.latex._sides import compared
from rapbook.latex._spelling import spelled_out, squeeze

_EQUALITIES = ("=", r"\approx")
_INEQUALITIES = {
    "<": operator.lt,
    ">": operator.gt,
    r"\le": operator.le,
    r"\ge": operator.ge,
    r"\ne": operator.ne,
}


class _Link(NamedTuple):
    """Two neighbours in a chain of relations. The chain a < b < c has the links a < b and b < c."""

    left: Any
    sign: str
    right: Any


class _Definition(NamedTuple):
    """What the prose says that a name is. Only a function has variables."""

    variables: list[str]
    body: Any


class Formula:
    r"""The case of `equation` whose condition reads `when`, such as "v \to 0".

    Its methods take `values`, which maps LaTeX names to mpmath numbers and functions. A name that is
    missing there may be defined in the chapter's prose, in one way only. Integrals and dots are good to
    the working precision, or to `values[DIGITS]` digits.

    Attributes:
        cases: The conditions of all the equation's cases, without spacing.
        case: That of this one.
    """

    def __init__(self, equation: Equation, when: str = "") -> None:
        cases = _cases(parse(equation.latex))
        text = spelled_out(equation.latex)
        self.cases = [_condition(relations, text) for relations in cases]
        self.case = _canonical(when)
        if self.cases.count(self.case) != 1:
            raise LatexError(f"{equation.latex} has the cases {self.cases}, and not just one for {when!r}")

        links = _links(cases[self.cases.index(self.case)])
        self._equalities = [link for link in links if link.sign in _EQUALITIES]
        self._inequalities = [link for link in links if link.sign in _INEQUALITIES]
        if not self._equalities:
            raise LatexError(f"{equation.latex} equates nothing")
        self._definitions = _read_definitions(equation.definitions)

    def sides(self, values: Scope) -> list[tuple[Any, Any]]:
        """Return both sides of each equality, at a point that must meet the case's inequalities.

        Sides that can confirm nothing, such as those of v = 7v at v = 0, are NaN. `_sides` has the rule.
        """
        scope = self._scope(values)
        for left, sign, right in self._inequalities:
            holds = _INEQUALITIES[sign]
            if not holds(number(left, scope), number(right, scope)):
                raise LatexError(f"a point lies outside the case {self.case}")

        def holds_a_zero(side: Any) -> bool:
            return any(scope.get(name) == 0 for name in self._symbols_behind(side))

        return [compared(left, right, scope, holds_a_zero) for left, _, right in self._equalities]

    def right(self, values: Scope) -> Any:
        """Return the right side of the first equality."""
        return number(self._equalities[0].right, self._scope(values))

    def term(self, index: int, values: Scope) -> Any:
        """Return one term of that right side. The terms of a (b + c) are a b and a c."""
        terms = _multiplied_out(self._equalities[0].right)
        return number(terms[index], self._scope(values))

    def _scope(self, values: Scope) -> Scope:
        """Return the given values, and the prose's definitions of other names."""
        scope = {DIGITS: mp.mp.dps}
        for name, value in values.items():
            scope[_canonical(name)] = value
        for name, definition in self._definitions.items():
            if name not in scope:
                scope[name] = _as_function(definition, scope) if definition.variables else definition.body
        return scope

    def _symbols_behind(self, side: Any) -> set[str]:
        """Return the symbols in a side, and in the definitions that it rests on."""
        found: set[str] = set()
        waiting = _symbols(side)
        while waiting:
            name = waiting.pop()
            found.add(name)
            if definition := self._definitions.get(name):
                waiting |= _symbols(definition.body) - set(definition.variables) - found
        return found


@cache
def _canonical(latex: str) -> str:
    """Return a name or a condition as the parser spells it."""
    return squeeze(spelled_out(latex))


def _cases(display: Any) -> list[list[Any]]:
    """Return the relations of each case. A display without a `cases` environment has one case."""
    if display.data == "plain":
        return [display.children]
    left, sign, *rows = display.children
    cases = []
    for row in rows:
        right, condition = row.children
        cases.append([Tree("relation", [left, sign, right]), condition])
    return cases


def _condition(relations: list[Any], text: str) -> str:
    """Return the text of those relations that are not equalities, by which a case is known."""
    conditions = []
    for relation in relations:
        first_sign = relation.children[1]
        if first_sign not in _EQUALITIES:
            conditions.append(squeeze(source(relation, text)))
    return ",".join(conditions)


def _links(relations: list[Any]) -> list[_Link]:
    links = []
    for relation in relations:
        sides, signs = relation.children[::2], relation.children[1::2]
        for k, sign in enumerate(signs):
            links.append(_Link(sides[k], sign, sides[k + 1]))
    return links


def _read_definitions(formulas: Iterable[str]) -> dict[str, _Definition]:
    """Parse the prose's definitions. Leave out a name that it defines in two ways, or in none that we read.

    If an equation needs such a name, its evaluation says that the name has no value.
    """
    definitions: dict[str, _Definition] = {}
    disputed = set()
    for formula in formulas:
        try:
            relation = parse(formula).children[0]
        except LatexError:
            continue
        left, _, body = relation.children[:3]  # a chain, such as x = v > 0, goes on
        name, *variables = map(squeeze, leaves(left))
        definition = _Definition(variables, body)
        if name in definitions and definitions[name] != definition:
            disputed.add(name)
        definitions[name] = definition
    return {name: definition for name, definition in definitions.items() if name not in disputed}


def _as_function(definition: _Definition, scope: Scope) -> Callable[..., Any]:
    def function(*arguments: Any) -> Any:
        bound = dict(zip(definition.variables, arguments, strict=True))
        return number(definition.body, {**scope, **bound})

    return function


def _symbols(tree: Any) -> set[str]:
    """Return the names in a tree, other than a variable of integration within its own integrand."""
    if not isinstance(tree, Tree):
        return set()
    if tree.data == "name":
        return {squeeze(str(tree.children[0]))}
    if tree.data == "integral":
        low, high, body = tree.children
        variables = {str(node.children[0]).removeprefix("d") for node in body.find_data("differential")}
        return _symbols(low) | _symbols(high) | (_symbols(body) - variables)
    return {name for child in tree.children for name in _symbols(child)}


def _multiplied_out(total: Any) -> list[Any]:
    """Return the terms of a sum. If it is one product that ends in a bracket, multiply into the bracket."""
    terms = total.children
    if len(terms) > 1 or terms[0].data != "product":
        return terms
    *factors, last = terms[0].children
    match last.data, last.children:
        case "group", [Tree(data="list", children=[inner_sum])]:
            return [Tree("product", [*factors, term]) for term in inner_sum.children]
    return terms
