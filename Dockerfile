FROM python:3.11-slim AS build
RUN python -m venv /opt/qed
WORKDIR /src
COPY requirements/runtime.txt requirements/
RUN /opt/qed/bin/pip install --no-cache-dir --require-hashes -r requirements/runtime.txt
COPY . .
RUN /opt/qed/bin/pip install --no-cache-dir --no-deps .

FROM python:3.11-slim
RUN useradd --create-home --uid 10001 qed
COPY --from=build /opt/qed /opt/qed
ENV PATH=/opt/qed/bin:$PATH PYTHONUNBUFFERED=1
USER 10001
WORKDIR /home/qed
EXPOSE 8000
CMD ["qed", "api", "--host", "0.0.0.0", "--port", "8000"]
