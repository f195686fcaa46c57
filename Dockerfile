FROM python:3.13-slim

ENV PIP_NO_CACHE_DIR=1 \
    PYTHONUNBUFFERED=1 \
    STRUCTPOP_CACHE_DIR=/var/cache/structpop

RUN useradd --uid 10001 --create-home structpop \
    && install -d -o structpop /var/cache/structpop

WORKDIR /src
COPY requirements.txt ./
RUN pip install --requirement requirements.txt

COPY pyproject.toml hatch_build.py README.md LICENSE ./
COPY assets assets
COPY components components
COPY service service
COPY solvers solvers
COPY structpop structpop
RUN pip install --no-deps .

USER 10001
WORKDIR /home/structpop
VOLUME /var/cache/structpop
EXPOSE 8050
HEALTHCHECK --interval=30s --timeout=10s --start-period=30s \
    CMD ["python", "-c", "import http.client as h; c = h.HTTPConnection('127.0.0.1', 8050); c.request('GET', '/healthz'); assert c.getresponse().status == 200"]

# This is gunicorn, with threads.
CMD ["structpop", "serve", "--host", "0.0.0.0", "--port", "8050"]
