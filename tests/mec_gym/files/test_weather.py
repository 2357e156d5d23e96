"""Public sources of solar data. The files here have their layouts, and made-up values."""

import json
import subprocess
import sys
from importlib import resources
from pathlib import Path

import numpy as np
import pytest

import mec_gym
from mec_gym import InputError

ROOT = Path(__file__).parents[3]
SHIPPED = resources.files("pvlib") / "data"
GHI = [120, 360, 600]
PVGIS = "Latitude (decimal degrees):\t1.5\nLongitude (decimal degrees):\t2.5\nElevation (m):\t9\n"
LEGEND = "\nG(i): Light on the panel (W/m2)\nInt: 1 means rebuilt\n\nPVGIS (c) Made up, 2001-2025\n"


def rows(form):
    """A line for each reading, from its number, the next number, itself and a sixtieth of it."""
    return "".join(form.format(at, at + 1, ghi, ghi / 60) + "\n" for at, ghi in enumerate(GHI))


def epw(readings):
    header = "LOCATION,Town,-,XYZ,Test,1,48.1,11.5,1.0,520\n" + "COMMENTS,0\n" * 6
    lines = [
        f"2001,1,1,{hour},60,?,0,0,0,0,0,0,0,{ghi}{',0' * 21}\n"
        for hour, ghi in enumerate(readings, 1)
    ]
    return header + "DATA PERIODS,1,1,Data,Sunday, 1/ 1,12/31\n" + "".join(lines)


def pvgis_json(series, time, reading):
    hours = [{time: f"20200101:0{at}10", reading: ghi, "Int": 0} for at, ghi in enumerate(GHI)]
    outputs = {"months_selected": [], series: hours}
    return json.dumps({"inputs": {}, "outputs": outputs, "meta": {"inputs": {}}})


def nasa(unit, columns, lines):
    legend = f"CLRSKY_SFC_SW_DWN  Clear Sky (W/m^2)\nALLSKY_SFC_SW_DWN  All Sky Irradiance ({unit})"
    header = f"-BEGIN HEADER-\nDates (month/day/year): in LST\n{legend}\n-END HEADER-\n"
    return f"{header}{columns},CLRSKY_SFC_SW_DWN,ALLSKY_SFC_SW_DWN\n{lines}"


NSRDB = (
    "Source,Location ID,Latitude,Longitude,Time Zone,Elevation,Local Time Zone,GHI Units\n"
    "NSRDB,1,1.5,2.5,-7,9,-7,w/m2\nYear,Month,Day,Hour,Minute,Clearsky GHI,GHI\n"
) + rows("2020,1,1,{0},30,900,{2}")
CAMS = (
    "# Summarization (integration) period: 0 year 0 month 0 day 0 h 1 min 0 s\n"
    "# 2. Clear sky GHI. Without clouds (Wh/m2)\n# 3. GHI. On level ground (Wh/m2)\n#\n"
    "# Observation period;Clear sky GHI;GHI\n"
) + rows("2020-06-01T12:0{0}:00.0/2020-06-01T12:0{1}:00.0;15.0;{3}")
SOLAR_ANYWHERE = (
    '0,Town,NA,-5,1.5,2.5,9,"Type: Timeseries / LatLon Resolution: 0.010 / Made up®"\n'
    "ObservationTime(LST),Global Horizontal Irradiance (GHI) W/m2,Clear Sky GHI\n"
) + rows("01/20/2020 10:0{0},{2},900")
PVGIS_HOURS = PVGIS + "Radiation database:\tMade up\n\nSlope: 0 deg.\n"
PVGIS_GLOBAL = PVGIS_HOURS + "time,P,G(i),Int\n" + rows("20200101:0{0}10,5,{2},0.0") + LEGEND
PARTS = "".join(f"20200101:0{at}10,{ghi - 30},20,10,0.0\n" for at, ghi in enumerate(GHI))


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8"):
        (tmp_path / "download").write_text(text, encoding)
        model = mec_gym.make_model("EnergyHarvesting", harvest_trace=tmp_path / "download")
        times_s, readings = model.config.harvest_trace.values
        return set(np.diff(times_s)), readings

    return read


def check(found, step_s):
    assert found[0] == {step_s}
    np.testing.assert_allclose(found[1], GHI)


@pytest.mark.parametrize("encoding", ["cp1252", "utf-16"])
@pytest.mark.parametrize(
    ("text", "step_s"),
    [
        pytest.param(NSRDB, 3600, id="NSRDB"),
        pytest.param(CAMS, 60, id="CAMS"),
        pytest.param(SOLAR_ANYWHERE, 60, id="SolarAnywhere"),
        pytest.param(PVGIS_GLOBAL, 3600, id="PVGIS"),
        pytest.param(f"{PVGIS_HOURS}time,Gb(i),Gd(i),Gr(i),Int\n{PARTS}{LEGEND}", 3600, id="parts"),
        pytest.param(pvgis_json("hourly", "time", "G(i)"), 3600, id="PVGIS json"),
        pytest.param(pvgis_json("tmy_hourly", "time(UTC)", "G(h)"), 3600, id="PVGIS TMY json"),
        pytest.param(epw(GHI), 3600, id="EPW"),
    ],
)
def test_pvlib_reads_a_download(read, monkeypatch, text, step_s, encoding):
    monkeypatch.delattr("mec_gym.files.table.Table.read")
    check(read(text, encoding), step_s)


@pytest.mark.parametrize(
    ("text", "step_s"),
    [
        pytest.param(NSRDB.replace("Elevation", "Height"), 3600, id="NSRDB"),
        pytest.param(CAMS.partition("\n")[2], 60, id="CAMS"),
        pytest.param(SOLAR_ANYWHERE.replace("LatLon", ""), 60, id="SolarAnywhere"),
        pytest.param(PVGIS_GLOBAL.replace("\n20200101:02", "\n\n20200101:02"), 3600, id="PVGIS"),
        pytest.param(
            f"{PVGIS}month,year\n1,2020\ntime(UTC),G(h)\n{rows('20200101:0{0}00,{2}')}{LEGEND}",
            3600,
            id="PVGIS TMY",
        ),
    ],
)
def test_a_download_that_was_edited_gives_the_same(read, text, step_s):
    check(read(text), step_s)


@pytest.mark.parametrize(
    ("unit", "factor", "columns", "time", "step_s"),
    [
        ("Wh/m^2", 1, "YEAR,MO,DY,HR", "2020,1,1,{}", 3600),
        ("MJ/hr", 0.0036, "YEAR,MO,DY,HR", "2020,1,1,{}", 3600),
        ("kW-hr/m^2/day", 0.024, "YEAR,MO,DY", "2020,1,{}", 86_400),
        ("MJ/m^2/day", 0.0864, "YEAR,DOY", "2020,{}", 86_400),
    ],
)
def test_nasa_power_in_each_of_its_units(read, unit, factor, columns, time, step_s):
    lines = "".join(f"{time.format(at)},9,{ghi * factor}\n" for at, ghi in enumerate(GHI, 1))
    check(read(nasa(unit, columns, lines)), step_s)


def test_a_typical_year_of_pvgis(read):
    hours = np.datetime64("2001-01-01T00") + np.arange(8760)
    years = {f"{month:02}": 2006 + 5 * month % 13 for month in range(1, 13)}
    text = PVGIS + "month,year\n" + "".join(f"{month},{year}\n" for month, year in years.items())
    text += "time(UTC),G(h)\n" + "".join(
        f"{years[hour[5:7]]}{hour[5:7]}{hour[8:10]}:{hour[11:]}00,{at / 10}\n"
        for at, hour in enumerate(hours.astype(str))
    )
    steps_s, readings = read(text + LEGEND)
    assert steps_s == {3600}
    np.testing.assert_array_equal(readings, np.arange(8760) / 10)


def test_tmy3(read):
    text = (SHIPPED / "723170TYA.CSV").read_text()
    steps_s, readings = read(text)
    assert (steps_s, len(readings)) == ({3600}, 8760)
    assert readings.mean() == pytest.approx(178.79, abs=0.005)
    lines = text.splitlines()
    with pytest.raises(InputError, match="row 11: its hour"):
        read("\n".join(lines[:10] + lines[11:20]))


def test_tmy2_of_a_town_with_two_words(read):
    header, *lines = (SHIPPED / "12839.tm2").read_text().splitlines()[:49]
    steps_s, readings = read("\n".join([header.replace("MIAMI      ", "MIAMI BEACH"), *lines]))
    assert (steps_s, readings.tolist()) == ({3600}, [int(line[17:21]) for line in lines])
    assert readings.any()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (epw([0, 9999, 340]), "row 10, column 'GHI': 9999"),
        (epw([0]).replace("48.1", "north"), "pvlib cannot read it"),
        (CAMS.replace(";6.0", ";nan"), "row 7, column 'GHI': nan marks a missing value"),
        (CAMS.replace(";GHI", ";BHI"), "not of a clear sky"),
        (NSRDB.replace(",GHI\n", ",DNI\n"), "not of a clear sky"),
        (nasa("Wh/m^2", "YEAR,DOY", "2020,1,9,5\n2020,2,9,-999"), "row 8.*-999 marks a missing"),
        (nasa("langleys", "YEAR,DOY", "2020,1,9,5\n2020,2,9,6"), "5 has no unit"),
    ],
    ids=range(7),
)
def test_faults_are_located(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_an_ordinary_table_does_not_import_pvlib():
    code = "import sys, mec_gym\n"
    code += "mec_gym.make_model('EnergyHarvesting', config='examples/data/scenario.toml')\n"
    code += "assert not {'pvlib', 'pandas'} & set(sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True, cwd=ROOT)
