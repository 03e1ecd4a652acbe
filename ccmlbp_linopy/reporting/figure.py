"""A figure of the report. The page and the SVG file are drawn from the same Vega-Lite spec."""

from dataclasses import dataclass
from functools import cache
from typing import Any

import altair as alt
import vl_convert

_VEGA_LITE_VERSION = ".".join(alt.SCHEMA_VERSION.removeprefix("v").split(".")[:2])


@dataclass(frozen=True)
class Figure:
    name: str
    title: str
    caption: str
    spec: dict[str, Any]

    def svg(self) -> str:
        return vl_convert.vegalite_to_svg(self.spec, vl_version=_VEGA_LITE_VERSION, allowed_base_urls=[])


@cache
def chart_library() -> str:
    """Vega, Vega-Lite and Vega-Embed as one script, which vl-convert carries with it."""
    script = vl_convert.javascript_bundle(vl_version=_VEGA_LITE_VERSION)  # type: ignore[call-arg]
    return script.replace("</script", r"<\/script")
