"""Constellations from files."""

import json

import numpy as np
import pytest
import scipy.io

from mixent.base.errors import InputError
from mixent.files.constellation import load_constellation

POINTS = np.array([1 + 1j, 1 - 3j, -1 + 1j, -1 - 1j])
PAIRS = np.stack([POINTS.real, POINTS.imag], axis=1)
LABELS = np.array([[0, 0], [0, 1], [1, 0], [1, 1]])
WEIGHTS = [0.1, 0.2, 0.3, 0.4]
same = np.testing.assert_array_equal


@pytest.fixture
def load(tmp_path):
    def load(content, **options):
        path = tmp_path / "points"
        if isinstance(content, str):
            path.write_text(content)
        else:
            scipy.io.savemat(path, content, appendmat=False)
        return load_constellation(path, normalize=False, **options)

    return load


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("1+1i\n1-3i\n-1+1i\n-1-1i", {}),
        ("1+1i,1-3i,-1+1i,-1-1i", {}),
        ("1 1\n1 -3\n-1 1\n-1 -1", {}),
        ("Q,I\n1,1\n-3,1\n1,-1\n-1,-1", {}),
        ("1 1 -1 -1\n1 -3 1 -1", {"axes": "dim,point"}),
        ("id,1,2,3,4\n2_15,1,2,3,4\n3_15,1+i,1-3i,-1+i,-1-i", {"row": "3_15"}),
        ("5,6,7,8\n1+i,1-3i,-1+i,-1-i", {"row": 2}),
        ({"X": POINTS}, {}),
        ({"x_re": POINTS.real, "x_im": POINTS.imag}, {}),
        ({"X": PAIRS, "snr": 10}, {"var": "X"}),
    ],
)
def test_points(load, content, options):
    same(load(content, **options).points, POINTS)


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("label,I,Q,prob\n00,1,1,.1\n01,1,-3,.2\n10,-1,1,.3\n11,-1,-1,.4", {}),
        ("re,im,p,bits\n1,1,.1,0\n1,-3,.2,1\n-1,1,.3,10\n-1,-1,.4,11", {}),
        ("point,p,label\n1+i,.1,0\n1-3i,.2,1\n-1+i,.3,2\n-1-i,.4,3", {}),
        ("id,x,y,b0,b1,p\n1,1,1,0,0,.1\n2,1,-3,0,1,.2\n3,-1,1,1,0,.3\n4,-1,-1,1,1,.4", {}),
        ("1 1 .1 00\n1 -3 .2 01\n-1 1 .3 10\n-1 -1 .4 11", {"columns": "re,im,p,label"}),
        ({"X": PAIRS, "L": LABELS, "P": WEIGHTS}, {}),
        ({"a": PAIRS, "b": LABELS.T, "c": WEIGHTS}, {"labels": "b", "probabilities": "c"}),
        (json.dumps({"X": PAIRS.tolist(), "labels": ["00", "01", "10", "11"], "p": WEIGHTS}), {}),
    ],
)
def test_labels_and_probabilities(load, content, options):
    constellation = load(content, **options)
    same(constellation.points, POINTS)
    same(constellation.labels, LABELS)
    np.testing.assert_allclose(constellation.probabilities, WEIGHTS)


def test_four_real_columns_are_two_complex_dimensions(load):
    X = np.random.default_rng(0).normal(size=(8, 4))
    same(load({"X": X}).points, X[:, [0, 2]] + 1j * X[:, [1, 3]])


def test_two_polarisations_in_named_columns(load):
    same(load("XI,YI,XQ,YQ\n1,2,3,4\n5,6,7,8").points, [[1 + 3j, 2 + 4j], [5 + 7j, 6 + 8j]])


def test_rounded_probabilities_are_rescaled_and_wrong_ones_refused(load):
    np.testing.assert_allclose(load("x,p\n-1,.333\n0,.333\n1,.333").probabilities, 1 / 3)
    with pytest.raises(InputError, match="sum to 1"):
        load("x,p\n-1,.3\n0,.3\n1,.3")


def test_a_variable_named_like_probabilities_can_be_set_aside(load):
    same(load({"X": POINTS, "P": 3}, probabilities="none").probabilities, 0.25)


def test_points_are_normalized_by_default():
    np.testing.assert_allclose(load_constellation("[-3 3]").points, [-1, 1])


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("a,1+i,-1-i\nb,1-i,-1+i\nc,i,-i", {}, 'row="1"'),
        ("1 1 -1 -1\n1 -3 1 -1", {}, 'axes="dim,point"'),
        ("-1,0.25\n0.5,0.5\n1,0.25", {}, "column 2 could hold probabilities"),
        ("5 5 5\n2 2 2\n3 3 3\n7 7 7", {}, "do not pair up"),
        ("re,im,snr\n1,1,5\n-1,1,5", {}, "which columns are the points"),
        ("x,label\n-3,1\n0,2\n3,3", {}, "count from 0"),
        ("a,1,-1\nb,2,-2", {"row": "c"}, "1 to 2, or one of the names a, b"),
        ("1 2\n3 4", {"columns": "re"}, "one name for each column"),
        ({"X": POINTS, "Y": POINTS}, {}, 'var="X"'),
        ({"X": POINTS, "L": LABELS[:3]}, {}, "there are 4 points"),
    ],
)
def test_refusals(load, content, options, message):
    with pytest.raises(InputError, match=message):
        load(content, **options)
