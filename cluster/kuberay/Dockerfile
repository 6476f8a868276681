# From the checkout's top folder: docker build -f cluster/kuberay/Dockerfile -t pbcount .
FROM python:3.12-slim AS build
RUN apt-get update && apt-get install -y --no-install-recommends g++
COPY pyproject.toml CMakeLists.txt README.md LICENSE /source/
COPY pbcount /source/pbcount
# KubeRay submits jobs through Ray's dashboard, which the default extra brings.
RUN python -m venv /opt/pbcount && /opt/pbcount/bin/pip install /source 'ray[default]'

FROM python:3.12-slim
# KubeRay's health probes call wget.
RUN apt-get update && apt-get install -y --no-install-recommends wget \
    && rm -rf /var/lib/apt/lists/* && useradd --create-home --uid 1000 pbcount
COPY --from=build /opt/pbcount /opt/pbcount
COPY jobs /opt/pbcount/jobs
# KubeRay starts Ray in a login shell, which resets the path.
RUN ln -s /opt/pbcount/bin/ray /opt/pbcount/bin/pbcount /usr/local/bin/
ENV PATH=/opt/pbcount/bin:$PATH RAY_USAGE_STATS_ENABLED=0 RAY_USAGE_STATS_REPORT_URL=none
USER 1000
WORKDIR /home/pbcount
# Without this file, Ray asks cloud metadata addresses which cloud it is on.
RUN echo '{}' > ray_bootstrap_config.yaml
