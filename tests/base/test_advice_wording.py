import copy
import pickle
import warnings

import pytest

import mixent as mx
from mixent.base.advice import Advice, in_shell, joined, message_of, option

MESSAGE = "In {tol}.npz, raise tol: " + option("max_nodes") + "."
WORDINGS = "In {tol}.npz, raise tol: max_nodes.", "In {tol}.npz, raise tol: --max-nodes."


def wordings(message):
    return str(message), in_shell(message)


@pytest.mark.parametrize(
    ("advice", "python", "shell"),
    [
        (option("method", "auto"), 'method="auto"', "--method auto"),
        (option("of", (0, 1)), "of=[0, 1]", "--of 0,1"),
        (option("diagonal", True), "diagonal=True", "--diagonal"),
        (option("positive", 0), "positive=0", "--positive 0"),
        (option("tol", 0.1 + 0.2), "tol=0.3", "--tol 0.3"),
        (option("variable", "H{1}", flag="--var"), 'variable="H{1}"', "--var 'H{1}'"),
        (
            joined(" or ", [option("tol"), "k", Advice("a", "b")]),
            "tol or k or a",
            "--tol or k or b",
        ),
    ],
)
def test_spellings(advice, python, shell):
    assert wordings(advice) == (python, shell)


@pytest.mark.parametrize("passed_on", [copy.deepcopy, lambda x: pickle.loads(pickle.dumps(x))])
def test_an_error_keeps_both_wordings(passed_on):
    error = passed_on(mx.InputError(MESSAGE))
    assert str(error) == WORDINGS[0]
    assert wordings(message_of(error)) == WORDINGS
    assert wordings(message_of(passed_on(mx.InputError("Raise tol.")))) == ("Raise tol.",) * 2


def test_a_warning_keeps_both_wordings():
    with pytest.warns(mx.ConvergenceWarning) as caught:
        warnings.warn(MESSAGE, mx.ConvergenceWarning, stacklevel=1)
    assert wordings(message_of(caught[0].message)) == WORDINGS
