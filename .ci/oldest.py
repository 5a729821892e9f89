"""Print constraints for pip that hold each dependency to the oldest version that we declare."""

import re
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
tools = {"dev", "docs", "test"}
extras = [wanted for name, wanted in project["optional-dependencies"].items() if name not in tools]
for requirements in (project["dependencies"], *extras):
    for requirement in requirements:
        name, floor = re.fullmatch(r"([\w-]+)(?:\[.*\])?>=([\d.]+)", requirement).groups()
        print(f"{name}=={floor}")
print("click<8.5")  # the oldest Typer accepts later ones, but loses the help of its arguments
