"""SigMF recordings: raw samples beside the JSON file that describes them, or both in an archive."""

import hashlib
import tarfile
from collections.abc import Callable
from pathlib import PurePath
from typing import Any

from mixent.base.arrays import Array
from mixent.base.errors import InputError
from mixent.files.budget import TEXT_EXPANSION, Budget
from mixent.files.formats.decoding import decode_text
from mixent.files.formats.json_text import decode_json
from mixent.files.formats.raw_samples import parse_datatype
from mixent.files.opening import note_input
from mixent.files.source import Source
from mixent.files.values import Content

_META, _DATA = ".sigmf-meta", ".sigmf-data"


def read(source: Source, budget: Budget) -> Content:
    path = source.path
    if path.suffix.lower() == ".sigmf":
        return _archive(source, budget)

    def load(name: str, expansion: int) -> bytes:
        beside = path.with_name(name)
        if not beside.is_file():
            raise InputError(f"its other half, {name}, is missing. Put the two in one folder.")
        note_input(beside)
        budget.spend(beside.stat().st_size * expansion)
        return beside.read_bytes()

    return _samples(path.stem, load, budget)


def _archive(source: Source, budget: Budget) -> Content:
    """Each recording is a variable. Nothing is unpacked to the disk."""
    with tarfile.open(source.path, "r:") as archive:
        members = {PurePath(member.name): member for member in archive if member.isfile()}

        def recording(meta: PurePath) -> Array:
            def load(name: str, expansion: int) -> bytes:
                member = members.get(meta.with_name(name))
                if member is None or (file := archive.extractfile(member)) is None:
                    raise InputError(f"the archive lacks {name}. Save it again.")
                budget.spend(member.size * expansion)
                return file.read()

            return _samples(meta.stem, load, budget)

        metas = [path for path in members if path.suffix == _META]
        if len({meta.stem for meta in metas}) < len(metas):
            raise InputError("two recordings in this archive have the same name. Unpack it.")
        return {meta.stem: recording(meta) for meta in metas if source.wants(meta.stem)}


def _samples(stem: str, load: Callable[[str, int], bytes], budget: Budget) -> Array:
    """A vector, or one column for each channel. `load` counts a file at a multiple of its size."""
    meta = decode_json(decode_text(load(stem + _META, TEXT_EXPANSION)))
    fields = meta.get("global") if isinstance(meta, dict) else None
    if not isinstance(fields, dict) or not isinstance(fields.get("core:datatype"), str):
        raise InputError(f"{stem}{_META} has no core:datatype under global. Add it.")
    datatype = parse_datatype(fields["core:datatype"])
    if datatype.number.itemsize > 1 and not datatype.name.endswith(("_le", "_be")):
        raise InputError(
            f"its core:datatype, {datatype.name}, does not give the byte order. Add _le or _be."
        )
    name = fields.get("core:dataset") or stem + _DATA
    if PurePath(name).name != name:
        raise InputError(f"its core:dataset, {name!r}, must be a file's name, with no folder.")
    data = load(name, 1)
    if (stated := fields.get("core:sha512")) and hashlib.sha512(data).hexdigest() != stated.lower():
        raise InputError(f"{name} does not match its core:sha512. Copy it again.")
    channels = _whole(fields, "core:num_channels", 1)
    data = data[: max(0, len(data) - _whole(fields, "core:trailing_bytes", 0))]
    data = _without_headers(data, meta.get("captures") or [], datatype.size * channels)
    budget.spend_array([datatype.count(len(data), channels), channels, 1 + datatype.is_complex])
    samples = datatype.decode(data)
    return samples if channels == 1 else samples.reshape(-1, channels)


def _without_headers(data: bytes, captures: list[dict[str, Any]], step: int) -> bytes:
    """In a dataset of another program's, a header may come before the samples of each capture."""
    pieces, at, skipped = [], 0, 0
    for capture in captures:
        if header := _whole(capture, "core:header_bytes", 0):
            start = skipped + step * _whole(capture, "core:sample_start", 0)
            if not at <= start <= len(data) - header:
                raise InputError("its captures do not fit the samples. Save the recording again.")
            pieces.append(data[at:start])
            at, skipped = start + header, skipped + header
    return b"".join([*pieces, data[at:]])


def _whole(fields: dict[str, Any], key: str, least: int) -> int:
    """A count, which is `least` if it is left out."""
    value = fields.get(key, least)
    if type(value) is not int or value < least:
        raise InputError(f"its {key} is {value!r:.40}. Make it a whole number from {least}.")
    return value
