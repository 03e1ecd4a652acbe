"""A figure of the report. The page and its files are drawn from the same Vega-Lite spec."""

from dataclasses import dataclass
from functools import cache
from typing import Any

import vl_convert

FIGURE_FORMATS = {"svg": "SVG", "pdf": "PDF"}


@dataclass(frozen=True)
class Figure:
    name: str
    title: str
    caption: str
    spec: dict[str, Any]

    def files(self) -> dict[str, bytes]:
        """Their contents by suffix."""
        svg = vl_convert.vegalite_to_svg(self.spec, allowed_base_urls=[])
        return {"svg": svg.encode(), "pdf": vl_convert.svg_to_pdf(svg)}


@cache
def chart_library() -> str:
    """Vega, Vega-Lite and Vega-Embed as one script, which vl-convert carries with it."""
    script = vl_convert.javascript_bundle()  # type: ignore[call-arg]
    return script.replace("</script", r"<\/script")
