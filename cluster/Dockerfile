# From the project's root: docker build -f cluster/Dockerfile -t eos-study:1.2.0 .
# Dask needs one minor version of Python everywhere. For yours, add --build-arg PYTHON=3.11.
ARG PYTHON=3.12
ARG BASE=python:${PYTHON}-slim
FROM ${BASE}

WORKDIR /src
COPY pyproject.toml constraints.txt README.md LICENSE ./
COPY study study
RUN pip install --no-cache-dir --constraint constraints.txt ".[s3]" \
    && groupadd --gid 10001 study && useradd --uid 10001 --gid 10001 --create-home study

# A number, so that Kubernetes can see that it is not root.
USER 10001
WORKDIR /home/study
# The solver is compiled in each pod, for the processor that it lands on.
ENV NUMBA_CACHE_DIR=/tmp/numba MPLCONFIGDIR=/tmp/matplotlib
CMD ["eos-study", "--help"]
