"""The picture of the manifold against closed forms, and the projection against geometry."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from support.designs import shipped

from separatrix.app.exploration.camera import HALF_SIDES, Camera
from separatrix.app.exploration.components import Components
from separatrix.app.exploration.manifold import KINDS, Part, Request, draw
from separatrix.app.exploration.manifold_notes import captions, facts, notes
from separatrix.app.exploration.quantities import costates_of
from separatrix.app.exploration.run_setup import RunSetup
from separatrix.app.exploration.variants import DESIGNED, LQR
from separatrix.engine.basics.progress import Monitor
from separatrix.engine.manifold.curve import CurveEnd


def picture_of(design, names, fixed=None, most=200, **more):
    components = Components(design)
    short = [caption.split(" ")[0] for caption in components.captions]
    axes = tuple(short.index(name) for name in names.split())
    return draw(
        Request(components, axes, fixed or tuple(design.controller.target), frozenset(Part), most, **more), Monitor()
    )


def finite(points):
    return points[np.isfinite(points).all(axis=1)]


@pytest.mark.parametrize(
    ("name", "truth", "lqr"),
    [
        ("p₂", lambda a, b: 2 * b, lambda a, b: 2 * b),
        ("V", lambda a, b: a**2 / 2 + b**2, lambda a, b: a**2 / 2 + b**2),
        ("u", lambda a, b: -(np.cos(2 * a) + 2) * b, lambda a, b: -3 * b),
        ("H", lambda a, b: 0 * a, lambda a, b: 0 * a),
    ],
)
def test_curves_surface_run_and_tangent_plane_lie_on_the_known_solution(name, truth, lqr):
    design = shipped("exact")
    picture = picture_of(design, f"x1 x2 {name}", runs=(design.simulate([1.5, -1]),))
    drawn = {part: picture.parts[part] for part in (Part.CURVES, Part.LAW_ON_CURVES, Part.RUNS, Part.TANGENT)}
    drawn[Part.LAW] = np.concatenate([*picture.faces.values()]).reshape(-1, 3)
    for part, points in drawn.items():
        a, b, height = finite(points)[:, :3].T
        assert np.ptp(a) > 1 and height == pytest.approx((lqr if part is Part.TANGENT else truth)(a, b), abs=0.03), part


def test_the_law_in_two_axes_is_a_slice_through_the_points_where_curves_cross_it():
    picture = picture_of(shipped("exact"), "x1 u", fixed=(0, 0.7))
    for part in (Part.LAW, Part.CROSSINGS):
        x1, u = finite(picture.parts[part]).T
        assert len(u) > 5 and u == pytest.approx(-(np.cos(2 * x1) + 2) * 0.7, abs=0.02)
    assert "slices at x2 = 0.7" in " ".join(" ".join(notes(picture)).split())
    assert Part.LAW not in picture_of(shipped("exact"), "x1 x2").parts


def test_zooming_in_shows_the_manifold_touching_its_tangent_plane():
    """On the paper's plant P = I, and p − x is of second order."""
    gaps = []
    for zoom in (10, 40):
        picture = picture_of(shipped("paper"), "x1 x2 p₁", zoom=zoom)
        x1, _, p1, _ = finite(picture.parts[Part.CURVES]).T
        assert picture.box[:, 0] == pytest.approx(np.array([-5, 4]) / zoom)
        gaps.append(np.abs(p1 - x1).max())
    assert 8 < gaps[0] / gaps[1] < 32


def test_a_curve_far_outside_the_ranges_is_cropped_and_flattens_nothing():
    design = shipped("exact")
    first = design.curves[0]
    stretch = 1 + 1e9 * (np.arange(len(first.t)) == 0)[:, None]
    far = replace(first, t=first.t[:3], value=first.value[:3], hamiltonian=first.hamiltonian[:3])
    far = replace(far, x=(first.x * stretch)[:3], costate=(first.costate * stretch)[:3])
    picture = picture_of(replace(design, curves=(far, *design.curves)), "x1 x2 p₂")
    assert picture.box == pytest.approx(np.array([[-2, -2, -4], [2, 2, 4]]), rel=0.05)
    assert (np.abs(finite(picture.parts[Part.CURVES])[:, :3]) <= 1.001 * np.abs(picture.box).max(axis=0)).all()


def test_a_surface_is_cropped_to_the_box():
    picture = picture_of(shipped("paper"), "x1 x2 p₁", zoom=0.5)  # the polynomial soars beyond its data
    heights = picture.faces[0.0][..., 2]
    assert (heights.min(), heights.max()) == pytest.approx(picture.box[:, 2])


def test_an_angle_stays_within_one_turn_and_no_line_crosses_the_picture():
    design = shipped("pendulum")
    assert max(np.abs(curve.x[:, 0]).max() for curve in design.curves) > 4
    angle = picture_of(design, f"{design.scenario.states[0].name} V").parts[Part.CURVES][:, 0]
    assert np.nanmax(np.abs(angle)) == pytest.approx(np.pi, abs=1e-3) and np.nanmax(np.abs(np.diff(angle))) < 1


def test_cut_and_redone_curves_are_told_apart_however_few_are_drawn():
    design = shipped("paper")
    plain, redone = ([c for c in design.curves if (c.first_cut is None) == first] for first in (True, False))
    design = replace(design, curves=(*plain[1:], *redone, replace(plain[0], end=CurveEnd.HAMILTONIAN)))
    picture = picture_of(design, "t H", most=10)
    assert len(picture.numbers) <= 12
    numbers = {kind: set(finite(picture.parts[kind])[:, -1]) for kind in KINDS}
    assert max(numbers[Part.CURVES]) < len(plain) - 1 <= min(numbers[Part.REDONE]) and numbers[Part.CUT] == {199}
    cuts = [design.curves[round(number)].first_cut for number in sorted(numbers[Part.REDONE])]
    assert picture.parts[Part.FIRST_CUTS][:, 0] == pytest.approx(cuts)
    assert captions(picture)[Part.REDONE] == f"Redone by Gauss–Legendre 6 ({len(redone)})"
    told = facts(picture.request, 199, 0)
    assert told["Integrator"] == "Störmer–Verlet" and "Hamiltonian check" in told["Ended"]


def test_a_design_without_curves_shows_its_law_and_says_so():
    picture = picture_of(replace(shipped("exact"), curves=()), "x1 x2 V")
    assert picture.box[1, 2] == pytest.approx(6, rel=0.05) and "no curves" in notes(picture)[0]


def test_h_along_a_run_is_the_hamilton_jacobi_residual():
    """With LQR's p = x on the paper's plant, H = x'f(x)."""
    design = shipped("paper")
    run_set = RunSetup(design, with_costates=True).run_set((2.0, 1.0), Monitor())
    p1, _, residual = costates_of(design.scenario, run_set)
    assert p1.value_at(run_set.runs[LQR], 0) == pytest.approx(2)
    assert residual.value_at(run_set.runs[LQR], 0) == pytest.approx(2 * (np.e - 1) - (2 + 8 / 3))
    p = design.controller.costate([2, 1])
    expected = p @ [np.e - 1, -(2 + 8 / 3)] - p @ p / 2 + 5 / 2
    assert residual.value_at(run_set.runs[DESIGNED], 0) == pytest.approx(expected)
    assert not RunSetup(design).run_set((2.0, 1.0), Monitor()).laws


@pytest.mark.parametrize("elevation", [-90, -30, 0, 24, 90])
def test_from_any_side_the_box_fits_unmirrored_with_its_ticks_on_the_outline(elevation):
    corners, room = np.array([*product((-1, 1), repeat=3)]) * HALF_SIDES, np.array([600, 400])
    for azimuth in range(-180, 180, 25):
        camera = Camera(azimuth, elevation)
        assert camera.frame @ camera.frame.T == pytest.approx(np.eye(3)) and np.linalg.det(camera.frame) > 0
        pixels = camera.project(corners, room)
        assert (np.abs(pixels) <= room / 2 + 1e-9).all()
        for middle, outward in map(camera.labelled_edge, range(3)):
            assert camera.project(middle, room) @ outward == pytest.approx((pixels @ outward).max(), abs=1e-4)


def test_the_first_view_faces_a_slope():
    for rise in ([1, 0], [-1, 0], [0, 1], [0, -1]):
        square = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]])
        eye = Camera.facing(np.column_stack([square, square @ rise])[None]).frame[2]
        assert eye[:2] @ rise < -0.5
