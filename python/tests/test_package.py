"""The wheel, its build, and the code in the manual."""

import doctest
import os
import platform
import re
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

import micqp

ROOT = Path(__file__).parents[2]


def build_wheel(folder, environment):
    command = [sys.executable, "-m", "hatchling", "build", "--target", "wheel", "--directory", folder]
    return subprocess.run(command, cwd=ROOT, env=environment, capture_output=True, text=True, check=False)


@pytest.fixture(scope="module")
def library(tmp_path_factory):
    """The library under test, without the symbols that take seconds to compress."""
    stripped = tmp_path_factory.mktemp("library") / "libmicqp.so"
    built = os.environ.get("MICQP_LIBRARY") or Path(micqp.__file__).with_name("libmicqp.so")
    subprocess.run(["strip", "-o", stripped, built], check=True)
    return stripped


@pytest.fixture(scope="module")
def wheel(tmp_path_factory, library):
    """What `make wheel` gives for that library, with the tools of this environment as they are."""
    folder = tmp_path_factory.mktemp("wheels")
    tools = [f"VENV={sys.prefix}", f"--assume-old={sys.prefix}/tools-installed"]
    command = ["make", "wheel", f"WHEELS={folder}", f"MICQP_LIBRARY={library}", *tools]
    subprocess.run(command, cwd=ROOT, env=os.environ | {"MAKEFLAGS": ""}, check=True)
    (built,) = folder.iterdir()
    return built


def test_the_tag_is_manylinux_and_covers_every_symbol(wheel, library):
    name, version, python, abi, platforms = wheel.stem.split("-")
    assert (name, version, python, abi) == ("micqp", micqp.__version__, "py3", "none")
    (tagged,) = re.findall(rf"manylinux_2_(\d+)_{platform.machine()}", platforms)
    needed = re.findall(r"GLIBC_2\.(\d+)", subprocess.check_output(["objdump", "-p", library], text=True))
    assert int(tagged) >= max(map(int, needed))


def test_the_wheel_holds_the_package_and_every_licence(wheel):
    files = zipfile.Path(wheel)
    sources = {file.name for file in (ROOT / "python/micqp").glob("*.py")}
    assert {file.name for file in (files / "micqp").iterdir()} == {*sources, "libmicqp.so", "py.typed"}
    metadata = files / f"micqp-{micqp.__version__}.dist-info"
    for name, words in {
        "licenses/LICENSE-MIT": "Permission is hereby granted",
        "licenses/LICENSE-APACHE": "Apache License",
        "extra_metadata/gmp/LICENSE-LGPL.md": "GNU LESSER GENERAL PUBLIC LICENSE",
        "extra_metadata/gmp/LICENSE-GPL.md": "GNU GENERAL PUBLIC LICENSE",
    }.items():
        assert words in (metadata / name).read_text(encoding="utf-8")


def test_no_wheel_is_built_without_the_licences_of_gmp(tmp_path, library):
    environment = {"PATH": str(tmp_path), "CARGO_HOME": str(tmp_path), "MICQP_LIBRARY": str(library)}
    assert "set CARGO_HOME" in build_wheel(tmp_path, environment).stderr
    version = re.search(r'name = "gmp-mpfr-sys"\nversion = "(.*)"', (ROOT / "Cargo.lock").read_text())[1]
    crate = tmp_path / f"registry/src/index/gmp-mpfr-sys-{version}"
    crate.mkdir(parents=True)
    shutil.copy(ROOT / "LICENSE-MIT", crate / "LICENSE-LGPL.md")
    assert "LICENSE-LGPL.md is missing or incomplete" in build_wheel(tmp_path, environment).stderr
    assert not list(tmp_path.glob("*.whl"))


def test_the_wheel_works_alone(tmp_path, wheel):
    install = ["pip", "install", "--quiet", "--no-index", "--disable-pip-version-check", "--target", "site", wheel]
    subprocess.run([sys.executable, "-m", *install], cwd=tmp_path, check=True)
    program = (
        "import micqp; p = micqp.Problem(); p.add_variable(integer=True); p.add_square([3], 2); print(p.solve().point)"
    )
    # -S hides the installed packages, so this also shows that there are no dependencies.
    printed = subprocess.check_output([sys.executable, "-S", "-c", program], cwd=tmp_path / "site", env={}, text=True)
    assert printed == "(Fraction(1, 1),)\n"


def test_missing_tools_are_named(tmp_path):
    built = build_wheel(tmp_path, {"PATH": str(tmp_path)})
    assert built.returncode != 0
    assert "cargo is missing" in built.stderr
    assert "m4 is missing" in built.stderr


@pytest.mark.parametrize("page", ["python.md", "nonconvex.md", "disjunctions.md", "quadratic-row.md"])
def test_the_manual_runs_as_printed(tmp_path, monkeypatch, page):
    monkeypatch.chdir(tmp_path)
    manual = ROOT / "docs" / page
    code = "\n".join(re.findall(r"^```pycon\n(.*?)^```", manual.read_text(), re.M | re.S))
    outcome = doctest.DocTestRunner().run(doctest.DocTestParser().get_doctest(code, {}, manual.name, None, 0))
    assert outcome.attempted > 0
    assert outcome.failed == 0
    assert "```python" not in manual.read_text(), "only pycon blocks are run"
