"""Random strings of the parser's own tokens. Each is refused, or has the one value that readers give it.

The reader here shares nothing with the parser. It follows every convention at once, and yields each reading
as Python. Its one fixed habit is the paper's: symbols written tight after a slash are in the denominator.
"""

import math
import random
from contextlib import suppress

import mpmath as mp
import pytest
from scipy.integrate import quad

from rapbook.latex import Equation, Formula

NUMBERS, SYMBOLS = ["2", "3", "0.5"], {"x": "x", "v": "v", "y": "y", r"\pi": "pi"}
FUNCTIONS = {r"\sin": "sin", r"\ln": "log", "f": "f"}
BRACKETS = {"(": ")", "[": "]", "|": "|", r"\left|": r"\right|"}
OPERATORS = ["+", "-", "/", r"\cdot", "^", r"\frac", r"\sqrt", r"\,", r"\int_0^1", "dy", r"\dots"]
TOKENS = [*NUMBERS, *SYMBOLS, *FUNCTIONS, *BRACKETS, *BRACKETS.values(), *OPERATORS, *"{},&", r"\\", r"\quad"]
PHRASES = [r"\frac 2 3", r"\frac x { v }", "^ 2", "^ { - v }", "- x", "/ v", r"\ln ( v )", "| x |", "| - v |"]
VALUES = {"x": 0.7, "v": 1.9, "y": 0.37, "f": lambda x: x * x + 1}


def sums(s):
    """Yield every reading of the whole of `s`, a tuple of tokens. So do the functions below."""
    s = trim(s)
    yield from terms(s)
    for k, token in enumerate(s):
        if token in ("+", "-"):
            before = trim(s[:k], r"\quad", "&", r"\\") if "&" in s[:k] else trim(s[:k])
            heads = sums(before) if before else ["0"] * (token == "-")
            yield from (f"({a} {token} {b})" for a in heads for b in terms(s[k + 1 :]))


def trim(s, *layout):
    while s and s[0] == r"\,":
        s = s[1:]
    while s and s[-1] in (r"\,", *layout):
        s = s[:-1]
    return s


def terms(s):
    s = trim(s)
    yield from products(s)
    for k in (k for k, token in enumerate(s) if token == "/"):
        top, bottom = trim(s[:k]), trim(s[k + 1 :])
        held = "^" in top[-2:] or r"\frac" in top[-3:]  # the last digit is not a factor
        for a in terms(top):
            yield from (f"({a} / {b})" for b in products(bottom))
            for j in range(1, len(bottom)):  # the denominator may end early
                plain = j == 1 and bottom[0] in NUMBERS and top[-1] in NUMBERS and not held
                if plain or bottom[j] in (r"\cdot", r"\,", r"\frac", r"\int_0^1", r"\sin", r"\ln"):
                    rest = bottom[j + (bottom[j] == r"\cdot") :]
                    yield from (f"({a} / {b} * {c})" for b in products(bottom[:j]) for c in products(rest))


def products(s):
    s = trim(s)
    yield from factors(s)
    for k in range(1, len(s)):
        head, rest = trim(s[:k], r"\quad", "&", r"\\") if s[k] == r"\cdot" else trim(s[:k]), trim(s[k:])
        dotted = rest[:1] == (r"\cdot",)
        for a in factors(head):
            yield from (f"({a} * {b})" for b in products(rest[dotted:]))
            if a in NUMBERS and rest[:1] and rest[0] in NUMBERS:
                yield "nan"  # one number or two?
            if a in NUMBERS and rest[:1] == (r"\frac",) and not set(rest) & {*SYMBOLS, "dy", *FUNCTIONS}:
                yield from (f"({a} + {b})" for b in factors(rest))


def factors(s):
    s = trim(s)
    yield from atoms(s)
    for k in (k for k, token in enumerate(s) if token == "^"):
        yield from (f"({a} ** {b})" for a in atoms(s[:k]) for b in arguments(s[k + 1 :]))
        if s[0] == r"\frac":
            yield from ("nan" for _ in atoms(s[:k]) for _ in arguments(s[k + 1 :]))  # of the top, or of all?
    if s[:1] in [(r"\sin",), (r"\ln",)]:
        inside = trim(s[1:])
        if inside[:1] in [("(",), ("[",)]:  # the argument may go on after the bracket, as in sin(2n + 1)x
            tight = inside[-1] in [*NUMBERS, *SYMBOLS] and inside[-2] in ")]" and r"\," not in inside
            readings = products(inside) if tight else factors(inside) if s[0] == r"\ln" else ()
        else:
            readings = terms(inside) if not set(inside) & set(FUNCTIONS) else factors(inside)
        yield from (f"{FUNCTIONS[s[0]]}({a})" for a in readings)
    if s[:1] == (r"\int_0^1",) and "dy" in s:
        yield from (f"quad(lambda y, dy=1: {a}, 0, 1, epsabs=1e-10)[0]" for a in terms(s[1:]))


def atoms(s):
    s = trim(s)
    if len(s) == 1 and s[0] in [*NUMBERS, *SYMBOLS, "dy"]:
        yield SYMBOLS.get(s[0], s[0])
    if len(s) > 2 and BRACKETS.get(s[0]) == s[-1]:
        yield from (f"abs({a})" if "|" in s[0] else f"({a})" for a in sums(s[1:-1]))
    if len(s) > 2 and s[0] in FUNCTIONS and trim(s[1:])[0] in "([":
        yield from (f"{FUNCTIONS[s[0]]}({a})" for a in atoms(s[1:]))
    if s[:1] == (r"\sqrt",):
        yield from (f"sqrt({a})" for a in arguments(s[1:]))
    for k in range(2, len(s) * (s[:1] == (r"\frac",))):
        yield from (f"({a} / {b})" for a in arguments(s[1:k]) for b in arguments(s[k:]))


def arguments(s):
    s = trim(s)
    if (len(s) == 1 and len(s[0]) < 2) or s == (r"\pi",):
        yield from atoms(s)
    if len(s) > 2 and (s[0], s[-1]) == ("{", "}"):
        yield from sums(s[1:-1])


def readings(s):
    values = []
    for code in set(sums(trim(s, ",", "&", r"\\", r"\quad"))):
        with suppress(ValueError, ZeroDivisionError, TypeError, NameError):  # no real value, read that way
            values.append(float(eval(code, vars(math) | VALUES | {"quad": quad})))
    return values


def checked(s):
    """Return the checker's value, or None if it refuses."""
    values = {name: value if callable(value) else mp.mpf(value) for name, value in VALUES.items()}
    with suppress(ValueError, ArithmeticError):
        return float(Formula(Equation("z = " + " ".join(s))).right(values | {"digits": 8}))


def fuzz(seed, trials):
    """Few random strings are formulas. So most trials splice random tokens into strings that were."""
    rng, accepted = random.Random(seed), [("x",)]
    for _ in range(trials):
        s, other = rng.choice(accepted), rng.choice(accepted)
        opening, closing = rng.choice([*BRACKETS.items(), "{}", ("", ""), (r"\int_0^1", "dy")])
        noise = " ".join(rng.choices(TOKENS + 2 * PHRASES, k=rng.choice([0, 1, 1, 1, 2, 2, 3, 6]))).split()
        noise += rng.choice([[], list(filter(None, [opening, *other, closing]))])
        k = rng.randint(0, len(s))
        s = (*s[:k], *noise, *s[k + rng.choice([0, 0, 1, len(s)]) :])
        if len(s) <= 11 and (value := checked(s)) is not None and 1e-6 < abs(value) < 1e6:
            assert (found := readings(s)), f"{' '.join(s)} has no reading"
            assert found == pytest.approx([value] * len(found), rel=1e-6), " ".join(s)
            accepted.append(s)
    return set(accepted)


@pytest.mark.filterwarnings("ignore::scipy.integrate.IntegrationWarning")
@pytest.mark.parametrize("trials", [8000, pytest.param(60_000, marks=pytest.mark.weekly)])
def test_a_random_string_is_refused_or_read_as_readers_do(trials):
    accepted = fuzz(trials, trials)
    assert len(accepted) > trials / 50
    assert {token for s in accepted for token in s} >= set(OPERATORS) - {r"\dots"}
