# From the repository's root: docker build -f deploy/Dockerfile -t ofd-stream:0.1.0 .

FROM python:3.11-slim-bookworm AS build
WORKDIR /src
COPY pyproject.toml constraints.txt README.md ./
COPY ofd_stream ofd_stream
RUN python -m venv /opt/ofd-stream \
    && /opt/ofd-stream/bin/pip install --no-cache-dir -c constraints.txt .

FROM python:3.11-slim-bookworm
RUN groupadd --gid 10001 ofd \
    && useradd --uid 10001 --gid 10001 --no-log-init --home-dir /var/lib/ofd-stream ofd \
    && install -d -o ofd -g ofd /var/lib/ofd-stream
COPY --from=build /opt/ofd-stream /opt/ofd-stream
# Compiled kernels are cached beside the state, so that the root file system can be read-only.
ENV PATH=/opt/ofd-stream/bin:$PATH \
    PYTHONUNBUFFERED=1 \
    NUMBA_CACHE_DIR=/var/lib/ofd-stream/kernels
USER 10001:10001
WORKDIR /var/lib/ofd-stream
VOLUME /var/lib/ofd-stream
EXPOSE 6066 9464
ENTRYPOINT ["ofd-stream"]
CMD ["run", "-c", "/etc/ofd-stream/pipeline.toml"]
