# From the root of a checkout:
#   LEPROXY_LOGIN=ann:secret docker compose --file deploy/compose.yaml up --detach
name: leproxy

services:
  leproxy:
    build:
      context: ..
      dockerfile: deploy/Dockerfile
    image: leproxy
    environment:
      # No client outside the container is local, so all need this login. Percent-encode @ and %.
      LEPROXY_LISTEN: ${LEPROXY_LOGIN:?set it to user:password}@0.0.0.0:8080
      # The zone for hours, quotas and history, such as Europe/Berlin. A container does not know that of its host.
      TZ: ${TZ:-UTC}
      # For a config file, turn on this line and the second volume.
      # LEPROXY_CONFIG: /etc/leproxy/leproxy.toml
    # Flags go here. This one blocks mail.
    command: ['--block=:25']
    ports:
      # This machine only. To serve other hosts, write '8080:8080'.
      - '127.0.0.1:8080:8080'
      # For the name server, put this machine's address in these two lines, and add these flags:
      # '--serve-dns=:53', '--dns=9.9.9.9', '--trust-client=192.168.1.0/24'
      # - '192.168.1.10:53:53/udp'
      # - '192.168.1.10:53:53/tcp'
    volumes:
      - state:/var/lib/leproxy
      # - ./config:/etc/leproxy:ro
    restart: unless-stopped
    init: true
    # Longer than --shutdown-timeout, so that transfers can finish.
    stop_grace_period: 15s
    read_only: true
    cap_drop: [ALL]
    security_opt: ['no-new-privileges:true']

volumes:
  state:
