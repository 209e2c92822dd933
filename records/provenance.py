"""Name the software that made a run, since a seed can give other bits under other software."""

import platform
from functools import cache
from importlib.metadata import version


@cache
def software_versions() -> dict[str, str]:
    """Give the versions of edgeveil, its numerical libraries, Python and the operating system."""
    packages = {name: version(name) for name in ("edgeveil", "numpy", "scipy", "networkx")}
    system = " ".join(filter(None, (platform.system(), platform.machine(), *platform.libc_ver())))
    return packages | {"python": platform.python_version(), "platform": system}
