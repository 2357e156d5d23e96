"""``list``, ``solve`` and ``reproduce``."""

import inspect
from typing import Annotated

from typer import Argument

import baselines
from agents.cli import options as o
from agents.cli.console import print_json, print_table, say
from agents.describe import parameter_rows
from baselines.catalog import catalog
from mec_gym.registry import env_id, make_model, model_names, model_type


def list_(
    env: Annotated[str | None, Argument(help="One environment; all by default.")] = None,
    as_json: o.Json = False,
) -> None:
    """Show the environments with their presets, parameters and policies."""
    entries = []
    for name in [model_type(env).name] if env else model_names():
        model = make_model(name)
        reference = baselines.reference(model)
        entries.append(
            {
                "env": name,
                "id": env_id(name),
                "summary": (inspect.getdoc(model) or "").partition("\n")[0],
                "presets": list(model.config.presets),
                "policies": [*catalog(name).policies, "random"],
                "reference": f"{reference.name} ({reference.kind})" if reference else None,
                "parameters": model.config.model_dump(mode="json"),
            }
        )
        if as_json:
            continue
        entry = entries[-1]
        say(f"{name} ({entry['id']})\n{entry['summary']}")
        say(f"Presets: {', '.join(model.config.presets)}")
        say(f"Policies: {', '.join([*catalog(name).policies, 'random'])}")
        say(f"Reference: {entry['reference'] or 'none'}\n")
        print_table(parameter_rows(name), prose=True)
        say("† marks a value that is ours and not the paper's.\n")
    if as_json:
        print_json(entries)
