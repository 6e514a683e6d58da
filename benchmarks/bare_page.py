"""The yardstick for the dashboard: a slider, and a callback that returns a ready heatmap of the same size."""

import base64

import numpy as np
import waitress
from dash import Dash, Input, Output, dcc, html


def _figure(width: float) -> dict[str, object]:
    x, t = np.linspace(-4, 4, 257), np.linspace(0, 1, 129)[:, None]
    z = (np.exp(-(x**2) / (width + t)) / np.sqrt(width + t)).astype("f4")
    packed = {"dtype": "f4", "bdata": base64.b64encode(z.tobytes()).decode(), "shape": "129, 257"}
    return {"data": [{"type": "heatmap", "z": packed, "zsmooth": "fast"}], "layout": {"width": 600, "height": 600}}


_READY = [_figure(0.1 + n / 100) for n in range(101)]

app = Dash("bare", update_title=None)
app.layout = html.Div([dcc.Input(id="slider", type="range", min=0, max=1, step=0.01, value=1), dcc.Graph(id="plot")])


@app.callback(Output("plot", "figure"), Input("slider", "value"))
def show(value: str) -> dict[str, object]:
    return _READY[round(100 * float(value))]


if __name__ == "__main__":
    server = waitress.create_server(app.server, host="127.0.0.1", port=0)
    print(f"http://127.0.0.1:{server.effective_port}/", flush=True)
    server.run()
