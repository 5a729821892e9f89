"""Channel matrices from a file or a literal."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from mixent.base.arrays import Array, over_peak
from mixent.base.errors import InputError
from mixent.files.budget import Budget
from mixent.files.selecting.arrays import as_array, cell_arrays
from mixent.files.selecting.axes import arrange, parse_axes
from mixent.files.selecting.ports import Ports, between_ports
from mixent.files.selecting.selection import picked, select
from mixent.files.source import Location, Source
from mixent.files.tables.columns import refuse_axis_column, role, with_parts_in_columns
from mixent.files.tables.entries import matrix_of_entries
from mixent.files.values import CellArray, SParameters, Table
from mixent.files.variables import read_variables

# A matrix this many times longer than it is wide is more often a list of draws or of taps.
_UNUSUAL_ASPECT = 32
_UNUSUAL_SCALE = 1e3  # 60 dB


@dataclass(frozen=True)
class Stack:
    """Matrices padded with zeros to one shape, with the true size of each.

    `first` is the setting that would read only the first matrix or cell, for messages.
    """

    H: Array
    receivers: Array
    streams: Array
    first: str = ""

    @classmethod
    def of(cls, H: Array, first: str = "") -> Stack:
        """A stack that needed no padding."""
        return cls(H, np.full(H.shape[:-2], H.shape[-2]), np.full(H.shape[:-2], H.shape[-1]), first)

    def normalized(self) -> Stack:
        """Scaled as a whole to mean |h|^2 = 1. Padding does not count."""
        if not self.H.any():
            raise InputError("H is all zeros, so it cannot be normalised. Check the variable.")
        H, count = over_peak(self.H), int((self.receivers * self.streams).sum())
        return replace(self, H=H / root_mean_square(H, count))


def load_channel(
    source: Location,
    *,
    var: str | None = None,
    pick: str | None = None,
    axes: str | Sequence[str] | None = None,
    rx_ports: Ports = None,
    tx_ports: Ports = None,
    normalize: bool = False,
    header: bool | None = None,
    row_names: bool | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    datatype: str | None = None,
    angle: str | None = None,
) -> Array:
    """Read the matrix `H` of `z = sqrt(rho) H d + n`, or a stack of them, from a file.

    The format is recognised from the content. Where the file could mean two things, the error names
    the keyword that decides. Nothing in a file is ever evaluated or unpickled.

    Parameters
    ----------
    source : str or path
        A MAT, HDF5, .npy, .npz, Octave, Touchstone, Matrix Market, JSON, Parquet, Feather, .xlsx,
        SigMF, raw or text file, or a literal such as ``"[2 1; 1 1+0.5i]"``.
    var : str, optional
        The variable or sheet, if several hold numbers. ``"run.H"`` is a field of a struct. A cell
        array is a stack, and ``"H{3}"`` is its third cell.
    pick : str, optional
        The part to read, as a MATLAB index: it counts from 1, and a range includes its end.
        ``":,:,1:10"`` is ten pages, ``"[1 3],:"`` two rows, and ``":,complex(1,2)"`` one complex
        column from two real ones. A table's rows and columns may be picked by name. Of
        S-parameters it picks frequencies.
    axes : str or sequence of str, optional
        The stored order, such as ``"tx,rx,batch"``; for a cell array, that of one cell. It is
        needed unless the array is a matrix, whose rows are then the receivers. Several ``rx``
        axes are merged into one, and so are several ``tx``: Sionna's order is
        ``"batch,rx,rx,tx,tx,batch,batch"``. A ``reim`` axis holds real and imaginary parts.
    rx_ports, tx_ports : int, str or sequence, optional
        In a Touchstone file, the ports that receive and those that transmit, counted from 1.
        ``"1-3"`` is the differential pair of the ports 1 and 3, and ``["1-3", "5-7"]`` is two
        pairs. A two-port defaults to S21.
    normalize : bool, default False
        Scale the whole stack to mean ``|h|^2 = 1``.
    header, row_names : bool, optional
        Whether a table's first row, and its first column, hold names.
    delimiter : {"comma", "semicolon", "tab", "space", "pipe"}, optional
        What separates the cells of a text file.
    decimal : {"point", "comma"}, optional
        The decimal mark of a text file.
    datatype : str, optional
        The type of raw samples, if the file's suffix does not give it: ``"cf32"`` for GNU Radio's
        complex floats, or another of SigMF's types, such as ``"ci16_be"``.
    angle : {"degrees", "radians"}, optional
        The unit of a table's phases, if its header does not give it.

    Returns
    -------
    ndarray, shape (..., Nr, Nt)
        Real or complex doubles, with any batch axes first, in their stored order. S-parameters
        give one matrix for each frequency.

    Raises
    ------
    InputError
        If the file is missing, damaged or could be read in several ways.

    Notes
    -----
    Cells of unequal shapes are padded with zeros, which leaves the information per channel use
    unchanged. Padded columns count as streams, so they bring a warning.

    Examples
    --------
    >>> load_channel("[2 1; 1 1]").tolist()
    [[2.0, 1.0], [1.0, 1.0]]
    >>> load_channel("[1 2 3; 4 5 6]", pick=":,2:end", axes="tx,rx").tolist()
    [[2.0, 5.0], [3.0, 6.0]]
    """
    origin = Source(source, var, header, row_names, delimiter, decimal, pick, datatype, angle)
    stack = read_stack(origin, axes, rx_ports, tx_ports)
    if stack.streams.min() < stack.streams.max():
        warnings.warn(
            f"The matrices have {stack.streams.min()} to {stack.streams.max()} streams, and the "
            "narrower ones were padded with zero columns. Results per channel use are exact with "
            "power='stream'; power='total' and values per stream would count the padding.",
            stacklevel=2,
        )
    scale = root_mean_square(stack.H)
    if not normalize and scale and not 1 / _UNUSUAL_SCALE < scale < _UNUSUAL_SCALE:
        warnings.warn(
            f"The mean |h|^2 is {20 * np.log10(scale):+.0f} dB, which shifts every SNR by as much. "
            "Pass normalize=True, unless your SNRs allow for it.",
            stacklevel=2,
        )
    return np.array((stack.normalized() if normalize else stack).H, order="C")


def read_stack(
    source: Source,
    axes: str | Sequence[str] | None,
    rx_ports: Ports = None,
    tx_ports: Ports = None,
    average: bool = False,
) -> Stack:
    """The matrices of a file, and their sizes before padding.

    It warns of one matrix that is likely a list of draws, as any is that is read to `average`.
    """
    names = parse_axes(axes)
    with source.named_in_errors():
        stack = _stack(source, names, rx_ports, tx_ports)
    short, long = sorted(stack.H.shape[-2:])
    is_unusual = names is None and stack.H.ndim == 2 and long > _UNUSUAL_ASPECT * short
    if is_unusual or (average and stack.streams.size == 1):
        warnings.warn(_only_one_matrix(stack.H, source, average), stacklevel=3)
    return stack


def _stack(source: Source, axes: list[str] | None, rx_ports: Ports, tx_ports: Ports) -> Stack:
    name, variable = select(read_variables(source), source, usual="H")
    if isinstance(variable, SParameters):
        if axes is not None:
            raise InputError("the axes of S-parameters are known, so do not name them.")
        return Stack.of(
            between_ports(variable, rx_ports, tx_ports, source), source.hint("pick", "1")
        )
    if rx_ports is not None or tx_ports is not None:
        raise InputError("only a Touchstone file has ports. Leave them out.")
    variable = picked(variable, source, named_axes=len(axes or []))
    if isinstance(variable, CellArray):
        cells = [arrange(cell, axes, source) for cell in cell_arrays(variable, name, source)]
        return replace(_pad(cells), first=source.hint("var", name + "{1}"))
    if isinstance(variable, Table) and "tx" in map(role, variable.column_names or []):
        variable = matrix_of_entries(variable, source)
    elif isinstance(variable, Table) and source.pick is None:
        refuse_axis_column(variable, source)
        if "reim" not in (axes or []) and (transposed := with_parts_in_columns(variable)):
            variable = as_array(transposed, name, source).T
    first = source.hint("pick", ",".join("1" if axis == "batch" else ":" for axis in axes or []))
    return Stack.of(arrange(as_array(variable, name, source), axes, source), first)


def _only_one_matrix(H: Array, source: Source, average: bool) -> str:
    receivers, streams = H.shape[-2:]
    if average:
        message = f"--average has one {receivers}x{streams} matrix to average over."
    else:
        message = f"{source.name} is read as one channel with {receivers} receivers and {streams} "
        message += "stream." if streams == 1 else "streams."
    if H.ndim > 2 or H.size == 1:
        return message
    if 1 in H.shape:
        ways = [("each entry is one draw of a scalar channel", "batch")]
    else:
        ways = [
            ("each row is one draw for a single transmitter", "batch,rx"),
            ("each column is", "rx,batch"),
        ]
    if 2 in H.shape and 1 not in H.shape and not np.iscomplexobj(H):
        ways.append(("the pairs are I and Q", "batch,reim" if streams == 2 else "reim,batch"))
    if not average:
        ways.append(("it is one channel", "rx,tx"))
    return message + "".join(
        f" If {case}, pass {source.hint('axes', axes)}." for case, axes in ways
    )


def root_mean_square(array: Array, count: int | None = None) -> float:
    """The root of the mean |x|^2 over `count` entries, with no overflow or underflow."""
    sizes = np.abs([array.real, array.imag] if np.iscomplexobj(array) else array)
    peak = float(sizes.max())
    return peak and peak * float(np.sqrt(np.square(sizes / peak).sum() / (count or array.size)))


def _pad(cells: list[Array]) -> Stack:
    if len({cell.shape[:-2] for cell in cells}) > 1:
        cells = [matrix for cell in cells for matrix in cell.reshape(-1, *cell.shape[-2:])]
    sizes = np.array([cell.shape[-2:] for cell in cells])
    shape = (len(cells), *cells[0].shape[:-2], *sizes.max(axis=0))
    dtype = np.dtype(complex if any(map(np.iscomplexobj, cells)) else float)
    Budget().spend_array(shape, dtype.itemsize)
    H = np.zeros(shape, dtype)
    for padded, cell in zip(H, cells, strict=True):
        padded[..., : cell.shape[-2], : cell.shape[-1]] = cell
    receivers, streams = (np.repeat(size, H[0, ..., 0, 0].size) for size in sizes.T)
    return Stack(H, receivers.reshape(shape[:-2]), streams.reshape(shape[:-2]))
