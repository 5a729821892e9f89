"""The JSON format of results, and reading them back."""

from __future__ import annotations

import hashlib
import json
import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np

from mixent.base.arrays import Array
from mixent.base.errors import InputError
from mixent.files.budget import TEXT_EXPANSION, Budget
from mixent.files.formats.decoding import read_text
from mixent.files.formats.detection import detect_format, read_content
from mixent.files.formats.json_text import decode_json
from mixent.files.opening import reading
from mixent.files.source import Location, Source

FORMAT_VERSION = 1
JSON_VARIABLE = "mixent_json"  # of a .mat or .npz file: the whole document, as bytes

Record: TypeAlias = dict[str, Any]


def load_results(path: Location) -> dict[str, Any]:
    """Read the results that a `mixent` command saved with `-o`.

    Parameters
    ----------
    path : str or path-like
        A .json, .mat or .npz file. All three give the same dict.

    Returns
    -------
    dict
        `results` is a list with one dict per SNR and matrix, which holds `value`, `lower`, `upper`
        and the other columns. `settings` has the version, the seed, the conventions and every
        option that decides the digits. `complete` is False if the run was cut short, and
        `format_version` is 1.

    Examples
    --------
    >>> import subprocess, sys, tempfile
    >>> import mixent as mx
    >>> command = [sys.executable, *"-m mixent mi 1 -c bpsk --snr 0 -o run.npz".split()]
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = subprocess.run(command, cwd=folder, capture_output=True, check=True)
    ...     saved = mx.load_results(f"{folder}/run.npz")
    >>> round(saved["results"][0]["value"], 4)
    0.7215
    """
    source = Source(path)
    with source.named_in_errors(), reading(source.path):
        text = _document_text(source)
        document = decode_json(text) if text.lstrip().startswith("{") else {}
        version = document.get("format_version")
        if type(version) is int and version > FORMAT_VERSION:
            raise InputError(
                f"it has format version {version}, and this mixent reads {FORMAT_VERSION}. "
                "Upgrade mixent."
            )
        rows = document.get("results")
        has_rows = isinstance(rows, list) and all(isinstance(row, dict) for row in rows)
        if version != FORMAT_VERSION or not has_rows or type(document.get("settings")) is not dict:
            raise InputError(
                "this is not a file of results. Write one with -o and a name that ends in .json, "
                ".mat or .npz."
            )
    return {"complete": True, **document}


def _document_text(source: Source) -> str:
    if detect_format(source) == "text":
        return read_text(source, Budget())
    content = read_content(replace(source, var=JSON_VARIABLE), Budget())
    stored = content.get(JSON_VARIABLE) if isinstance(content, dict) else None
    if not isinstance(stored, np.ndarray):
        return ""
    Budget().spend(stored.size * TEXT_EXPANSION)
    return stored.astype(np.uint8).tobytes().decode()


def json_lines(settings: Record, rows: Iterable[Record], *, complete: bool) -> Iterator[str]:
    """The document in pieces, with one line for each result."""
    head = {"format_version": FORMAT_VERSION, "complete": complete, "settings": settings}
    yield json.dumps(head, indent=2).removesuffix("\n}") + ',\n  "results": ['
    for number, row in enumerate(rows):
        yield f"{',' if number else ''}\n    {json.dumps(row)}"
    yield "\n  ]\n}\n"


def to_plain(value: Any) -> Any:
    """`value` in JSON's types. JSON has no infinity or NaN, so they become None."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: to_plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [to_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def fingerprint(arrays: Iterable[Array | None]) -> str:
    """A digest of the shapes and values of the inputs, whatever file they came from."""
    digest = hashlib.sha256()
    for array in arrays:
        digest.update(repr(None if array is None else np.shape(array)).encode())
        if array is not None:
            # Adding zero turns -0.0 into 0.0.
            digest.update(np.ascontiguousarray(np.add(array, 0j), dtype="<c16").data)
    return f"sha256:{digest.hexdigest()}"
