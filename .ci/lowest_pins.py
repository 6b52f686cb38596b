"""Prints pip's constraints that hold each dependency in pyproject.toml at its lower bound."""

import re
import tomllib
from pathlib import Path

_BOUNDED = re.compile(r"(?P<name>[\w.-]+)(\[.*\])?>=(?P<version>[\d.]+)(,<[\d.]+)?(?P<marker>;.*)?")
"""A constraint may keep its marker, but not its extras or its upper bound."""


def pins(pyproject: Path) -> list[str]:
    """One for each requirement, those of the extras too."""
    project = tomllib.loads(pyproject.read_text(encoding="utf-8"))["project"]
    requirements = list(project["dependencies"])
    for extra in project["optional-dependencies"].values():
        requirements += extra
    found = []
    for requirement in dict.fromkeys(requirements):
        bounded = _BOUNDED.fullmatch(requirement)
        if bounded is None:
            raise SystemExit(f"{pyproject}: '{requirement}' must have the form name>=version")
        found.append(f"{bounded['name']}=={bounded['version']}{bounded['marker'] or ''}")
    return found


if __name__ == "__main__":
    print("\n".join(pins(Path(__file__).parent.parent / "pyproject.toml")))
