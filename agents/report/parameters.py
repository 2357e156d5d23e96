"""An environment's parameters as a table, for the command line and the docs."""

from mec_gym.core.configuration.units import show
from mec_gym.registry import model_type


def parameter_rows(env: str) -> list[list[str]]:
    """A header, then a row a parameter. A preset's cell is empty where it keeps the default.

    † marks the values that are ours rather than the paper's, if there is one.
    """
    config_type = model_type(env).config_type
    presets = {name: config_type.create(name) for name in config_type.presets}
    mark = " †" * config_type.has_paper
    rows = [["parameter", "unit", *presets, "meaning"]]
    for key, field in config_type.model_fields.items():
        parameter = config_type.parameters().get(key)
        cells = []
        for name, config in presets.items():
            value = getattr(config, key)
            if name == "standard":
                cells.append(show(value) + mark * bool(parameter and parameter.ours))
            elif value == getattr(presets["standard"], key):
                cells.append("")
            else:
                ours = name != "paper" or key in config_type.ours_in_paper
                cells.append(show(value) + mark * ours)
        rows.append([key, parameter.unit if parameter else "", *cells, field.description or ""])
    return rows
