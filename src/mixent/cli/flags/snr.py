"""The `--snr` flag: a number, a list, or MATLAB's inclusive start:step:stop."""

import math
import re
from fractions import Fraction
from typing import Annotated

import typer

from mixent.base.errors import InputError
from mixent.base.limits import MAX_SNR_DB, MAX_SNR_POINTS, check_limit
from mixent.files.tables.numbers import plain

SnrFlag = Annotated[
    str,
    typer.Option(
        "--snr",
        metavar="DB",
        help="The SNR per stream, in dB. Give one value (10), a list (0,5,10), or start:step:stop "
        "as in MATLAB (-10:2:30).",
    ),
]

_NUMBER = re.compile(r"[-+]?(\d{1,30}(\.\d{0,30})?|\.\d{1,30})(e[-+]?\d{1,2})?", re.ASCII)
_FORMS = "Give dB as 10, as a list 0,5,10, or as start:step:stop, such as -10:2:30."


def parse_snr(text: str) -> list[float]:
    """The SNRs in the order given. Ranges are worked out exactly, so 0:0.1:0.3 ends at 0.3.

    >>> parse_snr("-10:5:0,7.5")
    [-10.0, -5.0, 0.0, 7.5]
    """
    values = _parse_numbers(plain(text).lower().strip().removesuffix("db"))
    if max(map(abs, values)) > MAX_SNR_DB:
        raise InputError(f"--snr must lie within +-{MAX_SNR_DB:g}. It is in dB, not a ratio.")
    return values


def parse_values(text: str, flag: str, example: str) -> list[float]:
    """The numbers of another flag, which are written as those of `--snr` are."""
    try:
        return _parse_numbers(text.lower())
    except InputError:
        raise InputError(
            f"{flag} cannot read {text[:40]!r}. Give one number, a list with commas, or "
            f"start:step:stop, such as {example}."
        ) from None


def _parse_numbers(text: str) -> list[float]:
    """Numbers and ranges, of any size."""
    body = plain(text).strip()
    if body.startswith("[") and body.endswith("]"):
        body = body[1:-1]
    body = re.sub(r" ?([:,]) ?", r"\1", " ".join(body.split()))
    values: list[float] = []
    for item in re.split("[, ]", body):
        start, step, count = _parse_range(item)
        check_limit(len(values) + count, MAX_SNR_POINTS, "SNR points", "Use a larger step.")
        values.extend(float(start + index * step) for index in range(count))
    return values


def _parse_range(item: str) -> tuple[Fraction, Fraction, int]:
    words = item.split(":")
    if len(words) > 3 or not all(map(_NUMBER.fullmatch, words)):
        raise InputError(f"--snr cannot read {item[:40]!r}. {_FORMS}")
    start, stop = Fraction(words[0]), Fraction(words[-1])
    step = Fraction(words[1]) if len(words) == 3 else Fraction(1)
    if step == 0 or (stop - start) / step < 0:
        raise InputError(f"--snr {item} is empty: its step does not lead to its stop. {_FORMS}")
    if len(words) == 3 and 0 < abs(stop - start) < abs(step):
        raise InputError(
            f"--snr {item} has a step past its stop. The order is MATLAB's start:step:stop; "
            f"did you mean {words[0]}:{words[2]}:{words[1]}?"
        )
    return start, step, math.floor((stop - start) / step) + 1
