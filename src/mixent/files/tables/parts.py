"""Finding the real and imaginary parts among the names of columns or variables."""

import re
from collections.abc import Iterable

_WORDS = (
    ("real", "imag"),
    ("real", "imaginary"),
    ("re", "im"),
    ("real", "im"),
    ("real", "img"),
    ("re", "imag"),
    ("in phase", "quadrature phase"),
    ("in phase", "quadrature"),
    ("inphase", "quadrature"),
    ("inphase", "quad"),
    ("i", "q"),
    ("r", "i"),
)
_TOKEN = re.compile(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])|\d+|[^\W\d_]+")


def words(name: str) -> str:
    """A name as lower-case words: `Re(h1)` and `re_H1` are both "re h 1"."""
    return " ".join(_TOKEN.findall(name)).lower()


def pair_parts(names: Iterable[str]) -> dict[str, tuple[str, str]]:
    """Map each stem to its two names: `H_re` and `H_im` give {"H": ("H_re", "H_im")}."""
    free = {words(name): name for name in names}
    pairs: dict[str, tuple[str, str]] = {}
    for real, imaginary in _WORDS:
        # A part is a word of its own, or an end of the name, as in Hr and Ix. rx is no part.
        pattern = re.compile(rf"\b{real}\b|{real}$" + f"|^{real}" * (real != "r"))
        for key, name in list(free.items()):
            for match in pattern.finditer(key):
                partner = key[: match.start()] + imaginary + key[match.end() :]
                stem = _stem(name, real)
                if key in free and partner in free and stem not in pairs:
                    pairs[stem] = (free.pop(key), free.pop(partner))
    return pairs


def _stem(name: str, word: str) -> str:
    part = word.replace(" ", r"[\W_]*")
    for pattern in (rf"(?<![a-z]){part}(?![a-z])", rf"{part}$", part):
        stem, count = re.subn(pattern, "", name, count=1, flags=re.IGNORECASE)
        if count:
            return re.sub(r"^[\W_]+|[\W_]+$", "", stem)
    return name
