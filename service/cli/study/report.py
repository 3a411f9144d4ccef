"""A study as one HTML page that needs nothing else to open."""

import html
from importlib import metadata, resources
from typing import Any

import jinja2
import numpy as np
from plotly.offline import get_plotlyjs

from service.cli.study.findings import Curve, Findings, Plot, shown

# Okabe and Ito's colours, which stay apart for colour-blind readers.
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#56b4e9", "#e69f00", "#555555")
_LOG_DECADES_SHOWN = 12


def report_html(findings: Findings) -> str:
    """Return the page, with plotly's own script inside it."""
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
    environment.filters["shown"] = shown
    template = environment.from_string(resources.files(__package__).joinpath("report.html").read_text("utf-8"))
    plots = findings.plots()
    return template.render(
        findings=findings,
        plots=plots,
        charts=[_chart(plot) for plot in plots],
        plotly_script=get_plotlyjs() if plots else "",
        version=metadata.version("faultcast"),
    )


def _chart(plot: Plot) -> dict[str, Any]:
    traces = [_trace(curve, plot.log_y) for curve in plot.curves]
    x, y = ([value for trace in traces for value in trace[axis] if value is not None] for axis in "xy")
    layout = {
        "xaxis": _axis(plot.x_label) | (_logarithmic(x) if plot.log_x else {}),
        "yaxis": _axis(plot.y_label) | (_logarithmic(y) if plot.log_y else {}),
        "colorway": _COLOURS,
        "font": {"family": "system-ui, sans-serif", "size": 13, "color": "#22272b"},
        "showlegend": len(plot.curves) > 1,
        "legend": {"orientation": "h", "x": 0, "y": 1.02, "yanchor": "bottom"},
        "modebar": {"orientation": "v"},
        "margin": {"l": 70, "r": 35, "t": 30, "b": 55},
    }
    if plot.to_scale:
        layout["yaxis"] = _axis(plot.y_label) | {"scaleanchor": "x"}
    return {"data": traces, "layout": layout}


def _axis(label: str) -> dict[str, Any]:
    return {
        "title": {"text": html.escape(label, quote=False), "standoff": 10},
        "gridcolor": "#e4e7ea",
        "zerolinecolor": "#b9c0c6",
        "automargin": True,
    }


def _logarithmic(values: list[float]) -> dict[str, Any]:
    """Place the ticks of a logarithmic axis. Plotly's own either overlap or drop their powers of ten."""
    decades = np.log10([value for value in values if value > 0] or [1.0])
    if np.ptp(decades) < 0.7:
        return {"type": "log", "tickformat": "~g"}
    steps = (1, 2, 5) if np.ptp(decades) < 3.2 else (1,)
    ticks = [step * 10.0**power for power in range(int(decades.min()) - 2, int(decades.max()) + 2) for step in steps]
    return {"type": "log", "tickvals": ticks, "ticktext": [shown(tick) for tick in ticks]}


def _trace(curve: Curve, log_y: bool) -> dict[str, Any]:
    x, y = (np.atleast_1d(np.asarray(values, np.float64)) for values in (curve.x, curve.y))
    drawn = np.isfinite(x) & np.isfinite(y)
    if log_y:
        # Vanishing values would squeeze the rest of the curve against the top.
        drawn &= y > y[drawn].max(initial=0) / 10**_LOG_DECADES_SHOWN
    return {
        "type": "scatter",
        "name": html.escape(curve.name, quote=False),  # plotly reads tags in names
        "x": [float(value) if keep else None for value, keep in zip(x, drawn, strict=True)],
        "y": [float(value) if keep else None for value, keep in zip(y, drawn, strict=True)],
        "mode": "markers" if curve.style == "points" else "lines",
        "line": {"width": 2, "dash": "dash" if curve.style == "dashed" else "solid"},
        "marker": {"size": 10 if len(x) < 50 else 4},
    }
