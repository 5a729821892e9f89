"""Calls as Python source. A call is run from its text, so what a failure prints does repeat it."""

import numpy as np

import mixent as mx

IMPORTS = "import numpy as np, mixent as mx"


class Code(str):
    """Source, which is written without quotes."""

    def run(self):
        return eval(self, {"np": np, "mx": mx})


def call(function, *arguments, **keywords):
    """Keywords that are None are left out."""
    named = [f"{key}={literal(value)}" for key, value in keywords.items() if value is not None]
    return Code(f"{function}({', '.join([*map(literal, arguments), *named])})")


def literal(value):
    if isinstance(value, Code):
        return value
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(literal, value))}]"
    return repr(value.tolist() if isinstance(value, np.ndarray | np.generic) else value)
