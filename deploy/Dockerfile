# `formicary` and `formicary-agent`, with the C libraries that they load and nothing else.
# From the top of the repository: docker build -f deploy/Dockerfile -t formicary:0.2.0 .

ARG RUST_IMAGE=rust:1.95.0-slim-bookworm

FROM ${RUST_IMAGE} AS build
# A Cargo profile. `dev` builds sooner, runs slower and gives the same results.
ARG PROFILE=release
WORKDIR /src
COPY . .
RUN CARGO_PROFILE_RELEASE_STRIP=true cargo build --locked --profile "$PROFILE" \
    && mkdir -p /image/bin /image/licenses /writable/data /writable/secrets \
    && cp target/*/formicary target/*/formicary-agent /image/bin/ \
    && cp LICENSE-* /image/licenses/ \
    && ldd /image/bin/* | grep -o '/[^ ]*\.so[^ ]*' | sort -u | xargs cp --parents -t /image \
    && rm -rf target "$CARGO_HOME/registry/src"

FROM scratch
COPY --from=build /image/ /
# A new volume takes its owner from the folder that it is mounted on.
COPY --from=build --chown=65532:65532 /writable/ /
USER 65532:65532
WORKDIR /data
EXPOSE 7460 9464
ENTRYPOINT ["formicary"]
CMD ["--help"]
