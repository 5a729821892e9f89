"""Splitting text that a user typed, without cutting what its brackets enclose."""

import re


def split_outside_brackets(text: str, separator: str) -> list[str]:
    """Split at a pattern, but not between a pair of round or square brackets."""
    pieces, start, depth = [], 0, 0
    for match in re.finditer(rf"[][()]|{separator}", text):
        if match[0] in "([":
            depth += 1
        elif match[0] in ")]":
            depth -= 1
        elif depth <= 0:
            pieces.append(text[start : match.start()])
            start = match.end()
    return [*pieces, text[start:]]
