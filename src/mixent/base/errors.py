"""The error and the warnings that users meet."""


class InputError(ValueError):
    """An argument or a file that cannot be used. The message names the cause and the remedy.

    It is a `ValueError`, and for a missing file a `FileNotFoundError` too.

    Examples
    --------
    >>> import mixent as mx
    >>> try:
    ...     mx.Channel(1, "qpsk", noise="real")
    ... except mx.InputError as error:
    ...     print(str(error).split(". ")[-1])
    Use noise="complex".
    """


class ConvergenceWarning(UserWarning):
    """A result is wider than `tol`. Its interval still holds, and the message says what to raise.

    A call warns once at most. `Estimate.converged` tells which results missed `tol`.

    Examples
    --------
    Use "ignore" to accept wide intervals in silence, or "error" to stop at the first one:

    >>> import warnings
    >>> import mixent as mx
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("ignore", mx.ConvergenceWarning)
    ...     mx.mutual_information(mx.Channel([[2, 1], [1, 1]], "qpsk"), 0, method="sa").converged
    False
    """


class ContradictionWarning(RuntimeWarning):
    """Two parts of mixent disagreed by more than chance allows, which means a fault in mixent.

    The result was then computed again with no short cuts, so it can be used. The message says
    what disagreed. Please report it, with the call that caused it.

    Examples
    --------
    To stop at the first one:

    >>> import warnings
    >>> import mixent as mx
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", mx.ContradictionWarning)
    ...     mx.mutual_information(mx.Channel([[2, 1], [1, 1]], "qpsk"), 0, rng=1).converged
    True
    """
