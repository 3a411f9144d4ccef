"""The simulated grid as a planner would list it: substations, circuits, and where circuits run together."""

from typing import NamedTuple


class Substation(NamedTuple):
    """Its load hangs on its lowest voltage, and its units on its highest."""

    east_km: float
    north_km: float
    levels_kv: tuple[int, ...]
    load_mw: float = 0.0  # at the day's peak
    units_mw: tuple[float, ...] = ()  # capacities
    source: str = "THERMAL"


class Line(NamedTuple):
    """One circuit."""

    start: str
    end: str
    voltage_kv: int
    rating_a: float | None = None  # of an older line, whose conductor is lighter than the usual one


class SharedExit(NamedTuple):
    """A circuit that leaves a substation along another one, before it turns off on its own."""

    circuit: str
    beside: str
    length_km: float
    gap_m: float = 0.0  # 0 is the same towers; otherwise the two make a corridor


SUBSTATIONS = {
    "Westhaven": Substation(-120, 10, (400, 150), 90, (450, 450)),
    "Kingsmere": Substation(-45, -35, (400, 150), 330),
    "Highfell": Substation(-30, 55, (400, 220), 40, (250, 250), "HYDRO"),
    "Stonecross": Substation(45, 10, (400, 220), 190),
    "Southsound": Substation(40, -65, (400, 150), 110, (400, 400)),
    "Eastmarch": Substation(115, 25, (400, 220), 210, (300,)),
    "Tarnhead": Substation(-48, 76, (220,), 0, (160, 160), "HYDRO"),
    "Northwick": Substation(28, 82, (220,), 130),
    "Ravenmoor": Substation(85, 68, (220,), 60, (120,), "WIND"),
    "Saltreach": Substation(136, 4, (220,), 170),
    "Oakrise": Substation(88, -22, (220,), 110),
    "Millwater": Substation(24, 32, (220,), 150),
    "Gullpoint": Substation(-140, -10, (150,), 35),
    "Fernvale": Substation(-98, 56, (150,), 60),
    "Elmhollow": Substation(-55, 10, (150,), 55),
    "Ashmoor": Substation(-100, -48, (150,), 50),
    "Kingsquay": Substation(-58, -60, (150,), 105),
    "Pinefold": Substation(-2, -42, (150,), 60),
    "Reedmouth": Substation(-10, -84, (150,), 45),
    "Capelight": Substation(64, -80, (150,), 65),
    "Heathend": Substation(104, -58, (150,), 30),
}

# Circuits that join the same two substations share towers all the way, unless they are in `SHARED_EXITS`.
LINES = {
    "L401": Line("Westhaven", "Kingsmere", 400),
    "L402": Line("Westhaven", "Kingsmere", 400),
    "L403": Line("Westhaven", "Highfell", 400),
    "L404": Line("Highfell", "Stonecross", 400),
    "L405": Line("Kingsmere", "Southsound", 400),
    "L406": Line("Southsound", "Stonecross", 400),
    "L407": Line("Stonecross", "Eastmarch", 400),
    "L408": Line("Stonecross", "Eastmarch", 400),
    "L409": Line("Kingsmere", "Stonecross", 400),
    "L201": Line("Highfell", "Tarnhead", 220),
    "L202": Line("Highfell", "Tarnhead", 220),
    "L203": Line("Highfell", "Northwick", 220),
    "L204": Line("Highfell", "Millwater", 220),
    "L205": Line("Stonecross", "Millwater", 220),
    "L206": Line("Stonecross", "Millwater", 220),
    "L207": Line("Northwick", "Millwater", 220, 300),
    "L208": Line("Northwick", "Ravenmoor", 220, 400),
    "L209": Line("Ravenmoor", "Eastmarch", 220),
    "L210": Line("Ravenmoor", "Stonecross", 220),
    "L211": Line("Eastmarch", "Saltreach", 220),
    "L212": Line("Eastmarch", "Saltreach", 220),
    "L213": Line("Oakrise", "Saltreach", 220, 420),
    "L214": Line("Oakrise", "Stonecross", 220, 400),
    "L215": Line("Oakrise", "Eastmarch", 220),
    "L101": Line("Westhaven", "Gullpoint", 150),
    "L102": Line("Westhaven", "Gullpoint", 150),
    "L103": Line("Westhaven", "Fernvale", 150),
    "L104": Line("Westhaven", "Fernvale", 150),
    "L105": Line("Elmhollow", "Fernvale", 150, 260),
    "L106": Line("Kingsmere", "Elmhollow", 150, 300),
    "L107": Line("Ashmoor", "Westhaven", 150),
    "L108": Line("Ashmoor", "Kingsmere", 150),
    "L109": Line("Kingsmere", "Kingsquay", 150),
    "L110": Line("Kingsmere", "Kingsquay", 150),
    "L111": Line("Reedmouth", "Kingsquay", 150),
    "L112": Line("Pinefold", "Kingsmere", 150),
    "L113": Line("Southsound", "Pinefold", 150),
    "L114": Line("Southsound", "Reedmouth", 150),
    "L115": Line("Southsound", "Capelight", 150),
    "L116": Line("Southsound", "Capelight", 150),
    "L117": Line("Heathend", "Capelight", 150),
    "L118": Line("Heathend", "Southsound", 150, 330),
    "L119": Line("Elmhollow", "Westhaven", 150, 260),
    "L120": Line("Pinefold", "Elmhollow", 150, 200),
}

# Both circuits of each row start at the same substation.
SHARED_EXITS = (
    SharedExit("L408", "L407", 34, gap_m=120),
    SharedExit("L409", "L405", 24, gap_m=-150),
    SharedExit("L114", "L113", 16, gap_m=90),
    SharedExit("L204", "L203", 18),
    SharedExit("L207", "L208", 12),
    SharedExit("L210", "L209", 14),
    SharedExit("L215", "L213", 19),
    SharedExit("L107", "L108", 11),
    SharedExit("L118", "L117", 13),
    SharedExit("L119", "L105", 15),
    SharedExit("L120", "L112", 12),
)

WIND_FARM_KM = (92.0, 75.0)
