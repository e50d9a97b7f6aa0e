#!/usr/bin/env bash
# Makes a machine whose network has real servers on their usual ports. It runs as the first process of new
# namespaces, so no packet can leave, no file of the real machine changes, and all ends when its input closes.
# Arguments: the node binary, and the id of an ordinary user.
set -euo pipefail
((BASHPID == 1)) || { echo 'this needs namespaces of its own' >&2 && exit 1; }
export PATH=/usr/sbin:/usr/bin:/sbin:/bin
umask 022
node=$1 id=$2
world=/run/world
SERVERS=192.0.2.10
as_ann() { setpriv "--reuid=$id" "--regid=$id" --clear-groups env HOME=$world/ann "$@"; }

machine() {
  mount -t tmpfs -o mode=755 none /run
  mkdir -p /run/sshd $world/{upper,work,ann}
  cp "$(dirname "$0")"/* $world
  cd $world
  mount -t overlay -o lowerdir=/etc,upperdir=$world/upper,workdir=$world/work none /etc
  echo "ann:*:$id:$id::$world/ann:/bin/sh" >>/etc/passwd
  chown "$id" ann
  # ssh would read the real root's config.
  sed -i "s|^\(root:.*:\)/root:|\1$world:|" /etc/passwd
  rm -f /etc/{hosts,resolv.conf}
  printf '127.0.0.1 localhost %s\n%s listed.test\n' "$(uname -n)" $SERVERS >/etc/hosts
  echo 'hosts: files dns' >/etc/nsswitch.conf
  # A link into /run, as under systemd-resolved.
  echo 'nameserver 127.0.0.53' >resolv.conf
  ln -s $world/resolv.conf /etc/resolv.conf
  ip link set lo up
  ip route add local $SERVERS dev lo
  dnsmasq --conf-file=/dev/null --no-resolv --no-hosts --bind-interfaces --listen-address=127.0.0.53 \
    --local=/#/ --host-record=server.test,$SERVERS --log-queries --log-facility=$world/queries.log
}

git_over_ssh() {
  ssh-keygen -q -t ed25519 -N '' -f host-key
  ssh-keygen -q -t ed25519 -N '' -f key
  chmod 644 key
  echo "server.test $(<host-key.pub)" >known_hosts
  # ssh ends if it dislikes the owner of one of these: a link, a file that it includes, and a user's file that is root's.
  echo "Include $world/included.conf" >ssh.conf
  ln -s $world/ssh.conf /etc/ssh/ssh_config.d/test.conf
  printf '%s\n' 'BatchMode yes' 'IdentitiesOnly yes' 'IdentityAgent none' "UserKnownHostsFile $world/known_hosts" >included.conf
  mkdir ann/.ssh
  echo 'ConnectTimeout 30' >ann/.ssh/config
  as_ann sh -ec 'git init -q -b main ann/project; cd ann/project; echo hello >page; git add page
    git -c user.name=test -c user.email=test@localhost commit -qm Start'
  /usr/sbin/sshd -f /dev/null -h $world/host-key -o ListenAddress=$SERVERS -o AuthorizedKeysFile=$world/key.pub
}

postgresql() {
  local versions=(/usr/lib/postgresql/*/bin/initdb)
  local bin=${versions[-1]%/*}
  as_ann "$bin/initdb" --no-sync --no-locale --auth=trust ann/data >/dev/null
  echo 'host all all all trust' >ann/data/pg_hba.conf
  as_ann "$bin/pg_ctl" start --silent -D ann/data -l ann/postgresql.log \
    -o "-h $SERVERS,127.0.0.1 -c unix_socket_directories= -c dynamic_shared_memory_type=mmap"
}

machine
javac Client.java &
compiling=$!
redis-server --bind $SERVERS --save '' --protected-mode no >/dev/null &
"$node" site.mjs $SERVERS &
git_over_ssh
postgresql
wait $compiling
for port in 22 80 6379; do
  until [[ $(ss --no-header --listening --tcp src $SERVERS:$port) ]]; do sleep 0.05; done
done
echo ready
cat
