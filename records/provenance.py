"""What made a run, which its seed does not fix."""

import platform
from functools import cache
from importlib.metadata import version


@cache
def surroundings() -> dict[str, str]:
    found = {name: version(name) for name in ("edgeveil", "numpy", "scipy", "networkx")}
    system = " ".join(filter(None, (platform.system(), platform.machine(), *platform.libc_ver())))
    return found | {"python": platform.python_version(), "platform": system}
