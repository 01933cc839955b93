"""The models of the benchmark, each in its group."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import PurePath

import numpy as np

import micqp

from .. import instances
from ..applications import LARGE_FAMILIES, SMALL_FAMILIES, Family, ambiguities
from ..harness import Harness
from ..instances import Instance
from .sets import AMBIGUITIES, APPLICATIONS, COMMUNITY_SIZE, FIRST_POINT_FOLDERS, FIRST_POINT_ONLY, LARGE, SETS

RECEIVER_SIZE = (28, 8)
RECEIVER = Family(ambiguities, (RECEIVER_SIZE,))
HARD_DRAW = 29  # gives a model whose runner-up is far harder to find than its optimum


def folder_of(name: str) -> str:
    return PurePath(name).parent.name


def group_of(instance: Instance) -> str | None:
    folder = folder_of(instance.name)
    holder = next((each for each in SETS if each.holds(folder, instance.path.name, instance.p)), None)
    if holder and max(instance.n, micqp.Problem.read(instance.path).num_rows) <= COMMUNITY_SIZE:
        return holder.group
    return FIRST_POINT_ONLY if folder in FIRST_POINT_FOLDERS else None


def files(harness: Harness) -> Iterator[Instance]:
    def worth_reading(name: str) -> bool:
        return any(folder_of(name) in each.folders for each in SETS) and re.search(harness.match, name) is not None

    for folder in harness.folders:
        for instance in instances.of_folder(folder, worth_reading):
            group = group_of(instance)
            if group and harness.wants(instance.name, group) and (harness.conditions or group != FIRST_POINT_ONLY):
                yield replace(instance, group=group)


def receivers(harness: Harness) -> Iterator[Instance]:
    yield from harness.applications([RECEIVER], AMBIGUITIES)
    if harness.wants(name := f"{RECEIVER.name(RECEIVER_SIZE)}-hard", AMBIGUITIES):
        model = ambiguities(np.random.default_rng(HARD_DRAW), *RECEIVER_SIZE)
        yield instances.of_application(name, AMBIGUITIES, model, harness.work)


def selected(harness: Harness) -> Iterator[Instance]:
    yield from harness.applications(SMALL_FAMILIES, APPLICATIONS.group)
    yield from files(harness)
    if harness.conditions:
        yield from receivers(harness)
        yield from harness.applications(LARGE_FAMILIES, LARGE)
