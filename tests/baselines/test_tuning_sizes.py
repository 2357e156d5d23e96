"""A large system is tuned on a part of itself, unless it holds a user's data."""

import numpy as np
import pytest

import baselines
from baselines.catalog import catalog
from mec_gym import make_model

SITES = {"x_m": [200 * n for n in range(8)], "y_m": [0] * 8}
OWN = {
    **dict.fromkeys(("arrival_model", "channel_model", "harvest_model", "cost_model"), np.ones),
    "sites": SITES,
    "workload": {"slot": [0] * 100, "device": range(100), "bits": [1e6] * 100},
}


@pytest.mark.slow
def test_a_users_gains_keep_their_shape_while_priced_search_is_tuned():
    gains = np.geomspace(1e-13, 1e-10, 80).reshape(20, 4)
    settings = {"n_devices": 20, "episode_steps": 2, "channel_model": lambda slot: gains}
    policy = baselines.make("priced-search", make_model("EdgeNetwork", **settings), cpu_price=0.3)
    assert policy.tuned.keys() == {"band_price", "server_price"}


@pytest.mark.parametrize("env", ["EdgeNetwork", "EnergyHarvesting", "Queueing"])
def test_no_tuning_resizes_a_users_data(env):
    large = make_model(env, n_devices=100, n_servers=8).config
    tunings = catalog(env).tunings.values()
    assert any(tuning.smaller(large).n_devices < 100 for tuning in tunings)
    for name in OWN.keys() & type(large).model_fields.keys():
        own = large.replace(**{name: OWN[name]})
        sizes = {(each.n_devices, each.n_servers) for each in (t.smaller(own) for t in tunings)}
        assert sizes == {(100, 8)}, name
