"""Lossless networks small enough to work out on paper, and a short way to study them."""

import math

from ingest.networks.engine import start_powsybl
from riskmodels.contingencies.contingency import Contingency, circuits_id
from riskmodels.severity.parameters import ListParameters, SeverityParameters
from service.severity.job import StudyRequest, run_study

KV = 400.0


def receiving_pu(load_mw, reactance_ohm):
    """Solve V⁴ − V² + (PX)² = 0: a load of unity power factor behind a reactance, from a source at 1 pu."""
    return math.sqrt((1 + math.sqrt(1 - 4 * (load_mw * reactance_ohm / KV**2) ** 2)) / 2)


def current_a(power_mw, voltage_pu=1.0):
    return 1000 * power_mw / (math.sqrt(3) * KV * voltage_pu)


class Sketch:
    """A network in the making. Bus `X` lies in level `VL_X`, and in substation `S_X` unless told otherwise."""

    def __init__(self):
        start_powsybl()
        import pypowsybl

        self.network = pypowsybl.network.create_empty()
        self.kv = {}

    def bus(self, bus, kv=KV, substation=None, low_pu=0.5, topology="BUS_BREAKER"):
        substation = substation or f"S_{bus}"
        if substation not in self.network.get_substations().index:
            self.network.create_substations(id=substation)
        self.network.create_voltage_levels(
            id=f"VL_{bus}",
            substation_id=substation,
            topology_kind=topology,
            nominal_v=kv,
            low_voltage_limit=low_pu * kv,
            high_voltage_limit=1.1 * kv,
        )
        if topology == "BUS_BREAKER":
            self.network.create_buses(id=bus, voltage_level_id=f"VL_{bus}")
        self.kv[bus] = kv
        return self

    def line(self, line, one, other, x_ohm=16.0, rating_mw=None):
        ends = self._at(one, "1") | self._at(other, "2")
        self.network.create_lines(id=line, r=0.0, x=x_ohm, g1=0.0, b1=0.0, g2=0.0, b2=0.0, **ends)
        if rating_mw:
            self.network.create_loading_limits(
                element_id=line, side="ONE", name="", type="CURRENT", value=current_a(rating_mw), acceptable_duration=-1
            )
        return self

    def transformer(self, transformer, high, low):
        ends = self._at(high, "1") | self._at(low, "2") | {"rated_u1": self.kv[high], "rated_u2": self.kv[low]}
        x_ohm = 0.02 * self.kv[low] ** 2 / 100
        self.network.create_2_windings_transformers(id=transformer, r=0.0, x=x_ohm, g=0.0, b=0.0, **ends)
        return self

    def load(self, load, at, mw):
        self.network.create_loads(id=load, p0=float(mw), q0=0.0, **self._at(at))
        return self

    def generator(self, generator, at, mw, max_mw=5000.0, max_mvar=9999.0, source="OTHER"):
        self.network.create_generators(
            id=generator,
            energy_source=source,
            min_p=0.0,
            max_p=float(max_mw),
            target_p=float(mw),
            target_v=self.kv[at],
            voltage_regulator_on=True,
            **self._at(at),
        )
        self.network.create_minmax_reactive_limits(id=generator, min_q=-max_mvar, max_q=max_mvar)
        return self

    def snapshot(self):
        return self.network.save_to_string("XIIDM").encode()

    def request(self, *outages, circuits=None, lists=None, **severity):
        """Ask for each line as a circuit of its own, and for the given sets of circuits together."""
        circuits = circuits or {line: (line,) for line in self.network.get_lines().index}
        contingencies = tuple(
            Contingency(
                circuits_id(ids),
                "n-1" if len(ids) == 1 else "shared-towers",
                "A",
                len(ids) == 1,
                tuple(ids),
                tuple(branch for circuit in ids for branch in circuits[circuit]),
            )
            for ids in (*((circuit,) for circuit in circuits), *outages)
        )
        settings = SeverityParameters(**severity), lists or ListParameters()
        return StudyRequest(self.snapshot(), "sketch.xiidm", circuits, contingencies, *settings)

    def study(self, *outages, **options):
        return run_study(self.request(*outages, **options))

    def _at(self, place, side=""):
        """Attach to a bus, or to a (bus, node) of a level that is modelled switch by switch."""
        if isinstance(place, tuple):
            return {f"voltage_level{side}_id": f"VL_{place[0]}", f"node{side}": place[1]}
        return {f"voltage_level{side}_id": f"VL_{place}", f"bus{side}_id": place}


def parallel_lines(load_mw, count=2, x_ohm=16.0, rating_mw=None, low_pu=0.5):
    """A generator at A feeds a load at B over equal lines L1, L2 and so on."""
    sketch = Sketch().bus("A").bus("B", low_pu=low_pu).generator("G", "A", load_mw).load("D", "B", load_mw)
    for number in range(1, count + 1):
        sketch.line(f"L{number}", "A", "B", x_ohm, rating_mw)
    return sketch
