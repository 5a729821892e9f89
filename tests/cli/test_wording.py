"""On the command line, advice is in flags, and the header says how a model is scaled."""

import re

import numpy as np
import pytest

PYTHON = re.compile(r"""\w=["'[]|max_nodes|noises_per_input|np\.|Channel|in Python|\(\)""")
SQUARE = "mi '[2 1; 1 1]' -c qpsk --snr 0"


@pytest.mark.parametrize(
    ("line", "status", "advice"),
    [
        ("mi 1 -c qpsk --snr 0 --noise real", 2, "Use --noise complex."),
        ("mi --model fading:40 -c qpsk --snr 0 --method exact", 2, "--method auto"),
        (f"{SQUARE} --samples 5 --noises-per-input 2", 2, "multiple of --noises-per-input 2."),
        (f"{SQUARE} --noise-cov '[1 2 3]'", 2, "--noise-cov has shape"),
        ("mi --taps '[1 1]' -c bpsk --snr 0 --noises-per-input 2", 2, "Drop --noises-per-input."),
        ("mi 1 -c '[-1 0 1]' --snr 0 --metric gmi", 2, "labels"),
        ("precode 1 -c bpsk --snr 0 --starts 1", 2, "--starts must"),
        (f"{SQUARE} --method sa", 0, "use --method auto."),
        (f"{SQUARE} --method kbest:k=1 --samples 9 --tol 1e-3", 0, "--tol 0.001"),
        (f"{SQUARE} --method sandwich:k=1 --snr -5 --tol 1e-4", 0, "Raise k in --method."),
        (f"{SQUARE} --confidence 95", 2, "--confidence must"),
        (f"{SQUARE} --tol 0", 2, "--tol"),
        (f"{SQUARE} --workers 0", 2, "--workers must"),
        (f"{SQUARE} --of 0,1 --given 1", 2, "both --of 0,1 and --given 1,"),
        (f"{SQUARE} --of 2", 2, "--of has stream 2"),
        ("mi '[1 1]' -c qpsk --snr 0 --receiver zf", 2, "Use --receiver lmmse,"),
        ("mi --taps '[1 1]' -c '[1 1i; -1 2i]:axes=point,dim' --snr 0", 2, "give it as FILE."),
        (f"mi --taps '{[1] * 9}' -c psk16 --snr 0 --method bcjr", 2, "--method bcjr:states="),
        ("required-snr 1 -c qpsk --rate 0", 2, "--rate must"),
    ],
)
def test_advice_is_in_flags(run, line, status, advice):
    message = run(line, status).stderr
    assert advice in message
    assert not PYTHON.search(message)


def test_the_names_in_a_file_are_left_alone(run):
    np.savez("max_nodes.npz", tol=np.eye(2), noise_cov=np.eye(2), samples=np.eye(2))
    message = run("mi max_nodes.npz -c bpsk --snr 0", status=2).stderr
    assert all(part in message for part in (" max_nodes.npz", " tol (2x2)", " noise_cov (2x2)"))
    assert "Python" not in message


@pytest.mark.parametrize(
    ("flags", "is_scaled", "has_note"),
    [
        ("--model rayleigh:1x2", True, False),
        ("--model rayleigh:1x2 --power total", True, True),
        ("--model rayleigh:1x2 --power total --normalize", False, False),
        ("[1,1] --power total", False, False),
    ],
)
def test_the_header_says_that_a_model_shares_the_power(run, flags, is_scaled, has_note):
    table = run(f"mi {flags} -c bpsk --snr 0 --samples 8").stdout
    assert ("variance 1/Nt" in table, "a second time" in table) == (is_scaled, has_note)
