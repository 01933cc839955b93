"""The public interface is kept as api.txt records it."""

import public_api
import pytest


def test_the_recorded_api_is_kept():
    recorded, current = public_api.recorded(), public_api.describe()
    lost, new = public_api.broken(recorded, current), sorted(current - recorded)
    assert not lost, "\n".join(["released interfaces never change, but these are changed or gone:", *lost])
    assert not new, "\n".join(["run `make python-api` to add these to python/tests/api.txt:", *new])


@pytest.mark.parametrize(
    ("now", "is_kept"),
    [
        ("f(a, b=1, *, c=None, **rest)", True),
        ("f(a, b=1, d=0, *, c=None, e=2, **rest)", True),
        ("f(a=0, b=1, c=None, **rest)", True),
        ("g(a, b=1, *, c=None, **rest)", False),
        ("f(x, b=1, *, c=None, **rest)", False),
        ("f(a, /, b=1, *, c=None, **rest)", False),
        ("f(a, d=0, b=1, *, c=None, **rest)", False),
        ("f(a, *, b=1, c=None, **rest)", False),
        ("f(a, b=2, *, c=None, **rest)", False),
        ("f(a, b, *, c=None, **rest)", False),
        ("f(a, b=1, *, c=None, d, **rest)", False),
        ("f(a, b=1, **rest)", False),
        ("f(a, b=1, *, c=None)", False),
    ],
)
def test_a_signature_may_only_grow(now, is_kept):
    assert (not public_api.broken({"def m.f(a, b=1, *, c=None, **rest)"}, {f"def m.{now}"})) == is_kept


def test_any_other_line_must_stay_as_it_is():
    old = "class m.Row unpacks as lower, upper"
    assert public_api.broken({old}, {f"{old}, name"}) == [old]
