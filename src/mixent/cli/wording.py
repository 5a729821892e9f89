"""Respelling the library's advice, which is in Python, as the flags that do the same."""

import re

from mixent.base.method_names import METHODS

# Keywords whose flag has the same name. Those that a file takes after a colon are not among them.
_KEYWORDS = (
    "method|tol|rtol|confidence|samples|noises_per_input|max_nodes|unit|workers|noise|noise_cov|power|"
    "metric|receiver|of|given|diagonal|starts|vary|covariance_type|positive|entropy|rate"
)
_LIMITS = "tol|rtol|samples|noises_per_input|max_nodes|starts"
_PHRASES = {
    "use ISIChannel": "use --taps",
    "and use Channel.": "and give it as FILE.",
    "use Channel.": "give it as FILE.",
    "An ISIChannel": "A filter",
    "an ISIChannel": "a filter",
    "pass np.diag(variances)": "give a diagonal matrix",
    "pass (C + C.conj().T) / 2": "average it with its conjugate transpose",
    "pass np.kron(H, np.eye(D))": "give the Kronecker product of H and the DxD identity",
    "Pass labels=, with shape (M, bits), to Constellation, or use a named one": (
        "If the points are in the order of their labels (0, 1, 2 and so on), pass -c "
        "FILE:labels=order. Otherwise name a file of labels, as in -c FILE:labels=LABELS, or use a "
        "named constellation such as qam16"
    ),
    "pass normalize=True (--normalize in a command)": "pass --normalize",
}

_ASIDE = re.compile(r" \([^()]* in Python\)")
_ASSIGNMENT = re.compile(
    rf"""(?<![^\s])({_KEYWORDS})=(?:"([^"]*)"|'([^']*)'|\[([^]]*)\]|([\w.+-]*\w))"""
)
_SUBJECT = re.compile(rf"^({_KEYWORDS})(?= (?:must|is|has|needs) )")
_ADVICE = re.compile(r"\b(?:[Rr]aise|[Dd]rop|[Ll]eave out|past) .*?(?=\. |$)")
_LIMIT = re.compile(rf"(?:(?<=aise )|(?<=rop )|(?<=out )|(?<=past )|(?<=or )|(?<=, ))({_LIMITS})\b")
_PARAMETER = re.compile(r"\b[Rr]aise (?:k or budget|k|alpha|states)\b(?! in --| or budget in)")
_CALL = re.compile(r"\b([Uu]se|or) ([A-Z]\w+)\(([^()]*)\)")


def as_flags(message: str) -> str:
    """Only advice is changed: a variable of the user's that is called `tol` keeps its name.

    >>> as_flags('Raise max_nodes or tol, or use method="auto".')
    'Raise --max-nodes or --tol, or use --method auto.'
    """
    message = _ASIDE.sub("", message)
    for phrase, replacement in _PHRASES.items():
        message = message.replace(phrase, replacement)
    message = _ASSIGNMENT.sub(_assignment, message)
    message = _SUBJECT.sub(_flag, message)
    message = _ADVICE.sub(lambda advice: _LIMIT.sub(_flag, advice[0]), message)
    message = _PARAMETER.sub(r"\g<0> in --method", message)
    return _CALL.sub(_method, message)


def _flag(keyword: re.Match[str]) -> str:
    return "--" + keyword[1].replace("_", "-")


def _assignment(found: re.Match[str]) -> str:
    value = "".join(filter(None, found.groups()[1:])).replace(", ", ",")
    if value == "False":
        return f"no {_flag(found)}"
    return _flag(found) if value == "True" else f"{_flag(found)} {value}"


def _method(call: re.Match[str]) -> str:
    word, kind, parameters = call.groups()
    if kind.lower() not in METHODS:
        return call[0]
    return f"{word} --method {kind.lower()}{':' if parameters else ''}{parameters}"
