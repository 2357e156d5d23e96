import io
import json
import pickle

import gymnasium as gym
import numpy as np
import openpyxl
import pytest
from scipy import sparse
from scipy.io import savemat

from mec_gym import InputError, make_model
from mec_gym.core.system.simulation import Simulation

GAINS = np.array([[1e-6, 1e-5], [1e-4, 1e-7], [1e-8, 1e-3]])
ROWS = "1e-6,1e-5\n1e-4,1e-7\n1e-8,1e-3\n"


def mat(variables, **options):
    file = io.BytesIO()
    savemat(file, variables, **options)
    return file.getvalue()


def npy(array):
    file = io.BytesIO()
    np.save(file, array)
    return file.getvalue()


def npz(save=np.savez, **arrays):
    file = io.BytesIO()
    save(file, **arrays)
    return file.getvalue()


def npy_header(shape):
    file = io.BytesIO()
    header = {"descr": "<f8", "fortran_order": False, "shape": shape}
    np.lib.format.write_array_header_2_0(file, header)
    return file.getvalue()


def workbook():
    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in (["Gain 1", "Gain 2"], *GAINS.tolist()):
        book.active.append(row)
    book.save(file)
    return file.getvalue()


@pytest.fixture
def read(tmp_path):
    def read(name, content, **settings):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        settings = {"n_devices": 2, "channel_trace": tmp_path / name, **settings}
        return make_model("WirelessPower", **settings).config

    return read


READABLE = {
    "authors.mat": mat({"output_tau": GAINS * 2, "input_h": GAINS}),
    "alone.MAT": mat({"n": 2, "h": GAINS, "note": "text"}, do_compression=True),
    "four.mat": mat({"h": GAINS}, format="4"),
    "no suffix": mat({"h": GAINS}),
    "plain.npy": npy(GAINS),
    "by columns.npy": npy(np.asfortranarray(GAINS).astype(">f4")),
    "second version.npy": npy_header((3, 2)) + GAINS.tobytes(),
    "savetxt.npy": ROWS,
    "npy without suffix": npy(GAINS),
    "named.npz": npz(other=GAINS * 2, input_h=GAINS),
    "alone.NPZ": npz(np.savez_compressed, time=np.arange(3), h=GAINS, notes={"site": "A"}),
    "npz without suffix": npz(h=GAINS),
    "plain.csv": f"gain_0,gain_1\n{ROWS}",
    "bare.csv": ROWS,
    "numpy.txt": ROWS.replace(",", " "),
    "pandas.csv": ",0,1\n0,1e-6,1e-5\n1,1e-4,1e-7\n2,1e-8,1e-3\n",
    "decibels.csv": "Site A\nslot;h2 (dB);h_1_dB\n1;-50,0;-60\n2;-70;-40\n3;-30;-80\n".encode(
        "utf-16"
    ),
    "book.xlsx": workbook(),
}


@pytest.mark.parametrize("name", READABLE)
def test_every_form_gives_the_same_gains(read, name):
    np.testing.assert_allclose(read(name, READABLE[name]).channel_trace.values.T, GAINS)


WHOLE = mat({"input_h": GAINS, "output_a": GAINS})
PACKED = mat({"input_h": GAINS}, do_compression=True)
REFUSED = {
    "cut.mat": (WHOLE[:-20], "cut.mat is damaged"),
    "empty.mat": (b"", "is damaged"),
    "text.mat": (ROWS * 9, "no MATLAB file"),
    "flipped.mat": (PACKED[:150] + b"\xff\xff" + PACKED[152:], "is damaged"),
    # This one crashes SciPy.
    "type.mat": (WHOLE[:184] + b"\xf0" + WHOLE[185:], "is damaged"),
    "hdf5.mat": (b"MATLAB 7.3".ljust(124) + b"\0\2IM" + bytes(400), "version 7.3.*-v7"),
    "two.mat": (mat({"a": GAINS, "b": GAINS}), "no variable input_h; it has a, b"),
    "complex.mat": (mat({"h": GAINS * 1j}), r"abs\(...\).\^2"),
    "sparse.mat": (mat({"input_h": sparse.csc_matrix(GAINS)}), "a full one"),
    "cube.mat": (mat({"input_h": np.ones((2, 2, 2))}), "two dimensions"),
    "none.mat": (mat({"input_h": np.ones((0, 2))}), "a row for each slot"),
    "scaled.mat": (mat({"h": GAINS * 1e6}), "row 1, column 2: 10 is no power gain"),
    "nan.mat": (mat({"h": GAINS * [1, np.nan]}), "row 1, column 2: nan"),
    "wide.mat": (mat({"h": np.tile(GAINS, 2)}), r"4 devices.*is 2. Set n_devices=4\.$"),
    "turned.mat": (mat({"h": GAINS.T}), "Set n_devices=3, or transpose"),
    "objects.npy": (npy(GAINS.astype(object)), "objects need a pickle, which is never loaded"),
    "objects.npz": (npz(h=GAINS.astype(object)), "variable h .*never loaded"),
    "pickle.npy": (pickle.dumps(GAINS), "no NumPy file"),
    "two.npz": (npz(a=GAINS, b=GAINS), "no variable input_h; it has a, b"),
    "none.npz": (npz(), "it has none"),
    "complex.npy": (npy(GAINS * 1j), r"np.abs\(...\) \*\* 2"),
    "texts.npy": (npy(GAINS.astype(str)), "not a matrix of real numbers"),
    "row.npy": (npy(GAINS[0]), r"shape \(2,\)"),
    "cube.npz": (npz(h=np.ones((2, 2, 2))), r"shape \(2, 2, 2\)"),
    "decibels.npy": (npy(10 * np.log10(GAINS)), "-60 is no power gain"),
    "cut.npy": (npy(GAINS)[:-8], r"40 bytes are not one array of the shape \(3, 2\)"),
    "appended.npy": (npy(GAINS) * 2, "not one array"),
    "cut.npz": (npz(h=GAINS)[:-30], "cut.npz is damaged"),
    "huge shape.npy": (npy_header((10**9, 10**9)), "0 bytes are not one array"),
    "huge header.npy": (npy_header((1,) * 9000), "is damaged.*Header"),
    "other.csv": (f"x,y\n{ROWS}", "needs a column for each device"),
    "gap.csv": (f"gain_0,gain_2\n{ROWS}", "none for device 1"),
    "twice.csv": (f"gain_0,Gain 0\n{ROWS}", "both give gain"),
    "hole.csv": ("gain_0,gain_1\n1e-6,\n1e-6,1e-6\n", "row 2, column 'gain_1'.*missing"),
    "unmarked.csv": ("gain_0,gain_1\n-60,-50\n", "-60 is out of range"),
    "empty.csv": ("", "is empty"),
}


@pytest.mark.parametrize("name", REFUSED)
def test_a_mistake_is_named(read, name):
    content, message = REFUSED[name]
    with pytest.raises(InputError, match=message):
        read(name, content)


def test_no_pickle_runs(read, tmp_path):
    class Touch:
        def __reduce__(self):
            return (tmp_path / "touched").touch, ()

    with pytest.raises(InputError, match="never loaded"):
        read("a.npy", npy(np.array([Touch()])))
    assert read("a.npz", npz(h=GAINS, other=np.array([Touch()]))).channel_trace.values.size == 6
    assert not (tmp_path / "touched").exists()


def test_a_trace_must_fit_the_other_parameters(read):
    with pytest.raises(InputError, match="leaves no row"):
        read("a.csv", ROWS, trace_part=(0, 0.1))
    with pytest.raises(InputError, match="keep one"):
        read("a.csv", ROWS, channel_model=print)


def test_a_replay_runs_through_its_part_from_a_seeded_row():
    gains = np.arange(1, 11)[:, None] * np.array([1e-6, 2e-6])
    for part, rows in (((0, 0.7), range(7)), ((0.7, 1), range(7, 10))):
        env = gym.make(
            "mec_gym/WirelessPower-v0", n_devices=2, channel_trace=gains, trace_part=part
        ).unwrapped
        starts = Simulation(env.model, range(100)).state.gain
        np.testing.assert_array_equal(np.unique(starts, axis=0), gains[rows])
        env.reset(seed=5)
        first = gains[rows].tolist().index(starts[5].tolist())
        for slot in range(12):
            np.testing.assert_array_equal(env.state.gain, gains[rows[(first + slot) % len(rows)]])
            env.step(env.action_space.sample())


def test_the_configuration_outlives_its_file_and_a_scenario_finds_it(read, tmp_path):
    config = read("a.mat", WHOLE)
    (tmp_path / "s.toml").write_text('n_devices = 2\nchannel_trace = "a.mat"\n')
    assert make_model("WirelessPower", config=tmp_path / "s.toml").config == config
    (tmp_path / "a.mat").unlink()
    assert config.create(**json.loads(config.model_dump_json())) == config
