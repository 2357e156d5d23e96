"""Declaring a parameter of a configuration: its unit, its limits and whose value it is."""

import math
import numbers
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pydantic

from mec_gym.core.configuration import units
from mec_gym.core.configuration.each import Each
from mec_gym.core.numerics.types import Range
from mec_gym.errors import InputError

MAX_DEVICES = 100_000
#: Default limits by unit. They lie far outside real systems and keep every formula finite.
_LIMITS = {
    "s": (1e-9, 1e7),
    "Hz": (1.0, 1e13),
    "W": (1e-30, 1e4),
    "J": (1e-15, 1e9),
    "bit": (1.0, 1e13),
    "bit/s": (1.0, 1e13),
    "cycles": (1.0, 1e16),
    "m": (0.1, 1e5),
    "cycles/bit": (1e-3, 1e7),
    **dict.fromkeys(("dB", "dBi", "dBm", "dBW", "dBm/Hz", "dBW/Hz"), (-300.0, 300.0)),
}
_HUGE = 1e30
_WORDS = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}


@dataclass(frozen=True)
class Parameter:
    """What a configuration knows of a numeric field beyond its type."""

    kind: Literal["count", "number", "range", "flag"]
    unit: str = ""
    limits: Range = (0, 1)
    #: 0 is valid too, below the limits.
    zero: bool = False
    #: None is valid, and switches the parameter off.
    optional: bool = False
    #: The default is ours rather than the paper's.
    ours: bool = False
    #: The parameter that counts the devices or servers, if each of them may be given a value.
    each: str | None = None

    def validate(self, name: str, value: Any) -> Any:
        """The value in SI units, or an error that names the parameter and its unit."""
        try:
            return self._convert(value)
        except InputError as error:
            unit = f" ({self.unit})" if self.unit else ""
            raise InputError(f"{name}{unit} cannot be {value!r}: {error}.") from None

    def _convert(self, value: Any) -> Any:
        if self.optional and str(value).lower() == "none":
            return None
        if self.kind == "flag":
            if str(value).lower() not in _WORDS:
                raise InputError("give true or false")
            return _WORDS[str(value).lower()]
        if isinstance(value, Each | dict) or (isinstance(value, str) and "each" in value):
            return self._for_each(value)
        ends = [end for item in _as_list(value) for end in self._numbers(item)]
        or_each = ", or one for each as in each(1, 2, 3)" * bool(self.each)
        if self.kind != "range" and len(ends) != 1:
            raise InputError(f"give one number{or_each}; this parameter is not drawn from a range")
        if len(ends) not in (1, 2):
            raise InputError(f"give a number or a pair (low, high){or_each}")
        for end in ends:
            self._check_limits(end)
        if ends[0] > ends[-1]:
            raise InputError(f"the range is reversed; give the lower end first{or_each}")
        if self.kind == "range":
            return ends[0], ends[-1]
        if self.kind == "count" and not ends[0].is_integer():
            raise InputError("give a whole number")
        return int(ends[0]) if self.kind == "count" else ends[0]

    def _for_each(self, given: Each | dict[str, Any] | str) -> Each:
        if not self.each:
            raise InputError("give a number; this parameter takes no value for each")
        if isinstance(given, str):
            values = units.parse_each(given, self.unit)
        else:
            table = vars(given) if isinstance(given, Each) else given
            if table.keys() != {"each"}:
                raise InputError("a table of values has the one key 'each'")
            items = _as_list(table["each"])
            values = [value for item in items for value in self._numbers(item)]
            if len(values) != len(items):
                raise InputError("give one number for each, and no range")
        for value in values:
            self._check_limits(value)
        return Each(tuple(values))

    def _numbers(self, item: Any) -> list[float]:
        if isinstance(item, str):
            return units.parse(item, self.unit)
        if isinstance(item, bool) or not isinstance(item, numbers.Real):
            raise InputError("give a number")
        return [math.inf if abs(item) > 1e300 else float(item)]  # type: ignore[operator]

    def _check_limits(self, value: float) -> None:
        low, high = self.limits
        if not (low <= value <= high or (self.zero and value == 0)):
            zero = "0 or " if self.zero else ""
            span = f"from {low:g} to the limit of {high:g} {self.unit}".rstrip()
            raise InputError(f"give {zero}a number {span}")


def _as_list(value: Any) -> list[Any]:
    return list(value) if isinstance(value, list | tuple) or np.ndim(value) else [value]


def _field(default: Any, description: str, parameter: Parameter) -> Any:
    field = pydantic.Field(default=default, description=description)
    field.metadata.append(parameter)
    if parameter.each:  # `Parameter` checks the value, whichever type the field is annotated with
        field.metadata.append(pydantic.GetPydanticSchema(lambda _, schema_of: schema_of(Any)))
    return field


def number(
    default: float | Range | None,
    unit: str,
    description: str,
    *,
    limits: Range | None = None,
    zero: bool = False,
    ours: bool = False,
    optional: bool = False,
    ranged: bool = False,
    each: str | None = None,
) -> Any:
    """Declare a real parameter of a `Config`. Users may give it with a unit, as ``"23 dBm"``.

    Args:
        default: The default value. A pair makes it a range to draw from; None makes it optional.
        unit: The SI unit, such as ``s``, ``Hz``, ``W``, ``J`` or ``bit``, or "" for none.
        description: What ``mec-gym list`` says of it.
        limits: The lowest and highest valid value. The common units have wide limits by default,
            and any other goes from 0 to 1e30, or from −1e30 if the default is negative.
        zero: 0 is valid too, even below the limits.
        ours: The default is our choice and not the paper's.
        optional: None is valid too, though the default is a number.
        ranged: It is a range, though the default is None.
        each: The parameter that counts the devices or servers, such as ``n_servers``. Users may
            then give a value for each of them, as an `Each`. Read it with `Config.draw_each`.

    Returns:
        A pydantic field, to assign in the class's body.

    Examples:
        >>> task_bits = number((1e5, 1e6), "bit", "Size of a task")
    """
    kind: Literal["range", "number"] = "range" if ranged or isinstance(default, tuple) else "number"
    optional = optional or default is None
    ends = default if isinstance(default, tuple | list) else [default]
    is_signed = any(isinstance(end, int | float) and end < 0 for end in ends)
    limits = limits or _LIMITS.get(unit, (-_HUGE if is_signed else 0, _HUGE))
    parameter = Parameter(kind, unit, limits, zero, optional, ours, each)
    return _field(default, description, parameter)


def count(
    default: int, description: str, *, limits: Range = (1, MAX_DEVICES), ours: bool = False
) -> Any:
    """Declare a whole-number parameter of a `Config`.

    Args:
        default: The default value.
        description: What ``mec-gym list`` says of it.
        limits: The lowest and highest valid value.
        ours: The default is our choice and not the paper's.

    Returns:
        A pydantic field, to assign in the class's body.

    Examples:
        >>> n_devices = count(6, "Devices")
    """
    return _field(default, description, Parameter("count", limits=limits, ours=ours))


def flag(default: bool, description: str, *, ours: bool = False) -> Any:
    """Declare a parameter of a `Config` that is true or false.

    Args:
        default: The default value.
        description: What ``mec-gym list`` says of it.
        ours: The default is our choice and not the paper's.

    Returns:
        A pydantic field, to assign in the class's body.

    Examples:
        >>> splitting = flag(True, "A task may be split")
    """
    return _field(default, description, Parameter("flag", ours=ours))


def weight(default: float, description: str, *, ours: bool = False, each: str | None = None) -> Any:
    """Declare a weight or a penalty in the cost: a parameter from 0, without a unit.

    Args:
        default: The default value.
        description: What ``mec-gym list`` says of it.
        ours: The default is our choice and not the paper's.
        each: As for `number`.

    Returns:
        A pydantic field, to assign in the body of a `Config`.

    Examples:
        >>> failure_penalty = weight(10, "Cost of a dropped task")
    """
    return number(default, "", description, limits=(1e-9, 1e9), zero=True, ours=ours, each=each)


def capacitance(
    default: float, description: str, *, ours: bool = False, each: str | None = None
) -> Any:
    """Declare the κ of a processor whose cycle at frequency f takes the energy κf².

    Args:
        default: The default value. If it is 0, that is a valid value too.
        description: What ``mec-gym list`` says of it.
        ours: The default is our choice and not the paper's.
        each: As for `number`.

    Returns:
        A pydantic field, to assign in the body of a `Config`.

    Examples:
        >>> server_capacitance = capacitance(1e-28, "κ of the server")
    """
    limits, zero = (1e-35, 1e-18), not default
    return number(default, "J·s²", description, limits=limits, zero=zero, ours=ours, each=each)
