"""A Sphinx extension that gives each public name a page from its docstring, linked from api.md."""

import inspect
import re
import shutil

from front_page import toctree

import mixent
from mixent.methods.method import Method

_NOT_AT_THE_TOP = {
    "mixent.torch.rate": ("function", "mixent.torch.rate"),
    "Gradient": ("class", "mixent.quantities.gradient.Gradient"),
    "Precoding": ("class", "mixent.quantities.optimize_precoder.Precoding"),
    "Shaping": ("class", "mixent.quantities.optimize_constellation.Shaping"),
}
_NAMES = [*mixent.__all__, *_NOT_AT_THE_TOP]
_PUBLIC_NAME = re.compile(f"`({'|'.join(map(re.escape, _NAMES))})`")


def _file(name):
    """Classes have a folder of their own, since some file systems take Gradient for gradient."""
    return f"api/{'classes/' * name[0].isupper()}{name}"


def _own_functions(module):
    for name, value in vars(module).items():
        if inspect.isfunction(value) and value.__module__ == module.__name__ and name[0] != "_":
            yield name


def _directive(name):
    if name in _NOT_AT_THE_TOP:
        kind, path = _NOT_AT_THE_TOP[name]
    else:
        public, path = getattr(mixent, name), f"mixent.{name}"
        if inspect.ismodule(public):
            functions = [f".. autofunction:: {path}.{each}" for each in _own_functions(public)]
            return "\n\n".join([f".. automodule:: {path}", *functions])
        if inspect.isclass(public) and issubclass(public, Method | Exception):
            return f".. autoclass:: {path}"  # users call none of their methods
        kind = "class" if inspect.isclass(public) else "function"
    return f".. auto{kind}:: {path}" + "\n   :members:\n   :inherited-members:" * (kind == "class")


def _write_pages(app):
    shutil.rmtree(app.srcdir / "reference" / "api", ignore_errors=True)
    for name in _NAMES:
        page = app.srcdir / "reference" / f"{_file(name)}.rst"
        page.parent.mkdir(parents=True, exist_ok=True)
        page.write_text(f"{name}\n{'=' * len(name)}\n\n{_directive(name)}\n", "utf-8")


def _link_names(app, page, source):
    if page == "reference/api":
        in_tables = re.findall(r"^\| ([^|]+) \|", source[0], re.MULTILINE)
        menu = toctree(map(_file, _PUBLIC_NAME.findall(" ".join(in_tables))))
        linked = _PUBLIC_NAME.sub(lambda name: f"[{name[0]}]({_file(name[1])}.rst)", source[0])
        source[0] = linked.replace("\n## ", f"{menu}\n## ", 1)


def _keep_bars(app, what, name, public, options, lines):
    """In a docstring, |x| is a magnitude. reStructuredText would take it for a substitution."""
    is_example = False
    for number, line in enumerate(lines):
        is_example = bool(line) and (is_example or line.lstrip().startswith(">>>"))
        if not is_example:
            lines[number] = re.sub(r"(`+[^`]*`+)|\|", lambda found: found[1] or r"\|", line)


def setup(app):
    app.connect("autodoc-process-docstring", _keep_bars)
    app.connect("builder-inited", _write_pages)
    app.connect("source-read", _link_names)
