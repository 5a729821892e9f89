"""Text files, told apart by their content: Octave's format, JSON, a literal or a table."""

import re

from mixent.files.budget import Budget
from mixent.files.decoding import read_text
from mixent.files.formats import delimited, json_text, octave
from mixent.files.literal import parse_literal
from mixent.files.source import Source
from mixent.files.table import build_table
from mixent.files.values import Tree


def read(source: Source, budget: Budget) -> Tree:
    text = read_text(source.path, budget)
    if re.search(r"^[#%] name: .*\n[#%] type: ", text, re.MULTILINE):
        return octave.parse(text, budget)
    if source.path.suffix.lower() in (".json", ".jsonl") or text.lstrip().startswith("{"):
        return json_text.parse(text)
    code = re.sub(r"[#%].*", "", text).strip()
    if re.match(r"(\w+\s*=\s*)?\[", code) and code.rstrip("; ").endswith("]"):
        return parse_literal(code)
    return build_table(delimited.split_rows(text, source), source)
