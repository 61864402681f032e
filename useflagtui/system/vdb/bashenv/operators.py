"""The string operators of `${name...}`, for the cases that can be computed exactly."""

import re

from useflagtui.system.vdb.bashenv.patterns import OUTSIDE, UNKNOWN, fits, is_known

_MAX_LENGTH = 200
_HARD_PATTERN = re.compile(r"[?\[(\\]")
_SLICE = re.compile(r"(0|[1-9]\d{0,3})(?::(0|[1-9]\d{0,3}))?", re.ASCII)


def apply_operator(value: str, operator: str, operand: str) -> str:
    """Return the result of applying an operator to a value, or a wildcard if it is not known."""
    if value == OUTSIDE and not operator.startswith("/"):
        return OUTSIDE
    if not is_known(value + operand) or len(value) > _MAX_LENGTH or _HARD_PATTERN.search(operand):
        return UNKNOWN
    if operator in ("#", "##", "%", "%%"):
        return _strip(value, operator, operand.replace("*", UNKNOWN))
    if operator in ("/", "//") and "*" not in operand and "&" not in operand:
        old, _, new = operand.partition("/")
        if old and "/" not in new:
            return value.replace(old, new, 1 if operator == "/" else -1)
    if operator in ("^^", ",,") and not operand:
        return value.upper() if operator == "^^" else value.lower()
    if operator == ":" and (bounds := _SLICE.fullmatch(operand)):
        return value[int(bounds[1]) :][: int(bounds[2]) if bounds[2] else None]
    return UNKNOWN


def _strip(value: str, operator: str, pattern: str) -> str:
    lengths = range(len(value) + 1)
    for length in reversed(lengths) if len(operator) == 2 else lengths:
        cut = length if operator[0] == "#" else len(value) - length
        head, tail = value[:cut], value[cut:]
        removed, kept = (head, tail) if operator[0] == "#" else (tail, head)
        if fits(pattern, removed):
            return kept
    return value
