"""The wheel, its build, and the code in the manual."""

import doctest
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

import micqp

ROOT = Path(__file__).parents[2]


def build_wheel(folder, environment):
    command = [sys.executable, "-m", "hatchling", "build", "--target", "wheel", "--directory", folder]
    return subprocess.run(command, cwd=ROOT, env=environment, capture_output=True, text=True, check=False)


def test_the_wheel_works_alone(tmp_path):
    built = build_wheel(tmp_path, os.environ)
    assert built.returncode == 0, built.stderr
    (wheel,) = tmp_path.glob(f"micqp-{micqp.__version__}-py3-none-*.whl")
    install = ["pip", "install", "--quiet", "--no-index", "--disable-pip-version-check", "--target", "site", wheel]
    subprocess.run([sys.executable, "-m", *install], cwd=tmp_path, check=True)
    assert (tmp_path / "site/micqp/py.typed").exists()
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
