"""The report as one HTML page that needs no other file."""

import base64
import json
from pathlib import Path

import jinja2

from study.report import _claims, _scoring, _tables
from study.report._figures import CAPTIONS
from study.report._studies import ARENAS, Results


def render(results: Results, figures: Path) -> str:
    """Return the page, with the PNG files of the folder `figures` inside it."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__, "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    claims = {title: list(section(results)) for title, section in _claims.SECTIONS.items()}
    verdicts = [
        claim.holds for section in claims.values() for claim in section if claim.holds is not None
    ]
    return environment.get_template("report.html").render(
        results=results,
        tables=_tables,
        arenas=ARENAS,
        claims=claims,
        tested=len(verdicts),
        reproduced=sum(map(bool, verdicts)),
        scoring=_scoring,
        captions=CAPTIONS,
        images={
            name: base64.b64encode((figures / f"{name}.png").read_bytes()).decode()
            for name in CAPTIONS
        },
        versions=json.loads(results.stores["mocks"].attrs["versions"]),
    )
