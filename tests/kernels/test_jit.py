import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import mixent
from mixent.base.arrays import frozen
from mixent.kernels.cache import CachedCode

SCRIPT = """
import logging, mixent as mx
logging.basicConfig(format="%(message)s")
logging.getLogger("mixent").setLevel("DEBUG")
print(mx.mutual_information(mx.Channel(1, "qam16"), 10).value)
"""
COMMAND = [sys.executable, "-c", SCRIPT]


def run_copy(folder, **variables):
    environment = {k: v for k, v in os.environ.items() if k != "NUMBA_CACHE_DIR"} | variables
    done = subprocess.run(COMMAND, cwd=folder, env=environment, capture_output=True, text=True)
    assert "3.163943" in done.stdout, done.stderr
    return [line for line in done.stderr.splitlines() if "Compiling" in line]


def test_only_what_is_needed_compiles_and_no_folder_need_be_writable(tmp_path):
    ignored = shutil.ignore_patterns("__pycache__")
    shutil.copytree(Path(mixent.__file__).parent, tmp_path / "mixent", ignore=ignored)
    # A file in a folder's place stops every user from writing there, root included.
    blocked = tmp_path / "mixent" / "kernels" / "__pycache__"
    blocked.touch()
    nowhere = {"HOME": str(blocked), "XDG_CACHE_HOME": str(blocked)}
    expected = [
        "Compiling for this processor. Later runs of the same kind start at once.",
        "Compiling the kernel mixent.kernels.quadrature.run.",
    ]
    assert run_copy(tmp_path, **nowhere) == expected
    cached = nowhere | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    assert run_copy(tmp_path, **cached) == expected
    assert run_copy(tmp_path, **cached) == []


def test_a_change_to_a_step_in_another_file_recompiles_the_kernel(tmp_path):
    (package := tmp_path / "toy").mkdir()
    head = "from mixent.kernels.jit import kernel, step\n"
    (package / "outer.py").write_text(
        f"{head}from toy.inner import value\n@kernel\ndef run(): return value()"
    )
    for value in (1, 22):
        (package / "inner.py").write_text(f"{head}@step\ndef value(): return {value}")
        script = "from toy.outer import run; print(run())"
        assert int(subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path)) == value


def flip_a_bit(path):
    content = bytearray(path.read_bytes())
    content[len(content) // 2] ^= 1
    path.write_bytes(content)


DAMAGE = {
    "truncated": lambda path: path.write_bytes(path.read_bytes()[:-3]),
    "emptied": lambda path: path.write_bytes(b""),
    "zeroed": lambda path: path.write_bytes(bytes(path.stat().st_size)),
    "one bit flipped": flip_a_bit,
    "deleted": Path.unlink,
    "a folder": lambda path: (path.unlink(), path.mkdir(), (path / "inside").touch()),
}


@pytest.mark.parametrize("damage", DAMAGE)
@pytest.mark.parametrize("suffix", ["nbi", "nbc", "crc"])
def test_any_damage_to_any_file_discards_the_kernel_and_no_other(tmp_path, suffix, damage):
    other = tmp_path / "arrays.frozen2-9.py311.nbi"
    for path in (other, tmp_path / "arrays.frozen-9.nbi", tmp_path / "arrays.frozen-9.1.nbc"):
        path.write_bytes(b"compiled code")
    code = CachedCode(frozen, str(tmp_path))
    code.record_checksum()
    code.discard_unless_intact()
    assert len(list(tmp_path.iterdir())) == 4
    DAMAGE[damage](next(tmp_path.glob(f"arrays.frozen[-.]*{suffix}")))
    code.discard_unless_intact()
    assert list(tmp_path.iterdir()) == [other]


def test_a_damaged_cache_is_compiled_again_and_then_used(tmp_path):
    (tmp_path / "toy.py").write_text(
        "from mixent.kernels.jit import kernel\n"
        "@kernel\ndef first(x): return x + 1\n@kernel\ndef second(x): return x + 2"
    )
    script = "from toy import *; print([(f(1), len(f.stats.cache_hits)) for f in (first, second)])"
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}

    def run():
        command = [sys.executable, "-c", script]
        return subprocess.check_output(command, cwd=tmp_path, env=environment, text=True).strip()

    run()
    DAMAGE["truncated"](next(tmp_path.rglob("toy.first*.nbi")))
    DAMAGE["truncated"](next(tmp_path.rglob("toy.second*.nbc")))
    assert run() == "[(2, 0), (3, 0)]"
    assert run() == "[(2, 1), (3, 1)]"
