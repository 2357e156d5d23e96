"""``graph-ppo`` and the multi-agent learners, which know nothing of any one model."""

import json
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
import torch

import agents
import baselines
import mec_gym
from agents.learners.algorithms.graph_ppo.credit import added_costs
from agents.learners.algorithms.graph_ppo.critic import Critic, Memory
from agents.learners.algorithms.muon import Muon, orthogonalised
from agents.learners.envs.training import TrainingEnvs
from agents.learners.trainers.build import agent_of, make_trainer
from agents.training.run import plan
from mec_gym import InputError
from mec_gym.core.system.axes import Axes
from mec_gym.core.system.simulation import Simulation, random_values

EXAMPLES = Path(__file__).parents[2] / "examples"
MULTI_AGENT = ["mappo", "maddpg", "idqn"]
QUICK = {"validations": 1, "validation_episodes": 2}


def untrained(algo, model, **tune):
    spec = plan(model, algo, 0, tune)
    torch.manual_seed(0)
    return make_trainer(spec, TrainingEnvs(spec, model))


def test_graph_ppo_renumbers_its_actions_with_energy_harvestings_devices_and_servers():
    model, rng = (
        mec_gym.make_model("EnergyHarvesting", initial_battery_j=(5e-4, 1e-3)),
        np.random.default_rng(0),
    )
    learner = untrained("graph-ppo", model).network
    state = Simulation(model, range(8)).state
    devices, servers = rng.permutation(10), rng.permutation(5)
    other = state._replace(
        has_task=state.has_task[:, devices],
        gain=state.gain[:, devices][:, :, servers],
        battery_j=state.battery_j[:, devices],
    )
    with torch.no_grad():
        first, second = (
            learner.act(model.observation.encode(each), each).reshape(8, 3, 10)
            for each in (state, other)
        )
    (modes, chosen, levels), expected = second.swapaxes(0, 1), first[..., devices]
    assert len(set(chosen.ravel())) == 5
    np.testing.assert_array_equal(modes, expected[:, 0])
    np.testing.assert_array_equal(servers[chosen.astype(int)], expected[:, 1])
    np.testing.assert_allclose(levels, expected[:, 2], atol=1e-4)


def test_graph_ppo_renumbers_edge_networks_servers_and_keeps_the_cloud_last():
    model = mec_gym.make_model("EdgeNetwork", task_probability=1)
    policy, state = (
        untrained("graph-ppo", model).network.policy,
        Simulation(model, range(4)).state,
    )
    order, draft = np.array([2, 0, 3, 1, 4]), random_values(model, 4, np.random.default_rng(0))
    other = state._replace(
        gain=state.gain[..., order[:4]], server_frequency_hz=state.server_frequency_hz[:, order[:4]]
    )
    moved = draft.copy()
    moved[:, 16:32] = order.argsort()[draft[:, 16:32].astype(int)]
    first, second = (
        policy(model.observation.encode(each), {}, values)[0].log_probs[1]
        for each, values in ((state, draft), (other, moved))
    )
    torch.testing.assert_close(second, first[..., order], atol=1e-5, rtol=0)
    assert not torch.allclose(second, first, atol=1e-3)


def test_muons_step_has_the_gradients_singular_vectors_and_about_equal_singular_values():
    torch.manual_seed(0)
    for shape in ((3, 8, 32), (3, 32, 8)):
        gradients = torch.randn(shape) * torch.linspace(0.2, 1, shape[2])
        left, _, right = torch.linalg.svd(gradients, full_matrices=False)
        inner = left.mT @ orthogonalised(gradients) @ right.mT
        values = inner.diagonal(dim1=1, dim2=2)
        torch.testing.assert_close(inner, values.diag_embed(), atol=1e-4, rtol=0)
        assert 0.6 < values.min() <= values.max() < 1.25


def test_with_decay_muons_matrices_stop_growing_under_noise():
    def size_after_noise(decay):
        torch.manual_seed(0)
        layer = torch.nn.Linear(16, 16)
        optimizer = Muon(layer.parameters(), decay, lr=0.05)
        for _ in range(400):
            layer.weight.grad = torch.randn(16, 16)
            optimizer.step()
        return layer.weight.std().item()

    assert size_after_noise(1) < 0.25 < 0.75 < size_after_noise(0)


def test_what_twin_copies_share_is_no_error_to_the_critic():
    model, rng = mec_gym.make_model("BitQueues"), np.random.default_rng(0)
    seen = model.observation.encode(Simulation(model, [0, 0, 1, 1]).state)
    own, shared = rng.random((4, 10)), 100 * rng.random((2, 10)).repeat(2, axis=0)
    losses = []
    for costs in (own, own + shared):
        torch.manual_seed(0)
        critic = Critic(agents.GraphNetwork(model, 16, 1, pool_gains=True), 0.9)
        memory = Memory(model, 0.9, 3)
        memory.add(seen, costs, seen, ended=True)
        losses.append(critic.loss(memory, 8, 2, np.random.default_rng(0)).item())
    assert 0.01 < losses[0] == pytest.approx(losses[1], rel=1e-3)


def test_multi_cells_embeddings_follow_its_devices_cells_and_channels():
    model, rng = mec_gym.make_model("MultiCell"), np.random.default_rng(0)
    network, state = agents.GraphNetwork(model, draft=True), Simulation(model, range(2)).state
    devices, cells, channels = (rng.permutation(size) for size in state.gain.shape[1:])
    other = type(state)(*(values[:, devices] for values in state))
    other = other._replace(
        cell=cells.argsort()[other.cell], gain=other.gain[:, :, cells][..., channels]
    )
    draft = random_values(model, 2, rng).reshape(2, 3, -1)
    moved = draft[..., devices]
    moved[:, 1] = channels.argsort()[moved[:, 1].astype(int)]
    first = network(model.observation.encode(state), draft.reshape(2, -1))["device", "channel"]
    second = network(model.observation.encode(other), moved.reshape(2, -1))["device", "channel"]
    torch.testing.assert_close(second, first[:, devices][:, :, channels], atol=1e-4, rtol=1e-4)
    assert not torch.allclose(second, first, atol=1e-2)


def test_only_with_relays_a_device_knows_whether_its_site_holds_its_service():
    model = mec_gym.make_model("Caching", n_devices=2, n_servers=2, n_services=2)
    blank = Simulation(model, [0, 0]).state
    own, held = np.array([[0, 1], [0, 1]]), np.array([np.eye(2), 1 - np.eye(2)], bool)
    state = type(blank)(*map(np.ones_like, blank))._replace(site=own, service=own, held=held)

    def devices(**keywords):
        torch.manual_seed(0)
        return agents.GraphNetwork(model, **keywords)(model.observation.encode(state))["device",]

    torch.testing.assert_close(*devices())
    assert not torch.allclose(*devices(relays=True), atol=1e-4)
    assert torch.equal(devices(relays=True, pairs=False), devices(relays=True))


def test_graph_ppo_fits_any_number_of_cachings_services_and_opens_weights_that_did_not():
    few, many = (mec_gym.make_model("Caching", n_services=n) for n in (3, 5))
    learner = untrained("graph-ppo", few).network
    untrained("graph-ppo", many).network.load_state_dict(learner.state_dict())
    learner._build(legacy=True)
    later = untrained("graph-ppo", few).network
    later.load_state_dict(learner.state_dict())
    assert later.policy.network.legacy


def test_graph_ppo_learns_and_acts_on_every_model_and_never_asks_it_when_acting(
    name, brief, monkeypatch
):
    model = mec_gym.make_model(name, **brief(2))
    trainer = untrained("graph-ppo", model, copies=2, rounds=2, steps=10_000)
    assert np.isfinite(list(trainer.network.learn(1000).values())).all()
    agent, state = agent_of(trainer, model), Simulation(model, [0]).state
    with monkeypatch.context() as patch:
        for method in ("play", "execute"):
            patch.setattr(type(model), method, None)
        decision = agent.decide(state)
    assert np.isfinite(model.execute(state, decision)["cost"]).all()


@pytest.mark.parametrize("env", ["EnergyHarvesting", "Queueing"])
def test_credit_is_what_replaying_the_episode_with_that_one_change_costs(env):
    model, rng = (
        mec_gym.make_model(env, n_devices=3, task_probability=0.7),
        np.random.default_rng(0),
    )
    envs = untrained("graph-ppo", model, copies=2).envs
    envs.reset()
    earlier = [random_values(model, 2, rng).astype(np.float16).astype(float) for _ in range(6)]
    for values in earlier:
        envs.play_values(values)
    weights = rng.random(model.observation.size)

    def replayed(values):
        simulation = Simulation(model, [0, 0])  # the two copies are twins
        *_, last = (simulation.advance(model.play(simulation.state, v)) for v in (*earlier, values))
        return np.array(
            [last["cost"].sum(axis=1), model.observation.encode(simulation.state) @ weights]
        )

    (actor,), draft, before = Axes(model).actors, random_values(model, 2, rng), envs.steps
    drawn = np.stack([random_values(model, 2, rng)[:, actor.columns] for _ in range(2)])
    (added,) = added_costs(envs, [actor], [drawn], draft, lambda following: following @ weights)
    assert added[1].any()
    assert envs.steps - before >= drawn[..., 0].size
    for sample, device in np.ndindex(2, 3):
        changed = draft.copy()
        changed[:, actor.columns[device]] = drawn[sample, :, device]
        expected = replayed(changed) - replayed(draft)
        np.testing.assert_allclose(added[:, sample, :, device], expected, atol=1e-6)


@pytest.mark.slow
def test_queueings_slots_without_tasks_do_not_change_the_policy():
    model = mec_gym.make_model("Queueing", episode_steps=20)  # the last 10 only drain the queues
    learner = untrained("graph-ppo", model, copies=4, played_slots=1).network

    def weights_after(slots):
        for _ in range(slots):
            learner.iterate()
        return torch.nn.utils.parameters_to_vector(learner.policy.parameters())

    first, with_tasks = weights_after(0), weights_after(10)
    assert not torch.equal(with_tasks, first)
    assert torch.equal(weights_after(9), with_tasks)


@pytest.mark.slow
def test_graph_ppo_learns_own_model_as_released_and_runs_at_ten_times_its_size(example, tmp_path):
    example("own_model")
    run = agents.train("SharedLink", "graph-ppo", out=tmp_path, tune=QUICK | {"steps": 250_000})
    first, last = json.loads((run / "progress.json").read_text())["curve"]
    assert last["gap"] < 0.02 < 0.1 < first["gap"]
    row, local = agents.evaluate(
        "SharedLink", [run, "all-local"], episodes=1, n_devices=60, link_rate_bps=5e7
    )
    assert row["track"] == "raw"
    assert row["cost_per_task"] < local["cost_per_task"]


def test_a_run_on_energy_harvesting_names_the_parameter_that_adds_a_field(tmp_path):
    tune = QUICK | {"steps": 0}
    run = agents.train(
        "EnergyHarvesting",
        "graph-ppo",
        out=tmp_path,
        tune=tune,
        all_baselines=False,
        episode_steps=3,
    )
    assert agents.evaluate("EnergyHarvesting", run, episodes=1, n_devices=100, n_servers=50)
    with pytest.raises(InputError, match=r"with solar=false \(here true\), .* not fit the state"):
        agents.evaluate("EnergyHarvesting", run, preset="solar", observe_day=True)


@pytest.mark.parametrize("algo", MULTI_AGENT)
def test_an_energy_harvesting_device_acts_on_its_pettingzoo_observation_alone(algo):
    settings = {"initial_battery_j": (0, 1e-3), "task_probability": 1}
    model = mec_gym.make_model("EnergyHarvesting", **settings)
    trainer = untrained(algo, model)
    agent, learner = agent_of(trainer, model), trainer.network
    devices = mec_gym.parallel_env("EnergyHarvesting", actions="hybrid", **settings)
    observations, _ = devices.reset(seed=3)
    actions = {}
    for device, observation in observations.items():  # each alone, as a system of one
        entries = learner.best_entries(torch.as_tensor(observation)[None, None]).detach()[0, 0]
        actions[device] = {head.name: entries[[i]].numpy() for i, head in enumerate(model.heads())}
    infos = devices.step(actions)[4]
    env = gym.make("mec_gym/EnergyHarvesting-v0", **settings)
    info = env.step(agent.predict(env.reset(seed=3)[0])[0])[4]
    assert len(set(info["cost"])) > 1
    np.testing.assert_allclose([own["cost"] for own in infos.values()], info["cost"], rtol=1e-3)


def beats_the_simple_policies(env, run):
    policies = [run, "all-local", "all-offload", "random"]
    agent, *simple = (row["cost_per_task"] for row in agents.evaluate(env, policies, episodes=3))
    return agent < 0.95 * min(simple)


@pytest.mark.parametrize(
    ("algo", "steps"), [("mappo", 40_000), ("maddpg", 32_000), ("idqn", 10_000)]
)
@pytest.mark.slow
def test_a_multi_agent_learner_learns_single_cell(algo, steps, tmp_path):
    tune = QUICK | {"steps": steps, "gamma": 0}
    run = agents.train("SingleCell", algo, out=tmp_path, tune=tune, all_baselines=False)
    assert beats_the_simple_policies("SingleCell", run)


@pytest.mark.slow
def test_with_the_teams_cost_devices_learn_to_leave_a_users_link_to_others(example, tmp_path):
    link = example("own_model").SharedLink
    with pytest.raises(InputError, match="multi_agent = True"):
        agents.train("SharedLink", "mappo", out=tmp_path / "refused")
    link.multi_agent = True
    tune = QUICK | {"steps": 16_000, "gamma": 0, "team_share": 1, "validations": 4}
    run = agents.train("SharedLink", "mappo", out=tmp_path / "run", tune=tune, link_rate_bps=4e6)
    assert beats_the_simple_policies("SharedLink", run)


@pytest.mark.parametrize("algo", ["graph-ppo", *MULTI_AGENT])
def test_a_single_cell_run_resumes_and_checks_its_settings(algo, tmp_path):
    def stop(label, share):
        if label == algo and share > 0:
            raise KeyboardInterrupt

    tune = {"steps": 4000 if algo == "graph-ppo" else 200, "copies": 2, "validations": 4}
    keywords = {"out": tmp_path, "all_baselines": False, "episode_steps": 5}
    with pytest.raises(InputError, match="width cannot be 0"):
        agents.train("SingleCell", algo, tune={"width": 0}, **keywords)
    with pytest.raises(KeyboardInterrupt):
        agents.train("SingleCell", algo, tune=tune, progress=stop, **keywords)
    agents.train("SingleCell", algo, tune=tune, resume=True, **keywords)
    progress = json.loads((tmp_path / "progress.json").read_text())
    assert 0 < progress["resumed_at"][0] < tune["steps"] <= progress["steps"]


def test_double_dqn_takes_the_targets_value_of_the_online_networks_action():
    model = mec_gym.make_model("SingleCell")
    dqn = untrained("dqn", model, double_q=True).network
    observations = torch.randn(50, model.turns.n_features)
    for parameter in dqn.q_net.parameters():
        torch.nn.init.normal_(parameter)
    every, chosen = dqn.q_net_target.forward(observations), dqn.q_net(observations).argmax(dim=1)
    targets = dqn.q_net_target(observations).max(dim=1).values  # as DQN.train does
    assert torch.equal(targets, every[range(50), chosen])
    assert (targets < every.max(dim=1).values).any()


@pytest.mark.slow
def test_ppo_learns_in_the_automatic_task_view(example, tmp_path):
    example("own_model")
    tune = QUICK | {"steps": 30_000, "net_arch": [64, 64]}
    with pytest.warns(UserWarning, match="With net_arch, ppo trains in the automatic task view"):
        run = agents.train("SharedLink", out=tmp_path, tune=tune)
    (row,) = agents.evaluate("SharedLink", run, episodes=3)
    assert (row["track"], row["gap"] < 0.06) == ("raw", True)
    assert agents.evaluate("SharedLink", run, episodes=1, n_devices=20)[0]["tasks"] == 2000


@pytest.mark.slow
def test_the_drones_benchmark_trains_three_agents_and_draws_the_flight(command):
    line = "benchmark Drone --set episode_steps=3 --episodes 2 --jobs 1 --tune steps=300"
    line += " --tune validations=1 --tune validation_episodes=1"
    code, out, _ = command("--plugin", EXAMPLES / "uav.py", *line.split())
    folder = Path("runs/Drone-benchmark-1")
    rows = {row["policy"] for row in json.loads((folder / "results.json").read_text())["rows"]}
    assert code == 0
    assert rows >= {"graph-ppo", "ppo", "dqn", "hover", "slot-search", "evolution", "all-local"}
    assert str(folder / "episode.png") in out
    assert "An episode of the best agent" in (folder / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("users", [2, 5])
def test_an_outcome_of_the_whole_system_passes_through_traces_turns_and_devices(
    example, tmp_path, users
):
    example("uav").Drone.multi_agent = True
    settings = {"n_users": users, "episode_steps": 3}
    env = gym.make("mec_gym/Drone-v0", actions="discrete", **settings)
    policies = [baselines.make("chase", env, speed=1), "chase:speed=1"]
    by_turns, exact = agents.evaluate(env, policies, episodes=2, trace=tmp_path / "trace.csv")
    assert by_turns["cost_per_task"] == pytest.approx(exact["cost_per_task"], rel=0.03)
    assert "drone_m_0,drone_m_1" in (tmp_path / "trace.csv").read_text(encoding="utf-8")
    devices = mec_gym.parallel_env("Drone", **settings)
    devices.reset(seed=0)
    infos = devices.step({agent: np.zeros(3) for agent in devices.agents})[4]
    assert all(info["drone_m"].shape == (2,) for info in infos.values())


def test_graph_ppo_takes_queueings_workloads_with_several_tasks_a_device(tmp_path):
    rows = "".join(f"{i // 4 * 0.1},{i % 2},2e6,200\n" for i in range(400))
    (tmp_path / "tasks.csv").write_text(f"arrival_s,device,task_bits,cycles_per_bit\n{rows}")
    model = mec_gym.make_model("Queueing", workload=tmp_path / "tasks.csv", episode_steps=12)
    assert model.tasks_per_device > 1
    for algo in ("graph-ppo", "mappo"):
        assert np.isfinite(list(untrained(algo, model, copies=2).network.learn(1).values())).all()


def test_graph_ppo_keeps_to_a_mask_that_allows_one_server():
    class OneServer(type(mec_gym.make_model("EdgeNetwork"))):
        def allowed(self, state):
            only = np.arange(5) == np.arange(16)[:, None] % 5
            return {"server": np.tile(only, (len(state[0]), 1, 1))}

    model = mec_gym.make_model(OneServer)
    learner, state = untrained("graph-ppo", model).network, Simulation(model, [0, 1]).state
    with torch.no_grad():
        servers = learner.act(model.observation.encode(state), state)[:, 16:32]
    np.testing.assert_array_equal(servers, [np.arange(16) % 5] * 2)


@pytest.mark.parametrize("with_critic", [False, True])
def test_a_device_without_a_task_gets_credit_for_what_it_does(example, with_critic):
    uav = example("uav")

    class Pushed(uav.Drone):
        """Nobody has a task. The first user pays for its choice, and the second moves the drone."""

        def execute(self, state, decision):
            outcome = super().execute(state, decision)
            return outcome | {
                "mode": 0 * outcome["mode"],
                "latency_s": 0 * outcome["latency_s"],
                "cost": decision.offload * [3.0, 0, 0],
                "drone_m": 100.0 * decision.offload[:, [1, 1]],
            }

    model = mec_gym.make_model(Pushed, n_users=3)
    envs = untrained("graph-ppo", model, copies=2).envs
    users, asked = Axes(model).actors[0], []
    envs.reset()

    def drones_place(following):
        asked.append(len(following))
        return following[:, -1]

    value = drones_place if with_critic else None
    (added,) = added_costs(envs, [users], [np.ones((1, 2, 3, 1))], np.zeros((2, 5)), value)
    np.testing.assert_allclose(added[:, 0, 0], [[3, 0, 0], [0, with_critic * 100 / 400, 0]])
    assert sum(asked) == 2 * 2 * with_critic  # the draft, and the one user who moves the drone
