"""Which paths answered one call, why the others did not, and what disagreed."""

import threading
from collections.abc import Sequence

from mixent.base.method_names import METHODS
from mixent.methods.choice import Choice
from mixent.methods.method import Method
from mixent.methods.path import AnyPath
from mixent.sampling.sampler import Disagreement

_LABELS = "sandwich", "quadrature", "bcjr", "grid", "meanfield"


class PathLog:
    """Safe on many threads. What it says does not depend on the order in which they report."""

    def __init__(self) -> None:
        self.disagreements: set[Disagreement] = set()
        self._answered: set[AnyPath] = set()
        self._reasons: dict[AnyPath, set[tuple[int, str]]] = {}
        self._lock = threading.Lock()

    def note_choice(self, choice: Choice, table: Sequence[AnyPath]) -> None:
        """`table` has all paths for this kind of channel. A reason of lower rank says more."""
        offers = {offer.path: offer for offer in choice.offers}
        for path in table:
            if offer := offers.get(path):
                why = (
                    (0, offer.objection) if offer.objection else (1, "another way takes less work")
                )
            elif path.is_open_to(choice.problem.method):
                why = 2, "an earlier way had already answered"
            elif choice.problem.method.is_automatic:
                why = 3, "it runs only when it is asked for"
            else:
                why = 3, "it is not part of the method that was asked for"
            self._note(path, why)

    def note_answer(self, path: AnyPath) -> None:
        with self._lock:
            self._answered.add(path)

    def note_failure(self, path: AnyPath, why: str) -> None:
        self._note(path, (-1, why))

    def _note(self, path: AnyPath, why: tuple[int, str]) -> None:
        with self._lock:
            self._reasons.setdefault(path, set()).add(why)

    def notes(self, table: Sequence[AnyPath]) -> dict[str, str]:
        """For `Estimate.paths`."""
        return {
            path.name: "answered"
            if path in self._answered
            else f"not used, since {min(self._reasons[path])[1]}"
            for path in table
            if path in self._answered or path in self._reasons
        }

    def label(self, asked: Method) -> str:
        """The caller's method, or for "auto" one that may take every path that answered."""
        if asked.is_automatic and self._answered and all(p.names_result for p in self._answered):
            for method in (METHODS[name]() for name in _LABELS):
                if all(path.is_open_to(method) for path in self._answered):
                    return str(method)
        return str(asked)
