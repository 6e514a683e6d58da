"""One HTML file that needs nothing else, with the dashboard's style and its way of drawing."""

import base64
import json
import re
from importlib.resources import files

from fracheat.layouts.elements.figures import Figure


def standalone_page(title: str, body: str, figures: dict[str, Figure], own_style: str = "") -> str:
    """`title` and `body` are markup. Each figure is drawn into the element with its id."""
    assets = files("fracheat") / "assets"

    def inline(path: str, kind: str) -> str:
        return f"data:{kind};base64,{base64.b64encode(assets.joinpath(path).read_bytes()).decode()}"

    style = "".join(
        (assets / name).read_text(encoding="utf-8") for name in ("1-theme.css", "3-layout.css", "4-analysis.css")
    )
    style = re.sub(r"url\((fonts/[^)]+)\)", lambda match: f"url({inline(match[1], 'font/woff2')})", style)
    plotly = (files("plotly") / "package_data" / "plotly.min.js").read_text(encoding="utf-8")
    drawn = json.dumps(figures).replace("<", "\\u003c")
    return f"""<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<title>fracheat: {title}</title>
<style>{style}{own_style}</style>
</head>
<body class="report">
{body}
<script>{plotly}</script>
<script type="module">
import {{ draw }} from "{inline("scripts/plots.js", "text/javascript")}";
await document.fonts.load("12px Inter", "aα");
for (const [id, figure] of Object.entries({drawn})) draw(id, figure);
</script>
</body>
</html>
"""
