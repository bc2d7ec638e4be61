"""Print pip constraints that pin each requirement in pyproject.toml to the lowest version that it allows."""

import re
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parent.parent / "pyproject.toml").read_text())["project"]
# The extra "cholmod-wheel" allows an older cvxopt only for the sake of older Macs.
chosen = (
    lines for name, lines in project["optional-dependencies"].items() if name not in ("dev", "cholmod-wheel")
)
extras = [line for lines in chosen for line in lines]
found = (re.match(r"([\w-]+)(?:\[.*\])?>=([\d.]+)", line) for line in project["dependencies"] + extras)
print("\n".join(sorted({f"{match[1]}=={match[2]}" for match in found if match})))
