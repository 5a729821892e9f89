"""A pickled recording holds only what defines it, and those of release 0.2.0 still open."""

import pickle
import re
from pathlib import Path

import pytest

import mixent as mx

STORED = Path(__file__).parents[1] / "data" / "recordings_0.2.0.pickle"


@pytest.mark.parametrize("name", ["symbols", "measured", "llrs"])
def test_pickles_of_the_release_work_and_are_stored_again_without_inner_classes(name):
    *recordings, shown, gmi = pickle.loads(STORED.read_bytes())[name]
    for recording in recordings:
        before = pickle.dumps(recording, protocol=0)
        assert repr(recording) == shown
        assert mx.achievable_rate(recording, "gmi").value == pytest.approx(gmi, abs=0.01)
        assert repr(pickle.loads(before)) == shown
        named = set(re.findall(rb"cmixent[\w.]*\n(\w+)", pickle.dumps(recording, protocol=0)))
        assert b"Recording" in named
        assert named <= {b"Recording", b"Constellation"}
