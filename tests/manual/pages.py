"""Finding the examples on a page of Markdown, each with the output that the page shows for it."""

import re
import textwrap
from dataclasses import dataclass, replace
from pathlib import Path

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]

_BLOCK = re.compile(
    r"^(?: *<!-- (?P<mark>not run|slow): [^\n]+ -->\n+)?"
    r"(?P<indent> *)(?P<fence>`{3,})(?P<language>[^\n`]*)\n(?P<body>.*?)^(?P=indent)(?P=fence)$"
    r"|^<!-- setup\n(?P<setup>.*?)^-->$",
    re.DOTALL | re.MULTILINE,
)


@dataclass(frozen=True)
class Shown:
    """A block of output, and where it lies in the page."""

    text: str
    start: int
    end: int
    indent: str


@dataclass(frozen=True)
class Example:
    language: str
    code: str
    line: int
    is_heavy: bool
    shown: Shown | None = None


def read_examples(page: str) -> tuple[list[Example], list[str]]:
    """The examples to run, and a complaint for each block that would escape the check."""
    examples, complaints = [], []
    example_end, is_run, has_torch = None, False, False
    for block in _BLOCK.finditer(page):
        part = "body" if block["setup"] is None else "setup"
        language = block["language"] if part == "body" else "python"
        code, line = textwrap.dedent(block[part]), page.count("\n", 0, block.start(part))
        follows_example = example_end is not None and not page[example_end : block.start()].strip()
        example_end = None
        if language in ("python", "sh"):
            example_end, is_run = block.end(), block["mark"] != "not run"
            has_torch |= is_run and bool(re.search(r"(import|from) (mixent\.)?torch", code))
            is_heavy = block["mark"] == "slow" or (has_torch and language == "python")
            examples += [Example(language, code, line, is_heavy)] * is_run
        elif language == "text" and follows_example and is_run:
            shown = Shown(code, *block.span("body"), block["indent"])
            examples[-1] = replace(examples[-1], shown=shown)
        elif language == "text":
            complaints.append(f"line {line}: this text follows no example that runs. Tag it none.")
        elif not language:
            complaints.append(f"line {line}: tag this block as python, sh, text or none.")
    return examples, complaints


def pictures(page: Path) -> list[Path]:
    """The image files that a page shows."""
    links = re.findall(r"!\[[^\]]*\]\(([^)\s]+)\)", page.read_text("utf-8"))
    return [page.parent / link for link in links]


def anchors(page: Path) -> set[str]:
    """The names by which links reach the headings of a page, as on GitHub."""
    headings = re.findall(r"^#+ (.+)$", _BLOCK.sub("", page.read_text("utf-8")), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}
