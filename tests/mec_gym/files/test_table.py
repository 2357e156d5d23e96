import openpyxl
import pytest

from mec_gym import InputError
from mec_gym.files.positions import LATITUDE
from mec_gym.files.table import Table
from mec_gym.files.tasks import KNOWN, NAME
from mec_gym.files.text import MAX_FILE_BYTES, MAX_ROWS

_, BITS, DEADLINE, *_ = KNOWN
CLEAN = "name,task_bits,deadline_s\nZoë,16000,0.5\nb,2400000,12\n"
EXPECTED = [[16_000, 2_400_000], [0.5, 12]]


@pytest.fixture
def path(tmp_path):
    return tmp_path / "tasks.csv"


def read(path, content=None):
    if content is not None:
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
    table = Table.read(path, [NAME, BITS, DEADLINE])
    return [table.numbers(column).tolist() for column in (BITS, DEADLINE)]


def save_workbook(path, *sheets):
    book = openpyxl.Workbook()
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    book.save(path)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
def test_encodings_and_line_ends(path, encoding, line_end):
    assert read(path, CLEAN.replace("\n", line_end).encode(encoding)) == EXPECTED
    assert Table.read(path, [NAME]).texts(NAME) == ["Zoë", "b"]


def test_a_code_page_is_assumed_aloud(path):
    assert read(path, CLEAN.encode("cp1252")) == EXPECTED
    with pytest.warns(UserWarning, match="cp1252"):
        assert Table.read(path, [NAME]).texts(NAME) == ["Zoë", "b"]


@pytest.mark.parametrize(
    "text",
    [
        "task_bits;deadline_s\n16000;0,5\n2400000;12",
        "task_bits;deadline_s\n16.000;0,500\n2.400.000;12,000",
        "task_bits;deadline_s\n16000;0.5\n2400000;12.000",
        "sep=;\ntask_bits;deadline_s;\n16 000;0,5;\n2\u202f400\u202f000;12;\n;;\n",
        'task_bits,deadline_s\n"16,000", .5\n"2,400,000", 12',
        "task_bits\tdeadline_s\n1,6E+04\t0,5\n2,4E+06\t12",
        "task_bits   deadline_s\n 16000  0.5\n2400000  12",
        "Tasks of May, by size\n\ntask_bits,deadline_s\n\n16000,0.5\n,\n2400000,12\n\n",
        "# task_bits,deadline_s\ntask_bits,deadline_s\n16000,0.5\n# a note\n2400000,12",
        'Note,DEADLINE_S, Task Bits \n"a, b\nc",0.5,16000\n,12,2400000',
        "Size (KB),Deadline [ms]\n2,500\n300,12000",
        "size_kbit,DEADLINE_MS\n16,500\n2400,12000",
        "size,deadline\nKB,ms\n2,500\n300,12000",
        "size,deadline\n2 KB,500ms\n2.4×10⁶ bit,12 s",
        "Each has a name , a size and a deadline\ntask_bits,deadline_s\n16000,0.5\n2400000,12",
        "Made by; size; deadline; name\ntask_bits,deadline_s\n16000,0.5\n2400000,12",
        'On a "5 inch screen\ntask_bits,deadline_s\n16000,0.5\n2400000,12',
        "# task_bits deadline_s\n1 16000 0.5\n2 2400000 12",
        "task_bits deadline_s\n# deadline_s measured\n16000 0.5\n2400000 12",
        "task_bits,deadline_s\n１６０００,０．５\n2400000,１２．０００",
        "```csv\n" + CLEAN + "```",
        "size,deadline\nbits,seconds\n16000,0.5\n2400000,12",
        "# task_bits deadline_s\n16000 0.5\n2400000 12",
        CLEAN + "\nNotes\ndeadline_s: from arrival, in s, at 50 Hz, as of May\n\nLab, 2001-2025",
        "task_bits,deadline_s\n16000,0.5\n2400000,12\nSource: our lab, 2024",
        "task_bits deadline_s\n16000 0.5\n2400000 12\nMeasured in our lab",
        "task_bits,deadline_s\n16000,0.5\ntask_bits,deadline_s\n2400000,12",
    ],
)
def test_a_file_as_people_save_it_equals_a_clean_one(path, text):
    assert read(path, text) == EXPECTED


def test_a_lone_column_may_have_decimal_commas(path):
    path.write_text("deadline_s\n0,5\n12\n")
    assert Table.read(path, [DEADLINE]).numbers(DEADLINE).tolist() == [0.5, 12]


def test_a_mark_that_would_break_the_limits_is_not_between_thousands(path):
    path.write_text("lat;lon\n50.002;10.000\n")
    assert Table.read(path, [LATITUDE]).numbers(LATITUDE).tolist() == [50.002]


def test_a_workbook_is_searched_for_its_one_table(path):
    rows = [
        ["Tasks"],
        [],
        [None, "task_bits", "deadline_s"],
        [None, 16e3, 0.5],
        [None, 2.4e6, "12"],
    ]
    save_workbook(path, [["Notes"]], rows)
    assert read(path) == EXPECTED
    save_workbook(path, rows, rows)
    with pytest.raises(InputError, match="on the sheets"):
        read(path)


@pytest.mark.parametrize("cell", ["", "NaN", "inf", "-1", "1e999", "n/a", "2 MHz", "1.2.3", "2²"])
def test_a_bad_value_is_located(path, cell):
    with pytest.raises(InputError, match=r"tasks.csv, row 5, column 'deadline_s'"):
        read(path, f"Title\ntask_bits,deadline_s\n1,1\n\n1,{cell}\n")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('task_bits,deadline_s\n"16,000",1', "row 2, column 'task_bits'.* 16000 or 16;"),
        ("task_bits;deadline_s\n16.000;1", "row 2, column 'task_bits'.* 16 or 16000;"),
        ("task_bits,deadline_s\n16000,0,5", "row 2: it has 3 cells"),
        ("task_bits,deadline\n16000,5", "column 'deadline': 5 has no unit"),
        ("size_kb,deadline_s\n16,5", "'kb' can be read in two ways"),
        ("task_bits,deadline (GHz)\n16,5", "'GHz' does not convert to s"),
        ("task_bits,deadline_s,Deadline_s\n1,2,3", "columns 2 and 3"),
        ("task_bits,dedline_s\n1,2", "needs the column deadline_s.*'dedline_s'"),
        (CLEAN + "Total,2416000,12.5", "row 4: 'Total'"),
        (CLEAN + "Total,2416000,12.5\n\nMade by us", "row 4: 'Total'"),
        (CLEAN + "find the face,,", "row 4, column 'task_bits': the value is missing"),
        (CLEAN + "\nc,n/a,n/a", "row 5, column 'task_bits': 'n/a' is not"),
        ("task_bits,deadline_s\n1,2\nSecond half of May\n3,4", "row 3, column 'task_bits'"),
        ('task_bits,deadline_s,note\n1,2,"a\n3,4,b', "row 2: a quotation mark"),
        ("task_bits,deadline_s\n", "no rows"),
        ("", "is empty"),
        (b"\xd0\xcf\x11\xe0\0\0 an old workbook", "not a text file"),
        (b"PK\3\4 cut short", "cannot be opened as a workbook"),
        (None, "Cannot read"),
    ],
)
def test_nothing_is_guessed(path, content, message):
    with pytest.raises(InputError, match=message) as error:
        read(path, content)
    assert "tasks.csv" in str(error.value)


def test_a_file_past_the_limit_is_refused(path):
    with path.open("wb") as file:
        file.truncate(MAX_FILE_BYTES + 1)
    with pytest.raises(InputError, match="limit of 200 MB"):
        read(path)


def test_too_many_rows_are_refused_before_any_is_read(path):
    assert MAX_ROWS > 10 * 366 * 24 * 60
    with pytest.raises(InputError, match="6,000,001 rows, which is past the limit of 6,000,000"):
        read(path, "task_bits\n" + "x\n" * MAX_ROWS)
