# One gateway with the embedded node.
#
#     docker compose -f docker/compose.yaml up --build
#
# The console is at http://127.0.0.1:9002. The gateway prints generated credentials, unless S3GW_ACCESS_KEY and
# S3GW_SECRET_KEY are set in your shell.

name: s3gw

services:
  gateway:
    build:
      context: ..
      dockerfile: docker/Dockerfile
    image: s3gw
    environment:
      S3GW_ACCESS_KEY: ${S3GW_ACCESS_KEY:-}
      S3GW_SECRET_KEY: ${S3GW_SECRET_KEY:-}
      S3GW_CONSOLE_LISTEN: 0.0.0.0:9002
      S3GW_WORKERS: "2"
    ports:
      - "127.0.0.1:9000:9000"
      - "127.0.0.1:9002:9002"
    volumes:
      - data:/data
    read_only: true
    tmpfs:
      - /tmp
    cap_drop:
      - ALL
    restart: unless-stopped
    # Longer than limits.drain_timeout.
    stop_grace_period: 50s

volumes:
  data:
