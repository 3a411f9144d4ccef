import numpy as np
import pytest
import skfem
from hypothesis import given, settings
from hypothesis import strategies as st
from skfem.helpers import dot, grad

from riskmodels.errors import InputError
from riskmodels.flashover.tall_structures.charge_simulation import half_spheroid, rod, solve_field


def spheroid_potential(height_m, base_m, radius_m, z_m):
    """The potential around a conducting spheroid in a unit field (Landau and Lifshitz, Electrodynamics, §4)."""
    focus_m = np.sqrt(height_m**2 - base_m**2)
    here = (np.hypot(radius_m, z_m - focus_m) + np.hypot(radius_m, z_m + focus_m)) / (2 * focus_m)
    surface = height_m / focus_m
    return z_m * (1 - (np.arctanh(1 / here) - 1 / here) / (np.arctanh(1 / surface) - 1 / surface))


def finite_element_potentials_kv(points, tower_radius_m):
    """Solve Lo's model: a wire 160 m high, under a plane at 20 MV and 2 km, with a tower up to 100 m or none."""
    wire_m = 0.005
    radii = np.r_[0, wire_m / 2, np.geomspace(wire_m, 1, 16), np.geomspace(1, 4000, 26)[1:]]
    around_tip = 160 + np.r_[-np.geomspace(0.002, 25, 22), 0, np.geomspace(0.002, 1840, 36)]
    around_shoulder = 100 + np.r_[-np.geomspace(0.02, 100, 16), 0, np.geomspace(0.02, 20, 12)]
    mesh = skfem.MeshQuad.init_tensor(radii, np.sort(np.r_[around_tip, around_shoulder]))
    basis = skfem.Basis(mesh, skfem.ElementQuad2())
    stiffness = skfem.BilinearForm(lambda u, v, w: dot(grad(u), grad(v)) * w.x[0]).assemble(basis)
    radius, height = basis.doflocs - 1e-9
    earthed = (height < 0) | ((radius < wire_m) & (height < 160)) | ((radius < tower_radius_m) & (height < 100))
    cloud = height > 1999
    potential = skfem.solve(*skfem.condense(stiffness, x=20_000.0 * cloud, D=np.flatnonzero(earthed | cloud)))
    return basis.probes(points) @ potential


@pytest.mark.parametrize(("height_m", "base_m"), [(100, 1), (50, 5), (600, 400)])
def test_a_spheroid_has_the_potential_and_tip_field_of_the_closed_form(height_m, base_m):
    field = solve_field(half_spheroid(height_m, base_m), 10)
    radius_m, z_m = np.array([0, 0, 2 * base_m, height_m]), height_m * np.array([1.01, 2, 0.5, 1])
    assert field.potential_kv(radius_m, z_m) == pytest.approx(10 * spheroid_potential(height_m, base_m, radius_m, z_m))
    eccentricity = np.sqrt(1 - (base_m / height_m) ** 2)
    depolarisation = (1 - eccentricity**2) / eccentricity**3 * (np.arctanh(eccentricity) - eccentricity)
    assert field.axial_field_kv_per_m(height_m) == pytest.approx(10 / depolarisation, rel=1e-4)


@pytest.mark.parametrize("tower", [(0, 0), (100, 1)])
def test_a_down_conductor_agrees_with_finite_elements(tower):
    points = np.array([[1e-6, 162], [1e-6, 160.5], [1e-6, 175], [1, 159], [0.5, 130], [3, 101], [5, 50]]).T
    field = solve_field(rod(160, 0.005, *tower), 10)
    assert field.potential_kv(*points) == pytest.approx(finite_element_potentials_kv(points, tower[1]), rel=0.003)


@pytest.mark.parametrize(("tower", "potential_kv", "field_kv_per_m"), [((100, 1), 1290, 59.4), ((0, 0), 1310, 59.9)])
def test_the_values_2_m_above_the_tip_are_near_los(tower, potential_kv, field_kv_per_m):
    field = solve_field(rod(160, 0.005, *tower), 10)
    assert field.potential_kv(0, 162) == pytest.approx(potential_kv, rel=0.02)
    assert field.axial_field_kv_per_m(162) == pytest.approx(field_kv_per_m, rel=0.025)


@settings(max_examples=15)
@given(st.floats(20, 500), st.floats(0.001, 0.05), st.floats(0.3, 0.9), st.floats(0.01, 0.99))
def test_any_rod_and_tower_stays_at_earth_potential_with_few_charges(height_m, radius_m, tower_share, thickness):
    tower_m = tower_share * height_m
    tower_radius_m = 2 * radius_m * (tower_m / 5 / (2 * radius_m)) ** thickness
    field = solve_field(rod(height_m, radius_m, tower_m, tower_radius_m), 10)
    assert field.surface_error < 0.03
    assert len(field.charges) < 300


def test_a_stubby_rod_is_refused():
    with pytest.raises(InputError, match=r"0\.001 to 2 m"):
        rod(100, 5)
