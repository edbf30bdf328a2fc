FROM denoland/deno:2.9.6

WORKDIR /app
RUN mkdir data && chown -R deno:deno /app
USER deno
COPY --chown=deno:deno . .
RUN deno install && deno check main.ts

# The SQLite file is here. Without a named volume, a new container starts with an empty database.
VOLUME /app/data
ENV HOST=0.0.0.0
EXPOSE 8000
CMD ["deno", "task", "start"]
