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
    y_axis = _axis(plot.y_label, plot.log_y) | ({"scaleanchor": "x"} if plot.to_scale else {})
    layout = {
        "xaxis": _axis(plot.x_label, plot.log_x),
        "yaxis": y_axis,
        "colorway": _COLOURS,
        "font": {"family": "system-ui, sans-serif", "size": 13, "color": "#22272b"},
        "showlegend": len(plot.curves) > 1,
        "legend": {"orientation": "h", "x": 0, "y": 1.02, "yanchor": "bottom"},
        "margin": {"l": 70, "r": 20, "t": 30, "b": 55},
    }
    return {"data": [_trace(curve, plot.log_y) for curve in plot.curves], "layout": layout}


def _axis(label: str, logarithmic: bool) -> dict[str, Any]:
    return {
        "title": {"text": html.escape(label, quote=False)},
        "type": "log" if logarithmic else "linear",
        "exponentformat": "power",
        "minorloglabels": "complete",
        "gridcolor": "#e4e7ea",
        "zerolinecolor": "#b9c0c6",
        "automargin": True,
    }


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
