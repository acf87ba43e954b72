# From the top of the checkout: docker build -f deploy/Dockerfile -t marktbote .
FROM debian:12-slim AS build
RUN apt-get update && apt-get install -y --no-install-recommends make
COPY . /src
RUN make -C /src package

FROM debian:12-slim
COPY --from=build /src/build/marktbote_*.deb /tmp/
# The keys that the package makes must not be part of an image.
RUN apt-get update \
    && DEBIAN_FRONTEND=noninteractive apt-get install -y --no-install-recommends /tmp/marktbote_*.deb curl \
    && rm -rf /tmp/*.deb /var/lib/apt/lists/* /var/lib/marktbote/*
USER marktbote
ENV MARKTBOTE_DIR=/var/lib/marktbote
VOLUME /var/lib/marktbote
HEALTHCHECK CMD ["curl", "--fail", "--silent", "http://127.0.0.1:8480/readyz"]
ENTRYPOINT ["marktbote"]
CMD ["serve"]
