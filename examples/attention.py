"""A variant of graph-ppo, with attention in place of the mean over an entity's pairs.

mec-gym --plugin examples/attention.py benchmark MultiCell --algo attentive --algo graph-ppo
"""

import tempfile

from torch import nn

import agents


class Attention(nn.Module):
    def __init__(self, width):
        super().__init__()
        self.score = nn.Linear(width, 1)

    def forward(self, values, dim):  # values: [copies, *entities, width]
        return (self.score(values).softmax(dim) * values).sum(dim)


class Attentive(agents.GraphPPO):
    def make_pooling(self, width):
        return Attention(width)


agents.register("attentive", Attentive, like="graph-ppo")

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        brief = {"steps": 100_000, "validations": 1}
        run = agents.train("SingleCell", "attentive", out=folder, tune=brief, all_baselines=False)
        print(f"{agents.evaluate('SingleCell', run, episodes=2)[0]['gap']:.1%} above the optimum")
