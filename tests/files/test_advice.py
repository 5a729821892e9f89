"""Each flag that a message suggests is pasted as it stands, and must give the right input."""

import re
import shlex
from pathlib import Path

import numpy as np
import pytest
import scipy.io

WORD = r"""(?:'[^']*'|"[^"]*"|\S*[^\s.,;])"""
SWITCH = r"--(?:no-)?(?:header|row-names)|--normalize"
SUGGESTION = re.compile(
    rf"(?<= )(?:{SWITCH}|--rx-ports {WORD} --tx-ports {WORD}|(?:--[a-z-]+|-c) {WORD})"
)
MENTIONED = ("--average has", "--noise-cov fits")
N = np.arange(1.0, 25).reshape(2, 3, 4)
SEVEN = np.arange(48.0).reshape(1, 2, 2, 2, 3, 1, 2)
EYE = np.eye(2)
SQUARE = [[1, 1], [1, -1], [-1, 1], [-1, -1]]
QPSK = [1 + 1j, 1 - 1j, -1 + 1j, -1 - 1j]
BITS = [[0, 0], [0, 1], [1, 0], [1, 1]]
GRAY = [[0, 0], [0, 1], [1, 1], [1, 0]]
MEANS = np.array([[0.0, 1], [2, 3]])
SPREAD = np.array([[2.0, 1], [1, 2]])
HALVES = {"weights": [0.5, 0.5], "means": MEANS}
THREE = np.array([[1, 2j], [3, 4j], [5, 6j]])
UNEQUAL = [np.ones((1, 1)), 2 * np.ones((2, 2))]
# Two lines, from port 1 to 3 and from 2 to 4.
LINES = "# Hz S RI R 50\n1 " + " ".join(f"{s} 0" for s in np.kron(1 - EYE, 1 + 7 * EYE).flat)

MATRIX, TAPS, NOISE = "mi f -c qpsk", "mi --taps f -c qpsk", "mi '[1 0; 0 1]' -c qpsk --noise-cov f"
POINTS, MIXTURE = "mi 1 -c f:normalize=no", "entropy f"
LABELS = "mi 1 -c '[1 2 3 4]:labels=f'"


def of(what):
    """How to look at what a command read."""
    return {
        "H": lambda problem: problem.stack.H,
        "taps": lambda problem: problem.stack.H[0],
        "noise": lambda problem: problem.noise_cov,
        "points": lambda problem: problem.constellations[0].points,
        "labels": lambda problem: problem.constellations[0].labels,
        "probabilities": lambda problem: problem.constellations[0].probabilities,
    }.get(what, lambda mixture: getattr(mixture, what))


# The content of the file f, the command, what is looked at, and its value under each suggestion
CASES = [
    ({"fc": 2e9, "H": 2 * EYE}, MATRIX, "H", [2 * EYE]),
    ({"H": N}, MATRIX, "H", [N.transpose(2, 0, 1), N]),
    ({"H": N}, f"{MATRIX} --axes rx,tx", "H", [N.transpose(2, 0, 1), N]),
    ({"H": N[0]}, f"{MATRIX} --axes rx", "H", [N[0], N[0].T]),
    ({"H": N}, f"{MATRIX} --pick 2", "H", [N[1], N[:, :, 1]]),
    (np.array([1.0, 2]), MATRIX, "H", [[[1], [2]], [[1, 2]], [[[1]], [[2]]]]),
    (
        SEVEN,
        MATRIX,
        "H",
        [
            np.moveaxis(SEVEN, (0, 1), (-2, -1)),
            SEVEN,
            np.moveaxis(SEVEN.reshape(1, 4, 6, 1, 2), (1, 2), (-2, -1)),
        ],
    ),
    ("1\n2", f"{MATRIX} --average", "H", [[[[1]], [[2]]]]),
    ({"H": N[0]}, f"{MATRIX} --average", "H", [N[0][..., None], N[0].T[..., None]]),
    ("0,1\n0.5,2", MATRIX, "H", [[[0.5, 2]], [[0, 1], [0.5, 2]]]),
    ("1,.5\n2,.5\n3,.5", MATRIX, "H", [[[0.5]] * 3, [[1, 0.5], [2, 0.5], [3, 0.5]]]),
    ("1.1.1,5\n1.1.2,6", MATRIX, "H", [[[5], [6]]]),
    ("0,707\n1,5", MATRIX, "H", [[[0.707], [1.5]], [[0, 707], [1, 5]]]),
    ("1,250\t3", MATRIX, "H", [[[1.25, 3]], [[1250, 3]]]),
    ("1 +2i\n3 -4i", MATRIX, "H", [[[1, 2j], [3, -4j]]]),
    ("f,re,im\n2.4,1,2", MATRIX, "H", [[[1 + 2j]]]),
    ("t,a_re,a_im,b_re,b_im\n9,1,2,3,4", MATRIX, "H", [[[1 + 2j]], [[1 + 2j, 3 + 4j]]]),
    ({"G": UNEQUAL[::-1]}, "mi f -c qpsk,bpsk --var G", "H", [UNEQUAL[1]]),
    ({"G": UNEQUAL}, f"{MATRIX} --noise-cov 2", "H", [[[1]]]),
    ("# Hz S RI\n1" + " 1 0 2 0 3 0\n" * 3, MATRIX, "H", [[[[1, 3]]]]),
    ("# Hz S RI\n1 0 0 5 0 6 0 0 0", f"{MATRIX} --pick 1,2,1", "H", [[[[5]]]]),
    (LINES, MATRIX, "H", [[[[7]]], [[[8, 1], [1, 8]]]]),
    ("mag,phase\n2,3", MATRIX, "H", [[[2 * np.exp(3j)]], [[2 * np.exp(1j * np.pi / 60)]]]),
    ("t,h_dB,h_deg\n5,20,0\n7,0,180", MATRIX, "H", [[[10], [-1]]]),
    ("t,h_dB,h_deg\n5,20,0\n7,0,180", TAPS, "taps", [[10, -1]]),
    ("Freq (GHz),a,b\n2.4,1,2\n2.5,3,4", MATRIX, "H", [[[1, 2], [3, 4]]]),
    ("time_s,h_dB,h_deg\n5,20,0\n7,0,180", MATRIX, "H", [[[10], [-1]]]),
    ({"H_dB": [[0, 20]], "H_deg": [[0, 0]], "fc": 2e9}, MATRIX, "H", [[[1, 10]]]),
    ({"deg": [0, 0], "r": [1, 3]}, POINTS, "points", [[1, 3]]),
    ("ring,r,deg\n1,1,0\n1,1,90\n2,3,180", POINTS, "points", [[1, 1j, -3]]),
    ("2\n" * 40, MATRIX, "H", [np.full((40, 1, 1), 2), np.full((40, 1), 2)]),
    (
        "2 1\n" * 70,
        MATRIX,
        "H",
        [[[[2], [1]]] * 70, [[[2]] * 70, [[1]] * 70], [[[2 + 1j]]] * 70, [[2, 1]] * 70],
    ),
    (np.array(QPSK, "<c8").tobytes(), TAPS, "taps", [QPSK]),
    ("u,v\n1,1\n1,-1\n-1,1\n-1,-1", POINTS, "points", [QPSK]),
    ("u,v,p\n1,1,.2\n1,-1,.8", POINTS, "points", [QPSK[:2]]),
    ({"C": QPSK, "table": GRAY}, POINTS, "labels", [GRAY]),
    ({"C": QPSK, "m": [0, 1, 3, 2]}, "mi 1 -c f:var=C", "labels", [GRAY, None]),
    ("weight,mean,var,who\n.5,0,1,a\n1,7,2,b\n.5,2,4,a", MIXTURE, "covariances", [[1, 4]]),
    ("n,weight,mean,var\n2,.5,0,1\n2,.5,2,4\n1,1,7,2", MIXTURE, "covariances", [[1, 4]]),
    ("1 2 3\n4 5 6\n7 8 9", TAPS, "taps", [[1, 2, 3], [1, 4, 7]]),
    ("5 2\n3 4\n1 6", TAPS, "taps", [[5, 2], [5, 3, 1], [5 + 2j, 3 + 4j, 1 + 6j]]),
    ("a,5,2\nb,3,4", TAPS, "taps", [[5, 2], [5, 3], [5 + 2j, 3 + 4j]]),
    ("delay,gain\n-1,.5\n0,.25", TAPS, "taps", [[0.5, 0.25]]),
    ("delay,re,im\n-1,1,2\n0,3,4", TAPS, "taps", [[1 + 2j, 3 + 4j]]),
    ("t,a_re,a_im,b_re,b_im\n9,1,2,3,4\n8,5,6,7,8", TAPS, "taps", [[3 + 4j, 7 + 8j]]),
    ({"h": N}, TAPS, "taps", [N[0, 0]]),
    ({"h": [np.array([[1.0, 2]]), np.array([[3.0, 4]])]}, TAPS, "taps", [[1, 2]]),
    ({"h": UNEQUAL}, TAPS, "taps", [[1]]),
    ({"R": 3 * EYE, "snr": 5}, NOISE, "noise", [3 * EYE]),
    ({"X": SQUARE, "mask": np.ones((4, 6))}, POINTS, "points", [QPSK]),
    (
        "1 1 -1 -1\n1 -1 1 -1",
        POINTS,
        "points",
        [[1, 1, -1, -1], [[1 + 1j, -1 - 1j], [1 - 1j] * 2], QPSK],
    ),
    ("a,1,2i\nb,3,4i\nc,5,6i", POINTS, "points", [THREE[0], THREE, THREE.T]),
    ("-1,0.25\n0.5,0.5\n1,0.25", POINTS, "probabilities", [[0.25, 0.5, 0.25], [1 / 3] * 3]),
    ("1+i 0 0\n1-i 0 1\n-1+i 1 1\n-1-i 1 0", POINTS, "labels", [GRAY, None]),
    ("1 1 7\n1 -1 5\n-1 1 7\n-1 -1 9", POINTS, "points", [QPSK]),
    ("re,im,snr,p\n1,1,5,.2\n-1,1,5,.8", POINTS, "probabilities", [[0.2, 0.8]]),
    ({"X": QPSK, "L": GRAY, "bits": BITS}, POINTS, "labels", [GRAY]),
    ({"first": GRAY, "second": BITS}, LABELS, "labels", [GRAY]),
    ({**HALVES, "cov": SPREAD}, MIXTURE, "covariance_type", ["tied"]),
    ({**HALVES, "sigma": [1.0, 4]}, MIXTURE, "covariances", [[1, 4]]),
    ({**HALVES, "cov": [1.0, 4], "weights": [1, 3]}, MIXTURE, "weights", [[0.25, 0.75]]),
    ({"priors": [0.5, 0.5], "mu": MEANS, "cov": [1.0, 4]}, MIXTURE, "means", [MEANS, MEANS.T]),
    ({"a": {**HALVES, "cov": [1.0, 4]}, "b": HALVES}, MIXTURE, "covariances", [[1, 4]]),
    ("weight,mean,sigma\n.5,0,1\n.5,2,4", MIXTURE, "covariances", [[1, 4]]),
    ("weight,mean,cov,count\n.5,0,1,9\n.5,2,4,9", MIXTURE, "covariances", [[1, 4]]),
]


def write(content):
    if isinstance(content, str):
        Path("f").write_text(content)
    elif isinstance(content, bytes):
        Path("f").write_bytes(content)
    elif isinstance(content, dict):
        is_cells = {k: isinstance(v, list) and hasattr(v[0], "shape") for k, v in content.items()}
        stored = {k: np.fromiter(v, object) if is_cells[k] else v for k, v in content.items()}
        scipy.io.savemat("f", stored, appendmat=False)
    else:
        with open("f", "wb") as file:
            np.save(file, content)


def followed(line, suggestion):
    """The command with the suggested flags, in place of any that it had of the same name."""
    words, new = shlex.split(line), shlex.split(suggestion)
    if new[0] in words:
        at = words.index(new[0])
        del words[at : at + 2]
    return words + new


@pytest.mark.parametrize(("content", "line", "what", "values"), CASES)
def test_each_suggestion_gives_what_it_promises(read, content, line, what, values):
    write(content)
    message = read(line).message
    assert "Python" not in message
    suggestions = [s for s in SUGGESTION.findall(message) if not s.startswith(MENTIONED)]
    assert len(suggestions) == len(values), message
    for suggestion, value in zip(suggestions, values, strict=True):
        outcome = read(followed(line, suggestion))
        assert outcome.value is not None, (suggestion, outcome.message)
        found = of(what)(outcome.value)
        if isinstance(content, str) and re.search("phase|deg|R 50", content):  # these are rounded
            np.testing.assert_allclose(found, value, rtol=1e-15, atol=1e-15)
        else:
            np.testing.assert_array_equal(found, value, suggestion)
