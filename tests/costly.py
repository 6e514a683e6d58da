"""Requests that are within every limit, and as costly as a user can make them. The benchmark uses these too."""

import hashlib
import json
import urllib.request

import numpy as np
from samples import problem
from serving import DIRECT

from fracheat.layouts.form import form_of

LINE = form_of(problem())
PLANE = LINE | {"dim": 2, "initial": "exp(-x^2 - y^2)"}


def long_table(rows=20_000):
    x = np.linspace(-4, 4, rows)
    return LINE | {"initial": {"x": x.tolist(), "value": np.exp(-(x**2)).tolist()}}


def slow_density(calls=16, terms=1):
    total = " + ".join(f"ml(0.01, 2, -1/(1 + {n + 1}*r + x^2))^2" for n in range(calls))
    return PLANE | {"operator": [{"kind": "levy", "density": f"{n + 1}*({total})/r^3"} for n in range(terms)]}


def slow_data(calls=16):
    return PLANE | {"initial": " + ".join(f"ml(0.01, 2, -1/(1 + {n + 1}*x^2 + y^2))" for n in range(calls))}


def nested_maxima(depth=38):
    formula = "x*y"
    for _ in range(depth):
        formula = f"max({'x*y,' * 15}{formula})"
    return PLANE | {"h": "1/32", "initial": f"{formula} > 0"}


def many_densities(count=16):
    return LINE | {"operator": [{"kind": "levy", "density": f"exp(-{n + 1}*r)/r^2.5"} for n in range(count)]}


def long_run(alpha="0.5"):
    return LINE | {"alpha": alpha, "h": "1/512", "tau": "1/262144"}


def large_file(megabytes=95):
    return LINE | {"h": "1/256", "tau": f"1/{int(megabytes * 1e6 / 8 / 2049)}"}


def download(url, form, tab):
    """The file's size and hash, or None while it is not ready. It is never held whole."""
    request = urllib.request.Request(f"{url}_fracheat/solution.npz?tab={tab}", json.dumps(form).encode())
    with DIRECT.open(request, timeout=120) as response:
        if response.status != 200:
            return None
        size, digest = 0, hashlib.sha256()
        while chunk := response.read(2**20):
            size += len(chunk)
            digest.update(chunk)
        return size, digest.hexdigest()
