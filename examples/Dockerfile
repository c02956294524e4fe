# An image with ltune as one static binary. From the top of the checkout:
#
#   docker build -f examples/Dockerfile -t ltune .
#   docker run --rm --user "$(id -u)" -v "$PWD:/work" ltune build examples/plant.yaml
#
# UNTESTED with a container engine. The binary that the go build line makes has run
# in an otherwise empty root, as the user below.
FROM golang:1.26 AS build
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .
RUN CGO_ENABLED=0 go build -trimpath -o /image/usr/local/bin/ltune ./cmd/ltune
# Reading a long log needs a folder for temporary files.
RUN install -d -m 1777 /image/tmp

FROM scratch
COPY --from=build /image/ /
ENV PATH=/usr/local/bin
USER 65532:65532
WORKDIR /work
ENTRYPOINT ["ltune"]
