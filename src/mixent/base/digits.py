"""Writing a number with only the digits that its interval supports."""

import math
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Context, Decimal

_MOST_DIGITS = 7  # a table is for reading; the fields, CSV and JSON have the rest
_MOST_EXPONENT_DIGITS = 4
_UNBOUNDED_DIGITS = 3  # where an end is infinite, there is no width to go by
_STEPS_PER_WIDTH = 12  # so rounding both ends outwards widens an interval by a sixth at most
_MOST_DECIMALS = 9  # past this, an exponent is easier to read than a row of zeros


def supported_decimals(value: float, lower: float, upper: float) -> int:
    """The decimal places worth showing. A negative count rounds to tens, hundreds and so on.

    >>> supported_decimals(6.831844, 6.822, 6.842)
    3
    """
    size = max((abs(x) for x in (value, lower, upper) if math.isfinite(x)), default=0.0)
    whole_digits = math.floor(math.log10(size)) + 1 if size else 1
    most, width = _MOST_DIGITS - whole_digits, upper - lower
    if not math.isfinite(width):
        return _UNBOUNDED_DIGITS - whole_digits
    if width <= 0:
        return most
    return min(most, math.ceil(math.log10(_STEPS_PER_WIDTH) - math.log10(width)))


def exponent_texts(value: float, lower: float, upper: float) -> list[str]:
    """A probability and the ends of its interval, which are rounded outwards.

    >>> exponent_texts(1.9123e-9, 1.7449e-9, 2.0811e-9)
    ['1.91e-09', '1.74e-09', '2.09e-09']
    """
    last = -supported_decimals(value, lower, upper)

    def text(number: float, rounding: str) -> str:
        exact = Decimal(f"{number:.14e}")
        digits = min(max(exact.adjusted() - last, 1), _MOST_EXPONENT_DIGITS - 1)
        rounded = Context(prec=digits + 1, rounding=rounding).plus(exact)
        return f"{float(rounded):.{digits}e}" if number else "0"

    return [text(value, ROUND_HALF_EVEN), text(lower, ROUND_FLOOR), text(upper, ROUND_CEILING)]


def rounded_text(number: float, decimals: int, direction: int = 0) -> str:
    """Round to the nearest, or down for a `direction` of -1 and up for 1.

    >>> rounded_text(6.8229, 3, -1), rounded_text(6.8411, 3, 1)
    ('6.822', '6.842')
    """
    rounded = round(number, decimals)
    if direction * (number - rounded) > 0:
        rounded = round(rounded + direction * 10.0**-decimals, decimals)
    rounded += 0.0  # turns -0.0 into 0.0
    if 0 <= decimals <= _MOST_DECIMALS:
        return f"{rounded:.{decimals}f}"
    return f"{rounded:.{_MOST_DIGITS}g}"
