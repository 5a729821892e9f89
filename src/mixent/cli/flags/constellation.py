"""The `-c` flag: names, files or literals."""

import os
import re

from mixent.files.constellation import read_constellation
from mixent.files.source import Source
from mixent.inputs.constellation import Constellation, as_constellation

_SETTINGS = ("row", "axes", "columns", "labels", "probabilities", "normalize")


def parse_constellations(texts: list[str]) -> list[Constellation]:
    """One constellation for each `-c`, or for each name in a list such as `qpsk,qam16`."""
    constellations: list[Constellation] = []
    for text in texts:
        if re.fullmatch(r"[\w ,-]+", text) and not os.path.isfile(text):
            constellations.extend(as_constellation(name.strip()) for name in text.split(","))
        else:
            source = Source.parse(text, "-c", *_SETTINGS)
            own = {key: value for key, value in (source.typed or {}).items() if key in _SETTINGS}
            constellations.append(read_constellation(source, **own))
    return constellations


def describe_constellation(constellation: Constellation) -> str:
    """The name, with what a file may have brought unasked."""
    traits = [constellation.name]
    if constellation.dimensions > 1:
        traits.append(f"in {constellation.dimensions} complex dimensions")
    if constellation.probabilities.min() < constellation.probabilities.max():
        traits.append(f"shaped to {constellation.entropy:.4g} bits")
    return " ".join(traits)
