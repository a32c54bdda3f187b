import random

import pouflow as pf
import pytest

PLAIN = "time,D\n0.5,0.125\n1,0.25\n1200.5,0.375\n"


@pytest.fixture
def saved(tmp_path):
    def save(content):
        path = tmp_path / "data.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return save


@pytest.mark.parametrize(
    "content",
    [
        PLAIN,
        PLAIN.replace("\n", "\r\n").encode("utf-16"),
        PLAIN.replace("\n", "\r").encode("utf-8-sig"),
        "Größe in µm;;\n;;\nt (s);D;\n0,5;0,125;\n1;0,25;\n1.200,5;0,375;\n;;\n".encode("cp1252"),
        'sep=,\n"Time [s]","Taylor deformation"\n"0,5","0,125"\n"1","0,25"\n"1 200,5","0,375"',
        'time,D\n.5,1.25E-01\n+1,0.25\n"1,200.5",0.375\n\nExported on 2026-01-02\n',
        "Run 3 at 25 C\nGain, 2, Offset, 10\n\ntime\tD\ns\t-\n0,5\t0,125\n1\t0,25\n1200,5\t0,375\n",
        "# time (s)   D\n  0.5   0.125\n# again\n  1   0.25  # checked\n1200.5 0.375\n",
        "Run 3\n0,5 0,125\n1 0,25\n1200,5 0,375\n",
        "0.5, 0.125\n1, 0.25\n1200.5, 0.375\n",
        ",D,cell,time\n0,0.125,a 1 2,0.5\n1,0.25,b 3 4,1\n2,0.375,c 5 6,1200.5\n",
        "Temperature,25,37\ntime,D\n0.5,0.125\n1,0.25\ntime,D\n1200.5,0.375\n",
        "2026,12\ntime,D\n0.5,0.125\n1,0.25\n1200.5,0.375\n",
        "| time | D |\n|---|---|\n| 0.5 | 0.125 |\n| 1 | 0.25 |\n| 1200.5 | 0.375 |\n",
    ],
)
def test_files_read_as_people_save_them(saved, content):
    rows = pf.DeformationInTime.read(saved(content))
    assert list(rows.time) == [0.5, 1, 1200.5]
    assert list(rows.taylor_deformation) == [0.125, 0.25, 0.375]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("", "no row"),
        (b"PK\3\4", "workbook"),
        ("time,D\n0,5,0,125\n1,5,0,25\n", "line 2 has too many cells"),
        (PLAIN + "3,0.4O\n", "line 5: '0.4O' is no number"),
        (PLAIN.replace("0.5,", "ca. 0.5,", 1), "line 2: 'ca. 0.5' is no number"),
        ("(1),0.1\n2,0.2\n3,0.3\n", "line 1"),
        (PLAIN + "Mean,0.25\n", "line 5: 'Mean' is no number"),
        (PLAIN + "1e999,0.25\n", "line 5: 1e999 is too large"),
        ("t;D\n0,5;0,1\n1.5;0,2\n", "line 3"),
        ("1,2,3\n4,5,6\n", "columns="),
        ("time,t,D\n1,2,0.3\n", "say which"),
        ("time,D\n1,12.5\n2,25\n", "below 1"),
    ],
)
def test_what_cannot_be_read_is_named(saved, content, words):
    with pytest.raises(pf.InputError, match=words):
        pf.DeformationInTime.read(saved(content))


def test_an_ambiguous_mark_is_not_guessed(saved):
    path = saved("x\ty\n1,234\t2\n3\t4\n5\t7\n")
    with pytest.raises(pf.InputError, match="line 2: 1,234 may be read in two ways"):
        pf.ChannelOutline.read(path)
    assert [pf.ChannelOutline.read(path, decimal=mark).x[0] for mark in ".,"] == [1234, 1.234]


def test_columns_units_and_gaps(saved):
    path = saved("Fext,D0,D1,SD\n10,NA,9,0.5\n0,8,8,0.5\n20,6,11,0.25\n")
    with pytest.warns(UserWarning, match=r"left out the lines \[2\]"):
        rows = pf.TweezersDiameters.read(path, force_unit=10, length_unit=2)
    assert [list(c) for c in (rows.force, rows.axial, rows.uncertainty)] == [
        [0, 200],
        [16, 22],
        [1, 0.5],
    ]
    path = saved("a,b,c (1/s)\n0.1,7,2\n0.2,8,\u22123\n")
    rows = pf.DeformationInShear.read(path, columns={"rate": "c", "taylor_deformation": 0})
    assert (list(rows.rate), list(rows.taylor_deformation)) == ([2, -3], [0.1, 0.2])


@pytest.mark.filterwarnings("ignore:.*left out")
def test_fuzzed_files_read_or_are_refused(saved):
    chance, read = random.Random(1), 0
    pieces = [*b"\t;,. \"'#\n\r\0-+eE019%|()\xff\xfe\xa0"]
    for _ in range(3000):
        content = bytearray(PLAIN.replace(",", chance.choice(",;\t ")).encode())
        for _ in range(chance.randint(1, 6)):
            place = chance.randrange(len(content) + 1)
            content[place : place + chance.randint(0, 3)] = chance.choices(
                pieces, k=chance.randint(0, 3)
            )
        try:
            read += len(pf.DeformationInTime.read(saved(bytes(content)))) > 0
        except pf.InputError:
            continue
    assert 300 < read < 2700
