ARG BASE=python:3.12-slim-bookworm
FROM ${BASE}

# Numba's threads need OpenMP.
# hadolint ignore=DL3008
RUN apt-get update \
    && apt-get install -y --no-install-recommends libgomp1 \
    && rm -rf /var/lib/apt/lists/*

# The kernels are compiled for a common CPU, so that they stay valid on the machine that runs the image.
# x86-64-v3 needs AVX2. For an older or an ARM machine, pass --build-arg CPU=generic.
ARG CPU=x86-64-v3
ENV PATH=/opt/fracheat/bin:$PATH \
    PYTHONUNBUFFERED=1 \
    NUMBA_CPU_NAME=${CPU} \
    NUMBA_CPU_FEATURES="" \
    NUMBA_CACHE_DIR=/opt/kernels \
    FRACHEAT_CACHE_DIR=/cache \
    HOME=/tmp

COPY . /src
# Any user id may run the image, and Numba reads its cache only where it could also write.
# hadolint ignore=DL3013
RUN python3 -m venv /opt/fracheat \
    && grep '==' /src/requirements.txt > /src/constraints.txt \
    && pip install --no-cache-dir -c /src/constraints.txt "/src[dask]" \
    && rm -rf /src \
    && NUMBA_NUM_THREADS=2 python -m fracheat.solver.jobs.warm_up \
    && mkdir /cache \
    && chmod -R a+rwX /opt/kernels /cache

USER 10001
WORKDIR /tmp
VOLUME /cache
EXPOSE 8050
HEALTHCHECK --interval=30s --timeout=10s --start-period=60s \
    CMD ["python", "-c", "import urllib.request as r; r.build_opener(r.ProxyHandler({})).open('http://127.0.0.1:8050/healthz', timeout=8)"]
CMD ["fracheat", "--host", "0.0.0.0", "--no-browser"]
