"""A pickle holds only what defines its object, so that inner classes are free to change."""

from typing import Any


def public_part(state: dict[str, Any]) -> dict[str, Any]:
    """An object's attributes, without what it has derived from them."""
    return {name: value for name, value in state.items() if not name.startswith("_")}
