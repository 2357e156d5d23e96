"""An environment's parameters in words: as a table, and on a chart's axis."""

import re

from mec_gym.core.configuration.config import Config
from mec_gym.core.configuration.units import show
from mec_gym.registry import model_type

_UNITS = {"s": "s", "j": "J", "w": "W", "hz": "Hz", "m": "m", "bits": "bit", "bps": "bit/s"}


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


def meaning(config_type: type[Config], name: str) -> tuple[str, str]:
    """What an axis calls a parameter, and its unit.

    That is its description up to the first comma, without a leading symbol as in "P, the power".
    An option of a baseline or a learner has only its name, which may end in a unit.
    """
    if name not in config_type.parameters():
        *words, last = name.rpartition(":")[2].split("_")
        unit = _UNITS.get(last, "") if words else ""
        return " ".join(words if unit else [*words, last]), unit
    text = re.sub(
        r"^\S\S?[,:] (the )?|^The ", "", config_type.model_fields[name].description or name
    )
    text = re.split(r"[,;:] | \(", text)[0]
    text = re.sub(r"^[A-Z](?=[a-z ])", lambda first: first[0].lower(), text)
    is_number = name.startswith("n_") and "number" not in text
    return "number of " * is_number + text, config_type.parameters()[name].unit
