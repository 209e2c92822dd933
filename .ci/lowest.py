"""Print a pin on the lower bound of each library that users get, for ``pip install -c``."""

import itertools
import tomllib
from pathlib import Path

project = tomllib.loads(Path("pyproject.toml").read_text("utf-8"))["project"]
extras = [
    project["optional-dependencies"][name] for name in ("crypto", "cluster", "measure", "notebook")
]
for requirement in itertools.chain(project["dependencies"], *extras):
    name, _, least = requirement.partition(">=")
    print(f"{name}=={least}{'.0' * ('.' not in least)}.*")
