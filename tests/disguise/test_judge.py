"""The judge notices each kind of fault, and what it prints repeats it."""

import dataclasses
import warnings

import numpy as np
import pytest

import mixent as mx
from tests.disguise.judge import FAMILIES, draw_problem, judge
from tests.disguise.links import Link
from tests.disguise.means import Mean
from tests.disguise.problem import Look
from tests.disguise.quantities import MI
from tests.disguise.streams import named

H = np.array([[1, 0.6j, 0.3], [0.4, 1, -0.7]])
PROBLEM = Mean(Link(H, (named("qpsk"),) * 3, receiver="separate"), MI, 0.03, 3.0)


def spoil(monkeypatch, change, everywhere=False):
    """Change the results for H itself, as a short cut might, or else for every channel."""
    right = mx.mutual_information

    def spoilt(channel, *arguments, **options):
        result = right(channel, *arguments, **options)
        return change(result) if everywhere or np.array_equal(channel.H, H) else result

    monkeypatch.setattr(mx, "mutual_information", spoilt)


def shifted(r, by=0.15):
    ends = {name: getattr(r, name) + by for name in ("lower", "value", "upper")}
    return dataclasses.replace(r, by_stream=r.by_stream + by / 3, **ends)


def refuse(result):
    raise mx.InputError("no")


def contradict(result):
    warnings.warn("odd", type("ContradictionWarning", (RuntimeWarning,), {}), stacklevel=1)


def test_a_right_answer_passes():
    verdict = judge(0, PROBLEM)
    assert verdict.fault is None
    assert verdict.met_brute_force


@pytest.mark.parametrize(
    ("fault", "change"),
    [
        ("disagreement", shifted),
        ("disagreement", lambda r: dataclasses.replace(r, by_stream=r.by_stream[::-1])),
        ("wide interval", lambda r: dataclasses.replace(r, lower=0.0, upper=6.0)),
        ("malformed result", lambda r: dataclasses.replace(r, value=np.nan)),
        ("malformed result", lambda r: dataclasses.replace(r, by_stream=r.by_stream / 2)),
        ("refusal", refuse),
        ("contradiction", contradict),
        ("crash", lambda r: 1 / 0),
    ],
)
def test_a_fault_is_noticed(monkeypatch, fault, change):
    spoil(monkeypatch, change)
    assert judge(0, PROBLEM).fault == fault


def test_brute_force_notices_what_a_disguise_shares(monkeypatch):
    spoil(monkeypatch, shifted, everywhere=True)
    assert judge(0, PROBLEM).fault == "disagreement"


def test_a_disguise_notices_without_brute_force(monkeypatch):
    spoil(monkeypatch, shifted)
    monkeypatch.setattr(Mean, "brute_force", lambda *_: None)
    assert judge(0, PROBLEM).fault == "disagreement"


def test_one_unlucky_interval_is_no_fault(monkeypatch):
    spoil(monkeypatch, lambda r: shifted(r) if r.confidence < 0.99 else r)
    verdict = judge(0, PROBLEM)
    assert (verdict.fault, verdict.looks) == (None, 2)


def test_the_report_is_a_program_that_repeats_the_fault(monkeypatch):
    spoil(monkeypatch, refuse)
    with pytest.raises(mx.InputError, match="no"):
        exec(str(judge(0, PROBLEM)), {})


def test_a_problem_follows_from_its_number_and_all_families_come_up():
    first, again = ([draw_problem(number) for number in range(150)] for _ in range(2))
    calls = [
        [p.call(Look(0.95, 1), tol=p.tol, max_nodes=1e9) for p in each] for each in (first, again)
    ]
    assert calls[0] == calls[1]
    assert {type(problem) for problem in first} == set(FAMILIES)
