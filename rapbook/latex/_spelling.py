"""Rewrite LaTeX as text, before it is parsed, so that each thing has one spelling."""

import re

_SPACE = r"(?:\s|\\[,;!])"

# Without braces, TeX takes one digit as an argument: x^23 is x^{2}3, and \frac12 is \frac{1}{2}.
_FRAC = r"\\[td]?frac"
_NUMERATOR = r"(?:\{[^{}]*\}|[A-Za-z])"
_DIGIT_AS_FIRST_ARGUMENT = re.compile(rf"(?P<before>{_FRAC}|\\sqrt|[_^])\s*(?P<digit>\d)")
_DIGIT_AS_DENOMINATOR = re.compile(rf"(?P<before>{_FRAC}\s*{_NUMERATOR})\s*(?P<digit>\d)")

# A bare bar does not show whether it opens or closes. |a| - b|c| may be two magnitudes, or one that
# has |-b| inside it. So two neighbouring bars are a pair only if the second could not be an opening one.
# Other bars are left as they are, and the grammar refuses them.
#
# The second bar could open if all three of these follow it, in order.
# 1. Anything but +, / or ^, which start no formula. This refuses |x| - 2|v|, and lets |x| + 2|v| pass.
_A_FORMULA_STARTS = r"(?!\s*[+/^])"
# 2. Any number of whole pairs, within the same side of the equation. This refuses |x| - |v| + 2|v|,
#    where the bar after x could open, and the one after 2 could close it.
_WHOLE_PAIRS = r"(?:[^|=]*\|[^|]*\|)*"
# 3. A bar that could close. It follows either another bar, which refuses |x||v|, or a symbol, a number
#    or a bracket, which refuses |x| v|v|. One after a sign or \ln cannot close, so |x| - |v| passes.
_END_OF_AN_OPERAND = r"[^|=]*[\w)\]}](?<!\\ln)"
_A_BAR_COULD_CLOSE = rf"(?:{_END_OF_AN_OPERAND})?{_SPACE}*\|"

# Where this matches, the bars stay bare.
_COULD_OPEN = _A_FORMULA_STARTS + _WHOLE_PAIRS + _A_BAR_COULD_CLOSE
_SURE_PAIR_OF_BARS = re.compile(rf"\|(?P<inside>[^|]*)\|(?!{_COULD_OPEN})")


def spelled_out(latex: str) -> str:
    """Put braces around arguments of one digit, and say of each bar whether it opens or closes."""
    for pattern in (_DIGIT_AS_FIRST_ARGUMENT, _DIGIT_AS_DENOMINATOR):
        latex = pattern.sub(r"\g<before>{\g<digit>}", latex)
    # \lbar and \rbar are our own words. They keep \left| from pairing with a bare bar.
    latex = re.sub(r"\\left\s*\|", r"\\lbar ", latex)
    latex = re.sub(r"\\right\s*\|", r"\\rbar ", latex)
    return _SURE_PAIR_OF_BARS.sub(r"\\lvert \g<inside>\\rvert ", latex)


def squeeze(latex: str) -> str:
    """Drop all spacing, so that two spellings of one name compare equal."""
    return re.sub(_SPACE, "", latex)
