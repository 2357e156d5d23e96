"""Each format of ``mobility``: its right values, its awkward forms, and what is refused."""

import gzip
import json
from pathlib import Path

import numpy as np
import pytest

from mec_gym import InputError
from mec_gym.files.text import MAX_FILE_BYTES
from mec_gym.scenario import GridConfig

SAMPLES = Path(__file__).parents[4] / "shared" / "data" / "mobility"
needs_samples = pytest.mark.skipif(not SAMPLES.exists(), reason="needs the sample traces")
pytestmark = pytest.mark.filterwarnings("error")

#: Two devices, each with two fixes: device, time, and x and y or latitude and longitude.
METRES = [[0, 0, 210.5, -20], [0, 10, 300, -20], [1, 5, 0, 400], [1, 20, 0, 550.25]]
DEGREES = [[0, 0, 41.9, 12.5], [0, 10, 41.901, 12.5], [1, 5, 41.8, 12.4], [1, 20, 41.8, 12.402]]
TABLE = "id,time_s,x,y\na,0,210.5,-20\nb,5,0,400\na,10,300,-20\nb,20,0,550.25\n"
SUMO_CSV = """timestep_time;vehicle_id;vehicle_x;vehicle_y;vehicle_edge;vehicle_slope
3.000;;;;;
5.000;a;210.500;-20.000;;0.000
10.000;b;0.000;400.000;;0.000
15.000;a;300.000;-20.000;;0.000
25.000;b;0.000;550.250;;0.000
26.000;;;;;
"""
SUMO_XML = """<?xml version="1.0" encoding="UTF-8"?>
<fcd-export>
<timestep time="55.00"><vehicle id="0" x="210.5" y="-20" speed="3"/></timestep>
<timestep time="56.00"/>
<timestep time="60.00"><person id="0" x="0" y="400"/></timestep>
<timestep time="65.00"><vehicle y="-20" x="300" id="0"/></timestep>
<timestep time="75.00"><person id="0" x="0" y="550.25"/></timestep>
</fcd-export>
"""
SUMO_DEGREES = """<fcd-export>
<timestep time="0"><vehicle id="a" x="12.5" y="41.9"/></timestep>
<timestep time="5"><vehicle id="b" x="12.4" y="41.8"/></timestep>
<timestep time="10"><vehicle id="a" x="12.5" y="41.901"/></timestep>
<timestep time="20"><vehicle id="b" x="12.402" y="41.8"/></timestep>
</fcd-export>
"""
GEO = '<!-- <fcd-output.geo value="true"/> -->\n'
GPX = """<?xml version="1.0"?>
<gpx version="1.1" xmlns="http://www.topografix.com/GPX/1/1">
<metadata><time>2020-01-01T00:00:00Z</time></metadata>
<wpt lat="1" lon="2"><time>2021-01-01T00:00:00Z</time></wpt>
<trk><name>Walk &amp; ride</name><trkseg>
<trkpt lat="41.9" lon="12.5"><ele>20</ele><time>2024-06-30T23:59:50Z</time></trkpt>
</trkseg><trkseg>
<trkpt lon="12.5" lat="41.901"><time> 2024-07-01T02:00:00.000+02:00 </time></trkpt>
</trkseg></trk>
<trk><name>Walk &amp; ride</name><trkseg>
<trkpt lat="41.8" lon="12.4"><time>2024-06-30T23:59:55Z</time></trkpt>
<trkpt lat="41.8" lon="12.402"><time>2024-07-01T00:00:10Z</time></trkpt>
</trkseg></trk>
</gpx>
"""
ROME = """156;2014-02-01 00:00:00.7+01;POINT(41.9 12.5)
87;2014-02-01 00:00:05.7+01;POINT(41.8 12.4)
156;2014-02-01 00:00:10.7+01;POINT(41.901 12.5)
87;2014-02-01 00:00:20.7+01;POINT(41.8 12.402)
"""
T_DRIVE = "1,2008-02-02 15:36:08,116.51172,39.92123\n1,2008-02-02 15:37:08,116.51135,39.93883\n"
CAB = "37.75134 -122.39488 0 1213084687\n37.75136 -122.39527 1 1213084659\n"
NS2 = """# nodes: 2
$node_(0) set X_ 0.0
$node_(0) set Y_ 0.0
$node_(0) set Z_ 0.0
$node_(1) set X_ 500
$node_(1) set Y_ 600
$god_ set-dist 0 1 2
$ns_ at 20.0 "$node_(0) setdest 30 1000 2"
$ns_ at 2.0 "$node_(0) setdest 30 40 5"
$ns_ at 30.0 "$node_(0) setdest 0 60 1.0e1"
"""


def config_of(mobility):
    return GridConfig.create(mobility=mobility, n_devices=1, episode_steps=1)


def fixes_of(mobility):
    return config_of(mobility).mobility.values.T


@pytest.fixture
def file(tmp_path):
    def write(content, name="trace"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return write


@needs_samples
@pytest.mark.parametrize(
    ("name", "fixes", "length_s", "tolerance"),
    [
        ("grid.fcd.xml", 1854, 149, 2e-4),
        ("grid30.fcd.csv", 238, 29, 2e-4),
        ("grid30.geo.fcd.xml", 238, 29, 5e-3),
        ("grid30.gpx", 238, 29, 5e-3),
    ],
)
def test_what_sumo_wrote(name, fixes, length_s, tolerance):
    paths = config_of(SAMPLES / name).paths
    assert (paths.n_devices, len(paths.times_s), paths.length_s) == (14, fixes, length_s)
    assert paths.times_s[29] == 29
    steps_m = np.diff(paths.points_m[:30])
    assert abs(steps_m).sum() == pytest.approx(392.7, rel=tolerance)
    assert np.angle(steps_m[0]) == pytest.approx(0, abs=0.05)  # it sets out to the east


@needs_samples
def test_sumos_script_for_ns2_is_about_a_second_behind():
    exact, script = (fixes_of(SAMPLES / name) for name in ("grid.fcd.xml", "grid60.ns2.tcl"))
    assert script[-1, 0] == 13
    exact, script = exact[:29], script[script[:, 0] == 0]
    for axis in (2, 3):
        behind_m = np.interp(exact[:, 1] + 1, script[:, 1], script[:, axis])
        np.testing.assert_allclose(behind_m, exact[:, axis], atol=3)


@needs_samples
def test_real_buses_whose_id_numbers_the_rows():
    paths = config_of(SAMPLES / "liverpool").paths
    assert (paths.n_devices, len(paths.times_s)) == (8, 1533)
    assert paths.length_s == 2 * 3600 + 24 * 60 + 24
    assert len(paths.stay_device) > 8


@pytest.mark.parametrize(
    "save",
    [
        str.encode,
        lambda text: text.strip().encode(),
        lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
        lambda text: text.replace("UTF-8", "UTF-16").encode("utf-16"),
    ],
    ids=["plain", "no last break", "windows", "utf-16"],
)
@pytest.mark.parametrize(
    ("text", "right"),
    [
        (TABLE, METRES),
        (SUMO_CSV, METRES),
        (SUMO_XML, METRES),
        (GEO + SUMO_DEGREES, DEGREES),
        (GPX, DEGREES),
        (ROME, DEGREES),
        (T_DRIVE, [[0, 0, 39.92123, 116.51172], [0, 60, 39.93883, 116.51135]]),
        (CAB, [[0, 0, 37.75136, -122.39527], [0, 28, 37.75134, -122.39488]]),
    ],
    ids=["table", "csv", "xml", "geo", "gpx", "rome", "t-drive", "san francisco"],
)
def test_each_format_however_it_is_saved(text, right, save, file):
    assert fixes_of(file(save(text))).tolist() == right


@pytest.mark.parametrize(
    "text",
    [
        TABLE.replace(",", ";").replace(".", ","),
        "A title\n\n" + TABLE + "\nSource: our own drive",
        TABLE + "a,10,300,-20\n",
        "t (ms)\ty (km)\tNode\tx_m\n10000\t-0.02\t7\t300\n0\t-0.02\t7\t210.5\n"
        "5000\t0.4\t3\t0\n20000\t0.55025\t3\t0\n",
        "id,vehicle_id,time_s,x,y\n1,a,0,210.5,-20\n2,b,5,0,400\n3,a,10,300,-20\n4,b,20,0,550.25",
        SUMO_CSV.replace(";", ","),
        SUMO_CSV.replace("vehicle", "person"),
        SUMO_XML.replace('"55.00', '"23:59:55').replace('"60.00', '"1:00:00:00')
        .replace('"65.00', '"1:00:00:05').replace('"75.00', '"1:00:00:15'),
    ],
)  # fmt: skip
def test_awkward_forms_in_metres(text, file):
    assert fixes_of(file(text)).tolist() == METRES


def test_degrees_go_by_their_headings_and_a_lost_signal_is_left_out(file):
    text = "Lon,Lat,taxi,date,time\n0,0,c,2024-06-30,14:00:00\n" + "".join(
        f"{lon},{lat},{device},2024-06-30,14:01:{time_s:02}\n"
        for device, time_s, lat, lon in DEGREES
    )
    assert fixes_of(file(text)).tolist() == DEGREES


def test_a_folder_has_a_file_for_each_cab(file, tmp_path):
    file(CAB, "new_abboip.txt"), file(CAB.replace("12130846", "12130847"), "new_abcoij.txt")
    file('<cab id="abboip" updates="2"/>', "_cabs.txt"), file("Cabs", "README"), file("", "9.txt")
    assert fixes_of(tmp_path)[:, :2].tolist() == [[0, 0], [0, 28], [1, 100], [1, 128]]
    file(TABLE)
    with pytest.raises(InputError, match="mixes degrees and metres"):
        config_of(tmp_path)


def test_ns2_moves_to_a_destination_at_a_speed_until_the_next_command(file):
    moving = [[0, 0, 0], [2, 0, 0], [12, 30, 40], [20, 30, 40], [30, 30, 60], [33, 0, 60]]
    right = [[0, *fix] for fix in moving] + [[1, 0, 500, 600], [1, 30, 500, 600]]
    np.testing.assert_allclose(fixes_of(file(NS2)), right)


def test_a_long_move_in_ns2_is_no_gap(file):
    paths = config_of(file(NS2 + '$ns_ at 0 "$node_(1) setdest 1500 600 1"\n')).paths
    assert paths.stay_s.T.tolist() == [[0, 33], [0, 1000]]
    np.testing.assert_allclose(paths.velocities_m_per_s[6:-1], 1)


def test_a_large_file_is_read_again_once_it_changes(file):
    padding = f"<!--{' ' * 1_000_000}-->\n"
    path = file(SUMO_XML.replace("<timestep", padding + "<timestep", 1))
    assert config_of(path).mobility is config_of(path).mobility
    file(path.read_text().replace("210.5", "21"))
    assert fixes_of(path)[0, 2] == 21


@pytest.mark.parametrize("text", [TABLE, ROME])
def test_the_stored_form_is_the_same_trace(text, file):
    config = config_of(file(text))
    assert GridConfig.create(**json.loads(config.model_dump_json())) == config


def swapped(text, first, second):
    return text.replace(first, "\0").replace(second, first).replace("\0", second)


LONG = "id,time_s,x,y\n" + "".join(f"a,{t},{t}.25,{t}.75\n" for t in range(100, 130))
ENTITIES = '<!DOCTYPE gpx [<!ENTITY a "aaaa"><!ENTITY b "&a;&a;">]>\n<gpx>&b;</gpx>'
REFUSALS = {
    "swapped headings": ("id,time_s,lat,lon\na,0,116.5,39.9\n", "116.5 is out of range"),
    "swapped in Rome": (swapped(ROME, "41.", "12."), "If those are swapped"),
    "swapped in Beijing": (swapped(T_DRIVE, "116.", "39."), "If those are swapped"),
    "swapped in San Francisco": (swapped(CAB, "37.", "-122."), "If those are swapped"),
    "degrees as x and y": ("id,time_s,x,y\na,0,12.5,41.9\na,9,12.501,41.9\n", "look like degrees"),
    "degrees without SUMO's comment": (SUMO_DEGREES, "look like degrees"),
    "degrees in ns-2": (
        '$node_(0) set X_ 12.5\n$node_(0) set Y_ 41.9\n$ns_ at 1 "$node_(0) setdest 12.51 41.9 9"',
        "look like degrees",
    ),
    "metres as degrees": ("id,time_s,lat,lon\na,0,10,20\na,1,22,20\n", "12 degrees a second"),
    "cut XML": (SUMO_XML[:-60], "cut off: it does not end with </fcd-export>"),
    "cut GPX": (GPX[:-3], "cut off"),
    "cut SUMO CSV": (SUMO_CSV[: SUMO_CSV.index("0.250")], "cut off in its last line"),
    "cut within a number": (LONG[:-2], r"cut off in its last line, 'a,129,129.25,129.7'"),
    "cut ns-2": (NS2[:-5], "line 10.*cut off"),
    "cut Rome": (ROME[:-4], "line 4.*cut off"),
    "cut T-Drive": (T_DRIVE[:-15], "cut off"),
    "cut cab": (CAB[:-2], "line 2.*cut off"),
    "entities": (ENTITIES, "declares the XML entity 'a'"),
    "entities in UTF-16": (ENTITIES.encode("utf-16"), "declares the XML entity 'a'"),
    "an outer entity": ('<!DOCTYPE gpx [<!ENTITY a SYSTEM "a.txt">]><gpx/>', "XML entity 'a'"),
    "other XML": ("<routes></routes>", "of the kind <routes>"),
    "GPX without times": ('<gpx><trk><trkpt lat="1" lon="2"/></trk></gpx>', "'time' is missing"),
    "no fixes": ("<fcd-export>\n</fcd-export>", "has no fixes"),
    "NaN": (SUMO_XML.replace("210.5", "nan"), "row 3"),
    "empty": ("", "is empty"),
    "compressed": (gzip.compress(TABLE.encode()), "Unpack it"),
    "no device": ("time_s,x,y\n0,200,0\n1,210,0\n", "needs a column that names the device"),
    "no time": ("id,x,y\na,200,0\na,210,0\n", "needs the column time_s"),
    "no path": ("id,time_s,x,y\n1,0,200,0\n2,1,210,0\n", "nobody has a path"),
    "no start in ns-2": (NS2.replace("$node_(0) set X_ 0.0\n", ""), "node 0 has no start"),
    "endless in ns-2": (NS2.replace("1.0e1", "1e-12"), "arrives only after"),
}


@pytest.mark.parametrize(("content", "message"), REFUSALS.values(), ids=REFUSALS)
def test_what_is_refused(content, message, file):
    with pytest.raises(InputError, match=message):
        config_of(file(content))


def test_a_file_or_a_folder_past_the_size_is_refused(tmp_path):
    for name, size in {"a": MAX_FILE_BYTES // 2, "b": MAX_FILE_BYTES + 1}.items():
        with (tmp_path / name).open("wb") as sparse:
            sparse.truncate(size)
    for path, held in ((tmp_path / "b", "200.0"), (tmp_path, "300.0")):
        with pytest.raises(InputError, match=f"holds {held} MB, which is past the limit of 200"):
            config_of(path)


def test_a_missing_file_and_an_empty_folder_are_refused(tmp_path):
    for path, message in ((tmp_path / "a", "Cannot read"), (tmp_path, "has no file of fixes")):
        with pytest.raises(InputError, match=message):
            config_of(path)


def test_a_crawl_is_taken_as_metres_where_the_heading_says_so(file):
    text = "id,time_s,x_m,y_m\na,0,12.5,41.9\na,9,12.501,41.9\n"
    assert config_of(file(text)).mobility.names[2:] == ("x_m", "y_m")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (ROME.replace("41.", "52."), "latitude 52.85 and longitude 12.451. If those are swapped"),
        (TABLE + "a,10,0,0\n", "1 fixes put a device in a second place"),
    ],
)
def test_what_is_warned_of(text, message, file):
    with pytest.warns(UserWarning, match=message):
        config_of(file(text))
