"""Puts the shared library into the wheel, building it with cargo unless MICQP_LIBRARY names one."""

from __future__ import annotations

import json
import os
import shutil
import subprocess
import sysconfig
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

TOOLS = {
    "cargo": "install a Rust toolchain, for example with rustup",
    "cc": "install a C compiler, on Debian with `apt-get install build-essential`",
    "make": "GMP's build needs it; on Debian, `apt-get install make`",
    "m4": "GMP's build needs it; on Debian, `apt-get install m4`",
}


def build_library(root: str) -> tuple[Path, list[Path]]:
    """The library, and the licence texts of the GMP that is linked into it."""
    missing = [f"  {tool} is missing: {remedy}" for tool, remedy in TOOLS.items() if not shutil.which(tool)]
    if missing:
        raise SystemExit("\n".join(["micqp cannot be built from source:", *missing]))
    command = ["cargo", "build", "--release", "--locked", "--lib", "--message-format=json-render-diagnostics"]
    built = subprocess.run(command, cwd=root, stdout=subprocess.PIPE, text=True, check=False)
    if built.returncode:
        raise SystemExit("cargo could not build micqp; its messages are above")
    messages = [json.loads(line) for line in built.stdout.splitlines() if line.startswith("{")]
    files = [Path(name) for message in messages for name in message.get("filenames", ())]
    library = next(file for file in files if file.name in ("libmicqp.so", "libmicqp.dylib"))
    crates = [Path(message["manifest_path"]).parent for message in messages if "manifest_path" in message]
    gmp = next(crate for crate in crates if crate.name.startswith("gmp-mpfr-sys"))
    return library, sorted(gmp.glob("LICENSE*"))


class LibraryHook(BuildHookInterface):  # type: ignore[type-arg]
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        given = os.environ.get("MICQP_LIBRARY")
        library, licences = (Path(given), []) if given else build_library(self.root)
        build_data["extra_metadata"] |= {str(licence): f"gmp/{licence.name}" for licence in licences}
        if version == "editable":
            shutil.copy(library, Path(self.root, "python/micqp/libmicqp.so"))
        else:
            build_data["force_include"][str(library.resolve())] = "micqp/libmicqp.so"
        # ctypes loads the library, so one wheel serves every Python 3 on the platform.
        build_data["pure_python"] = False
        build_data["tag"] = "py3-none-" + sysconfig.get_platform().replace("-", "_").replace(".", "_")
