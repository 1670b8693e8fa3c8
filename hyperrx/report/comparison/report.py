"""The report as one HTML page that needs no other file and no network."""

import base64
import io
from collections.abc import Sequence
from typing import Any

import jinja2
from matplotlib.figure import Figure

from ... import __version__
from .figures import scene_figure, sweep_figure
from .trial import Trial


def data_url(figure: Figure) -> str:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=110, bbox_inches="tight", metadata={"Software": None})
    return "data:image/png;base64," + base64.b64encode(buffer.getvalue()).decode()


def page(summary: dict[str, Any], trials: Sequence[Trial]) -> str:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__, "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["error"] = lambda value: "–" if value is None else f"{value:.1e}"
    environment.filters["auc"] = lambda value: "–" if value is None else f"{value:.5f}"
    return environment.get_template("report.html").render(
        summary=summary,
        scenes=[(trial.summary, data_url(scene_figure(trial, summary["tolerance"]))) for trial in trials],
        sweep_picture=data_url(sweep_figure(summary)) if "sweep" in summary else None,
        version=__version__,
    )
