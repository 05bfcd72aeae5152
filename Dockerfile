FROM python:3.11-slim-bookworm AS build
WORKDIR /source
RUN python -m venv /opt/windband
COPY requirements.lock ./
RUN /opt/windband/bin/pip install --no-cache-dir --no-deps -r requirements.lock
COPY pyproject.toml README.md LICENSE ./
COPY examples examples
COPY migrations migrations
COPY workers workers
COPY app app
COPY windband windband
RUN /opt/windband/bin/pip install --no-cache-dir --no-deps .

FROM python:3.11-slim-bookworm
RUN useradd --uid 10001 --create-home windband
COPY --from=build /opt/windband /opt/windband
ENV PATH=/opt/windband/bin:$PATH PYTHONUNBUFFERED=1 OPENBLAS_NUM_THREADS=1
USER 10001
WORKDIR /home/windband
EXPOSE 8000
CMD ["windband", "serve", "--host", "0.0.0.0", "--port", "8000"]
