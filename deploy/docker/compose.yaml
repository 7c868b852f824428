# A farm on one machine, with TLS and tokens. In this folder:
#   docker compose up --build --detach
#   mkdir credentials
#   docker compose cp server:/etc/residua/ca.pem credentials/
#   docker compose cp server:/etc/residua/client.token credentials/
#   residua jobs --server localhost:7470 --tls-ca credentials/ca.pem \
#     --token-file credentials/client.token
# To let other machines in, add a --host for this one below, and take 127.0.0.1 off the ports.
services:
  credentials:
    image: residua:0.1.0
    build:
      context: ../..
      dockerfile: deploy/docker/Dockerfile
    # Workers get a volume of their own, without the key and the clients' token.
    command:
      - sh
      - -ec
      - |
        test -e /etc/residua/worker.token || residua-server credentials /etc/residua --host server
        cp /etc/residua/ca.pem /etc/residua/worker.token /var/lib/residua/
    volumes:
      - credentials:/etc/residua
      - worker-credentials:/var/lib/residua

  server:
    image: residua:0.1.0
    command: >-
      residua-server --listen 0.0.0.0:7470 --http 0.0.0.0:7471 --state /var/lib/residua
      --credentials /etc/residua
    depends_on:
      credentials:
        condition: service_completed_successfully
    ports:
      - 127.0.0.1:7470:7470
      - 127.0.0.1:7471:7471
    volumes:
      - state:/var/lib/residua
      - credentials:/etc/residua:ro
    healthcheck:
      test: curl --fail --silent --cacert /etc/residua/ca.pem https://127.0.0.1:7471/healthz
      interval: 10s
    restart: unless-stopped

  worker:
    image: residua:0.1.0
    command: >-
      residua-worker --server server:7470 --cache /var/cache/residua
      --tls-ca /etc/residua/ca.pem --token-file /etc/residua/worker.token
    depends_on:
      server:
        condition: service_healthy
    volumes:
      - cache:/var/cache/residua
      - worker-credentials:/etc/residua:ro
    stop_grace_period: 2m
    restart: on-failure

volumes:
  cache:
  credentials:
  state:
  worker-credentials:
