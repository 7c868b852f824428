# One image for the server, the worker and the command line. From the top of the checkout:
#   docker build -f deploy/docker/Dockerfile -t residua:0.1.0 .
FROM debian:12-slim AS build
WORKDIR /source
COPY scripts scripts
RUN scripts/install build denoise package
COPY . .
RUN scripts/build && cpack --config build/CPackConfig.cmake -B /package

FROM debian:12-slim
COPY --from=build /package/*.deb /tmp/
# The package states the versions that it needs. curl is for health checks.
# hadolint ignore=DL3008
RUN apt-get update \
 && apt-get install -y --no-install-recommends /tmp/*.deb curl \
 && rm -rf /tmp/*.deb /var/lib/apt/lists/* \
 && useradd --uid 10001 --create-home residua \
 && install -d -o residua /var/lib/residua /var/cache/residua /etc/residua
USER 10001
WORKDIR /home/residua
EXPOSE 7470 7471
CMD ["residua", "--help"]
