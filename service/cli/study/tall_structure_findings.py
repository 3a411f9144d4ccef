"""The figures, notes and plots of the tall-structure study."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from riskmodels.columns import Floats
from riskmodels.flashover.tall_structures import incidence
from riskmodels.flashover.tall_structures.charge_simulation import Field, rod, solve_field
from riskmodels.flashover.tall_structures.incidence import Site
from riskmodels.flashover.tall_structures.protection import PROTECTION_LEVELS, lightest_level, required_efficiency
from riskmodels.flashover.tall_structures.rotor import Turbine
from service.cli.study.findings import Curve, Figure, Findings, Listing, Plot

_MODELS = {
    "rizk": ("Rizk", incidence.RIZK_RANGE_M),
    "eriksson": ("Eriksson", incidence.ERIKSSON_RANGE_M),
    "iec": ("IEC 61400-24", incidence.IEC_RANGE_M),
}
_ABOVE_TIP_M = 2.0
_SOURCES = (
    "Lo (2008), A simplified model for lightning exposure of wind turbines, which gives the models below.",
    "Rizk (1994): attractive radius and upward flashes. Eriksson (1987): flashes observed on structures.",
    "IEC TR 61400-24 (2002) and IEC 61024-1-1: collection area and protection levels.",
    "Singer, Steinbigler and Weiss (1974): charge simulation.",
)


@dataclass(frozen=True, slots=True)
class StructureCase:
    """A structure, its site, and what is asked of its protection."""

    structure: Turbine
    site: Site
    model: str
    permitted_events_per_year: float
    ambient_field_kv_per_m: float
    tip_radius_m: float
    tower_radius_m: float


def structure_findings(case: StructureCase) -> Findings:
    """Run the study."""
    structure = case.structure
    flashes, upward_share = _mean_flashes(case.model, structure.turning_heights_m(), case.site)
    tower = (structure.hub_height_m, case.tower_radius_m) if case.tower_radius_m else (0.0, 0.0)
    field = solve_field(rod(structure.tip_height_m, case.tip_radius_m, *tower), case.ambient_field_kv_per_m)
    efficiency = required_efficiency(flashes, case.permitted_events_per_year)
    level = lightest_level(efficiency)
    results = [
        Figure("flashes_per_year", f"Flashes ({_MODELS[case.model][0]})", flashes, "a year"),
        Figure("upward_share", "Share that is upward", upward_share),
        Figure("years_between_flashes", "Mean time between flashes", 1 / flashes, "years"),
        *_height_figures(case),
        Figure("required_efficiency", "Efficiency needed of the protection", efficiency),
        Figure("protection_level", "Protection level", (level.name if level else "beyond I") if efficiency else "none"),
        *_field_figures(field, structure.tip_height_m),
    ]
    return Findings(
        title=f"Lightning to a {'turbine' if structure.blade_length_m else 'mast'} {structure.tip_height_m:g} m high",
        inputs=list(_inputs(case)),
        results=results,
        listings=[_model_listing(case), _level_listing(flashes, efficiency)],
        notes=list(_notes(case, beyond_levels=level is None)),
        sources=_SOURCES,
        plots=lambda: [*_incidence_plots(case), *_field_plots(field, structure.tip_height_m)],
    )


def _flashes(model: str, height_m: Floats, site: Site) -> tuple[Floats, Floats | None]:
    """Return all flashes and, where the model tells them apart, the upward ones."""
    if model == "iec":
        return incidence.iec_flashes(height_m, site), None
    flashes = (incidence.rizk_flashes if model == "rizk" else incidence.eriksson_flashes)(height_m, site)
    return flashes.total, flashes.upward


def _mean_flashes(model: str, height_m: Floats, site: Site) -> tuple[float, float | None]:
    total, upward = _flashes(model, height_m, site)
    return float(total.mean()), None if upward is None else float(upward.sum() / total.sum())


def _holds(model: str, structure: Turbine) -> bool:
    low_m, high_m = _MODELS[model][1]
    return bool(low_m <= structure.turning_heights_m().min() and structure.tip_height_m <= high_m)


def _inputs(case: StructureCase) -> Iterator[Figure]:
    structure, site = case.structure, case.site
    yield Figure("height_m", "Height to the tip", structure.tip_height_m, "m")
    if structure.blade_length_m:
        yield Figure("hub_height_m", "Hub height", structure.hub_height_m, "m")
        yield Figure("blade_length_m", "Blade length", structure.blade_length_m, "m")
        yield Figure("tower_radius_m", "Tower radius", case.tower_radius_m, "m")
    yield Figure("model", "Model", case.model)
    yield Figure("flash_density", "Ground-flash density", site.flash_density_per_km2, "per km² a year")
    yield Figure("field_threshold_kv_per_m", "Threshold of the ground field", site.field_threshold_kv_per_m, "kV/m")
    yield Figure("field_scale_kv_per_m", "Scale of the ground field", site.field_scale_kv_per_m, "kV/m")
    yield Figure("hill_radius_m", "Hill radius", site.hill_radius_m, "m")
    yield Figure("location_factor", "Location factor", site.location_factor)
    yield Figure("permitted_events_per_year", "Permitted critical events", case.permitted_events_per_year, "a year")
    yield Figure("ambient_field_kv_per_m", "Ambient field", case.ambient_field_kv_per_m, "kV/m")
    yield Figure("tip_radius_m", "Tip radius", case.tip_radius_m, "m")


def _height_figures(case: StructureCase) -> Iterator[Figure]:
    tip_m = case.structure.tip_height_m
    if case.structure.blade_length_m:
        upright, _ = _mean_flashes(case.model, np.array([tip_m]), case.site)
        yield Figure("upright_flashes_per_year", "Flashes with a blade parked upright", upright, "a year")
    yield Figure("thunderstorm_days", "Thunderstorm days", case.site.thunderstorm_days, "a year")
    if _holds("rizk", case.structure):
        critical = float(incidence.critical_ground_field_kv_per_m(tip_m, case.site))
        yield Figure("attractive_radius_m", "Attractive radius of the tip", float(incidence.rizk_radius_m(tip_m)), "m")
        yield Figure("critical_field_kv_per_m", "Field that starts an upward flash", critical, "kV/m")


def _field_figures(field: Field, tip_m: float) -> Iterator[Figure]:
    above_m = tip_m + _ABOVE_TIP_M
    yield Figure(
        "tip_field_kv_per_m", "Field at the tip, without corona", float(field.axial_field_kv_per_m(tip_m)), "kV/m"
    )
    yield Figure("field_2_m_above_kv_per_m", "Field 2 m above it", float(field.axial_field_kv_per_m(above_m)), "kV/m")
    yield Figure("potential_2_m_above_kv", "Potential 2 m above it", float(field.potential_kv(0, above_m)), "kV")
    yield Figure("surface_error", "Error of the charge simulation", field.surface_error)


def _model_listing(case: StructureCase) -> Listing:
    heights_m = case.structure.turning_heights_m()
    rows = [
        (
            model,
            *(_mean_flashes(model, heights_m, case.site) if _holds(model, case.structure) else (None, None)),
            *limits,
        )
        for model, (_, limits) in _MODELS.items()
    ]
    columns = {"model": "Model", "flashes_per_year": "Flashes (a year)", "upward_share": "Upward (share)"}
    return Listing("models", "The three estimates", columns | {"from_m": "Holds from (m)", "to_m": "Up to (m)"}, rows)


def _level_listing(flashes: float, efficiency: float) -> Listing:
    columns = {"level": "Level", "efficiency": "Efficiency", "critical_events_per_year": "Critical events (a year)"}
    rows = [
        (level.name, level.efficiency, level.critical_events(flashes), level.efficiency >= round(efficiency, 12))
        for level in reversed(PROTECTION_LEVELS)
    ]
    return Listing("protection_levels", "Protection levels", columns | {"enough": "Enough"}, rows)


def _notes(case: StructureCase, beyond_levels: bool) -> Iterator[str]:
    if case.structure.blade_length_m:
        yield "Flashes are averaged over the turning rotor. The field is that with a blade upright."
    for model, (name, (low_m, high_m)) in _MODELS.items():
        if not _holds(model, case.structure):
            yield f"{name} is left out: it holds from {low_m:g} to {high_m:g} m."
    ordinary = Site(case.site.flash_density_per_km2)
    if case.model == "eriksson" and case.site != ordinary:
        yield "Eriksson's fit takes no account of hills or severe storms. For such a site compare --model iec."
    if case.model == "rizk" and case.site.hill_radius_m:
        yield "The hill raises the upward flashes only. The field at the tip is that on flat ground."
    if beyond_levels:
        yield "Even level I lets through more than the permitted events. Further measures are needed."
    yield "The estimates often differ twofold, and winter lightning on exposed sites can exceed them all."


def _incidence_plots(case: StructureCase) -> Iterator[Plot]:
    structure, site = case.structure, case.site
    totals, shares = [], []
    for model, (name, (low_m, high_m)) in _MODELS.items():
        height_m = np.linspace(low_m, min(high_m, max(200, 1.2 * structure.tip_height_m)), 120)
        total, upward = _flashes(model, height_m, site)
        totals.append(Curve(name, height_m, total))
        if upward is not None:
            shares.append(Curve(name, height_m, upward / total))
    at_tip, _ = _mean_flashes(case.model, np.array([structure.tip_height_m]), site)
    totals.append(Curve("At the tip's height", structure.tip_height_m, at_tip, "points"))
    yield Plot("Flashes against height", "Height (m)", "Flashes a year", totals, log_y=True)
    yield Plot("Upward flashes against height", "Height (m)", "Share of all flashes", shares)
    if structure.blade_length_m:
        angle_deg = np.arange(361.0)
        height_m = np.maximum(structure.height_m(np.radians(angle_deg)), _MODELS[case.model][1][0])
        total, upward = _flashes(case.model, height_m, site)
        curves = [Curve("All", angle_deg, total), *([] if upward is None else [Curve("Upward", angle_deg, upward)])]
        yield Plot("Over one turn of the rotor", "Rotor angle (°)", "Flashes a year", curves)


def _field_plots(field: Field, tip_m: float) -> Iterator[Plot]:
    above_m = np.geomspace(0.001, 50, 150)
    potentials = [
        Curve("With the structure", above_m, field.potential_kv(0, tip_m + above_m)),
        Curve("Without it", above_m, field.ambient_kv_per_m * (tip_m + above_m), "dashed"),
    ]
    yield Plot("Potential above the tip", "Above the tip (m)", "Potential (kV)", potentials, log_x=True)
    strength = [Curve("Field", above_m, field.axial_field_kv_per_m(tip_m + above_m))]
    yield Plot("Field above the tip", "Above the tip (m)", "Field (kV/m)", strength, log_x=True, log_y=True)
