# For amd64 and arm64. Build it from the repository's root: docker build -f docker/Dockerfile -t vision-sls .
FROM ros:jazzy-ros-base

RUN apt-get update \
    && apt-get install -y --no-install-recommends build-essential python3-dev python3-venv \
    && rm -rf /var/lib/apt/lists/*

WORKDIR /opt/vision-sls
COPY . .
RUN bash -c "source /opt/ros/jazzy/setup.bash && PIP_NO_CACHE_DIR=1 make runtime"

ENTRYPOINT ["/opt/vision-sls/docker/entrypoint.sh"]
CMD ["vision-sls", "--help"]
