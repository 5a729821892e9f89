"""A sample of the random problems. `make disguises` runs 20,000."""

import pytest

from tests.disguise.judge import draw_problem, judge
from tests.disguise.means import Mean


def assert_no_fault(verdicts):
    assert verdicts
    if faults := [str(verdict) for verdict in verdicts if verdict.fault]:
        pytest.fail("\n\n".join(faults), pytrace=False)


@pytest.mark.parametrize("first", range(0, 300, 50))
def test_problems_of_every_kind(first):
    assert_no_fault([judge(number) for number in range(first, first + 50)])


@pytest.mark.parametrize("first", range(300, 1300, 250))
def test_more_formats_over_fading(first):
    """Here the most short cuts meet, so these get more than their share."""
    drawn = {number: draw_problem(number) for number in range(first, first + 250)}
    assert_no_fault(
        [
            judge(number, problem)
            for number, problem in drawn.items()
            if isinstance(problem, Mean)
            and problem.link.fades
            and any(stream.dimensions > 1 for stream in problem.link.streams)
        ]
    )
