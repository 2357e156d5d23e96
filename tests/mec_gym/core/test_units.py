import pytest

from mec_gym import InputError
from mec_gym.core.configuration.units import parse
from mec_gym.extend import Config, number


@pytest.mark.parametrize(
    ("text", "unit", "values"),
    [
        ("23 dBm", "W", [0.19952623]),
        ("−174 dBm/Hz", "W/Hz", [3.9810717e-21]),
        ("0.2 MHz", "Hz", [2e5]),
        ("300 KB", "bit", [2.4e6]),
        ("300 kb", "bit", [3e5]),
        ("2ms", "s", [2e-3]),
        ("5 min", "s", [300]),
        ("48 µJ", "J", [48e-6]),
        ("11.1 Wh", "J", [39_960]),
        ("4 cm²", "m2", [4e-4]),
        ("1 kW/m^2", "W/m2", [1000]),
        ("36 km/h", "m/s", [10]),
        ("-90 dB", "W/W", [1e-9]),
        ("15 %", "", [0.15]),
        ("10^6", "Hz", [1e6]),
        ("10⁻²⁸", "J·s²", [1e-28]),
        ("1.5×10⁹ Hz", "Hz", [1.5e9]),
        ("2 x 10^-3", "s", [2e-3]),
        ("300-1200 KB", "bit", [2.4e6, 9.6e6]),
        ("2 ms..1 s", "s", [2e-3, 1]),
        ("10^3..10^4", "bit", [1e3, 1e4]),
        ("1e-3-2e-3", "s", [1e-3, 2e-3]),
        ("(40, 140)", "m", [40, 140]),
    ],
)
def test_quantities_as_papers_print_them(text, unit, values):
    assert parse(text, unit) == pytest.approx(values, rel=1e-7, abs=0)


@pytest.mark.parametrize(
    ("text", "unit"), [("2 ms", "Hz"), ("23 dBm", "J"), ("3 dB", ""), ("1 W", "W/m2")]
)
def test_a_unit_of_the_wrong_kind_is_named(text, unit):
    with pytest.raises(InputError, match=text.split()[1]):
        parse(text, unit)


@pytest.mark.parametrize("text", ["1,5", "2^10", "210^3", "2.10^3", "3²", "nan", ""])
def test_other_notations_are_refused_rather_than_misread(text):
    with pytest.raises(InputError):
        parse(text, "Hz")


@pytest.mark.parametrize(
    ("default", "unit", "text", "value", "wrong"),
    [
        (1, "m/s", "36 km/h", 10, -1),
        (0.5, "", "250 %", 2.5, -1),
        (0, "", "0", 0, "inf"),
        ((-1, 1), "", "-3..2", (-3, 2), 1e31),
        (8, "dB", "-3 dB", -3, 1e4),
        (500, "cycles/bit", "8000 cycles/byte", 1000, 0),
        (None, "kg", "9.8 kg", 9.8, "3 m"),
    ],
)
def test_any_unit_has_default_limits(default, unit, text, value, wrong):
    class Own(Config):
        x: float | tuple[float, float] | None = number(default, unit, "A parameter")

    assert (Own.create().x, Own.create(x=text).x) == (default, pytest.approx(value))
    with pytest.raises(InputError, match=r"^x .*cannot be"):
        Own.create(x=wrong)
