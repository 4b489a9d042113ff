# From the repository's root: docker build -f docker/Dockerfile -t s3gw .

FROM python:3.13-slim AS build
COPY pyproject.toml README.md LICENSE /src/
COPY s3gw /src/s3gw
RUN python -m venv --without-pip /app \
    && python -m pip --python /app/bin/python install --no-cache-dir /src

FROM python:3.13-slim
COPY --from=build /app /app
COPY docker/healthcheck.py /app/healthcheck.py
RUN useradd --uid 10001 --no-create-home --shell /usr/sbin/nologin s3gw \
    && install -d -o s3gw -g s3gw -m 700 /data
USER 10001
ENV PATH=/app/bin:$PATH \
    S3GW_LISTEN=0.0.0.0:9000 \
    S3GW_ADMIN_LISTEN=0.0.0.0:9001 \
    S3GW_DATA=/data
VOLUME /data
EXPOSE 9000
HEALTHCHECK --interval=10s --timeout=6s --start-period=10s CMD ["python", "/app/healthcheck.py"]
ENTRYPOINT ["s3gw"]
CMD ["serve"]
