"""A report as one HTML page that loads nothing and runs nothing."""

from base64 import b64encode
from hashlib import sha256
from importlib.resources import files

from fastapi.responses import HTMLResponse
from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from service.reports.document import Report

_STYLE = files("service.reports").joinpath("templates/report.css").read_text(encoding="utf-8")
_POLICY = (
    f"default-src 'none'; style-src 'sha256-{b64encode(sha256(_STYLE.encode()).digest()).decode()}'; "
    "img-src data:; base-uri 'none'; form-action 'none'"
)
_TEMPLATES = Environment(
    loader=PackageLoader("service.reports"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_TEMPLATES.filters["kind"] = lambda block: type(block).__name__


def page(report: Report) -> HTMLResponse:
    """The page repeats the policy, so that it holds for a saved copy too."""
    html = _TEMPLATES.get_template("report.html").render(report=report, style=Markup(_STYLE), policy=_POLICY)
    headers = {"Content-Security-Policy": f"{_POLICY}; frame-ancestors 'none'", "Referrer-Policy": "no-referrer"}
    return HTMLResponse(html, headers=headers)
