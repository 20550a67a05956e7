# From the top of the checkout: docker build --file deploy/Dockerfile --tag tieline .
ARG BASE=debian:12-slim

FROM ${BASE} AS build
WORKDIR /source
COPY tools/install-packages.sh tools/
COPY tools/packages/build.txt tools/packages/
RUN tools/install-packages.sh build
COPY . .
RUN meson setup build && ninja -C build tieline tielined && deploy/image/gather build /rootfs

# deploy/image/build uses this stage alone, with files gathered on the host.
FROM scratch
COPY --from=build /rootfs /
ENV PATH=/usr/bin LD_LIBRARY_PATH=/usr/lib GCONV_PATH=/usr/lib/gconv
WORKDIR /etc/tieline
USER 65532:65532
CMD ["tielined", "--config", "agent.yaml", "--state-dir", "/var/lib/tieline"]
