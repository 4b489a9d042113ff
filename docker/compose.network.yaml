# Two gateways on a NeoFS network. They have one wallet, so they serve the same buckets, and keep nothing on disk.
#
# Put wallet.json, wallet.password and secret_key in docker/secrets/, readable by user 10001. Then:
#
#     NEOFS_NODES=node1.example.com:8080,node2.example.com:8080 S3GW_ACCESS_KEY=ADMIN \
#         docker compose -f docker/compose.network.yaml up --build
#
# Their consoles are at http://127.0.0.1:9002 and http://127.0.0.1:9012.

name: s3gw-network

x-gateway: &gateway
  build:
    context: ..
    dockerfile: docker/Dockerfile
  environment:
    S3GW_NETWORK_NODES: ${NEOFS_NODES:?list the nodes as HOST:PORT,HOST:PORT}
    S3GW_WALLET_FILE: /run/secrets/wallet
    S3GW_WALLET_PASSWORD_FILE: /run/secrets/wallet_password
    S3GW_ACCESS_KEY: ${S3GW_ACCESS_KEY:?choose an access key}
    S3GW_SECRET_KEY_FILE: /run/secrets/secret_key
    S3GW_CONSOLE_LISTEN: 0.0.0.0:9002
    S3GW_WORKERS: "2"
    S3GW_LOG_FORMAT: json
  secrets:
    - wallet
    - wallet_password
    - secret_key
  read_only: true
  cap_drop:
    - ALL
  restart: unless-stopped
  # Longer than limits.drain_timeout.
  stop_grace_period: 50s

services:
  gateway-1:
    <<: *gateway
    ports:
      - "127.0.0.1:9000:9000"
      - "127.0.0.1:9002:9002"
  gateway-2:
    <<: *gateway
    ports:
      - "127.0.0.1:9010:9000"
      - "127.0.0.1:9012:9002"

secrets:
  wallet:
    file: secrets/wallet.json
  wallet_password:
    file: secrets/wallet.password
  secret_key:
    file: secrets/secret_key
