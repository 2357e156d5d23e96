"""The recipes of docs/libraries.md run as they stand, and give what our environments give.

Each has its own process, since TorchRL changes how processes start and JAX must not be forked.
"""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

PAGE = (Path(__file__).parents[1] / "docs" / "libraries.md").read_text(encoding="utf-8")
RECIPES = dict(re.findall(r"^## (\w+)\n.*?^```python\n(.*?)^```", PAGE, re.S | re.M))
SEEDED = "import numpy as np, torch; np.random.seed(0); torch.manual_seed(0)\n"
CHECKS = {
    "TorchRL": """
import gymnasium as gym
plain = gym.make("mec_gym/EnergyHarvesting-v0", n_devices=5)
plain.reset(seed=0), plain.reset()  # set_seed resets once, and rollout again
rewards = [plain.step(action)[1] for action in rollout["action"].numpy()]
np.testing.assert_allclose(rollout["next", "reward"][:, 0], rewards, rtol=1e-6)
plain = gym.make("mec_gym/EnergyHarvesting-v0", actions="multidiscrete").unwrapped
plain.reset(seed=0, options={"state": {"battery_j": 0}})
first = team.reset(seed=0, options={"state": {"battery_j": 0}})["agents", "action_mask"]
modes = plain.action_masks()[: 3 * len(first)].reshape(-1, 3)
assert not modes.all() and (first[:, :3].numpy() == modes).all()
""",
    "Tianshou": "assert result.train_step == 1000",
    "Minari": """
import os
again = minari.load_dataset("mec_gym/harvesting/lodco-v0")
assert str(again.storage.data_path).startswith(os.getcwd()) and again.total_steps == 60
plain, episode = again.recover_environment(), again[2]
plain.reset(seed=2)
costs = [plain.step(action)[4]["cost"] for action in episode.actions]
np.testing.assert_array_equal(episode.infos["cost"], [0 * costs[0], *costs])
collector.reset(options={"minari_autoseed": False})
""",
    "SuperSuit": """
assert network.num_timesteps >= 1000
envs.reset()
for _ in range(20):
    _, rewards, dones, infos = envs.step(np.zeros((envs.num_envs, *envs.action_space.shape)))
costs = sum(info["cost"] for info in infos[: rows.num_envs])
assert dones.all() and costs > 0
np.testing.assert_allclose(rewards[0], -costs / devices.config.cost_scale, rtol=1e-6)
""",
}


@pytest.mark.parametrize("library", sorted({*RECIPES, *CHECKS}))
@pytest.mark.slow
def test_recipe_runs(library, tmp_path):
    done = subprocess.run(
        [sys.executable, "-c", SEEDED + RECIPES[library] + CHECKS[library]],
        cwd=tmp_path,
        env=os.environ | {"MINARI_DATASETS_PATH": str(tmp_path / "minari")},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
