"""Running a formula that the host has parsed into plain data.

A program is a postfix sequence: a float is pushed, an int pushes the input of that index, and a
string applies the operation of that name. No text is ever compiled on the board.
"""

import math

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Sequence
    from typing import Any

# name: (arguments, function). The host's parser accepts these and nothing else.
# A string stands for the function of that name in `math`, which a small port may lack.
OPERATIONS: "dict[str, tuple[int, Callable[..., float] | str]]" = {
    "+": (2, lambda a, b: a + b),
    "-": (2, lambda a, b: a - b),
    "*": (2, lambda a, b: a * b),
    "/": (2, lambda a, b: a / b),
    "%": (2, lambda a, b: a % b),
    "**": (2, "pow"),  # the operator would answer a negative base with a complex number
    "~": (1, lambda a: -a),
    "abs": (1, "fabs"),
    "min": (2, lambda a, b: a if a < b or a != a else b),  # the built-ins can drop a NaN
    "max": (2, lambda a, b: a if a > b or a != a else b),
    "hypot": (2, lambda a, b: math.sqrt(a * a + b * b)),
    "atan2": (2, "atan2"),
    "sqrt": (1, "sqrt"),
    "exp": (1, "exp"),
    "expm1": (1, "expm1"),
    "log": (1, "log"),
    "log2": (1, "log2"),
    "log10": (1, "log10"),
    "sin": (1, "sin"),
    "cos": (1, "cos"),
    "tan": (1, "tan"),
    "asin": (1, "asin"),
    "acos": (1, "acos"),
    "atan": (1, "atan"),
    "sinh": (1, "sinh"),
    "cosh": (1, "cosh"),
    "tanh": (1, "tanh"),
    "asinh": (1, "asinh"),
    "acosh": (1, "acosh"),
    "atanh": (1, "atanh"),
    "degrees": (1, "degrees"),
    "radians": (1, "radians"),
}

_NUMBER = -1
_INPUT = 0


class Formula:
    """A program as a function of its inputs: `Formula([0, 2.0, "*"])(21.0)` is 42.

    Outside its domain it raises ValueError or ArithmeticError, or returns NaN or an infinity.
    """

    def __init__(self, program: "Sequence[float | int | str]") -> None:
        self._steps = [_step(item) for item in program]
        depth = deepest = 0
        for kind, _ in self._steps:
            if depth < kind:
                raise ValueError("an operation in the program lacks an argument")
            depth += 1 - max(kind, 0)
            deepest = max(deepest, depth)
        if depth != 1:
            raise ValueError("a program must leave exactly one result")
        self._stack = [0.0] * deepest

    def __call__(self, *inputs: float) -> float:
        stack = self._stack
        top = -1
        for kind, item in self._steps:
            if kind == 2:
                top -= 1
                stack[top] = item(stack[top], stack[top + 1])
            elif kind == 1:
                stack[top] = item(stack[top])
            else:
                top += 1
                stack[top] = item if kind else inputs[item]
        return stack[0]


def _step(item: "float | int | str") -> "tuple[int, Any]":
    if isinstance(item, float):
        return _NUMBER, item
    if isinstance(item, int) and item >= 0:
        return _INPUT, item
    if not isinstance(item, str) or item not in OPERATIONS:
        raise ValueError("unknown operation %r" % (item,))
    arguments, function = OPERATIONS[item]
    if not isinstance(function, str):
        return arguments, function
    if not hasattr(math, function):
        raise ValueError("this port's math module has no %s" % function)
    return arguments, getattr(math, function)
