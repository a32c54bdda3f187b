import dataclasses
import pickle
from concurrent.futures import Executor

import numpy as np
import pouflow as pf
import pytest
from conftest import ROOT
from pouflow.fitting.minimum import FINE, minimize
from pouflow.fitting.outline_frame import chance_taper, hull_moments
from pouflow.fitting.uncertainty import uncertainty_of
from test_python_simulation import SHEAR, SOFT, skalak
from test_sweep import processes

pytestmark = pytest.mark.filterwarnings(
    "ignore:a run with the best values warns", "ignore::pouflow.SimulationWarning"
)

IN_SHEAR = pf.Case(SOFT, SHEAR)
ROUGH = pf.Numerics(accuracy=1e-3)
TIMES = np.linspace(0.25, 2, 8)


@pytest.fixture(scope="module")
def curve():
    rows = pf.Simulation(SOFT, SHEAR, pf.Numerics(accuracy=1e-4)).record(TIMES)
    return pf.DeformationInTime(TIMES, rows["taylor_deformation"])


@pytest.mark.parametrize("guess", [(3, 5 / 3), (1 / 3, 15)])
def test_it_recovers_the_independent_solvers_parameters(guess):
    rows = pf.DeformationInTime.read(
        ROOT / "tests/data/reference/viscous_interior.csv", uncertainty=None
    )
    case = ROOT / "examples/cases/reference/viscous_interior.toml"
    found = pf.fit(case, dict(zip(["shear_modulus", "viscosity_ratio"], guess, strict=True)), rows)
    assert found.values == pytest.approx({"shear_modulus": 1, "viscosity_ratio": 5}, rel=0.01)
    assert found.runs <= 40 and not found.indistinguishable
    assert (
        abs(found.values["shear_modulus"] - 1) < 2 * found.standard_errors["shear_modulus"] < 0.01
    )
    assert pickle.loads(pickle.dumps(found)).values == found.values


@pytest.mark.parametrize(("is_noise_known", "share"), [(True, 0.954), (False, 0.908)])
def test_the_truth_lies_within_two_errors_as_often_as_it_should(is_noise_known, share):
    """On a formula, so that it can be tried often. The second share is Student's, for 6 degrees."""

    def model(x):
        return np.exp(x[0]) * (1 - np.exp(-TIMES * np.exp(x[1]))) / 0.005

    noise, hits, bound = np.random.default_rng(1), [], np.full(2, 4.0)
    for _ in range(500):
        data = model(np.zeros(2)) + noise.normal(size=8)
        best = minimize(
            lambda xs, data=data: [model(x) - data for x in xs],
            np.array([1.0, -1]),
            (-bound, bound),
            np.zeros(8),
            FINE,
        )
        found = uncertainty_of(
            "ab", best.jacobian, model(best.x) - data, np.zeros(8), 0, is_noise_known
        )
        hits.append(np.abs(best.x) < 2 * found.errors)
    assert np.mean(hits) == pytest.approx(share, abs=0.03)


def test_errors_match_the_scatter_of_noisy_fits(curve):
    noise, pulls = np.random.default_rng(2), []
    for _ in range(12):
        values = curve.taylor_deformation + noise.normal(0, 0.01, 8)
        found = pf.fit(
            IN_SHEAR,
            {"shear_modulus": 1.5},
            pf.DeformationInTime(TIMES, values, uncertainty=0.01),
            accuracy=3e-3,
        )
        pulls.append((found.values["shear_modulus"] - 1) / found.standard_errors["shear_modulus"])
    assert 0.5 < np.sqrt(np.mean(np.square(pulls))) < 1.6


def test_it_says_what_the_data_cannot_tell(curve):
    guess = {"shear_modulus": 2, "viscosity": 1, "checkpoint_interval": 5, "viscosity_ratio": 2}
    with pytest.warns(pf.FitWarning) as issued:
        found = pf.fit(IN_SHEAR.replace(bending_modulus=0), guess, curve, accuracy=1e-3)
    assert found.indistinguishable == [("shear_modulus", "viscosity")]
    assert "cannot tell shear_modulus and viscosity apart" in str(issued[0].message)
    assert "do not depend on checkpoint_interval" in str(issued[1].message)
    assert [np.isinf(error) for error in found.standard_errors.values()] == [
        True,
        True,
        True,
        False,
    ]


def test_it_says_when_noise_hides_the_difference(curve):
    early = pf.DeformationInTime(TIMES[:3], curve.taylor_deformation[:3], uncertainty=0.02)
    with pytest.warns(pf.FitWarning, match="cannot tell shear_modulus and viscosity_ratio apart"):
        found = pf.fit(IN_SHEAR, {"shear_modulus": 1, "viscosity_ratio": 1.1}, early, accuracy=1e-3)
    assert found.correlation[0, 1] < -0.9 and 0.5 < found.standard_errors["shear_modulus"] < 5


def test_it_warns_of_a_bound_and_of_a_misfit(curve):
    precise = dataclasses.replace(curve, uncertainty=1e-3)
    with pytest.warns(pf.FitWarning) as issued:
        found = pf.fit(
            IN_SHEAR, {"shear_modulus": 3}, precise, bounds={"shear_modulus": (2, 5)}, accuracy=3e-3
        )
    assert found.values["shear_modulus"] == pytest.approx(2, rel=0.01)
    assert "times the given uncertainty" in str(issued[0].message) and "at a bound" in str(
        issued[1].message
    )


def test_a_parameter_of_ones_own_law_may_pass_zero(curve):
    def make(offset):
        def law(i1, i2):
            return [(1 + offset) * part for part in skalak(i1, i2)]

        return pf.Case(dataclasses.replace(SOFT, law=law), SHEAR)

    # Below -1 the law is refused.
    found = pf.fit(make, {"offset": 3}, curve, bounds={"offset": (-5, 5)}, accuracy=1e-3)
    assert found.values["offset"] == pytest.approx(0, abs=0.02)


def test_steady_shear_gives_the_modulus_of_small_deformation_theory(tmp_path):
    rates = np.array([0, 0.01, 0.02])
    # D = (25 / 12) Ca for a neo-Hookean sphere (Barthès-Biesel and Rallison, 1981).
    steady = pf.DeformationInShear(rates, 25 / 12 * rates / 2, strain=0.5)
    case = pf.Case(pf.Capsule(law=pf.NeoHookean()))
    with processes(1) as executor:
        found = pf.fit(case, {"shear_modulus": 1}, steady, executor=executor)
    assert found.values["shear_modulus"] == pytest.approx(2, rel=0.01)
    found.plot(tmp_path / "fit.png")
    with pytest.warns(pf.FitWarning, match="not steady"):
        pf.fit(
            case, {"shear_modulus": 1}, pf.DeformationInShear([0.5, 0.51], [0.1, 0.1], strain=0.3)
        )


def test_tweezers_and_a_curve_fit_together(curve, tmp_path):
    patches = [pf.ForcePatch((s, 0, 0), (2 * s, 0, 0), 0.6) for s in (1, -1)]
    rest = pf.Simulation(dataclasses.replace(SOFT, patches=patches), None, ROUGH).record([40])
    pulled = pf.TweezersDiameters([2], rest["extent_x"], rest["extent_y"], patch_radius=0.6)
    slower = pf.DeformationInTime(
        TIMES * 2, curve.taylor_deformation, settings={"flow.rate": 0.5, "viscosity": 2}
    )
    found = pf.fit(IN_SHEAR, {"shear_modulus": 2, "skalak_c": 2}, [pulled, slower], accuracy=1e-3)
    assert found.values == pytest.approx({"shear_modulus": 1, "skalak_c": 1}, rel=0.03)
    assert [len(part) for part in found.residuals] == [2, 8]
    assert len(found.plot(tmp_path / "fit.png").axes) == 2


def test_an_outline_in_a_tube_gives_the_modulus(tmp_path):
    capsule = pf.Capsule(law=pf.Skalak(8), bending_modulus=0.05, inflation=0.03)
    case = pf.Case(capsule, pf.Fluid(pf.PressureDriven(1), domain=pf.Tube(1.5)), end_time=2.5)
    simulation = pf.Simulation(case.replace(numerics=ROUGH))
    simulation.advance_to(2.5)
    # VTK's cut, with another origin.
    points = simulation.surface().to_pyvista().slice("z", origin=(0, 0, 1e-3)).points[::5]
    outline = pf.ChannelOutline(points[:, 0] + 40, points[:, 1])
    found = pf.fit(case, {"shear_modulus": 16}, outline, accuracy=3e-3)
    assert found.values["shear_modulus"] == pytest.approx(8, rel=0.03)
    assert np.abs(found.residuals[0]).max() < 5e-3
    found.plot(tmp_path / "fit.png")


def test_an_outline_in_other_coordinates_is_refused_before_any_run():
    capsule = pf.Capsule(shape=pf.Sphere(7e-6), law=pf.Skalak(1e-2), bending_modulus=2e-15)
    fluid = pf.Fluid(pf.PressureDriven(0.1), viscosity=6e-3, domain=pf.Tube(11e-6))
    case = pf.Case(capsule, fluid, pf.Numerics(accuracy=1e-2), end_time=3e-4)
    pixel = 0.34e-6
    image = pf.ChannelOutline.read(ROOT / "tests/data/outline_in_pixels.csv", length_unit=pixel)
    x, y = image.x, image.y - 40 * pixel
    upper, rear, backwards = y >= 0, x < x.min() + 10 * pixel, {"flow.mean_speed": -0.1}

    class Unused(Executor):
        def submit(self, *_):
            raise LookupError("accepted")

    for words, points, settings in [
        ("73 of the outline's 124 points lie outside the walls", (x, image.y), {}),
        ("off that axis", (x, y + 8 * pixel), {}),
        ("off that axis", (x, y - y.min()), {"domain.radius": 20e-6}),
        ("mirrored", (-x, y), {}),
        ("mirrored", (-x[upper], y[upper]), {}),
        ("mirrored", (x, y), backwards),
        ("exchange x and y", (y, x - (x.min() + x.max()) / 2), {}),
        ("accepted", (x, y), {}),
        ("accepted", (-x, y), backwards),
        ("accepted", (x[upper], y[upper]), {}),
        ("accepted", (x[rear], y[rear]), {}),
        ("accepted", (x, y + 8 * pixel), {"center": (0, 2e-6, 0)}),
    ]:
        outline = pf.ChannelOutline(*points, settings=settings)
        with pytest.raises((pf.InputError, LookupError), match=words):
            pf.fit(case, {"shear_modulus": 1e-2}, outline, executor=Unused())


def test_noise_does_not_make_a_round_outline_look_mirrored():
    noise = np.random.default_rng(3)
    for count, size in [(16, 0), (16, 0.03), (60, 0.05), (200, 0.02)] * 25:
        angles = np.linspace(0, 2 * np.pi, count, endpoint=False) + noise.normal(0, 0.05, count)
        points = np.column_stack([np.cos(angles), np.sin(angles)])
        points += noise.normal(0, size, points.shape)
        assert np.abs(hull_moments(points)[2]).max() < chance_taper(points)


def test_an_assigned_value_is_checked(curve):
    changed = dataclasses.replace(curve)
    changed.time = [1.0]
    with pytest.raises(pf.InputError, match="time has 1"):
        pf.fit(IN_SHEAR, {"shear_modulus": 1}, changed)


def test_a_fit_that_cannot_go_on_names_the_failure(curve):
    def make(modulus):
        return IN_SHEAR.replace(shear_modulus=1 if modulus == 1 else -1)

    with pytest.raises(pf.RunError, match="no derivative.*shear_modulus"):
        pf.fit(make, {"modulus": 1}, curve)


@pytest.mark.parametrize(
    ("words", "guess", "options"),
    [
        ("guess", {}, {}),
        ("finite bounds", {"bending_modulus": 0}, {}),
        ("bounds of shear_modulus", {"shear_modulus": 1}, {"bounds": {"shear_modulus": (2, 3)}}),
        ("unknown key", {"stiffness": 1}, {}),
        (
            "force_unit",
            {"shear_modulus": 1},
            {"measurements": pf.TweezersDiameters([1e9], [3], [2])},
        ),
        ("accuracy", {"shear_modulus": 1}, {"accuracy": 1}),
        ("measurements", {"shear_modulus": 1}, {"measurements": [1, 2]}),
        (
            "same units",
            {"shear_modulus": 1},
            {"measurements": pf.TweezersDiameters([1], [9e-6], [7e-6])},
        ),
        (
            "end_time",
            {"shear_modulus": 1},
            {"measurements": pf.ChannelOutline([0, 1, 2], [0, 1, 0])},
        ),
    ],
)
def test_bad_requests_are_named(curve, words, guess, options):
    with pytest.raises(ValueError, match=words):
        pf.fit(IN_SHEAR, guess, **{"measurements": curve} | options)
