import os
import re
import subprocess
import tomllib

import numpy as np
import pytest
from conftest import BUILD, ROOT, SMALL_CASE, overrides
from results import read_diagnostics

CASES = ROOT / "examples/cases"
CLOUD = "\n[capsule.cloud]\ncount = {}\nlow = [0, 0, 0]\nhigh = [900, 900, 900]\n"

AS_PEOPLE_SAVE = {
    "bom": SMALL_CASE.encode("utf-8-sig"),
    "utf16": SMALL_CASE.encode("utf-16"),
    "utf16_big_endian": SMALL_CASE.encode("utf-16-be"),
    "windows_1252": ("# 4 µm – café\n" + SMALL_CASE).encode("cp1252"),
    "utf8_with_one_symbol": ("# 4 µm\n" + SMALL_CASE).encode(),
    "shift_jis_comment": ("# 赤血球、せん断\n" + SMALL_CASE).encode("cp932"),
    "crlf": SMALL_CASE.replace("\n", "\r\n"),
    "integers": SMALL_CASE.replace("1.0", "1"),
    "real_resolution": SMALL_CASE.replace("= 8", "= 8.0"),
    "capitals": SMALL_CASE.replace('"shear"', '"Shear"').replace("[flow]", "[Flow]"),
    "centre": SMALL_CASE.replace("center", "centre"),
    "paper_moduli": SMALL_CASE.replace("shear_modulus = 1.0\nskalak_c = 2.0", "es = 2\ned = 4"),
    "listed_times": SMALL_CASE.replace("output_interval = 0.25", "output_times = [0.25]"),
    "linear_flow": SMALL_CASE.replace(
        '"shear"\nrate = 1.0', '"linear"\ngradient = [[0, 1, 0], [0, 0, 0], [0, 0, 0]]'
    ),
}


@pytest.mark.parametrize("name", AS_PEOPLE_SAVE)
def test_another_spelling_gives_the_same_result(run, name):
    run(output="clean")
    run(case=AS_PEOPLE_SAVE[name])
    assert run.csv() == run.csv("clean")


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("skalak_c", "skalac_c", "line 18: unknown key 'skalac_c'.*nearest.*'skalak_c'"),
        ("[numerics]", "[numeric]", "line 9: unknown key.*'numerics'"),
        ("rate = 1.0", "rate = 1.0\nalpha = 2", "line 8: .*'alpha' does not apply.*nearest"),
        ('"skalak"', '"neo_hookean"', "line 18: .*'skalak_c' does not apply"),
        ("rate = 1.0", 'rate = "fast"', "line 7: rate must be a number"),
        ("rate = 1.0", "", "line 5: .*'rate' is missing"),
        ("end_time = 0.5", "", "line 1: .*'end_time' is missing"),
        ("rate = 1.0", "rate = 1,5", "line 7: a decimal comma"),
        ("[0.0, 0.5, 0.0]", "[0, 0,5, 0]", "line 15: .*three numbers.*decimal comma"),
        ("output_interval = 0.25", "output_times = [0,25, 0,5]", "line 3: .*decimal comma"),
        ("rate = 1.0", "rate = .5", "line 7: in TOML, write 0.5"),
        ("rate = 1.0", "rate = nan", "line 7: rate must be finite"),
        ("modulus = 1.0", "modulus = -1.0", "line 17: shear_modulus must be positive"),
        ("skalak_c = 2.0", "skalak_c = 2.0\nes = 2", "line 19: .*not both"),
        ("law =", "centre = [0, 0, 0]\nlaw =", "given twice"),
        ('"shear"', '"sheer"', "line 6: .*nearest is 'shear'"),
        ("= 8", "= 8.5", "line 10: resolution must be a whole number"),
        ("output_interval = 0.25", "output_times = [0.7]", "line 3: output_times must"),
        ("law =", "density_difference = 1\nlaw =", "line 16: .*without gravity"),
    ],
)
def test_a_mistake_is_named_with_its_line(run, old, new, expected):
    assert re.search(expected, run(case=SMALL_CASE.replace(old, new), status=2))
    assert not (run.folder / "out").exists()


@pytest.mark.parametrize(
    ("case", "flags", "expected"),
    [
        (SMALL_CASE, overrides("numerics.resolution=100000"), "between 6 and 256"),
        (SMALL_CASE, overrides("output_interval=1e-12"), "the limit is"),
        (SMALL_CASE + "#" * 5_000_000, [], "larger than the limit"),
        (
            SMALL_CASE.replace("center =", "#") + CLOUD.format(900000),
            overrides("numerics.resolution=256"),
            "memory",
        ),
    ],
    ids=["resolution", "outputs", "file size", "memory"],
)
def test_a_request_past_a_limit_is_refused(run, case, flags, expected):
    assert expected in run(*flags, case=case, status=2)


def test_set_overrides_keys_and_is_checked(run):
    flags = overrides("flow.rate=3", "capsule.0.shear_modulus=2", "numerics.scheme=paper")
    printed = run("--check", *flags, *overrides("capsule.semi_axes=[1, 1, 1]"))
    settings = tomllib.loads(printed)
    assert (settings["flow"]["rate"], settings["numerics"]["scheme"]) == (3, "paper")
    assert re.search(r"Es = 2 Gs = 4, E_D = 2 Gs C = 8\n.*Ca = 1\.(5|49)", printed)
    assert not (run.folder / "out").exists()
    for wrong in [
        "flow.rat=3",
        "flow.rate=1,5",
        "capsule.1.law=hooke",
        "flow.rate",
        "end_time.x=1",
    ]:
        assert "--set" in run(*overrides(wrong), status=2)


def test_a_list_of_whole_numbers_may_be_spaced_in_any_way(run):
    settings = tomllib.loads(run("--check", case=ROOT / "tests/data/cases/wrapped_list.toml"))
    assert settings["output_times"] == [1, 2, 3, 4, 5, 6]
    settings = tomllib.loads(run("--check", case=SMALL_CASE.replace("[0.0, 0.5, 0.0]", "[0,5, 0]")))
    assert settings["capsule"][0]["center"] == [0, 5, 0]


@pytest.mark.parametrize(
    "word", [".5", "2.", "-.25", "+.5", "1.e-3", "08", ".50000000000000000000"]
)
def test_set_takes_numbers_as_shells_write_them(run, word):
    flags = overrides(
        f"flow.rate={word}", f"capsule.center=[{word},1., 0]", "numerics.deflate=False"
    )
    settings = tomllib.loads(run("--check", *flags))
    assert settings["flow"]["rate"] == float(word)
    assert settings["capsule"][0]["center"] == [float(word), 1, 0]
    assert settings["numerics"]["deflate"] is False


def test_a_piped_case_a_long_seed_and_no_timed_checkpoints_are_taken():
    case = SMALL_CASE.replace("center =", "#") + CLOUD.format(2) + "seed = 1797984000123\n"
    command = [BUILD / "pouflow-run", "/dev/stdin", "--check", "--set=checkpoint_interval=inf"]
    settings = tomllib.loads(subprocess.check_output(command, input=case, text=True))
    assert settings["capsule"][0]["cloud"]["seed"] == 1797984000123


def test_the_guards_see_the_jobs_share_of_the_machine(run):
    cloud = SMALL_CASE.replace("center =", "#") + CLOUD.format(300)
    assert "share is 0.1 GB" in run(
        "--check", case=cloud, env={"SLURM_MEM_PER_NODE": "100"}, status=2
    )
    env = {name: value for name, value in os.environ.items() if name != "OMP_NUM_THREADS"}
    for extra, threads in [({}, 1), ({"OMP_NUM_THREADS": "3"}, 3)]:
        job = env | {"SLURM_CPUS_ON_NODE": "1"} | extra
        printed = subprocess.check_output(run.command("--check"), env=job, text=True)
        assert f"threads {threads}," in printed


def test_a_pair_runs_in_the_papers_scheme(run):
    run(*overrides("wall_clock_limit=120"), case=ROOT / "tests/data/cases/paper_pair.toml")
    assert read_diagnostics(run.folder / "out")["spatial_error"].max() < 2e-3


def test_a_run_that_cannot_end_says_so_and_keeps_its_state(run):
    flags = overrides("numerics.resolution=6", "numerics.stepper=fehlberg", "vtk_every=0")
    printed = run(*flags, *overrides("end_time=1e9", "output_interval=1e9"), status=1)
    assert re.search("cannot end in any sane time.*last good state", printed)
    # With outputs in reach it goes on, after a warning.
    command = run.command(
        "--overwrite", "-q", *flags, *overrides("end_time=1e7", "output_interval=1e3")
    )
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        assert any("evaluations away, where most" in line for line in process.stderr)
        process.kill()


def test_the_first_case_runs_without_a_warning(run):
    name = re.search(r"examples/cases/\S+toml", (ROOT / "scripts/demo").read_text())[0]
    assert "warning" not in run(*overrides("vtk_every=0"), case=ROOT / name)
    assert read_diagnostics(run.folder / "out")["spatial_error"].max() < 1e-4


def test_the_stored_settings_repeat_the_run(run):
    odd = "a <b> & 'c' \"d\""
    printed = run(*overrides("capsule.stress_free_shape=sphere"), output=odd)
    assert all(word in printed for word in ["instruction set", "threads", "nodes", "finished"])
    run(case=run.folder / odd / "settings.toml")
    assert run.csv() == run.csv(odd)


def test_results_are_kept_unless_a_flag_says_otherwise(run):
    run()
    before = run.csv()
    (run.folder / "out/surface_notes.vtp").write_text("mine")
    assert "already holds results" in run(status=2)
    run("--overwrite", *overrides("flow.rate=oops"), status=2)
    assert run.csv() == before
    run("--overwrite", *overrides("end_time=0.25"))
    assert list(read_diagnostics(run.folder / "out")["time"]) == [0, 0.25]
    assert len(list((run.folder / "out").glob("*.vtp"))) == 3


def test_a_failed_run_has_its_own_status_and_keeps_its_output(run):
    burst = SMALL_CASE.replace('"shear"', '"planar_extension"').replace("skalak_c = 2.0", "")
    flags = overrides("capsule.law=neo_hookean", "end_time=50", "flow.rate=2")
    assert re.search("unstable at time.*last good state", run(*flags, case=burst, status=1))
    rows = read_diagnostics(run.folder / "out")
    assert len(rows) > 2 and np.isfinite(rows.tolist()).all()


@pytest.mark.parametrize("backend", ["cuda", "thrust"])
def test_a_gpu_backend_runs_or_says_why_not(run, backend):
    done = subprocess.run(
        run.command(*overrides(f"numerics.backend={backend}")), capture_output=True, text=True
    )
    if done.returncode != 0:
        assert done.returncode == 2
        assert re.search(f"no CUDA device|no {backend} backend", done.stderr)
        pytest.skip("no GPU")
    run(output="cpu")
    areas = [read_diagnostics(run.folder / name)["area"] for name in ("out", "cpu")]
    assert np.allclose(*areas, rtol=1e-5)


@pytest.mark.parametrize("case", sorted(CASES.rglob("*.toml")), ids=lambda path: path.stem)
def test_each_example_case_is_valid(run, case):
    assert "the case is valid" in run("--check", case=case)


def test_check_prints_what_the_accuracy_has_chosen(run):
    def chosen(accuracy):
        flags = overrides(f"numerics.accuracy={accuracy}", "capsule.0.resolution=8")
        printed = run("--check", *flags, case=CASES / "reference/pair_shear.toml")
        pattern = r"capsule 1, resolutions (\d+) .* upsampling ([\d.]+),.* step ([^,]+), fast sums"
        return [float(value) for value in re.search(pattern, printed, re.S).groups()]

    coarse, fine = chosen(1e-2), chosen(1e-5)
    assert fine[0] > coarse[0] and fine[1] > coarse[1] and fine[2] < 1e-5 < coarse[2] < 1e-2


@pytest.mark.parametrize("name", ["shear_6_c0.5", "poiseuille_c0.5"])
def test_the_papers_hardest_runs_finish(run, name):
    run(*overrides("vtk_every=0"), case=CASES / f"paper/{name}.toml")
    assert np.allclose(read_diagnostics(run.folder / "out")["volume"], 4 * np.pi / 3, rtol=1e-3)


@pytest.mark.parametrize("name", ["shear", "poiseuille", "relaxation", "own_law", "own_charts"])
def test_each_example_program_runs(tmp_path, name):
    assert "--resolution" in subprocess.check_output([BUILD / name, "--help"], text=True)
    flags = ["--resolution", "8", "--end-time", "1.2", "--output", tmp_path]
    subprocess.run([BUILD / name, *flags], check=True, capture_output=True)
    assert read_diagnostics(tmp_path)["area"][-1] > 4 * np.pi * 1.001


def test_a_no_break_space_is_named(run):
    text = SMALL_CASE.replace("rate = ", "rate =\xa0")
    assert "line 7: a no-break space?" in run("--check", case=text, status=2)
