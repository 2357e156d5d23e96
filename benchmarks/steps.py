"""Steps a second beside other environments, and what surrounds a step."""

import importlib.util
import subprocess
import sys
from typing import Any

import gymnasium as gym

import mec_gym
from benchmarks.timing import Rows, seconds, side_by_side, stepper, verdict
from mec_gym.registry import env_id

_HARVESTING, _PEER = env_id("EnergyHarvesting"), "mobile-medium-central-v0"


def steps() -> Rows:
    envs: dict[str, Any] = {name: gym.make(env_id(name)) for name in mec_gym.model_names()}
    envs["Pendulum-v1"] = gym.make("Pendulum-v1")
    batch, larger = "EnergyHarvesting, 1,024 copies", "EnergyHarvesting, 15 devices and 7 servers"
    envs[batch] = gym.make_vec(_HARVESTING, 1024)
    queues, queues_batch = "Queueing, paper", "Queueing, paper, 1,024 copies"
    envs[queues] = gym.make(env_id("Queueing"), preset="paper")
    envs[queues_batch] = gym.make_vec(env_id("Queueing"), 1024, preset="paper")
    targets = dict.fromkeys(mec_gym.model_names(), ("Pendulum-v1", 0.25))
    targets |= {"EnergyHarvesting": ("Pendulum-v1", 0.5), batch: ("Pendulum-v1", 8)}
    targets |= {queues: ("Pendulum-v1", 0.25), queues_batch: ("Pendulum-v1", 2)}
    for name in ("EdgeNetwork", "Migration", "Caching"):
        envs[f"{name}, 1,024 copies"] = gym.make_vec(env_id(name), 1024)
        targets[f"{name}, 1,024 copies"] = ("Pendulum-v1", 2)
    if importlib.util.find_spec("mobile_env"):
        envs[_PEER] = gym.make(f"mobile_env:{_PEER}")
        envs[larger] = gym.make(_HARVESTING, n_devices=15, n_servers=7)
        targets[larger] = (_PEER, 200)
    else:
        print('mobile-env is left out; pip install ".[peers]" adds it.', file=sys.stderr)
    times = side_by_side({name: stepper(env) for name, env in envs.items()}, rounds=15)
    rates = {name: getattr(envs[name], "num_envs", 1) / time for name, time in times.items()}
    rows = [["environment", "steps a second", "ratio", "target", ""]]
    for name, (peer, target) in targets.items():
        ratio = rates[name] / rates[peer]
        rows.append(
            [
                name,
                f"{rates[name]:,.0f}",
                f"{ratio:.3g} × {peer}",
                f"{target}",
                verdict(ratio >= target),
            ]
        )
    return rows + [
        [name, f"{rates[name]:,.0f}", "", "", ""] for name in envs if name not in targets
    ]


def _start_up_s(name: str) -> float:
    code = (
        f"import sys, gymnasium as gym, mec_gym; env = gym.make({env_id(name)!r}); env.reset(); "
        "env.step(env.action_space.sample()); assert 'torch' not in sys.modules"
    )
    return min(seconds(subprocess.check_call, [sys.executable, "-c", code]) for _ in range(4))


def _share_of_training(name: str, algo: str) -> float:
    from agents.learners.envs.training import TrainingEnvs
    from agents.learners.networks.compute import one_thread
    from agents.learners.trainers.build import make_trainer
    from agents.training.run import plan

    model = mec_gym.make_model(name)
    spec = plan(model, algo, 0, None)
    learner = make_trainer(spec, TrainingEnvs(spec, model)).network
    step, in_env = learner.env.step_wait, []

    def timed() -> Any:
        result: list[Any] = []
        in_env.append(seconds(lambda: result.append(step())))
        return result[0]

    with one_thread():
        learner.learn(1)
        learner.env.step_wait = timed
        whole = seconds(learner.learn, 3 * learner.n_steps * learner.n_envs)
    return sum(in_env) / whole


def overhead() -> Rows:
    rows = [["environment", "start to first step (2 s)", "share of ppo (20%)", "of stock-ppo", ""]]
    for name in mec_gym.model_names():
        start_s = _start_up_s(name)
        shares = [_share_of_training(name, algo) for algo in ("ppo", "stock-ppo")]
        met = start_s <= 2 and max(shares) <= 0.2
        rows.append([name, f"{start_s:.2f} s", *(f"{share:.0%}" for share in shares), verdict(met)])
    return rows
