"""Users' graphs in each format."""

import json
import pickle
from pathlib import Path

import networkx as nx
import openpyxl
import pytest

import mec_gym
from mec_gym import InputError
from tests.task_graph_cases import slot

SAMPLES = Path(__file__).parents[4] / "shared" / "data" / "graphs"
DAGGEN = """// a child may come before its parent, and an edge twice
digraph G {
  "b c" [size="2e8", alpha="0.1"]
  a -> "b c" [size ="1000"]
  a -> "b c" [size ="1000"]
  a [size="1e8"];
}"""
WANG = """digraph G {
  1 [size="500", alpha="0.2", expect_size="250"]
  1 -> 2 [size ="250"]
  2 [size="1000", alpha="0.1", expect_size="100"]
}"""
TASKS = [{"name": "a", "cost": 100}, {"name": "b c", "cost": 200}]
EDGE = {"source": "a", "target": "b c", "size": 1}
UNITS = {"work_unit_cycles": "1 Mcycles", "data_unit_bits": "1 KB"}
DAX = """<?xml version="1.0"?>
<adag xmlns="http://pegasus.isi.edu/schema/DAX">
  <job id="a" runtime="0.1">
    <uses file="raw" link="input" size="50"/>
    <uses file="x" link="output" size="600"/><uses file="y" link="output" size="400"/>
    <uses file="log" link="output" size="5"/>
  </job>
  <job id="b c"><profile namespace="pegasus" key="runtime">0.2</profile>
    <uses name="x" link="input" size="7"/><uses name="y" link="input" size="400"/>
  </job>
  <child ref="b c"><parent ref="a"/></child>
</adag>"""
TABLES = {"tasks": "name,Mcycles\nb c,200\na,100", "edges": "parent,child,size (KB)\na,b c,1"}


def saga(tasks=TASKS, edges=(EDGE,)):
    return json.dumps({"task_graph": {"tasks": tasks, "dependencies": edges}, "network": {}})


@pytest.fixture
def write(tmp_path):
    def write(name, text, encoding="utf-8"):
        (tmp_path / name).write_text(text, encoding)
        return tmp_path / name

    return write


def read(graphs, **settings):
    return mec_gym.make_model("TaskGraph", graphs=graphs, **settings).config.own_graphs


def assert_is_the_pair(graphs, **settings):
    """The task a, of 0.1 s, sends 8,000 bits to "b c", of 0.2 s."""
    _, state = slot(graphs=graphs, **settings)
    assert read(graphs, **settings)[0].names == ["a", "b c"]
    assert state.run_s[0, :, 0] == pytest.approx([0.1, 0.2])
    assert state.edge_bits[0].tolist() == [[0, 8000], [0, 0]]
    return state


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize(("text", "units"), [(DAGGEN, {}), (saga(), UNITS), (DAX, {})])
def test_a_format_is_known_by_its_content(write, text, units, encoding):
    assert_is_the_pair(write("graph.txt", text, encoding), **units)


def test_a_jobs_other_files_are_its_input_and_result(write):
    state = assert_is_the_pair(write("g.dax", DAX))
    assert (state.task_bits.tolist(), state.result_bits.tolist()) == ([[400, 0]], [[40, 0]])


def test_wangs_nodes_have_inputs_and_results_and_their_edges_nothing(write):
    _, state = slot(graphs=write("g.gv", WANG), cycles_per_bit="1000 cycles/byte")
    assert state.run_s[0, :, 0] == pytest.approx([5e-4, 1e-3])
    assert (state.task_bits.tolist(), state.result_bits.tolist()) == ([[4e3, 8e3]], [[2e3, 800]])
    assert (state.edge.sum(), state.edge_bits.sum()) == (1, 0)


def test_two_tables_are_one_graph_by_either_file_their_folder_or_a_workbook(write, tmp_path):
    files, book = (
        [write(f"My_{k.title()}.csv", text) for k, text in TABLES.items()],
        openpyxl.Workbook(),
    )
    assert len(read(tmp_path)) == 1
    for title, text in TABLES.items():
        sheet = book.create_sheet(title)
        for line in text.splitlines():
            sheet.append(line.split(","))
    book.save(tmp_path / "book.xlsx")
    for path in (*files, tmp_path / "book.xlsx", tmp_path):
        assert_is_the_pair(path)


def test_a_table_may_have_measured_times_and_no_edges(write):
    write("edges.csv", "parent,child\n")
    path = write("tasks.csv", "name,run_0 (ms),run_s_1\na,30,0.5")
    assert slot(graphs=path, n_servers=1)[1].run_s.tolist() == [[[0.03, 0.5]]]
    with pytest.raises(InputError, match="'a' has 2 times, and n_servers is 2"):
        read(path)


def test_networkx_has_our_keys_with_units_or_weights_without():
    ours, weighted = nx.DiGraph(), nx.DiGraph()
    ours.add_nodes_from([("b c", {"run_s": "200 ms"}), ("a", {"task_cycles": 1e8})])
    ours.add_edge("a", "b c", edge_bits="1 KB")
    weighted.add_nodes_from([("a", {"weight": 100}), ("b c", {"weight": 200})])
    weighted.add_edge("a", "b c", weight=1)
    assert_is_the_pair(ours)
    assert_is_the_pair([weighted], **UNITS)
    ours.add_edges_from([("a", "d", {"bytes": 5})])
    ours.nodes["d"]["run_s"] = 1
    with pytest.warns(UserWarning, match="'bytes' is not used"):
        read(ours)


def test_a_configuration_outlives_its_folder(write, tmp_path):
    files = [write("a.dot", DAGGEN), write("b.json", saga(TASKS[:1], [])), write("README", "Hi")]
    config = mec_gym.make_model("TaskGraph", graphs=tmp_path, **UNITS).config
    scenario = write("s.toml", "graphs = '.'\nwork_unit_cycles = 1e6\ndata_unit_bits = 8e3")
    assert mec_gym.make_model("TaskGraph", config=scenario).config == config
    for file in files:
        file.unlink()
    assert [len(graph.names) for graph in config.own_graphs] == [2, 1]
    assert config.create(**json.loads(config.model_dump_json())) == config
    assert pickle.loads(pickle.dumps(config)) == config


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (saga(), "costs have no unit. Set work_unit_cycles"),
        (saga([{"name": t["name"], "run_s": 1} for t in TASKS]), "Set data_unit_bits"),
        (WANG, "no work. Set cycles_per_bit"),
        (saga(edges=[EDGE, {"source": "b c", "target": "a"}]), "cycle a → b c → a"),
        (saga(edges=[{"source": "a", "target": "a"}]), "cycle a → a"),
        (saga(edges=[EDGE | {"target": "z"}]), "unknown task 'z'"),
        (saga(edges=[EDGE, EDGE | {"size": 2}]), "'a' → 'b c' has two sizes"),
        (saga(TASKS * 2), "'a' is empty or used twice"),
        (saga([{"name": i, "cost": 1} for i in range(2001)]), "2,001 tasks.*limit of 2,000"),
        (saga([], []), "no tasks"),
        (saga([{"name": "a"}], []), "'a' has no work"),
        (saga([{"name": "a", "cost": 1, "run_s": 1}], []), "'a' has run_s and cost"),
        (saga([{"cost": 1}], []), "lacks 'name'"),
        *((saga([{"name": "a", "cost": v}], []), "cost of task 'a'") for v in (-1, None, [1, 2])),
        (saga().replace("100", "NaN"), "cost of task 'a' cannot be nan"),
        (saga()[:-9], "JSON is damaged"),
        ("[1]", "no task graph"),
        (DAGGEN[:-1], "DOT is damaged.*line:"),
        (DAGGEN.replace('a [size="1e8"];', ""), "unknown task 'a'"),
        (DAGGEN.replace('"1000"', '"big"'), "edge 'a' → 'b c' cannot be 'big'"),
        ("graph G { a -- b }", "no direction"),
        ("digraph { a -> {b c} }", "subgraphs"),
        ("digraph { edge [size=5]; a -> b }", r"sizes in edge \["),
        ("digraph {" + "a;" * 600_000 + "}", "limit of 1 MB"),
        (DAX[:-9], "XML is damaged"),
        (DAX.replace('<parent ref="a"', '<parent ref="z"'), "unknown task 'z'"),
        (DAX.replace(' size="50"', ""), "'raw' in job a"),
        (DAX.replace("<adag", '<!DOCTYPE adag [<!ENTITY e "x">]><adag'), "entity 'e'"),
        ("<gpx/>", "kind <gpx>"),
        (TABLES["tasks"], "no table of edges"),
    ],
    ids=lambda value: "" if len(value) > 40 else value,
)
def test_a_bad_file_is_refused_by_name(write, text, message):
    with pytest.raises(InputError, match=f"mine.txt.*{message}"):
        read(write("mine.txt", text))


def test_a_tables_sizes_need_a_unit(write):
    write("edges.csv", TABLES["edges"].replace(" (KB)", ""))
    with pytest.raises(InputError, match=r"edges.csv, row 2, column 'size': 1 has no unit"):
        read(write("tasks.csv", TABLES["tasks"]))


def test_what_is_no_graph_is_refused(tmp_path):
    for graphs, message in [
        (tmp_path, "has no graph"),
        (tmp_path / "gone.dot", "Cannot read"),
        (nx.path_graph(2), "no direction"),
        (nx.empty_graph(2001, nx.DiGraph), "limit of 2,000"),
        ([], "is empty"),
        (5, "cannot hold 5"),
    ]:
        with pytest.raises(InputError, match=message):
            read(graphs)


@pytest.mark.skipif(not SAMPLES.exists(), reason="the public samples are not here")
@pytest.mark.parametrize(
    ("pattern", "tasks", "edges", "local_s"),
    [
        ("*chess.json", 20, 19, 9),
        ("*facerecognizer.json", 5, 5, 4.5),
        ("*navigator.json", 9, 13, 19.8),
        ("daggen-*.dot", 102, 130, None),
        ("cybershake-100.xml", 100, 192, 2236.61),
    ],
)
def test_public_samples(pattern, tasks, edges, local_s):
    _, state = slot(graphs=next(SAMPLES.rglob(pattern)), **UNITS)
    assert (state.has_task.sum(), state.edge.sum()) == (tasks, edges)
    assert local_s is None or state.run_s[0, :, 0].sum() == pytest.approx(local_s)
