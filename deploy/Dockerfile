# After `npm run build`: docker build --tag leproxy --file deploy/Dockerfile dist
FROM node:24-slim
COPY leproxy.cjs LICENSES.txt /opt/leproxy/
USER node
EXPOSE 8080
ENTRYPOINT ["node", "/opt/leproxy/leproxy.cjs"]
