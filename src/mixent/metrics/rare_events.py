"""How rare an event the margin must allow for, where a sample's tail is bounded but not its size.

The margin allows for unseen events of size b. With n samples, their chance is about 4 / n, and
where b decides the sample count, that is tol / b. A tail bound gives the mean size of any event
of that chance, so b is the solution of one equation.
"""

import math
from collections.abc import Callable

from mixent.sampling.settings import Settings

UNSEEN = 4.0  # events expected in a run that may, at 95% confidence, still show none
_ROUNDS = 3  # a size grows as the log of itself, so the iteration settles at once


def rarity_for(size_at: Callable[[float], float], settings: Settings, terms: int = 1) -> float:
    """Minus the log of that chance. `size_at(rarity)` bounds the mean size of such an event.

    `terms` is how many terms a sample averages over, each of which may hold an event.
    """
    rarity = most = math.log(max(terms * (settings.samples or settings.budget) / UNSEEN, math.e))
    for _ in range(0 if settings.samples else _ROUNDS):
        rarity = min(math.log(max(size_at(rarity) / settings.tol, math.e)), most)
    return rarity


def surprise_size(log_choices: float, rarity: float) -> float:
    """The most that -log P(truth | z) averages on an event of chance exp(-rarity).

    The inverse of the true choice's posterior has the number of choices as its mean. It is at
    least 1 off the event, so Jensen's inequality gives log(1 + (choices - 1) / chance).
    """
    others = -math.expm1(-log_choices) + math.exp(-log_choices - rarity)
    return max(log_choices + rarity + math.log(others), 0.0)
