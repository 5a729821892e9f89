"""Estimators, one a file. To add one, write its file and list it in `METHODS`."""

from mixent.methods.auto import Auto
from mixent.methods.bcjr import BCJR
from mixent.methods.exact import Exact
from mixent.methods.method import Method
from mixent.methods.quadrature import Quadrature
from mixent.methods.sandwich import Sandwich
from mixent.models.errors import InputError
from mixent.models.mixture import Mixture

METHODS: dict[str, type[Method]] = {
    "bcjr": BCJR,
    "exact": Exact,
    "quadrature": Quadrature,
    "sandwich": Sandwich,
}


def find_method(method: object) -> Method:
    """Accept "auto", a method's name, or a method."""
    if isinstance(method, Method):
        return method
    if isinstance(method, str):
        name = method.lower().replace("-", "").replace("_", "")
        if name == "auto":
            return Auto()
        if name in METHODS:
            return METHODS[name]()
    raise InputError(
        f"Unknown method {method!r}. Use auto, {', '.join(METHODS)}, or an object such as "
        "Sandwich(k=64)."
    )


Mixture._find_method = find_method
