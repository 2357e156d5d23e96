"""The small worked cases of Migration and Caching."""

import numpy as np

import mec_gym
from mec_gym.core.system.simulation import Simulation

TASKS = {"task_probability": 1, "task_bits": 1e6, "cycles_per_bit": 500, "episode_steps": 4}
TASKS |= {"server_frequency_hz": 1e10, "server_wait_s": 0.01, "n_devices": 2}


def on_a_line(name, folder, sites_m, positions_m, **parameters):
    """A model whose two devices pass these positions, one pair a slot."""
    sites, paths = folder / "sites.csv", folder / "paths.csv"
    sites.write_text("x_m,y_m\n" + "".join(f"{x},0\n" for x in sites_m))
    rows = (f"{n},{t},{x},0\n" for t, pair in enumerate(positions_m) for n, x in enumerate(pair))
    paths.write_text("device,time_s,x_m,y_m\n" + "".join(rows))
    return mec_gym.make_model(name, sites=sites, mobility=paths, **TASKS | parameters)


def migration_case(folder):
    positions_m = [(50, 400), (250, 350), (350, 250), (400, 50)]
    return on_a_line("Migration", folder, (0, 200, 400), positions_m, n_servers=3, service_bits=8e6)


def caching_case(folder):
    """The model, and each slot's services."""
    sizes = {"n_services": 3, "service_bits": 3e7, "storage_bits": 3e7, "session_slots": 1e9}
    sizes["episode_steps"] = 5
    model = on_a_line("Caching", folder, [0], [(50, -50)] * 5, n_servers=1, **sizes)
    return model, [(0, 1), (0, 2), (1, 0), (1, 1)]


def play(model, decide, services=None, seed=0, **fixed):
    """One episode's states and outcomes, with the slots along the first axis.

    `decide` takes the slot and the state. `services` replaces the draws of Caching, and `fixed`
    some fields of every state.
    """
    simulation, states, outcomes = Simulation(model, [seed]), [], []
    state, outcome = simulation.state, None
    if services:  # a slot before the first, since the world counts the services that devices keep
        state = state._replace(requests=0 * state.requests, recent=0 * state.recent)
        outcome = {"held": state.held}
    for slot in range(len(services or range(model.config.episode_steps))):
        if services:
            state = state._replace(service=np.array([services[slot]]))
        if outcome:
            state = simulation.world.following(state, outcome)
        state = state._replace(**{k: np.full_like(getattr(state, k), v) for k, v in fixed.items()})
        outcome = model.execute(state, decide(slot, state))
        states.append(state), outcomes.append(outcome)
    joined = {key: np.concatenate([each[key] for each in outcomes]) for key in outcome}
    return type(state)(*map(np.concatenate, zip(*states, strict=True))), joined
