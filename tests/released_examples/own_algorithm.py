"""A whole learning algorithm in plain torch: one-step actor-critic, with action masks.

python examples/own_algorithm.py
mec-gym --plugin examples/own_algorithm.py benchmark SingleCell --algo actor-critic --algo ppo
"""

import tempfile

import torch
from torch import nn

import agents


def network(inputs, width, outputs):
    layers = nn.Linear(inputs, width), nn.Tanh(), nn.Linear(width, width), nn.Tanh()
    return nn.Sequential(*layers, nn.Linear(width, outputs))


class ActorCritic:
    def __init__(self, envs, seed, settings):
        self.envs, self.settings, self.device = envs, settings, settings["device"]
        features, moves = envs.observation_space.shape[0], envs.action_space.n
        actor, critic = (network(features, settings["width"], size) for size in (moves, 1))
        self.nets = nn.ModuleDict({"actor": actor, "critic": critic}).to(self.device)
        self.optimizer = torch.optim.Adam(self.nets.parameters())
        self.generator = torch.Generator(self.device).manual_seed(seed)
        self.observations = self.tensor(envs.reset())

    def tensor(self, values):
        return torch.as_tensor(values, device=self.device)

    def logits(self, observations, masks):
        return self.nets.actor(observations).masked_fill(~self.tensor(masks), -1e9)

    def learn(self, steps):
        end = self.envs.steps + steps
        while self.envs.steps < end:
            loss = self.update()
        return {"loss": loss}  # TensorBoard shows this as train/loss

    def update(self):
        seen, settings = self.observations, self.settings
        log_chances = self.logits(seen, self.envs.action_masks()).log_softmax(dim=1)
        actions = torch.multinomial(log_chances.exp(), 1, generator=self.generator)
        observations, rewards, ended, infos = self.envs.step(actions[:, 0].cpu().numpy())
        self.observations = self.tensor(observations)
        with torch.no_grad():
            future = self.nets.critic(self.observations)[:, 0] * self.tensor(~ended)
            for row, info in enumerate(infos):
                if info.get("TimeLimit.truncated"):  # the time ran out, but the system goes on
                    future[row] = self.nets.critic(self.tensor(info["terminal_observation"]))[0]
        error = self.tensor(rewards) + settings["gamma"] * future - self.nets.critic(seen)[:, 0]
        advantage = error.detach() / error.detach().square().mean().sqrt().clamp(min=1e-8)
        entropy = -(log_chances.exp() * log_chances).sum(dim=1)
        gain = advantage * log_chances.gather(1, actions)[:, 0] + settings["entropy"] * entropy
        loss = (error.square() - gain).mean()

        left = max(1 - self.envs.steps / settings["steps"], 0)
        self.optimizer.param_groups[0]["lr"] = settings["learning_rate"] * left
        self.optimizer.zero_grad()
        loss.backward()
        self.optimizer.step()
        return loss.item()

    def predict(self, observations, action_masks):
        return self.logits(self.tensor(observations), action_masks).argmax(dim=1)

    def state_dict(self):
        return {"nets": self.nets.state_dict(), "optimizer": self.optimizer.state_dict()}

    def load_state_dict(self, state):
        self.nets.load_state_dict(state["nets"])
        self.optimizer.load_state_dict(state["optimizer"])


SETTINGS = {"learning_rate": 5e-3, "entropy": 0.02, "width": 64}
agents.register("actor-critic", ActorCritic, view="task", actions="discrete", settings=SETTINGS)

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        run = agents.train("SingleCell", "actor-critic", out=folder, all_baselines=False)
        for row in agents.evaluate("SingleCell", {"actor-critic": run, "all-local": "all-local"}):
            print(f"{row['policy']}: {row['gap']:.1%} above the optimum")
