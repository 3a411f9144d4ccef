# From the top of the repository: docker build -f deploy/Dockerfile -t faultcast .
FROM python:3.11-slim-bookworm AS build
WORKDIR /source
COPY deploy/requirements.txt deploy/requirements-build.txt ./
RUN pip install --no-cache-dir --require-hashes -r requirements-build.txt \
 && python -m venv /opt/faultcast \
 && /opt/faultcast/bin/pip install --no-cache-dir --require-hashes --only-binary :all: -r requirements.txt
COPY . .
RUN pip wheel --no-cache-dir --no-deps --no-build-isolation --wheel-dir wheel . \
 && /opt/faultcast/bin/pip install --no-cache-dir --no-index wheel/*.whl

FROM python:3.11-slim-bookworm
RUN groupadd --gid 10001 faultcast \
 && useradd --uid 10001 --gid 10001 --home-dir /nonexistent --shell /usr/sbin/nologin faultcast \
 && install -d -o faultcast -g faultcast /var/lib/faultcast
COPY --from=build /opt/faultcast /opt/faultcast
ENV PATH=/opt/faultcast/bin:$PATH \
    XDG_CACHE_HOME=/var/lib/faultcast/cache \
    NUMBA_CACHE_DIR=/var/lib/faultcast/cache/numba \
    FAULTCAST_HOST=0.0.0.0
USER 10001:10001
# The default SQLite store is made here.
WORKDIR /var/lib/faultcast
VOLUME /var/lib/faultcast
EXPOSE 8000
ENTRYPOINT ["faultcast"]
CMD ["serve"]
