import copy
import os
import re
import runpy
from pathlib import Path
from types import SimpleNamespace

import gymnasium as gym
import pytest
from hypothesis import HealthCheck, settings

import baselines
import mec_gym
from agents.learners.registry import ALGORITHMS
from baselines.catalog import catalog
from mec_gym.core.memory import collect_garbage_seldom
from tests.relay import Relay, ideal

os.environ["MPLBACKEND"] = "agg"
collect_garbage_seldom()

_COMMON = {"deadline": None, "database": None, "suppress_health_check": list(HealthCheck)}
settings.register_profile("quick", max_examples=25, derandomize=True, **_COMMON)
settings.register_profile("deep", max_examples=1000, **_COMMON)
settings.load_profile("quick")


@pytest.fixture(autouse=True)
def _only_the_shipped_algorithms():
    shipped = {name: entry for name, entry in ALGORITHMS.items() if entry.shipped}
    yield
    ALGORITHMS.clear()
    ALGORITHMS.update(shipped)


@pytest.fixture
def example(monkeypatch):
    """Run a file of ``examples`` and get its names. What it registers is gone after the test.

    By default it is the released version, where ``tests/released_examples`` has one.
    """
    catalogs = {name: catalog(name) for name in mec_gym.model_names()}
    monkeypatch.setattr("baselines.catalog._CATALOGS", copy.deepcopy(catalogs))
    monkeypatch.setattr("mec_gym.registry._OWN", {})
    ids = dict(gym.registry)
    for place in ("gymnasium.envs.registration.registry", "gymnasium.registry"):
        monkeypatch.setattr(place, ids)

    def run(stem, released=True):
        file = Path(__file__).parent / "released_examples" / f"{stem}.py"
        if not (released and file.exists()):
            file = Path(__file__).parents[1] / "examples" / file.name
        return SimpleNamespace(**runpy.run_path(str(file)))

    return run


@pytest.fixture
def relay(example):
    """The model Relay is registered, with its best policy as ``ideal``."""
    mec_gym.register_model(Relay)
    baselines.register("Relay", "ideal", ideal)


@pytest.fixture(params=mec_gym.model_names())
def name(request):
    """Each environment's name."""
    return request.param


@pytest.fixture
def env_id(name):
    return f"mec_gym/{name}-v0"


@pytest.fixture
def brief(name):
    """The settings for an episode of so many slots, two or more, in which tasks arrive."""

    def settings(slots):
        model = mec_gym.make_model(name)
        longer = (
            {"slot_s": model.config.deadline_s / ((slots + 1) // 2)} if model.task_lifetime else {}
        )
        return {"episode_steps": slots, **longer}

    return settings


@pytest.fixture(params=["continuous", "hybrid", "multidiscrete", "discrete"])
def actions(request):
    return request.param


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Keep a model's tests on one worker, so that its kernels are compiled once."""
    words = {
        "rest": "test_records",  # each worker would search the shared kernels again
        "edge": "edge.?network",
        "bits": "bit.?queues",
        "graphs": "task.?graph|topcuoglu",
        "mobile": "migration|caching|mobile|mobility",
        "harvesting": "energy.?harvesting|test_(jobs|evaluation|harvest)|khan|own_",
        "wireless": "wireless.?power",
        "ofdma": "ofdma|test_yu",
        "queueing": "queueing|workload",
        "cells": "(single|multi).?cell|zhang",
        "one_device": "multi.?task|partial.?offloading|ghmary",
    }
    for item in items:
        groups = [group for group, word in words.items() if re.search(word, item.nodeid, re.I)]
        item.add_marker(pytest.mark.xdist_group(groups[0] if groups else "rest"))
