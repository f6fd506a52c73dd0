"""What the toolchain from PyPI is made of, and whether the cached one is whole and current."""

import hashlib
import platform
from pathlib import Path

from pandalus.sampling.cmdstan.folders import cache_folder

# To move to a newer Stan, change these three and CMDSTAN_VERSION in driver/makefile.
HTTPSTAN_VERSION = "4.17.0"
WHEEL_TAGS = ("--python-version=3.12", "--platform=manylinux2014_x86_64")
WHEEL_SHA256 = "7f73e29a415718ddc45e4703c0253a9d4adc6a21aa7110ccf36821a0f94202cd"

DRIVER_FILES = [
    Path(__file__).with_name("driver") / name for name in ("makefile", "main.cpp", "arguments.hpp")
]
STAMP = "recipe.sha256"
_PARTS = ("makefile", "main.o", "bin/stanc", "lib/libtbb.so.2", "include/stan/version.hpp")


def is_offered() -> bool:
    return (platform.system(), platform.machine()) == ("Linux", "x86_64")


def home() -> Path:
    return cache_folder() / "cmdstan-from-pypi"


def fingerprint() -> str:
    sources = b"".join(path.read_bytes() for path in DRIVER_FILES)
    return hashlib.sha256(WHEEL_SHA256.encode() + sources).hexdigest()


def is_current(folder: Path) -> bool:
    return (
        all((folder / part).is_file() for part in (STAMP, *_PARTS))
        and (folder / STAMP).read_bytes() == fingerprint().encode()
    )
