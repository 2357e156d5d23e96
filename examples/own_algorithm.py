"""A whole learning algorithm in torch: one-step actor-critic, where each task pays its own cost.

It sees the state as observed and gives the whole action, so it competes on the `raw` track.

python examples/own_algorithm.py
mec-gym --plugin examples/own_algorithm.py benchmark SingleCell --algo actor-critic --algo mappo
"""

import tempfile

import numpy as np
import torch
from torch import nn

import agents


class ActorCritic:
    def __init__(self, envs, seed, settings):
        self.envs, self.settings, model, width = envs, settings, envs.model, settings["width"]
        # Each entry of an action is a choice, such as one device's mode or its power.
        options = self.tensor(envs.action_space.nvec)
        self.exists = self.tensor(range(options.max())) < options[:, None]  # [entries, options]
        # An entry belongs to a task. If not, it gets the number n_tasks, which stands for them all.
        n, sizes = model.n_tasks, [head.size for head in model.heads()]
        self.owners = [list(range(n)) if size == n else [n] * size for size in sizes]
        actors = nn.ModuleList(nn.Linear(width, self.exists.shape[1]) for _ in sizes)
        graph, critic = agents.GraphNetwork(model, width, layers=1), nn.Linear(width, 1)
        self.nets = nn.ModuleDict({"graph": graph, "actors": actors, "critic": critic})
        self.optimizer = torch.optim.Adam(self.nets.to(settings["device"]).parameters())
        self.observations = envs.reset()

    def tensor(self, values):
        return torch.as_tensor(values, device=self.settings["device"])

    def by_head(self, values):
        """From [copies, tasks, ...] to [copies, entries, ...] for each head."""
        values = torch.cat([values, values.mean(dim=1, keepdim=True)], dim=1)
        return [values[:, owners] for owners in self.owners]

    def embed(self, observations):
        return self.nets.graph(observations)[self.nets.graph.axes.task,]  # [copies, tasks, width]

    def logits(self, tasks, masks):
        parts = zip(self.nets.actors, self.by_head(tasks), strict=True)
        allowed = self.exists.repeat(len(tasks), 1, 1)
        allowed[:, self.exists] = self.tensor(masks)  # they have all options side by side
        return torch.cat([actor(own) for actor, own in parts], dim=1).masked_fill(~allowed, -1e9)

    def learn(self, steps):
        end = self.envs.steps + steps
        while self.envs.steps < end:
            loss = self.update()
        return {"loss": loss}  # TensorBoard shows this as train/loss

    def update(self):
        envs, settings, tasks = self.envs, self.settings, self.embed(self.observations)
        policy = torch.distributions.Categorical(logits=self.logits(tasks, envs.action_masks()))
        actions = policy.sample()  # the run has seeded torch
        self.observations, _, _, infos = envs.step(actions.cpu().numpy())
        costs = self.tensor(np.float32(envs.task_costs * tasks.shape[1] / envs.config.cost_scale))
        with torch.no_grad():  # where an episode's time ran out, the system would have gone on
            rows = zip(infos, self.observations, strict=True)
            following = np.stack([info.get("terminal_observation", row) for info, row in rows])
            future = self.nets.critic(self.embed(following))[..., 0]
        error = settings["gamma"] * future - costs - self.nets.critic(tasks)[..., 0]
        advantage = torch.cat(self.by_head(error.detach()), dim=1)
        advantage = advantage / advantage.square().mean().sqrt().clamp(min=1e-8)
        gain = advantage * policy.log_prob(actions) + settings["entropy"] * policy.entropy()
        loss = error.square().mean() - gain.mean()

        left = max(1 - envs.steps / settings["steps"], 0)
        self.optimizer.param_groups[0]["lr"] = settings["learning_rate"] * left
        self.optimizer.zero_grad()
        loss.backward()
        self.optimizer.step()
        return loss.item()

    def predict(self, observations, action_masks):
        return self.logits(self.embed(observations), action_masks).argmax(dim=2)

    def state_dict(self):
        return {"nets": self.nets.state_dict(), "optimizer": self.optimizer.state_dict()}

    def load_state_dict(self, state):
        self.nets.load_state_dict(state["nets"])
        self.optimizer.load_state_dict(state["optimizer"])


SETTINGS = {"steps": 60_000, "copies": 64, "validations": 5}  # a step is one slot of one copy
SETTINGS |= {"learning_rate": 5e-3, "gamma": 0.5, "entropy": 0.05, "width": 32}
agents.register(
    "actor-critic", ActorCritic, view="slot", actions="multidiscrete", settings=SETTINGS
)

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        run = agents.train("SingleCell", "actor-critic", out=folder, all_baselines=False)
        for row in agents.evaluate("SingleCell", {"actor-critic": run, "all-local": "all-local"}):
            print(f"{row['policy']}: {row['gap']:.1%} above the optimum")
