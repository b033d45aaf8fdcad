"""A function of direction typed on the page. It can do arithmetic, and nothing else."""

from __future__ import annotations

import ast
import re

import numpy as np

from afbfcore import InputError
from afbfcore._types import FloatArray

_SMOOTH = ("cos", "sin", "tan", "tanh", "exp", "log", "sqrt")
NAMES = ("pi", "abs", *_SMOOTH, "sign", "floor", "minimum", "maximum", "where")
_SYNTAX = (ast.Expression, ast.BinOp, ast.UnaryOp, ast.Compare, ast.Call, ast.Load)
_OPERATORS = (ast.operator, ast.unaryop, ast.cmpop)
_LONGEST = 300


class Formula:
    """An expression in ``t``, the angle in radians. Its repr is the same function in Python."""

    def __init__(self, text: str) -> None:
        self.text = text
        self._source = text.strip().translate(str.maketrans({"^": "**", "θ": "t", "π": "pi"}))
        if len(text) > _LONGEST:
            raise InputError(f"A formula has at most {_LONGEST} characters.")
        try:
            tree = ast.parse(self._source, mode="eval")
        except (SyntaxError, ValueError):
            raise InputError(f"“{text}” is not a formula. Try 0.5 + 0.2 * cos(2 * t).") from None
        for node in ast.walk(tree):
            if isinstance(node, ast.Constant) and type(node.value) in (int, float):
                node.value = float(node.value)  # type: ignore[arg-type]  # 9**9**9 would never end
            elif not isinstance(node, _SYNTAX + _OPERATORS) and not (
                isinstance(node, ast.Name) and node.id in ("t", *NAMES)
            ):
                raise InputError(f"A formula holds only numbers, t, and {', '.join(NAMES)}.")
        self._code = compile(tree, "formula", "eval")

    def __call__(self, theta: FloatArray) -> FloatArray:
        names = {name: getattr(np, name) for name in NAMES}
        try:
            with np.errstate(all="ignore"):
                values = eval(self._code, {"__builtins__": {}, **names, "t": np.array(theta)})
            return np.asarray(values).astype(float, casting="same_kind")
        except (ArithmeticError, TypeError, ValueError) as error:
            raise InputError(f"“{self.text}” does not give a real number.") from error

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Formula) and other.text == self.text

    def __hash__(self) -> int:
        return hash(self.text)

    def __repr__(self) -> str:
        return "lambda t: " + re.sub(rf"\b({'|'.join(NAMES)})\b", r"np.\1", self._source)
