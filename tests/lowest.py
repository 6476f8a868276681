"""The lowest version of each dependency that pyproject.toml allows, as constraints for pip."""

import re
import tomllib
from pathlib import Path


def lowest():
    project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
    bounds = (re.match(r"([\w-]+)[>=]=([0-9.]+)", text) for text in project["dependencies"])
    return {bound[1]: f"{bound[1]}=={bound[2]}" for bound in bounds}


if __name__ == "__main__":
    print(*lowest().values(), sep="\n")
