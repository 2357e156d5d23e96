"""The parameters of places, movement and fading. All are off by default."""

import functools
import re
from typing import Any, Self

import pydantic

from mec_gym.core.configuration import units
from mec_gym.core.configuration.config import Config, RadioConfig
from mec_gym.core.configuration.parameters import number
from mec_gym.core.numerics.types import Range
from mec_gym.errors import InputError
from mec_gym.files.positions import Positions
from mec_gym.scenario.layout import Layout, lay_out
from mec_gym.scenario.pools import Coverage


class PlacesConfig(Config):
    """The parameters of `Places`. A subclass defines `coverage` and `move_s`.

    Attributes:
        sites: A file of the positions of the base stations or servers.
        users: A file of positions that the devices are drawn from.
        centre: The sites nearest this point are taken.
        speed_m_per_s: The range of the devices' speeds.
    """

    sites: Positions = pydantic.Field(None, description="File of the sites' positions")
    users: Positions = pydantic.Field(None, description="File of positions for the devices")
    centre: tuple[pydantic.FiniteFloat, pydantic.FiniteFloat] | None = pydantic.Field(
        None, description="The sites nearest this point are taken; by default the middle one"
    )
    speed_m_per_s: Range = number(
        (0, 0), "m/s", "Speed towards each random waypoint", limits=(0, 1e4), ours=True
    )

    @pydantic.field_validator("centre", mode="before")
    @classmethod
    def _as_pair(cls, value: Any) -> Any:
        if not isinstance(value, str):
            return value
        if value.lower() == "none":
            return None
        pair = re.split(r"\s*,\s*|\s+", units.ascii_form(value).strip("()[] "))
        if len(pair) != 2:
            raise InputError(f"centre cannot be {value!r}: give latitude,longitude or x,y.")
        return pair

    @pydantic.model_validator(mode="after")
    def _places_fit(self) -> Self:
        if self.layout is None and (self.users or self.centre):
            raise InputError("users and centre are placed among sites, so give a sites file too.")
        return self

    @property
    def coverage(self) -> Coverage:
        """The numbers of sites and devices, and how far apart they stand."""
        raise NotImplementedError(f"{type(self).__name__} must define coverage.")

    @property
    def move_s(self) -> float:
        """The time that devices move for between two slots."""
        raise NotImplementedError

    @property
    def top_speed_m_per_s(self) -> float:
        """No device is faster."""
        return self.speed_m_per_s[1]

    @functools.cached_property
    def layout(self) -> Layout | None:
        return lay_out(self.sites, self.users, self.centre, self.coverage) if self.sites else None

    @property
    def moves(self) -> bool:
        """Whether the devices move."""
        return self.speed_m_per_s[1] > 0

    @property
    def has_places(self) -> bool:
        """Positions come from files, or change."""
        return self.sites is not None or self.moves


class ScenarioConfig(PlacesConfig, RadioConfig):
    """A `Config` with parameters for real places, movement and correlated fading.

    Subclass it and define `coverage`. It has ``sites``, ``users``, ``centre`` and
    ``speed_m_per_s``, and these.

    Attributes:
        movement_step_s: The time that devices move for between two slots.
        fading_correlation: The correlation of the fading's amplitude from slot to slot.

    Examples:
        >>> config = mec_gym.make_model("SingleCell", speed_m_per_s=(1, 2)).config
        >>> isinstance(config, ScenarioConfig), config.moves
        (True, True)
    """

    movement_step_s: float = number(1, "s", "Time that devices move between slots", ours=True)
    fading_correlation: float = number(
        0, "", "Of the fading's amplitude, from slot to slot", limits=(0, 1), ours=True
    )

    @property
    def move_s(self) -> float:
        return self.movement_step_s
