FROM node:22-alpine AS build
WORKDIR /app
COPY package.json package-lock.json ./
# The prepare script would build before the sources are here.
RUN npm ci --ignore-scripts
COPY tsconfig.json tsconfig.build.json ./
COPY src src
RUN npm run build && npm prune --omit=dev --ignore-scripts

FROM node:22-alpine
# Set here and not as flags, so that they hold for any command given to `docker run`.
ENV NODE_ENV=production EDGEWISE_HOST=0.0.0.0 PORT=4000
WORKDIR /app
COPY package.json LICENSE ./
COPY schema/demo.sql schema/
COPY --from=build /app/node_modules node_modules
COPY --from=build /app/dist dist
USER node
EXPOSE 4000
HEALTHCHECK --interval=10s --timeout=3s --start-period=30s \
  CMD wget -q -O /dev/null "http://127.0.0.1:$PORT/healthz"
ENTRYPOINT ["node", "dist/cli/main.js"]
CMD ["serve"]
