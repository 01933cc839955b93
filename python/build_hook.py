"""Puts the shared library into the wheel, building it with cargo unless MICQP_LIBRARY names one.

With MICQP_GLIBC, such as 2.17, Zig links the library for that release of glibc in place of the system's.
"""

from __future__ import annotations

import json
import os
import shutil
import subprocess
import sysconfig
import tomllib
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

TOOLS = {
    "cargo": "install a Rust toolchain, for example with rustup",
    "cc": "install a C compiler, on Debian with `apt-get install build-essential`",
    "make": "GMP's build needs it; on Debian, `apt-get install make`",
    "m4": "GMP's build needs it; on Debian, `apt-get install m4`",
}
LINKER = {"cargo-zigbuild": "MICQP_GLIBC needs it; `make wheel` installs it"}
GMP_CRATE = "gmp-mpfr-sys"
# The LGPL is a list of additions to the GPL, so it asks for both texts. Each must hold its title and its last section.
GMP_LICENCES = {
    "LICENSE-LGPL.md": ("GNU LESSER GENERAL PUBLIC LICENSE", "Revised Versions of the GNU Lesser"),
    "LICENSE-GPL.md": ("GNU GENERAL PUBLIC LICENSE", "END OF TERMS AND CONDITIONS"),
}


def build_library(root: str, glibc: str | None) -> Path:
    tools = TOOLS | LINKER if glibc else TOOLS
    missing = [f"  {tool} is missing: {remedy}" for tool, remedy in tools.items() if not shutil.which(tool)]
    if missing:
        raise SystemExit("\n".join(["micqp cannot be built from source:", *missing]))
    flags = ["--release", "--locked", "--lib", "--message-format=json-render-diagnostics"]
    command = ["cargo", "build", *flags]
    if glibc:
        host = subprocess.check_output(["rustc", "--print", "host-tuple"], cwd=root, text=True).strip()
        # A symbol that the old glibc lacks must fail the link: it would have no version for auditwheel to see.
        command = ["cargo-zigbuild", "rustc", "--target", f"{host}.{glibc}", *flags, "--", "-Clink-arg=-Wl,-z,defs"]
    built = subprocess.run(command, cwd=root, stdout=subprocess.PIPE, text=True, check=False)
    if built.returncode:
        raise SystemExit("cargo could not build micqp; its messages are above")
    messages = [json.loads(line) for line in built.stdout.splitlines() if line.startswith("{")]
    files = [Path(name) for message in messages for name in message.get("filenames", ())]
    return next(file for file in files if file.name in ("libmicqp.so", "libmicqp.dylib"))


def gmp_crate(root: str) -> Path:
    """The source of the locked crate: from cargo's cache, or else from cargo, which fetches it or knows its place."""
    locked = tomllib.loads(Path(root, "Cargo.lock").read_text())["package"]
    version = next(package["version"] for package in locked if package["name"] == GMP_CRATE)
    cache = Path(os.environ.get("CARGO_HOME") or os.path.expanduser("~/.cargo"))
    if crate := next(cache.glob(f"registry/src/*/{GMP_CRATE}-{version}"), None):
        return crate
    if shutil.which("cargo"):
        command = ["cargo", "metadata", "--locked", "--format-version=1"]
        listed = subprocess.run(command, cwd=root, stdout=subprocess.PIPE, text=True, check=False)
        if not listed.returncode:
            packages = json.loads(listed.stdout)["packages"]
            return next(Path(package["manifest_path"]).parent for package in packages if package["name"] == GMP_CRATE)
    raise SystemExit(
        f"the wheel must hold GMP's licence texts, but the crate {GMP_CRATE} {version} that has them is not in "
        f"{cache} and cargo did not fetch it: put cargo on the PATH, or set CARGO_HOME to where the library was built"
    )


def gmp_licences(root: str) -> list[Path]:
    crate = gmp_crate(root)
    for name, phrases in GMP_LICENCES.items():
        text = (crate / name).read_text(encoding="utf-8") if (crate / name).is_file() else ""
        if not all(phrase in text for phrase in phrases):
            raise SystemExit(f"the wheel must hold GMP's licence texts, but {crate / name} is missing or incomplete")
    return [crate / name for name in GMP_LICENCES]


class LibraryHook(BuildHookInterface):  # type: ignore[type-arg]
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        given = os.environ.get("MICQP_LIBRARY")
        library = Path(given) if given else build_library(self.root, os.environ.get("MICQP_GLIBC"))
        licences = gmp_licences(self.root)
        build_data["extra_metadata"] |= {str(licence): f"gmp/{licence.name}" for licence in licences}
        if version == "editable":
            shutil.copy(library, Path(self.root, "python/micqp/libmicqp.so"))
        else:
            build_data["force_include"][str(library.resolve())] = "micqp/libmicqp.so"
        # ctypes loads the library, so one wheel serves every Python 3 on the platform.
        build_data["pure_python"] = False
        build_data["tag"] = "py3-none-" + sysconfig.get_platform().replace("-", "_").replace(".", "_")
