#!/usr/bin/env bash
# Runs a command with an S3 server: the one in S3_ENDPOINT, or else one on loopback that is started for the command
# alone. S3_SERVER names a file of s3-servers/, and is radosgw by default.
set -euo pipefail

export AWS_REGION=${AWS_REGION:-us-east-1} AWS_EC2_METADATA_DISABLED=true
if [[ -n ${S3_ENDPOINT:-} ]]; then
  exec "$@"
fi

scripts=$(dirname "$0")
state=$(mktemp -d)
started=()
finish() {
  ((${#started[@]} == 0)) || kill -KILL "${started[@]}" 2>/dev/null || true
  wait 2>/dev/null
  rm -rf "$state"
}
trap finish EXIT

launch() {
  "$@" >>"$state/daemons.log" 2>&1 &
  started+=("$!")
}
free_port() {
  node -e 'const s = net.createServer().listen(0, "127.0.0.1", () => { console.log(`${s.address().port}`); s.close(); })'
}
is_listening() { (: <>"/dev/tcp/${address/://}") 2>/dev/null; }
# Whether a request for the URL succeeds. A method after it also sends a body.
answers() {
  node -e 'const [, url, method] = process.argv;
    fetch(url, { method, body: method && "x".repeat(9999) }).then(({ ok }) => process.exit(ok ? 0 : 1))' "$@" 2>/dev/null
}
wait_until() {
  local deadline=$((SECONDS + 180))
  until "$@"; do
    if ((SECONDS > deadline)); then
      echo "$S3_SERVER did not start:" >&2
      tail -n 20 "$state/daemons.log" >&2
      exit 1
    fi
    sleep 0.5
  done
}

address=127.0.0.1:$(free_port)
export S3_SERVER=${S3_SERVER:-radosgw} S3_ENDPOINT=http://$address
export AWS_ACCESS_KEY_ID=everyfs AWS_SECRET_ACCESS_KEY=everyfs-dummy
unset AWS_SESSION_TOKEN AWS_PROFILE
source "$scripts/s3-servers/$S3_SERVER.sh"

"$@"
