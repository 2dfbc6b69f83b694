"""The report and the page on coverage, each as HTML that needs no other file."""

import base64
import json
from pathlib import Path

import jinja2

from study.report import _claims, _coverage, _parts, _scoring, _tables
from study.report._figures import CAPTIONS
from study.report._studies import ARENAS, CAMPAIGNS, METAMODEL_ROWS, TRUTHS, Results


def render(results: Results, figures: Path) -> dict[str, str]:
    """Return the pages by their file names, with the PNG files of `figures` inside them."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__, "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.tests["marked"] = lambda cell: isinstance(cell, _coverage.Short)
    claims = {title: list(section(results)) for title, section in _claims.SECTIONS.items()}
    verdicts = [
        claim.holds for section in claims.values() for claim in section if claim.holds is not None
    ]
    known = {
        "metamodel_rows": METAMODEL_ROWS,
        "parts": _parts,
        "coverage": _coverage,
        "campaigns": CAMPAIGNS,
        "truths": TRUTHS,
        "results": results,
        "tables": _tables,
        "arenas": ARENAS,
        "claims": claims,
        "tested": len(verdicts),
        "reproduced": sum(map(bool, verdicts)),
        "scoring": _scoring,
        "captions": CAPTIONS,
        "images": {
            name: base64.b64encode((figures / f"{name}.png").read_bytes()).decode()
            for name in CAPTIONS
        },
        "versions": json.loads(results.stores["mocks"].attrs["versions"]),
    }
    pages = ("report.html", "coverage.html")
    return {name: environment.get_template(name).render(known) for name in pages}
