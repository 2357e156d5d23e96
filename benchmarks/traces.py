"""The time and the peak memory in which a million fixes load, for each format of ``mobility``."""

import datetime
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.timing import Rows, verdict

_DEVICES, _STEPS = 1000, 1000
_MOST_S, _MOST_MB = 15, 600
#: The peak is Linux's for this process alone. `resource` would count its parent's too.
_LOAD = """
import re, sys, time
start = time.perf_counter()
import mec_gym
config = mec_gym.make_model("Migration", mobility=sys.argv[1]).config
peak_kb = re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1]
print(config.mobility.values.shape[1], time.perf_counter() - start, int(peak_kb) * 1024 / 1e6)
"""
#: For each format, a fix's line. `unix`, `stamp` and `iso` are forms of the time `t`.
_LINES = {
    "table, metres": "car{id},{t},{x:.2f},{y:.2f}",
    "table, degrees and dates": "car{id},{stamp}.{id:03},{lat:.6f},{lon:.6f}",
    "SUMO CSV": "{t}.00;veh{id};{x:.2f};{y:.2f};90.00;DEFAULT_VEHTYPE;13.90;5.10;B4C4_0;;0.00",
    "SUMO XML": '        <vehicle id="veh{id}" x="{x:.2f}" y="{y:.2f}" angle="90.00" '
    'type="DEFAULT_VEHTYPE" speed="13.90" pos="5.10" lane="B4C4_0" slope="0.00"/>',
    "GPX": '<trkpt lat="{lat:.6f}" lon="{lon:.6f}"><ele>21.0</ele><time>{iso}</time></trkpt>',
    "ns-2": '$ns_ at {t}.0 "$node_({id}) setdest {x:.2f} {y:.2f} 13.90"',
    "Rome": "{id};{stamp}.{id:06}+01;POINT({lat:.13f} {lon:.13f})",
    "San Francisco": "{lat:.5f} {lon:.5f} 0 {unix}",
    "T-Drive": "{id},{stamp},{lon:.5f},{lat:.5f}",
}
#: What stands before and after a file's lines, and before and after each group of them.
_AROUND = {
    "table, metres": ("device,time_s,x_m,y_m\n", "", "", ""),
    "table, degrees and dates": ("device,timestamp,latitude,longitude\n", "", "", ""),
    "SUMO CSV": ("timestep_time;vehicle_id;vehicle_x;vehicle_y;a;b;c;d;e;f;g\n", "", "", ""),
    "SUMO XML": ("<fcd-export>\n", "</fcd-export>\n", '<timestep time="{t}">\n', "</timestep>\n"),
    "GPX": ("<gpx>\n", "</gpx>\n", "<trk><trkseg>\n", "</trkseg></trk>\n"),
    "ns-2": ("", "", "$node_({id}) set X_ {x:.2f}\n$node_({id}) set Y_ {y:.2f}\n", ""),
}
_CITIES = {"San Francisco": (37.8, -122.4), "T-Drive": (39.9, 116.4)}


def _groups(name: str) -> Iterator[str]:
    """The lines of each step for SUMO, and else of each device. Devices wander at 14 m/s."""
    turns = np.random.default_rng(0).normal(0, 0.3, (_DEVICES, _STEPS)).cumsum(axis=1)
    paths_m = (14 * np.exp(1j * turns)).cumsum(axis=1).tolist()
    latitude, longitude = _CITIES.get(name, (41.9, 12.5))
    moments = [datetime.datetime.fromtimestamp(1.2e9 + t, datetime.UTC) for t in range(_STEPS)]
    times = [
        {"t": t, "unix": int(at.timestamp()), "stamp": f"{at:%F %T}", "iso": f"{at:%FT%TZ}"}
        for t, at in enumerate(moments)
    ]

    def fix(device: int, step: int) -> dict[str, object]:
        x, y = paths_m[device][step].real, paths_m[device][step].imag
        degrees = {"lat": latitude + y / 111e3, "lon": longitude + x / 85e3}
        return {"id": device, "x": x, "y": y, **degrees, **times[step]}

    *_, before, after = _AROUND.get(name, ("",) * 4)
    for group in range(_STEPS if "SUMO" in name else _DEVICES):
        if "SUMO" in name:
            fixes = [fix(device, group) for device in range(_DEVICES)]
        else:
            fixes = [fix(group, step) for step in range(_STEPS)]
        lines = "\n".join(map(_LINES[name].format_map, fixes))
        yield f"{before.format_map(fixes[0])}{lines}\n{after}"


def _write(name: str, folder: Path) -> None:
    if name == "San Francisco":
        for cab, lines in enumerate(_groups(name)):
            (folder / f"new_{cab}.txt").write_text(lines)
    else:
        head, foot, *_ = _AROUND.get(name, ("",) * 4)
        (folder / "trace").write_text(head + "".join(_groups(name)) + foot)


def traces() -> Rows:
    """Each is loaded by a new process, whose time and memory include importing the package."""
    rows = [["format", "file (MB)", "fixes", "time (s)", "peak memory (MB)", ""]]
    for name in _LINES:
        with tempfile.TemporaryDirectory() as folder:
            _write(name, Path(folder))
            size_mb = sum(file.stat().st_size for file in Path(folder).iterdir()) / 1e6
            output = subprocess.check_output([sys.executable, "-c", _LOAD, folder])
        fixes, time_s, peak_mb = map(float, output.split())
        figures = f"{size_mb:.0f}", f"{fixes:,.0f}", f"{time_s:.1f}", f"{peak_mb:.0f}"
        rows.append([name, *figures, verdict(time_s <= _MOST_S and peak_mb <= _MOST_MB)])
    return rows
