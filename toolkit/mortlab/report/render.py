"""From sections to HTML. Whatever came from the user's file is escaped."""

from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from mortlab.report.numbers import as_text


def render(**content: Any) -> str:
    environment = Environment(
        loader=PackageLoader("mortlab.report", "."),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["as_text"] = as_text
    return environment.get_template("page.html.jinja").render(**content)
