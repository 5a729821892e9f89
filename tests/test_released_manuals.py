"""The programs in the manual of each release still run. What they print may differ."""

import subprocess

import pytest
from manual.pages import Example
from manual.releases import RELEASES, errors, released_files, released_programs


def released_cases():
    for release in RELEASES:
        try:
            paths = released_files(release)
        except (OSError, subprocess.CalledProcessError):
            no_history = pytest.mark.skip(reason="needs a clone with the whole history")
            yield pytest.param(release, None, id=release, marks=no_history)
        else:
            yield from (pytest.param(release, path, id=f"{release}-{path}") for path in paths)


@pytest.mark.heavy
@pytest.mark.parametrize(("release", "path"), list(released_cases()))
def test_the_programs_of_a_release_run(release, path, tmp_path):
    if not (programs := released_programs(release, path)):
        pytest.skip("the page has no program")
    if problems := errors(programs, tmp_path, f"{release}:{path}"):
        pytest.fail("\n\n".join(problems), pytrace=False)


@pytest.mark.parametrize(
    ("language", "code"),
    [
        ("sh", "mixent mi 1 -c qpsk --snr 0 --no-such-flag"),
        ("sh", "mixent mi missing.mat -c qpsk --snr 0"),
        ("python", "import mixent; mixent.Constellation('no such name')"),
    ],
)
def test_a_refused_program_is_noticed(language, code, tmp_path):
    assert len(errors([Example(language, code, 1, is_heavy=False)], tmp_path, "page")) == 1
