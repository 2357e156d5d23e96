"""The parameters of places, movement and fading. All are off by default."""

import functools
import inspect
import re
import warnings
from typing import Any, ClassVar, Self

import pydantic

from mec_gym.core.configuration import units
from mec_gym.core.configuration.config import Config, RadioConfig
from mec_gym.core.configuration.parameters import number
from mec_gym.core.numerics.types import Range
from mec_gym.errors import InputError
from mec_gym.files.data import Data
from mec_gym.files.mobility import Mobility
from mec_gym.files.positions import Positions
from mec_gym.scenario.layout import Layout, lay_out, lay_out_paths
from mec_gym.scenario.paths import Paths
from mec_gym.scenario.pools import Coverage


class PlacesConfig(Config):
    """The parameters of `Places`. A subclass defines `coverage` and `move_s`.

    Attributes:
        sites: A file of the positions of the base stations or servers.
        users: A file of positions that the devices are drawn from.
        centre: The sites nearest this point are taken.
        speed_m_per_s: The range of the devices' speeds.
        mobility: A file of real movement, which replaces the random waypoints.
        trace_part: The part of its time to use.
    """

    overridden: ClassVar[dict[str, str]] = {
        "mobility": "speed_m_per_s",
        "mobility=none": "trace_part",
    }

    sites: Positions = pydantic.Field(None, description="File of the sites' positions")
    users: Positions = pydantic.Field(None, description="File of positions for the devices")
    centre: tuple[pydantic.FiniteFloat, pydantic.FiniteFloat] | None = pydantic.Field(
        None, description="The sites nearest this point are taken; by default the middle one"
    )
    speed_m_per_s: Range = number(
        (0, 0), "m/s", "Speed towards each random waypoint", limits=(0, 1e4), ours=True
    )
    mobility: Mobility = pydantic.Field(
        None, description="File or folder of movement to replay, or `sample`"
    )
    trace_part: Range = number((0, 1), "", "The part of the trace to use", limits=(0, 1), ours=True)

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

    @pydantic.model_serializer(mode="wrap")
    def _stored(self, dump: Any) -> Any:
        """Stored configurations are compared whole, so those of earlier releases gain no entry."""
        stored = dump(self)
        for name, unset in (("mobility", None), ("trace_part", (0, 1))):
            owners = [base for base in type(self).__mro__ if name in inspect.get_annotations(base)]
            if owners == [PlacesConfig] and getattr(self, name) == unset:
                stored.pop(name, None)
        return stored

    @pydantic.model_validator(mode="after")
    def _places_fit(self) -> Self:
        if self.users and self.replays:
            raise InputError("users and mobility both place the devices; keep one.")
        if self.sites is None and (self.users or self.centre):
            raise InputError("users and centre are placed among sites, so give a sites file too.")
        if self.paths:
            self._check_paths(self.paths)
        return self

    def _check_paths(self, paths: Paths) -> None:
        if paths.n_devices < (needed := self.coverage.n_devices):
            is_parameter = "n_devices" in type(self).model_fields
            remedy = f"n_devices={paths.n_devices}" if is_parameter else "fewer"
            raise InputError(
                f"{self.mobility} has {paths.n_devices} devices, but the model has {needed}. Set "
                f"{remedy}, or give a larger trace."
            )
        begin_s, end_s = paths.part_s(self.trace_part)
        if not paths.somebody_s(begin_s, end_s).size:
            raise InputError(
                f"Nobody is present in trace_part {self.trace_part} of {self.mobility}. Give a "
                "larger part, as a range such as 0..0.5."
            )
        if round(end_s - begin_s - self.episode_move_s, 6) < 0:
            slots = int(round((end_s - begin_s) / self.move_s, 6)) + 1
            warnings.warn(
                f"{self.mobility} has {end_s - begin_s:g} s in trace_part {self.trace_part}, so "
                f"all devices are absent after {slots} slots. Set episode_steps={slots}, or give "
                "a longer trace.",
                stacklevel=2,
            )

    @property
    def coverage(self) -> Coverage:
        """The numbers of sites and devices, and how far apart they stand."""
        raise NotImplementedError(f"{type(self).__name__} must define coverage.")

    @property
    def move_s(self) -> float:
        """The time that devices move for between two slots."""
        raise NotImplementedError

    @property
    def episode_move_s(self) -> float:
        """The time that devices move for between an episode's first slot and its last."""
        return (self.episode_steps - 1) * self.move_s

    @property
    def top_speed_m_per_s(self) -> float:
        """No device is faster."""
        return self.paths.top_speed_m_per_s if self.paths else self.speed_m_per_s[1]

    @property
    def replays(self) -> bool:
        """Whether `mobility` is a trace. An earlier release left that name free for anything."""
        return isinstance(self.mobility, Data)

    @functools.cached_property
    def layout(self) -> Layout | None:
        if self.mobility and self.replays:
            return lay_out_paths(self.mobility, self.sites, self.centre, self.coverage.n_sites)
        return lay_out(self.sites, self.users, self.centre, self.coverage) if self.sites else None

    @property
    def paths(self) -> Paths | None:
        """Those of `mobility`, in metres."""
        return self.layout.paths if self.layout else None

    @property
    def moves(self) -> bool:
        """Whether the devices move."""
        return self.replays or self.speed_m_per_s[1] > 0

    @property
    def has_places(self) -> bool:
        """Positions come from files, or change."""
        return self.sites is not None or self.moves


class ScenarioConfig(PlacesConfig, RadioConfig):
    """A `Config` with parameters for real places, movement and correlated fading.

    Subclass it and define `coverage`. It has ``sites``, ``users``, ``centre``,
    ``speed_m_per_s``, ``mobility`` and ``trace_part``, and these.

    Attributes:
        movement_step_s: The time that devices move for between two slots.
        fading_correlation: The correlation of the fading's amplitude from slot to slot.

    Examples:
        >>> config = mec_gym.make_model("SingleCell", speed_m_per_s=(1, 2)).config
        >>> isinstance(config, ScenarioConfig), config.moves
        (True, True)
    """

    #: A subclass may have its own meanings for ``mobility`` and ``trace_part``.
    overridden: ClassVar[dict[str, str]] = {}

    movement_step_s: float = number(1, "s", "Time that devices move between slots", ours=True)
    fading_correlation: float = number(
        0, "", "Correlation of the fading's amplitude, from slot to slot", limits=(0, 1), ours=True
    )

    @property
    def move_s(self) -> float:
        return self.movement_step_s
