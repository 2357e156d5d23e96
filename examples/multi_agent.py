"""One agent a device, through PettingZoo's parallel API."""

import mec_gym

env = mec_gym.parallel_env("EnergyHarvesting", reward="team", episode_steps=50)
observations, _ = env.reset(seed=0)
cost = 0.0
while env.agents:
    actions = {agent: env.action_space(agent).sample() for agent in env.agents}
    observations, rewards, terminations, truncations, infos = env.step(actions)
    cost += sum(info["cost"] for info in infos.values())
print(f"Random devices cost {cost:.3f} in all.")
