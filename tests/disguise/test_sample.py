"""A sample of the random problems. `make disguises` runs 20,000."""

import put_back
import pytest

from tests.disguise.judge import draw_problem, judge
from tests.disguise.means import Mean

PARTS = [range(n, n + 50) for n in range(0, 300, 50)]
PARTS += [range(n, n + 250) for n in range(300, 1300, 250)]


def verdicts(numbers):
    """Past 300 only formats over fading are kept, since there the most short cuts meet."""
    for number in numbers:
        problem = draw_problem(number)
        if number < 300 or (
            isinstance(problem, Mean)
            and problem.link.fades
            and any(stream.dimensions > 1 for stream in problem.link.streams)
        ):
            yield judge(number, problem)


@pytest.mark.parametrize("numbers", PARTS, ids=str)
def test_the_sample(numbers):
    found = list(verdicts(numbers))
    assert found
    if faults := [str(verdict) for verdict in found if verdict.fault]:
        pytest.fail("\n\n".join(faults), pytrace=False)


@pytest.mark.heavy
@pytest.mark.parametrize(
    "fault",
    [
        put_back.energy_of_ones_in_limits,
        put_back.energy_of_ones_in_controls,
        put_back.filter_skipped,
        put_back.first_matrix_decides,
    ],
)
def test_the_sample_notices_a_false_short_cut(fault, monkeypatch):
    fault(monkeypatch)
    assert any(verdict.fault for numbers in PARTS for verdict in verdicts(numbers))
