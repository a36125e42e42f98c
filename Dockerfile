FROM node:24-slim AS build
WORKDIR /source
COPY . .
RUN npm ci --no-audit --no-fund \
  && npm pack \
  && npm install --global --prefix /opt/consensus --no-audit --no-fund ./consensus-engines-*.tgz

FROM node:24-slim
COPY --from=build /opt/consensus /opt/consensus
ENV PATH=/opt/consensus/bin:$PATH
# A node's home. A new Docker volume that is mounted here takes this owner.
RUN install --directory --owner 1000 --group 1000 /node
WORKDIR /node
# By number, so that Kubernetes can tell that it is not root.
USER 1000:1000
EXPOSE 26656 26657
ENTRYPOINT ["consensus"]
CMD ["--help"]
