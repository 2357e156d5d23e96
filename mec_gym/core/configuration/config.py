"""The base of every model's validated, immutable configuration."""

import functools
import warnings
from collections.abc import Mapping
from typing import Any, ClassVar, Self

import numpy as np
import pydantic

from mec_gym.core.configuration.each import Each
from mec_gym.core.configuration.parameters import Parameter, count
from mec_gym.core.configuration.parts import Part
from mec_gym.core.numerics.random import Random
from mec_gym.core.numerics.types import Array, Params
from mec_gym.errors import InputError, unknown

_DTYPES = {"count": "i8", "number": "f8", "range": "(2,)f8", "flag": "?"}


class Config(pydantic.BaseModel):
    """A model's validated, immutable parameters, in SI units.

    Subclass it, declare each parameter with `number`, `count` or `weight`, and define `cost_scale`.
    The defaults are the preset ``standard``.

    Attributes:
        presets: For each preset's name, the values that it changes.
        has_paper: The model is a paper's, so tables mark the values that are not.
        ours_in_paper: The parameters of the preset ``paper`` that the paper gives no value for.
        derived: The names of properties that compiled code reads from `params` too.
        overridden: For a parameter that is set, or one that is off as in ``"fading=false"``, the
            names of those that then change no cost. A user who sets one of those is warned.
        solve_parameter: The parameter that reads the file of ``mec-gym solve``, where the tasks of
            a slot are more than a table. The world then gives their `World.task_names`.
        episode_steps: The slots in an episode.
        action_levels: The steps into which the discrete action formats divide a level.
        arrival_model: Your own draw of the tasks: a function of a `Slot`.

    Examples:
        >>> from mec_gym.extend import number
        >>> class LinkConfig(Config):
        ...     rate_bps: float = number(1e6, "bit/s", "Speed of the uplink")
        >>> LinkConfig.create(rate_bps="2 Mbps").rate_bps
        2000000.0
    """

    model_config = pydantic.ConfigDict(frozen=True, extra="forbid", validate_default=True)

    presets: ClassVar[dict[str, dict[str, Any]]] = {"standard": {}}
    has_paper: ClassVar[bool] = True
    ours_in_paper: ClassVar[tuple[str, ...]] = ()
    derived: ClassVar[tuple[str, ...]] = ()
    overridden: ClassVar[dict[str, str]] = {}
    solve_parameter: ClassVar[str | None] = None

    episode_steps: int = count(100, "Slots in an episode", limits=(1, 1e9), ours=True)
    action_levels: int = count(
        12, "Steps of a level in the discrete formats", limits=(2, 256), ours=True
    )
    arrival_model: Part | None = pydantic.Field(None, description="Your own draw of the tasks")

    @property
    def cost_scale(self) -> float:
        """The cost of a slot that gives a reward of −1."""
        raise NotImplementedError(f"{type(self).__name__} must define cost_scale.")

    @classmethod
    @functools.cache
    def parameters(cls) -> dict[str, Parameter]:
        """The numeric fields."""
        return {
            name: item
            for name, field in cls.model_fields.items()
            for item in field.metadata
            if isinstance(item, Parameter)
        }

    @classmethod
    def check_names(cls, values: Mapping[str, Any]) -> None:
        for name in values.keys() - cls.model_fields.keys():
            raise unknown("parameter", name, cls.model_fields)

    @classmethod
    def create(cls, preset: str = "standard", /, **values: Any) -> Self:
        """A preset with some values changed. Raises `InputError` for any mistake."""
        if preset not in list(cls.presets):
            raise unknown("preset", preset, cls.presets)
        config = cls._validated(preset, values)
        for cause, names in cls.overridden.items():
            switch, _, off = cause.partition("=")
            if bool(getattr(config, switch)) == bool(off):
                continue
            for name in sorted(values.keys() & names.split()):
                if getattr(config, name) != cls.model_fields[name].default:
                    remedy = f"Leave it out, or change {switch}."
                    warnings.warn(f"With {cause}, {name} changes no cost. {remedy}", stacklevel=2)
        return config

    @classmethod
    def _validated(cls, preset: str, values: Mapping[str, Any]) -> Self:
        cls.check_names(values)
        try:
            config = cls(**{**cls.presets[preset], **values})
        except pydantic.ValidationError as error:
            raise InputError(" ".join(map(_explain, error.errors()))) from None
        # Only now is every count known, since a file may set one.
        for name, given in config.given_for_each().items():
            counter = str(cls.parameters()[name].each)
            if len(given) != (needed := getattr(config, counter)):
                raise InputError(
                    f"{name} has {len(given)} values, and {counter} is {needed}. Give {needed} "
                    f"values, or set {counter}={len(given)}."
                )
        return config

    def given_for_each(self) -> dict[str, tuple[float, ...]]:
        """The parameters that are given for each device or server, with their values."""
        return {name: value.each for name, value in self if isinstance(value, Each)}

    def draw_each(self, name: str, random: Random) -> Array:
        """Each device's or server's value of a parameter: as given, or drawn from its range.

        It takes as many random numbers either way, so giving values shifts no other draw.

        Args:
            name: A parameter that `number` declares with ``each``.
            random: The episode's streams.

        Returns:
            The values, ``[copies, devices or servers]``.

        Examples:
            >>> from mec_gym.extend import Random
            >>> model = mec_gym.make_model("EdgeNetwork", n_devices=2, max_power_w="each(2, 1)")
            >>> model.config.draw_each("max_power_w", Random([0]))
            array([[2., 1.]])
        """
        if not (counter := getattr(self.parameters().get(name), "each", None)):
            raise InputError(
                f"To draw {name} for each, declare it as number(..., each='n_devices')."
            )
        value = getattr(self, name)
        low, high = value if isinstance(value, tuple) else (np.asarray(value),) * 2
        return low + (high - low) * random.uniform(shape=(getattr(self, counter),))

    def replace(self, **values: Any) -> Self:
        """A validated copy with some values changed."""
        kept = {name: getattr(self, name) for name in type(self).model_fields}
        return self._validated("standard", kept | values)

    def __eq__(self, other: object) -> bool:
        """By the parameters alone. Pydantic would compare the cached array `params` too."""
        return type(other) is type(self) and all(
            getattr(self, name) == getattr(other, name) for name in type(self).model_fields
        )

    def __setattr__(self, name: str, value: Any) -> None:
        if name in type(self).model_fields:
            raise cannot_set(name)
        super().__setattr__(name, value)

    def for_training(self) -> Self:
        """Where agents train and baselines are tuned, if some data is held out from them."""
        return self

    def with_random_starts(self) -> Self:
        """The same system, with episodes that start anywhere that a policy may lead to."""
        raise InputError("This environment has no random_starts; leave that setting out.")

    def task_file_parameter(self) -> str | None:
        """The name of the parameter whose file supplies the tasks, if one is set."""
        return None

    def size_cause(self, excess: float) -> tuple[str, str] | None:
        """Why the system is `excess` times too large, and a remedy, if not for its many devices."""
        return None

    def check_order(self, lower: str, upper: str) -> None:
        """Refuse a parameter that reaches above another."""
        low, high = np.max(getattr(self, lower)), getattr(self, upper)
        if low > high:
            unit = self.parameters()[lower].unit
            raise InputError(
                f"{lower} ({low:g} {unit}) is above {upper} ({high:g} {unit}); lower the one or "
                "raise the other."
            )

    @pydantic.field_validator("*", mode="before")
    @classmethod
    def _to_si(cls, value: Any, info: pydantic.ValidationInfo) -> Any:
        name = str(info.field_name)
        parameter = cls.parameters().get(name)
        return parameter.validate(name, value) if parameter else value

    @functools.cached_property
    def params(self) -> Params:
        """The parameters as one NumPy record, for compiled code. None becomes infinity.

        Where values are given for each device or server, record i has those of number i.
        """
        layout = [(name, _DTYPES[item.kind]) for name, item in self.parameters().items()]
        layout += [(name, "f8") for name in self.derived]
        given = self.given_for_each()
        values = [None if name in given else getattr(self, name) for name, _ in layout]
        record = tuple(np.inf if value is None else value for value in values)
        records = np.array([record], dtype=np.dtype(layout, align=True))
        records = records.repeat(max(map(len, given.values()), default=1))
        for name, own in given.items():
            records[name].T[:] = np.resize(own, len(records))
        return records


class RadioConfig(Config):
    """The configuration of a model whose state has a channel ``gain``."""

    channel_model: Part | None = pydantic.Field(None, description="Your own draw of the gains")


def cannot_set(name: str) -> InputError:
    return InputError(
        f"{name} cannot be set once an environment is made. Make a new one with that value. To "
        "vary a parameter in training, use draw, as in --tune draw.task_probability=0.2..0.8."
    )


def _explain(error: Mapping[str, Any]) -> str:
    cause = error.get("ctx", {}).get("error")
    if isinstance(cause, InputError):
        return str(cause)
    name = ".".join(map(str, error["loc"]))
    return f"{name} cannot be {error['input']!r:.80}: {error['msg']}."
